"""The keys `cases` and `along`."""

import re
from pathlib import Path

from cnrga_cli.config import values
from cnrga_cli.config.document import Node
from cnrga_cli.config.variables import read_choice
from cnrga_cli.problem.axes import read_axes
from cnrga_cli.problem.cases import Cases, check_count
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.problem.problem import CASES_OF_A_FIT


def read_cases_key(fields: dict[str, Node], outputs: Outputs, folder: Path) -> Cases | None:
    """Read a problem's cases, which a fit takes from its data."""
    if "fit" in fields:
        if "cases" in fields:
            raise fields["cases"].error(CASES_OF_A_FIT)
        from cnrga_cli.config.fit import cases_of_fit  # here, since it loads NumPy

        return cases_of_fit(fields["fit"], outputs, folder, _stated_units(fields))
    if "cases" not in fields:
        return None
    node = fields["cases"]
    if isinstance(node.value, str):
        from cnrga_cli.problem.case_tables import read_cases  # here, since it loads NumPy

        with node.blamed():
            return read_cases(folder / node.text("a file").replace("\\", "/"), _stated_units(fields))
    given = node.value if isinstance(node.value, dict) else {}
    with node.blamed():
        check_count(len(given))
    cases = [(name, _read_case(case)) for name, case in given.items()]
    with node.blamed():
        return Cases.of(cases)


def _stated_units(fields: dict[str, Node]) -> dict[str, str]:
    given = fields["units"].value if "units" in fields else None
    return {name: unit.text("a unit") for name, unit in given.items()} if isinstance(given, dict) else {}


def _read_case(node: Node) -> dict[str, object]:
    if not isinstance(node.value, dict):
        raise node.error("expected the case's values by name, such as {T: -40, load: 2}.")
    for value in node.value.values():
        if not isinstance(value.value, str):
            raise value.error("expected one number or word.")
        if not value.quoted and re.fullmatch(r"[-+]?\d+(,\d+)+(\.\d+)?", value.value):
            raise value.error("write a number with a decimal point and no commas, or put a text in quotes.")
    return {name: read_choice(value) if value.value.strip() else None for name, value in node.value.items()}


def read_along_key(fields: dict[str, Node], outputs: Outputs) -> dict[str, str]:
    if "along" not in fields:
        return {}
    node = fields["along"]
    given = values.anything(node)
    if isinstance(node.value, dict):
        given = {name: axis.text("the name of an axis") for name, axis in node.value.items()}
    with node.blamed():
        return read_axes(given, outputs)
