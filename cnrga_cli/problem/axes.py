"""`along`: the axis of an array, such as frequency, by which a report names the place of its worst entry."""

from collections.abc import Mapping
from typing import Any

from cnrga_cli.errors import InputError, ReturnedError, brief, located, unknown
from cnrga_cli.problem.entries import AXIS, Results, companion
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.problem.variable import check_name


def read_axes(given: Any, outputs: Outputs) -> dict[str, str]:
    """Check a mapping from outputs to the names of their axes."""
    with located("along"):
        if not isinstance(given, Mapping):
            raise InputError(f"expected outputs with their axes, such as {{gain: frequency}}, got {brief(given)}.")
        for name, axis in given.items():
            if name not in outputs.names:
                raise InputError(unknown("output", name, outputs.names))
            check_name(axis)
    return dict(given)


def take_axes(returned: Any, axes: Mapping[str, str], outputs: Outputs, is_fit: bool) -> tuple[Any, dict[str, Any]]:
    """Split what a function has returned into the rest, and the axes by name. Raises ReturnedError."""
    if isinstance(returned, tuple | list) and len(returned) == 2 and hasattr(returned[1], "keys"):
        others, found = take_axes(returned[1], axes, outputs, is_fit)
        return (returned[0], others), found
    names = [*returned.keys()] if hasattr(returned, "keys") else []
    for name, axis in axes.items():
        if axis not in names:
            raise ReturnedError(f"{brief(returned)}, which lacks {axis}, the axis of {name}.")
    kept = [name for name in names if is_fit or name in outputs.names or name not in axes.values()]
    return {name: returned[name] for name in kept}, {axis: returned[axis] for axis in axes.values()}


def with_axes(results: Results, axes: Mapping[str, str], found: Mapping[str, Any]) -> Results:
    """Put each axis beside its array. In a batch, one axis may serve all designs."""
    from cnrga_cli.problem.returns import as_array  # here, since it loads NumPy

    designs = [dict(arrays) for arrays in results.arrays]
    for name, axis in axes.items():
        places = as_array(found[axis])
        for row, arrays in enumerate(designs):
            if name not in arrays:
                continue
            own = places[row] if len(designs) > 1 and places.ndim > 1 and len(places) == len(designs) else places
            if own.dtype.kind not in "fiu" or own.size != len(arrays[name]):
                raise ReturnedError(f"{brief(found[axis])} for {axis}; expected a number for each entry of {name}.")
            arrays[companion(name, AXIS, axis)] = own.astype(float).ravel()
    return results._replace(arrays=designs)
