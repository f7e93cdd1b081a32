"""The keys that say what to optimise: a suite's, and `problems`."""

import re
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import Any

from cnrga_cli.core.limits import MOST_DIMENSIONS, check_interval
from cnrga_cli.core.parameters import ON_ERROR
from cnrga_cli.errors import unknown
from cnrga_cli.experiment.config import values
from cnrga_cli.experiment.config.document import Node
from cnrga_cli.experiment.plan import MOST_PROBLEMS, ProblemEntry
from cnrga_cli.problems.program import Program
from cnrga_cli.problems.suites import SUITES
from cnrga_cli.problems.user_code import UserCode, find_code

_KEYS = (
    *("name", "objective", "command", "bounds", "dimension"),
    *("batch", "maximize", "optimum_value", "on_error", "timeout", "fingerprint", "x0", "target"),
)
_DEFAULT_DIMENSION = 30
_LONGEST_TIMEOUT = 1e9


def read_problems(config: dict[str, Node], root: Node, folder: Path) -> list[ProblemEntry]:
    has_suite = any(key in config for key in ("suite", "functions", "instances"))
    if not has_suite and "problems" not in config:
        raise root.error("there is nothing to optimise. Add `suite: cec2013`, or `problems`.")
    entries = _read_suite(config, root) if has_suite else []
    # A second entry of the same name would share a row of the tables with another function.
    taken = {entry.name.casefold() for entry in entries}
    for item in config["problems"].items() if "problems" in config else []:
        own = _read_own(item, config.get("dimension"), folder)
        if own[0].name.casefold() in taken:
            raise item.error(f"duplicate name {own[0].name!r}. Give each problem its own.")
        taken.add(own[0].name.casefold())
        entries += own
        _check_count(item, len(entries))
    return entries


def _check_count(node: Node, problems: int) -> None:
    if problems > MOST_PROBLEMS:
        raise node.error(f"{problems:,} problems are over the limit of {MOST_PROBLEMS:,}. Split the experiment.")


def _dimensions(node: Node) -> list[int]:
    return values.wholes(node, 1, MOST_DIMENSIONS, 100)


def _read_suite(config: dict[str, Node], root: Node) -> list[ProblemEntry]:
    named = config.get("suite", root)
    name = re.sub(r"[\s_-]", "", named.text().lower()) if "suite" in config else "cec2013"
    if name not in SUITES:
        raise named.error(unknown("suite", named.value, SUITES))
    suite = SUITES[name]
    with named.blamed():
        suite.check_installed()

    functions, dimensions = list(suite.functions), [_DEFAULT_DIMENSION]
    if (node := config.get("functions")) and [str(item.value).lower() for item in node.items()] != ["all"]:
        with node.blamed():
            functions = values.wholes(node, 0, 10**6, 10**4, prefix="f")
            # A range, as in 1-30, passes over a function that was withdrawn.
            listed = {word.strip(" fF") for item in node.items() for word in re.split("[,;]", str(item.value))}
            gaps = set(range(1, suite.functions[-1])) - set(suite.functions)
            functions = [number for number in functions if number not in gaps or str(number) in listed] or functions
            for number in functions:
                suite.check_function(number)
    if node := config.get("dimension"):
        with node.blamed():
            dimensions = _dimensions(node)
            for dimension in dimensions:
                suite.check_dimension(dimension)
    instances: list[Any] = [1 if suite.has_instances else None]
    if node := config.get("instances"):
        if not suite.has_instances:
            raise node.error(f"{suite.title} has no instances.")
        instances = values.count_or_list(node, 1, 10**6, 1000)
    _check_count(named, len(functions) * len(dimensions) * len(instances))
    return [
        ProblemEntry(
            f"f{number}" + (f"-i{instance}" if instance else ""),
            dimension,
            {"suite": name, "function": number} | ({"instance": instance} if instance else {}),
        )
        for dimension in dimensions
        for number in functions
        for instance in instances
    ]


def _read_own(item: Node, shared_dimension: Node | None, folder: Path) -> list[ProblemEntry]:
    fields = item.fields(_KEYS, required=("name", "bounds"))
    if ("objective" in fields) == ("command" in fields):
        raise item.error("give either `objective` (a Python function) or `command` (a program).")
    name = values.name(fields["name"])
    batch = "batch" in fields and values.flag(fields["batch"])
    settings: dict[str, Any] = {
        "maximize": "maximize" in fields and values.flag(fields["maximize"]),
        "optimum_value": _finite(fields["optimum_value"]) if "optimum_value" in fields else None,
        "on_error": values.parameter(fields["on_error"], ON_ERROR) if "on_error" in fields else ON_ERROR.default,
    }
    boxes = _read_bounds(fields, shared_dimension)
    if "target" in fields:
        settings["target"] = _finite(fields["target"])
    if "x0" in fields:
        settings["x0"] = _read_x0(fields["x0"], boxes)
    if "command" in fields and batch:
        raise fields["batch"].error("a command gets one point at a time. `batch` is for an `objective`.")
    source = (
        _read_function(fields, folder, settings) if "objective" in fields else _read_command(fields, folder, settings)
    )
    if "timeout" in fields:
        settings["timeout"] = values.real(fields["timeout"])
        if not 0 < settings["timeout"] <= _LONGEST_TIMEOUT:
            raise fields["timeout"].error(f"expected seconds, above 0 and at most {_LONGEST_TIMEOUT:g}.")
    settings |= code_settings(fields, source)
    return [ProblemEntry(name, dimension, settings | {"bounds": box}, source, batch) for dimension, box in boxes]


def _finite(node: Node) -> float:
    if abs(number := values.real(node)) == float("inf"):
        raise node.error(f"{node.value} is too large for a floating-point number.")
    return number


def code_settings(fields: dict[str, Node], code: UserCode | Program) -> dict[str, Any]:
    """The digests by which edits are noticed. A `fingerprint` of the user's stands for them all."""
    if "fingerprint" in fields:
        return {"fingerprint": fields["fingerprint"].text()}
    return {"fingerprint": code.fingerprint} | ({"imports": code.imports} if code.imports else {})


def _read_x0(node: Node, boxes: list[tuple[int, list[list[float]]]]) -> list[float]:
    point = [_finite(item) for item in values.numbers_in(node)]
    for dimension, box in boxes:
        if len(point) != dimension:
            raise node.error(f"expected {dimension} numbers, one for each variable, got {len(point)}.")
        for place, (value, (low, high)) in enumerate(zip(point, cycle(box))):
            if not low <= value <= high:
                raise node.error(f"variable {place} is {value}, outside its bounds [{low}, {high}].")
    return point


def _read_function(fields: dict[str, Node], folder: Path, settings: dict[str, Any]) -> UserCode:
    node = fields["objective"]
    with node.blamed():
        settings["objective"] = node.text("file.py:function")
        return find_code(settings["objective"], folder)


def _read_command(fields: dict[str, Node], folder: Path, settings: dict[str, Any]) -> Program:
    node = fields["command"]
    if not isinstance(node.value, list):
        raise node.error("expected a list of arguments, such as [./simulate, --fast]. No shell is used.")
    arguments = [part.value if part.quoted else part.text("an argument") for part in node.items()]
    if any("\0" in argument for argument in arguments):
        raise node.error("an argument cannot hold a NUL character.")
    settings.update(command=arguments, timeout=None)
    with node.blamed():
        program = Program.find(arguments, folder)
    return replace(program, watched={}, vouched=tuple(program.watched)) if "fingerprint" in fields else program


def _read_bounds(fields: dict[str, Node], shared_dimension: Node | None) -> list[tuple[int, list[list[float]]]]:
    """Each dimension with its bounds: a pair for every variable, or one pair that serves them all."""
    node, dimension = fields["bounds"], fields.get("dimension")
    if isinstance(node.value, dict):
        pair = _read_pair(node)
        if (dimension := dimension or shared_dimension) is None:
            raise node.error("{low, high} needs `dimension`, the number of variables.")
        return [(size, [pair]) for size in _dimensions(dimension)]
    pairs = []
    for index, item in enumerate(node.items()):
        item.key = f"bounds[{index}]"
        pairs.append(_read_pair(item))
    if dimension and _dimensions(dimension) != [len(pairs)]:
        raise dimension.error(f"`bounds` lists {len(pairs)} variables. Remove `dimension`, or use {{low, high}}.")
    return [(len(pairs), pairs[:1] if pairs.count(pairs[0]) == len(pairs) else pairs)]


def _read_pair(node: Node) -> list[float]:
    if isinstance(node.value, dict):
        fields = node.fields(("low", "high"), required=("low", "high"))
        ends = [fields["low"], fields["high"]]
    else:
        ends = values.numbers_in(node)
    if len(ends) != 2:
        raise node.error(
            "expected [low, high], with decimal points. Write bounds as [[0, 1], [0, 5]], or as {low: 0, high: 1}."
        )
    low, high = map(values.real, ends)
    with node.blamed():
        check_interval(low, high)
    return [low, high]
