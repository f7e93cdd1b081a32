"""What an evaluation gives, and which outcome is the better.

An *outcome* is a value; or, on a problem with constraints, a row of the value and their outputs, as they were given.
"""

import numbers
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats, is_kernel_ready, kernel_ready
from cnrga_cli.design.variables import Variables
from cnrga_cli.errors import EvaluationError, brief

#: With constraints, feasible values are cut off here, and infeasible points have merits from 1e104 to 1e145.
_WORST_FEASIBLE, _INFEASIBLE = 1e100, 1e125


def excesses(outputs: Floats, variables: Variables) -> Floats:
    """For each row of outputs, a column for each side of a limit. It is at most 0 where the side holds."""
    places, bounds, units = variables.sides
    with np.errstate(over="ignore"):
        return (outputs[:, places] - bounds) / units


def infeasible_merit(violations: Floats) -> Floats:
    """Square roots are exact to the last bit, and four of them bring any float into a narrow range."""
    return _INFEASIBLE * np.sqrt(np.sqrt(np.sqrt(np.sqrt(np.minimum(violations, 1e308)))))


def merits(outcomes: Floats, sign: int, variables: Variables) -> Floats:
    """One number to minimise for each outcome. Any feasible point is below any infeasible one."""
    if outcomes.ndim == 1:
        return outcomes if sign > 0 else -outcomes
    # The excesses are added in order, so that the sum is the same everywhere.
    excess = sum(np.maximum(excesses(outcomes[:, 1:], variables), 0.0).T, np.zeros(len(outcomes)))
    values = sign * outcomes[:, 0]
    ranked = np.where(excess == 0, np.minimum(values, _WORST_FEASIBLE), infeasible_merit(excess))
    return np.where(np.isnan(values), np.nan, ranked)


def values_and_excesses(outcomes: Floats, sign: int, variables: Variables) -> tuple[Floats, Floats]:
    """The values to minimise, shape (n,), and the excesses, shape (n, sides). For a failure all are infinite."""
    failed = np.isnan(merits(outcomes, sign, variables))
    table = outcomes.reshape(len(outcomes), -1)
    values = np.where(failed, np.inf, sign * table[:, 0])
    return values, np.where(failed[:, None], np.inf, excesses(table[:, 1:], variables))


@dataclass(frozen=True)
class Found:
    """An evaluated design."""

    numbers: list[float]
    merit: float
    #: In the user's sign.
    value: float
    constraints: tuple[float, ...] = ()
    #: The sum of the limits' violations.
    violation: float = 0.0
    #: On a noisy problem the value and the constraints are estimates, and this is the value's.
    standard_error: float = 0.0


def better(found: Found | None, points: Floats, outcomes: Floats, sign: int, variables: Variables) -> Found | None:
    """The first best of these points if it beats `found`, and else `found`. NaN is never the best."""
    scores = merits(outcomes, sign, variables)
    if len(known := np.flatnonzero(~np.isnan(scores))):
        row = known[scores[known].argmin()]
        if found is None or scores[row] < found.merit:
            value, *constraints = np.atleast_1d(outcomes[row]).tolist()
            violation = sum(variables.violations(constraints), 0.0)
            return Found(points[row].tolist(), float(scores[row]), value, tuple(constraints), violation)
    return found


def read_constrained(result: Any, count: int, names: tuple[str, ...]) -> Floats:
    expected = f"expected (value, [{', '.join(names)}])"
    if not (isinstance(result, tuple | list) and len(result) == 2):
        raise EvaluationError(f"the objective returned {brief(result)}; {expected}.")
    value, given = result
    if isinstance(given, Mapping) and set(given) == set(names):
        given = np.transpose([as_array(given[name]) for name in names])
    table = as_array(given)
    # An axis of length one may be left out.
    shape = count, len(names)
    is_short = table.ndim < 2 and 1 in shape and table.size == count * len(names)
    if table.dtype.kind not in "fiu" or not (table.shape == shape or is_short):
        rows = f", with a row for each of the {count} points" if count > 1 else ""
        raise EvaluationError(f"the objective returned the constraints {brief(given)}; {expected}{rows}.")
    return np.column_stack([read_result(value, count), table.reshape(count, -1)])


def read_result(result: Any, count: int) -> Floats:
    if is_kernel_ready(result) and result.shape == (count,):
        return result
    if count == 1 and isinstance(result, numbers.Real | Decimal):
        return np.array([float(result)])
    expected = "a number" if count == 1 else f"{count} numbers, one for each point"
    array = as_array(result)
    if array.dtype.kind not in "fiub":
        kind = "" if result is None else f"the {type(result).__name__} "
        raise EvaluationError(f"the objective returned {kind}{brief(result)}; expected {expected}.")
    if array.size != count or max(array.shape, default=1) != count:
        raise EvaluationError(f"the objective returned an array of shape {array.shape}; expected {expected}.")
    return kernel_ready(array.reshape(count))


def as_array(result: Any) -> Any:
    if np.ma.isMaskedArray(result):
        return np.ma.filled(result.astype(float), np.nan)  # A masked value is no value.
    with suppress(ValueError, TypeError, RuntimeError):
        return np.asarray(result)
    # A tensor that tracks gradients or lies on a GPU refuses NumPy, but gives its numbers when asked.
    with suppress(ValueError, TypeError, RuntimeError, AttributeError):
        if isinstance(result, list | tuple):
            return np.array([as_array(item) for item in result])
        return np.asarray(result.tolist() if hasattr(result, "tolist") else float(result))
    return np.asarray(None)
