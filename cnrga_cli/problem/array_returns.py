"""Reading what a function returns if some outputs are arrays, or are to be fitted."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.errors import EvaluationError, InputError, ReturnedError, SetUpError, brief
from cnrga_cli.problem.entries import (
    MOST_ENTRIES,
    Arrays,
    ByName,
    Results,
    count_entries,
    too_many_entries,
    worst_entry,
)
from cnrga_cli.problem.fit import CURVE, ArrayFit, Fit
from cnrga_cli.problem.labels import by_label
from cnrga_cli.problem.outputs import VALUE, Outputs
from cnrga_cli.problem.returns import as_array, read_outcomes, read_pair, read_result


def read_results(returned: Any, count: int, outputs: Outputs, fit: Fit | None = None) -> Results:
    """Read what a function has returned for `count` designs. Raises EvaluationError, or SetUpError."""
    if fit:
        return _summarised(_of_fit(returned, count, outputs, fit), outputs, fit)
    if isinstance(returned, ByName):
        return _summarised(_by_design(returned, count), outputs)
    try:
        return Results(read_outcomes(returned, count, outputs))
    except EvaluationError:
        designs = _read_group(returned, count, outputs.names) if outputs.named else []
        if not designs and outputs.others and isinstance(returned, tuple | list) and len(returned) == 2:
            designs = _of_pair(returned[0], returned[1], count, outputs)
        if not _has_an_array(designs):
            raise
    return _summarised(designs, outputs)


def read_pair_results(values: Any, others: Any, count: int, outputs: Outputs) -> Results:
    """Read the results of `count` designs from the objective's values and the other outputs."""
    try:
        return Results(read_pair(values, others, count, outputs))
    except EvaluationError:
        if not _has_an_array(designs := _of_pair(values, others, count, outputs)):
            raise
    return _summarised(designs, outputs)


def _has_an_array(designs: list[Arrays]) -> bool:
    return any(len(array) != 1 for design in designs for array in design.values())


def _of_pair(values: Any, others: Any, count: int, outputs: Outputs) -> list[Arrays]:
    """Return each design's outputs from a pair. Like the readers below, it returns an empty list for anything else."""
    with suppress(EvaluationError):
        if not outputs.has_front:
            numbers = read_result(values, count)
            designs = _read_others(others, count, outputs)
            return [{outputs.objectives[0]: numbers[[row]], **each} for row, each in enumerate(designs)]
    return []


def _read_others(given: Any, count: int, outputs: Outputs) -> list[Arrays]:
    """Read the outputs beside the objective.

    If there is only one, an array may stand for it. A list is always one of outputs.
    """
    if len(outputs.others) == 1 and hasattr(given, "shape") and not _labelled(given, outputs.others):
        given = {outputs.others[0]: given}
    if isinstance(given, Mapping) and not outputs.named and set(given) != set(outputs.others):
        return []
    return _read_group(given, count, outputs.others)


def _read_group(given: Any, count: int, names: Sequence[str]) -> list[Arrays]:
    """Read outputs by name or in order, or a list with those of each design. Return an empty list for anything else."""
    is_list = isinstance(given, list | tuple)
    if is_list and len(given) == count and all(_labelled(row, names) for row in given):
        rows = [_read_group(row, 1, names) for row in given]
    elif (by_name := _labelled(given, names)) or (is_list and len(given) == len(names) and _are_columns(given, count)):
        with suppress(EvaluationError):
            return _by_design(by_name or dict(zip(names, given, strict=True)), count)
        return []
    elif is_list and len(given) == count:
        rows = [_read_group(row, 1, names) if isinstance(row, list | tuple) else [] for row in given]
    else:
        return []
    return [row[0] for row in rows] if all(rows) else []


def _are_columns(given: Sequence[Any], count: int) -> bool:
    """Return whether a sequence has an item for each output, and not for each design. A list of lists has rows."""
    return isinstance(given, tuple) or len(given) != count or not all(isinstance(item, list | tuple) for item in given)


def _labelled(given: Any, names: Sequence[str]) -> dict[str, Any] | None:
    if isinstance(given, Mapping):
        return {name: given[name] for name in names} if all(name in given for name in names) else None
    with suppress(ValueError):
        return by_label(given, names)
    return None


def _by_design(by_name: Mapping[str, Any], count: int) -> list[Arrays]:
    """Split outputs by design. With several designs, the first axis of each output is the design."""
    designs: list[dict[str, Floats]] = [{} for _ in range(count)]
    for name, given in by_name.items():
        if count > 1 and not (_has_length(given) and len(given) == count):
            raise ReturnedError(f"{brief(given)} for {name}; expected {count} rows.")
        rows = [given] if count == 1 else given if isinstance(given, list | tuple) else as_array(given)
        for design, row in zip(designs, rows, strict=True):
            array = as_array(row)
            if array.dtype.kind == "c":
                raise ReturnedError(
                    f"complex numbers for {name}. Return their real and imaginary parts as two outputs."
                )
            if array.dtype.kind not in "fiu":
                raise ReturnedError(f"{brief(row)} for {name}; expected numbers.")
            design[name] = array.astype(np.float64).ravel()
    return [*designs]


def _has_length(given: Any) -> bool:
    return hasattr(given, "__len__") and getattr(given, "ndim", 1) > 0


def _of_fit(returned: Any, count: int, outputs: Outputs, fit: Fit) -> list[Arrays]:
    if isinstance(fit, ArrayFit):
        return _of_array_fit(returned, count, outputs, fit)
    if isinstance(returned, list) and len(returned) == count and all(hasattr(row, "keys") for row in returned):
        return [_of_fit(row, 1, outputs, fit)[0] for row in returned]
    by_name = returned._asdict() if hasattr(returned, "_asdict") else returned
    if not hasattr(by_name, "keys"):
        raise ReturnedError(f"{brief(returned)}; expected its curves by name, as in a dict.")
    names = [name for name in by_name.keys() if isinstance(name, str)]  # noqa: SIM118 (A Series iterates over values.)
    if missing := [name for name in outputs.others if name not in names]:
        raise ReturnedError(f"{brief(returned)}, which lacks {missing[0]}.")
    try:
        measurements = fit.measurements(names)
    except InputError as error:
        raise SetUpError(f"fit: {error}") from None
    return _by_design({name: by_name[name] for name in (*measurements.outputs, *outputs.others)}, count)


def _of_array_fit(returned: Any, count: int, outputs: Outputs, fit: ArrayFit) -> list[Arrays]:
    others: list[Arrays] = [{}] * count
    if outputs.others:
        is_pair = isinstance(returned, tuple | list) and len(returned) == 2
        if not (is_pair and (others := _read_others(returned[1], count, outputs))):
            expected = f"(simulated array, [{', '.join(outputs.others)}])"
            raise ReturnedError(f"{brief(returned)}; expected {expected}.")
        returned = returned[0]
    designs = _by_design({CURVE: returned}, count)
    # An array of another shape but the same size would pair its entries with the wrong measurements.
    shape = [length for length in as_array(returned).shape[count > 1 :] if length != 1]
    if shape != [length for length in fit.shape if length != 1]:
        given = as_array(returned).shape
        raise ReturnedError(f"shape {given}, and the measurements have shape {fit.shape}.")
    return [{**design, **each} for design, each in zip(designs, others, strict=True)]


def _summarised(designs: list[Arrays], outputs: Outputs, fit: Fit | None = None) -> Results:
    outcomes = []
    kept = []
    for design in designs:
        empty = [name for name, array in design.items() if not len(array)]
        if empty:
            raise ReturnedError(f"an array without entries for {empty[0]}.")
        measurements = fit.measurements([*design]) if fit else None
        curves = measurements.outputs if measurements else ()
        arrays = {name: array for name, array in design.items() if len(array) > 1 or name in curves}
        if count_entries(arrays) > MOST_ENTRIES:
            raise too_many_entries()
        summaries = {name: array[worst_entry(outputs, name, array)] for name, array in design.items()}
        if fit and measurements:
            # These are the curves of one case, if it has cases. The sum is made once they have all ended.
            summaries[VALUE] = 0.0 if fit.cases else measurements.sum_of_squares(arrays)
        outcomes.append([summaries[name] for name in outputs.names])
        kept.append(arrays)
    return Results(np.array(outcomes).reshape(outputs.blank(len(designs)).shape), kept if any(kept) else ())
