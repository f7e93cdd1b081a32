"""The keys that say what an evaluation gives: `objectives`, `maximize`, `constraints`, `noisy` and `units`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cnrga_cli.config import values
from cnrga_cli.config.document import Node
from cnrga_cli.problem import limits, units
from cnrga_cli.problem.outputs import Outputs

KEYS = ("objectives", "maximize", "constraints", "noisy", "units")


def read_outputs(item: Node, fields: dict[str, Node], is_noisy_by_default: bool = False) -> Outputs:
    objectives = _read_objectives(fields["objectives"]) if "objectives" in fields else None
    if objectives is not None and "maximize" in fields:
        raise fields["maximize"].error("`objectives` gives the direction already. Write `max` there.")
    maximize = "maximize" in fields and values.flag(fields["maximize"])
    noisy = values.flag(fields["noisy"]) if "noisy" in fields else is_noisy_by_default
    with fields.get("objectives", item).blamed():
        Outputs.read(objectives)
    node = fields.get("constraints")
    constraints = _read_constraints(node) if node and node.value != [] else ()
    with (node or item).blamed():
        return Outputs.read(objectives, constraints, noisy, maximize)


def _read_objectives(node: Node) -> dict[str, str]:
    if not (isinstance(node.value, dict) and node.value):
        raise node.error("expected a name with min or max, such as {mass: min}.")
    return {values.name(replace(item, value=name)): item.text("min or max") for name, item in node.value.items()}


def _read_constraints(node: Node) -> list[str] | dict[str, Any]:
    if not isinstance(node.value, dict):
        if any(isinstance(item.value, dict) for item in node.items()):
            raise node.error("write limits without dashes, as in {gain: {min: 80}, power: {max: 2}}.")
        return [values.name(name) for name in node.items()]
    specs = {}
    for name, spec in node.value.items():
        given = spec.value
        if isinstance(given, dict):
            given = {key: values.real(field) for key, field in spec.fields(limits.KEYS).items()}
        with spec.blamed():
            limits.read_limit(name, given if isinstance(given, dict) else values.anything(spec))
        specs[values.name(replace(spec, value=name))] = given
    return specs


def read_units(node: Node, names: Sequence[str], are_all: bool) -> dict[str, str]:
    """Read `units`. The `names` are incomplete if a function gives curves for a fit."""
    if not isinstance(node.value, dict):
        raise node.error("expected names with their units, such as {mass: kg}.")
    # A curve t may stand beside a parameter T, so then each name is taken as it is written.
    fields = node.fields(names) if are_all else node.value
    given = {name: field.text("a unit") for name, field in fields.items()}
    with node.blamed():
        return units.read_units(given, names if are_all else None)
