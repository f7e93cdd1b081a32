"""The key `fit`: the measured data that a model is calibrated to."""

from pathlib import Path
from typing import Any

from cnrga_cli.config import values
from cnrga_cli.config.document import Node
from cnrga_cli.problem.cases import Cases
from cnrga_cli.problem.fit import KEYS, Fit, read_fit
from cnrga_cli.problem.outputs import Outputs


def cases_of_fit(node: Node, outputs: Outputs, folder: Path, units: dict[str, str]) -> Cases | None:
    """Return the cases in a fit's data. A program's templates need them before its outputs are known."""
    spec = _read_spec(node, folder)
    with node.blamed():
        return read_fit(spec, outputs, None, units).cases if "cases" in spec else None


def _read_spec(node: Node, folder: Path) -> dict[str, Any]:
    fields = node.fields(KEYS, required=("data",)) if isinstance(node.value, dict) else {"data": node}
    spec: dict[str, Any] = {"data": folder / fields["data"].text("a file").replace("\\", "/")}
    if "along" in fields:
        spec["along"] = fields["along"].text("the name of a column")
    if "cases" in fields:
        spec["cases"] = [item.text("the name of a column") for item in fields["cases"].items()]
    if sd := fields.get("sd"):
        is_by_output = isinstance(sd.value, dict)
        spec["sd"] = {name: _deviation(each) for name, each in sd.value.items()} if is_by_output else _deviation(sd)
    return spec


def read_fit_key(node: Node, outputs: Outputs, folder: Path, results: list[str] | None, units: dict[str, str]) -> Fit:
    """Read a problem's `fit`. `results` are the outputs of a program, and None for a function."""
    spec = _read_spec(node, folder)
    with node.blamed():
        fit = read_fit(spec, outputs, results, units)
    used = (*outputs.others, *fit.measurements(results).outputs) if results is not None else ()
    unused = [name for name in results or () if name not in used]
    if unused:
        name = unused[0]
        raise node.error(
            f"{spec['data'].name} has no column {name}, which `result` reads. If that output is only to be recorded, "
            f"list it under `constraints` as {name}: {{}}."
        )
    return fit


def _deviation(node: Node) -> float | str:
    text = node.text("a number, a percentage or the name of a column")
    is_number = text[0] in "0123456789+-.," and not text.endswith("%") and not node.quoted
    return values.real(node) if is_number else text
