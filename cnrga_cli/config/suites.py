"""The keys that choose benchmark functions: `suite`, `functions`, `dimension` and `instances`."""

import re
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from cnrga_cli.config import values
from cnrga_cli.config.code_versions import code_settings, read_fingerprint_line
from cnrga_cli.config.document import Node
from cnrga_cli.config.variables import read_dimensions
from cnrga_cli.core.parameters import ON_ERROR
from cnrga_cli.errors import require_extra, unknown
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.variables import Variables
from cnrga_cli.simulator.user_code import find_code
from cnrga_cli.storage.plan import MOST_PROBLEMS, ProblemEntry
from cnrga_cli.suites.registry import SUITES, Suite


def names_a_suite(config: dict[str, Node]) -> bool:
    return any(key in config for key in ("suite", "functions", "instances"))


def names_own_suite(config: dict[str, Node]) -> bool:
    return "suite" in config and values.names_code(config["suite"].text())


def check_count(node: Node, problems: int) -> None:
    if problems > MOST_PROBLEMS:
        raise node.error(f"{problems:,} problems are over the limit of {MOST_PROBLEMS:,}. Split the experiment.")


def read_suite(config: dict[str, Node], root: Node, folder: Path) -> list[ProblemEntry]:
    if names_own_suite(config):
        return _read_own_suite(config, folder)
    named = config.get("suite", root)
    name = re.sub(r"[\s_-]", "", named.text().lower()) if "suite" in config else "cec2013"
    if name not in SUITES:
        raise named.error(unknown("suite", named.value, SUITES))
    suite = SUITES[name]
    with named.blamed():
        require_extra(suite.needs, suite.title)

    functions = _read_functions(config["functions"], suite) if "functions" in config else list(suite.functions)
    dimensions = [suite.default_dimension]
    if node := config.get("dimension"):
        with node.blamed():
            dimensions = read_dimensions(node)
            for dimension in dimensions:
                suite.check_dimension(dimension)
                suite.check_squares(functions, dimension)
    instances: list[Any] = [1 if suite.has_instances else None]
    if node := config.get("instances"):
        if not suite.has_instances:
            raise node.error(f"{suite.title} has no instances.")
        instances = values.count_or_list(node, 1, 10**6, 1000)
    check_count(named, len(functions) * len(dimensions) * len(instances))
    entries = []
    for dimension, number, instance in product(dimensions, functions, instances):
        settings = {"suite": name} | suite.settings(number, instance)
        entries.append(ProblemEntry(f"f{number}-i{instance}" if instance else f"f{number}", dimension, settings))
    return entries


def _means_all(node: Node) -> bool:
    return [str(item.value).lower() for item in node.items()] == ["all"]


def _read_numbers(node: Node) -> list[int]:
    return values.wholes(node, 0, 10**6, 10**4, prefix="f")


def _read_functions(node: Node, suite: Suite) -> list[int]:
    if _means_all(node):
        return list(suite.functions)
    with node.blamed():
        functions = _read_numbers(node)
        # A range, as in 1-30, passes over a function that was withdrawn.
        listed = {word.strip(" fF") for item in node.items() for word in re.split("[,;]", str(item.value))}
        gaps = set(range(1, suite.functions[-1])) - set(suite.functions)
        functions = [number for number in functions if number not in gaps or str(number) in listed] or functions
        for number in functions:
            suite.check_function(number)
    return functions


def _read_own_suite(config: dict[str, Node], folder: Path) -> list[ProblemEntry]:
    """Read a suite that a function of the user's makes. Each of its members counts as a problem of the user's."""
    from cnrga_cli.simulator.own_suite import describe_members  # here, since it loads NumPy

    named = config["suite"]
    if "functions" not in config or _means_all(config["functions"]):
        raise named.error("a suite of your own needs its `functions` listed, such as 1-5 or [sphere, rastrigin].")
    if "dimension" not in config:
        raise named.error("a suite of your own needs `dimension`.")
    if "instances" in config:
        raise config["instances"].error("a suite of your own has no instances. List them as functions.")
    members = [*product(read_dimensions(config["dimension"]), _read_own_functions(config["functions"]))]
    check_count(named, len(members))
    with named.blamed():
        maker = find_code(named.text(), folder)
        described = describe_members(maker, [(function, dimension) for dimension, function in members])
    entries = []
    for (dimension, function), (pairs, optimum) in zip(members, described, strict=True):
        settings: dict[str, Any] = {"maximize": False, "optimum_value": optimum, "on_error": ON_ERROR.default}
        settings |= {"objective": named.text(), "member": function, **code_settings(maker)}
        settings["bounds"] = pairs[:1] if pairs.count(pairs[0]) == len(pairs) else pairs
        entry = ProblemEntry(
            name=function if isinstance(function, str) else f"f{function}",
            dimension=dimension,
            settings=settings,
            accepted=read_fingerprint_line(config),
            objective=replace(maker, arguments=(function, dimension)),
            batch=False,
            stated=Problem(Variables.of_bounds(pairs)),
        )
        entries.append(entry)
    return entries


def _read_own_functions(node: Node) -> list[int] | list[str]:
    """Read the functions' numbers; or their names, if any is more than a number or a range."""
    items = node.items()
    if all(isinstance(item.value, dict) or re.fullmatch(r"[\d\WfF]+(to[\d\WfF]+)?", item.text()) for item in items):
        return _read_numbers(node)
    if isinstance(node.value, str):
        items = [replace(node, value=name.strip()) for name in node.value.split(",")]
    names = [*map(values.name, items)]
    if len({name.casefold() for name in names}) < len(names):
        raise node.error("a function is listed twice. Remove the duplicate.")
    return names
