"""A design's outputs over all its cases. Each output is then one array, with the entries of one case after another."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.problem.entries import (
    LENGTHS,
    MOST_ENTRIES,
    OF_CASE,
    Arrays,
    Results,
    axis_of,
    companion,
    count_entries,
    split_key,
    too_many_entries,
    worst_entry,
)
from cnrga_cli.problem.outputs import VALUE
from cnrga_cli.problem.problem import Problem


class WorstEntry(NamedTuple):
    """An output's worst entry, in one case or in all."""

    value: float
    #: Empty if there are no cases.
    case: str
    #: Within its case; None if that gives a single number.
    place: int | None
    #: The name of the output's axis and the entry's place on it, if there is one.
    axis: tuple[str, float] | None


def combine(of_cases: Sequence[Results], problem: Problem) -> Results:
    """Join the results that each case gave for the same designs. Raises EvaluationError, or SetUpError."""
    outputs = problem.outputs
    tables = [outputs.table(results.outcomes) for results in of_cases]
    designs = []
    outcomes = []
    for row in range(len(tables[0])):
        parts = [
            {**dict(zip(outputs.names, table[row, :, None], strict=True)), **results.arrays_of(row)}
            for table, results in zip(tables, of_cases, strict=True)
        ]
        arrays = _joined(parts, outputs.others if problem.fit else outputs.names)
        summaries = {
            name: arrays[name][worst_entry(outputs, name, arrays[name])] for name in outputs.names if name in arrays
        }
        if problem.fit:
            arrays |= _curves(parts, problem)
            summaries[VALUE] = problem.fit.measurements([*arrays]).sum_of_squares(arrays)
        if count_entries(arrays) > MOST_ENTRIES:
            raise too_many_entries()
        designs.append(arrays)
        outcomes.append([summaries[name] for name in outputs.names])
    shape = outputs.blank(len(designs)).shape
    remarks = (
        case_with_nan(arrays, problem)
        for arrays, outcome in zip(designs, outcomes, strict=True)
        if outputs.has_failed(outcome)
    )
    return Results(np.array(outcomes).reshape(shape), designs, remark=next(remarks, ""))


def _joined(parts: Sequence[Arrays], names: Sequence[str]) -> dict[str, Floats]:
    arrays = {}
    for name in names:
        arrays[name] = np.concatenate([part[name] for part in parts])
        lengths = [len(part[name]) for part in parts]
        if len({*lengths}) > 1:
            arrays[companion(name, LENGTHS)] = np.array(lengths, float)
        if axis := next(filter(None, (axis_of(part, name) for part in parts)), None):
            arrays[axis] = np.concatenate([part.get(axis, [math.nan]) for part in parts])
    return arrays


def _curves(parts: Sequence[Arrays], problem: Problem) -> dict[str, Floats]:
    """Return the curves that the measurements need, each under the name of its case."""
    assert problem.fit
    assert problem.cases
    curves = {
        companion(name, OF_CASE, case): array
        for case, part in zip(problem.cases.names, parts, strict=True)
        for name, array in part.items()
        if name != VALUE and not split_key(name)[1]
    }
    return {key: curves[key] for key in problem.fit.measurements([*curves]).names if key in curves}


def case_with_nan(arrays: Arrays, problem: Problem) -> str:
    """Say which case has failed a design by giving NaN, or return "" if its arrays do not tell."""
    outputs = problem.outputs
    for name in (outputs.names[place] for place in outputs.needed_places):
        for worst in worst_by_case(arrays, name, problem):
            if math.isnan(worst.value) and worst.case:
                return f"case {worst.case}: it gave NaN for {name}."
    curves = (split_key(key) for key, array in arrays.items() if np.isnan(array).any())
    return next((f"case {case}: it gave NaN for {name}." for name, kind, case in curves if kind == OF_CASE), "")


def worst_by_case(arrays: Arrays, name: str, problem: Problem) -> list[WorstEntry]:
    """Return the output's worst entry in each case, or in the one array if there are no cases.

    There is none if the output's entries are not among the arrays.
    """
    if name not in arrays:
        return []
    entries = arrays[name]
    cases = problem.cases.names if problem.cases else ("",)
    lengths = arrays.get(companion(name, LENGTHS), np.full(len(cases), len(entries) // len(cases))).astype(int).tolist()
    axis = axis_of(arrays, name)
    found = []
    start = 0
    for case, length in zip(cases, lengths, strict=True):
        place = worst_entry(problem.outputs, name, entries[start : start + length])
        on_axis = (split_key(axis)[2], float(arrays[axis][start + place])) if axis and length > 1 else None
        found.append(WorstEntry(float(entries[start + place]), case, place if length > 1 else None, on_axis))
        start += length
    return found


def governing(arrays: Arrays, name: str, problem: Problem) -> WorstEntry | None:
    """Return the output's worst entry of all. Its case is left empty if the output is the same in every case."""
    by_case = worst_by_case(arrays, name, problem)
    if not by_case:
        return None
    values = [worst.value for worst in by_case]
    worst = by_case[worst_entry(problem.outputs, name, np.array(values))]
    return worst._replace(case="") if len(values) > 1 and len({*values}) == 1 else worst
