"""The keys that say what may vary, and where to start: `bounds`, `variables`, `rules` and `x0`."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cnrga_cli.config import values
from cnrga_cli.config.document import Node
from cnrga_cli.core.limits import MOST_DIMENSIONS
from cnrga_cli.errors import InputError, brief
from cnrga_cli.experiment.model_edits import file_record, version_in_folder
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.rules import read_rule
from cnrga_cli.problem.starts import Starts
from cnrga_cli.problem.variable import KEYS, Variable, are_booleans, check_interval, read_variable
from cnrga_cli.problem.variables import Variables
from cnrga_cli.run.x0.columns import Readings
from cnrga_cli.run.x0.reading import read_starts
from cnrga_cli.simulator.edits.model_version import Model
from cnrga_cli.storage.journal_file import JournalFile
from cnrga_cli.storage.manifest import read_manifest
from cnrga_cli.storage.plan import ProblemEntry


def read_dimensions(node: Node) -> list[int]:
    return values.wholes(node, 1, MOST_DIMENSIONS, 100)


def read_variables(
    item: Node, fields: dict[str, Node], dimension: Node | None
) -> list[tuple[Variables, dict[str, Any]]]:
    """Return the problem's variables in each of its dimensions, with the settings that record them."""
    if ("bounds" in fields) == ("variables" in fields):
        missing = "the key 'bounds' is missing; or give `variables`."
        raise item.error("give either `bounds` or `variables`." if "bounds" in fields else missing)
    if "bounds" in fields:
        with item.blamed():
            boxes = _read_bounds(fields, dimension)
        step = _read_step(fields["bounds"])
        grid = {"step": step} if step else {}
        return [(Variables.of_bounds(box * (size // len(box)), step), {"bounds": box} | grid) for size, box in boxes]
    named = fields["variables"]
    if "dimension" in fields:
        raise fields["dimension"].error("`variables` says how many there are. Remove `dimension`.")
    if not (isinstance(named.value, dict) and named.value):
        raise named.error("expected names with their ranges, such as {width: [1, 5]}.")
    items = tuple(_read_variable(name, spec) for name, spec in named.value.items())
    with item.blamed():
        variables = Variables(items, True)
    return [(variables, variables.settings)]


def read_rules(node: Node, variables: Variables) -> Variables:
    """Read `rules`, and return the variables with them. They are checked on the variables as they are rounded."""
    from cnrga_cli.problem.bounds import first_design  # here, since it loads NumPy

    rules = []
    for item in node.items() if node.value != [] else []:
        text = item.text("a rule")
        if text.count("(") > text.count(")") and isinstance(node.value, list):
            raise item.error(f"{brief(text)} lacks a bracket. Inside [...], put a rule with a comma in quotes.")
        with item.blamed():
            rules.append(read_rule(text, variables.items))
    with node.blamed():
        first_design(variables := replace(variables, rules=tuple(rules)))
    return variables


def _read_variable(name: str, node: Node) -> Variable:
    labels: list[str] = []
    if not isinstance(node.value, dict):
        if len(ends := values.numbers_in(node)) != 2:
            raise node.error("expected [low, high], with decimal points; or {choices: [...]}.")
        spec: Any = [*map(values.anything, ends)]
        if are_booleans(spec):
            labels = [end.text() for end in ends]
        else:
            spec = [*map(values.real, ends)]
    else:
        fields = node.fields(KEYS)
        spec = {key: values.exact(field) for key, field in fields.items() if key in ("low", "high", "step")}
        if "scale" in fields:
            spec["scale"] = fields["scale"].text().lower()
        if "series" in fields:
            spec["series"] = fields["series"].text("a series, such as E12")
        if "values" in fields:
            if not isinstance(fields["values"].value, list):
                raise fields["values"].error("expected a list of numbers, such as [1.5, 2, 3].")
            spec["values"] = [*map(values.real, values.numbers_in(fields["values"]))]
        if "when" in fields:
            spec["when"] = fields["when"].text("a condition")
        if "choices" in fields:
            if not isinstance(fields["choices"].value, list):
                raise fields["choices"].error("expected a list, such as [steel, brass].")
            options = values.numbers_in(fields["choices"])
            labels, spec["choices"] = [option.text("a choice") for option in options], [*map(read_choice, options)]
    with node.blamed():
        return read_variable(name, spec, labels)


def read_choice(node: Node) -> Any:
    """Read one option of `choices`. Numbers, true, false and null are such; all else is text, also 007 and `no`."""
    value = values.anything(node)
    if isinstance(value, bool):
        return value if node.value.lower() in ("true", "false") else node.value
    return node.value if re.match(r"0\d", node.value) else value


def read_x0(node: Node, problem: Problem, model: Model, readings: Readings) -> Starts:
    variables = problem.variables

    def design(item: Node) -> Any:
        if isinstance(item.value, dict):
            parts = item.fields(variables.names)
        elif len(listed := values.numbers_in(item)) == len(variables.items):
            parts = dict(zip(variables.names, listed, strict=True))
        else:
            raise item.error(f"expected {len(variables.items)} numbers, one for each variable, got {len(listed)}.")
        choices = {variable.name for variable in variables.items if variable.choices}
        return {name: part.text("a choice") if name in choices else values.real(part) for name, part in parts.items()}

    if isinstance(node.value, str) and (node.quoted or isinstance(values.anything(node), str)):
        given: Any = model.files.folder / node.text("a file").replace("\\", "/")
    else:
        several = isinstance(node.value, list) and not any(isinstance(item.value, str) for item in node.items())
        given = [design(item) for item in (node.items() if several else [node])]
    earlier = _stored_problem(given) if isinstance(given, Path) else None

    def difference_from(journal: JournalFile) -> str:
        from cnrga_cli.storage.journal import digests_of  # here, since it loads NumPy

        stored = digests_of(journal)
        if earlier:
            stored |= version_in_folder(earlier, file_record(given.resolve().parents[2], earlier, model.files.folder))
        return model.difference_from(stored)

    with node.blamed():
        earlier_readings = earlier.settings.get("result", {}) if earlier else None
        return read_starts(given, problem, difference_from, readings, earlier_readings)


def _stored_problem(path: Path) -> ProblemEntry | None:
    """Return the manifest's problem for a journal in a results folder, and else None."""
    journal = path.resolve()
    if len(journal.parents) <= 2 or journal.parents[1].name != "journals":
        return None
    with suppress(InputError):
        for problem in read_manifest(journal.parents[2]).experiment.problems.values():
            if re.match(rf"{re.escape(problem.stem)}_(fes|seed)\d", journal.name):
                return problem
    return None


def _read_bounds(fields: dict[str, Node], shared_dimension: Node | None) -> list[tuple[int, list[list[float]]]]:
    """Return each dimension with its bounds: a pair for every variable, or one pair that serves them all."""
    node, dimension = fields["bounds"], fields.get("dimension")
    if isinstance(node.value, dict):
        pair = _read_pair(node, "step")
        if (dimension := dimension or shared_dimension) is None:
            raise node.error("{low, high} needs `dimension`, the number of variables.")
        return [(size, [pair]) for size in read_dimensions(dimension)]
    pairs = []
    for index, item in enumerate(node.items()):
        item.key = f"bounds[{index}]"
        pairs.append(_read_pair(item))
    if dimension and read_dimensions(dimension) != [len(pairs)]:
        raise dimension.error(f"`bounds` lists {len(pairs)} variables. Remove `dimension`, or use {{low, high}}.")
    return [(len(pairs), pairs[:1] if pairs.count(pairs[0]) == len(pairs) else pairs)]


def _read_step(bounds: Node) -> float | None:
    """Return the step of a vector on a grid, or None if its numbers are real."""
    fields = bounds.fields(("low", "high", "step")) if isinstance(bounds.value, dict) else {}
    if "step" not in fields:
        return None
    with fields["step"].blamed():
        return read_variable("bounds", {key: values.exact(field) for key, field in fields.items()}).step


def _read_pair(node: Node, *other_keys: str) -> list[float]:
    if isinstance(node.value, dict):
        fields = node.fields(("low", "high", *other_keys), required=("low", "high"))
        ends = [fields["low"], fields["high"]]
    else:
        ends = values.numbers_in(node)
    if len(ends) != 2:
        raise node.error("expected [low, high], with decimal points. Write [[0, 1], [0, 5]], or {low: 0, high: 1}.")
    low, high = map(values.real, ends)
    with node.blamed():
        check_interval(low, high)
    return [low, high]
