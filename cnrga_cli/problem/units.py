"""The units of variables and outputs. They are shown, and checked against a table's, but nothing is converted."""

from collections.abc import Mapping, Sequence
from typing import Any

from cnrga_cli.errors import InputError, brief, unknown


def read_units(units: Any, names: Sequence[str] | None) -> dict[str, str]:
    """Check the units. The `names` are None if they are not all known, as the curves of a function are not."""
    if units is None:
        return {}
    if not isinstance(units, Mapping):
        raise InputError(f"units: expected names with their units, such as {{mass: kg}}, got {brief(units)}.")
    for name, unit in units.items():
        if names is not None and name not in names:
            raise InputError(f"units: {unknown('variable or output', name, names)}")
        if not (isinstance(unit, str) and unit.strip() and unit.isprintable()):
            raise InputError(f"units: expected one line of text for {name}, got {brief(unit)}.")
    return {name: unit.strip() for name, unit in units.items()}


def with_unit(name: str, units: Mapping[str, str]) -> str:
    """Label a name as a table or an axis does: mass (kg)."""
    return f"{name} ({units[name]})" if name in units else name
