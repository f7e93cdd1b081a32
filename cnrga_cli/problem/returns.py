"""Reading what a user's function returns, or what she tells `CNrBO`, as outcomes."""

import numbers
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats, is_kernel_ready, kernel_ready
from cnrga_cli.errors import EvaluationError, ReturnedError, brief
from cnrga_cli.problem.labels import by_label
from cnrga_cli.problem.outputs import Outputs


def read_outcomes(result: Any, count: int, outputs: Outputs) -> Floats:
    """Read what a function has returned for `count` designs, into the shape of `Outputs.blank`.

    Raises EvaluationError.
    """
    if outputs.named:
        table = _read_named(result, count, outputs)
        return table if len(outputs.names) > 1 else table[:, 0].copy()
    if not outputs.others:
        return read_result(result, count).copy()
    if not (isinstance(result, tuple | list) and len(result) == 2):
        raise ReturnedError(f"{brief(result)}; {_expected_pair(outputs)}.")
    return read_pair(result[0], result[1], count, outputs)


def read_pair(values: Any, others: Any, count: int, outputs: Outputs) -> Floats:
    """Join the objective's values and the other outputs into a table of shape (count, names)."""
    table = _read_table(others, count, outputs.others, ignores_extra_keys=outputs.named)
    if table is None:
        rows = f", with a row for each of the {count} points" if count > 1 else ""
        given = f"the constraints {brief(others)}"
        raise ReturnedError(f"{given}; {_expected_pair(outputs)}{rows}.")
    if not outputs.has_front:
        return np.column_stack([read_result(values, count), table])
    if (objectives := _read_table(values, count, outputs.objectives, ignores_extra_keys=True)) is None:
        raise ReturnedError(f"{brief(values)}; {_expected_pair(outputs)}.")
    return np.column_stack([objectives, table])


def _expected_pair(outputs: Outputs) -> str:
    objectives = f"[{', '.join(outputs.objectives)}]" if outputs.has_front else outputs.objectives[0]
    return f"expected ({objectives}, [{', '.join(outputs.others)}])"


def _read_named(result: Any, count: int, outputs: Outputs) -> Floats:
    names = outputs.names
    # A tuple without labels holds columns, so that two columns of two designs are not taken for their rows.
    is_tuple = isinstance(result, tuple) and _labelled(result, names) is None
    given = dict(zip(names, result, strict=True)) if is_tuple and len(result) == len(names) else result
    if (table := _read_table(given, count, names, ignores_extra_keys=True)) is not None:
        return table
    if isinstance(result, tuple | list) and len(result) == 2 and outputs.others:
        with suppress(EvaluationError):
            return read_pair(result[0], result[1], count, outputs)
    if isinstance(result, Mapping) and (missing := [name for name in names if name not in result]):
        raise ReturnedError(f"{brief(result)}, which lacks {missing[0]}.")
    each = f", for each of the {count} points" if count > 1 else ""
    raise ReturnedError(f"{brief(result)}; expected a number for {', '.join(names)}, by name or in order{each}.")


def _read_table(given: Any, count: int, names: Sequence[str], ignores_extra_keys: bool) -> Floats | None:
    """Read a table of shape (count, names) from columns by name, or from rows by name or position. Else return None."""
    if isinstance(given, list | tuple) and len(given) == count and any(_has_names(row, names) for row in given):
        rows = [_read_table(row, 1, names, ignores_extra_keys=True) for row in given]
        known = [row for row in rows if row is not None]
        return np.vstack(known) if len(known) == count else None
    if isinstance(given, Mapping):
        fits = set(names) <= set(given) if ignores_extra_keys else set(names) == set(given)
        columns = given if fits else None
    else:
        columns = _labelled(given, names)
    if columns is not None:
        arrays = [as_array(columns[name]) for name in names]
        if any(array.size != count or max(array.shape, default=1) != count for array in arrays):
            return None
        given = np.transpose([array.reshape(count) for array in arrays])
    table = as_array(given)
    shape = count, len(names)
    # An axis of length one may be left out.
    is_short = table.ndim < 2 and 1 in shape and table.size == count * len(names)
    if table.dtype.kind not in "fiu" or not (table.shape == shape or is_short):
        return None
    return table.reshape(shape).astype(np.float64)


def _has_names(row: Any, names: Sequence[str]) -> bool:
    return isinstance(row, Mapping) or _labelled(row, names) is not None


def _labelled(given: Any, names: Sequence[str]) -> dict[str, Any] | None:
    try:
        return by_label(given, names)
    except ValueError as error:
        raise ReturnedError(f"a {type(given).__name__} {error}.") from None


def read_result(result: Any, count: int) -> Floats:
    if is_kernel_ready(result) and result.shape == (count,):
        return result
    if count == 1 and isinstance(result, numbers.Real | Decimal):
        return np.array([float(result)])
    expected = "a number" if count == 1 else f"{count} numbers, one for each point"
    array = as_array(result)
    if array.dtype.kind not in "fiub":
        kind = "" if result is None else f"the {type(result).__name__} "
        raise ReturnedError(f"{kind}{brief(result)}; expected {expected}.")
    if array.size != count or max(array.shape, default=1) != count:
        raise ReturnedError(f"an array of shape {array.shape}; expected {expected}.")
    return kernel_ready(array.reshape(count))


def as_array(result: Any) -> Any:
    if isinstance(result, Decimal):
        return np.asarray(float(result))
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
