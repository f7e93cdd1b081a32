"""A journal with arrays as `x0`. Its worst entries and its sums of squares are worked out anew, for today's problem."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cnrga_cli.errors import EvaluationError, InputError, warn
from cnrga_cli.phrases import counted
from cnrga_cli.problem.entries import OF_CASE, Arrays, has_same_worst_entry, split_key, worst_entry
from cnrga_cli.problem.evaluation import State
from cnrga_cli.problem.fit import Fit
from cnrga_cli.problem.outputs import VALUE
from cnrga_cli.problem.problem import Problem
from cnrga_cli.storage.array_store import ArrayStore, read_stored
from cnrga_cli.storage.journal_file import JournalFile
from cnrga_cli.tables.header import RawTable


class EarlierArrays(NamedTuple):
    """The arrays of one design of `x0`. They are read only when they are needed."""

    path: Path
    #: Today's name for each that is still wanted.
    names: Mapping[str, str]

    def read(self) -> Arrays:
        """Read the arrays, or return none if they are lost."""
        stored = read_stored(self.path)
        arrays = stored.arrays if stored else {}
        return {self.names[name]: array for name, array in arrays.items() if name in self.names}


def with_arrays(table: RawTable, journal: JournalFile, problem: Problem) -> tuple[RawTable, dict[int, EarlierArrays]]:
    """Return the journal's table, whose first columns are its outputs under today's names; and the
    arrays of each line.
    """
    outputs = problem.outputs
    fit = problem.fit
    was_fit = (journal.settings or {}).get("fit")
    stored_names = journal.array_names()
    if not (stored_names or was_fit or fit):
        return table, {}
    renamed = dict(zip(journal.outputs.names, table.header, strict=False))
    names = {key: _renamed(key, renamed) for key in stored_names}
    header = [*table.header]
    if was_fit or fit:
        header[0] = VALUE if fit else ""
        names.pop(VALUE, None)
    if VALUE in names and outputs.objectives[0] not in header:
        names[VALUE] = outputs.objectives[0]
    header += [name for name in names.values() if name in outputs.names and name not in header]
    curves = _curves_needed(fit, [*names.values()])
    names = {then: now for then, now in names.items() if now in curves or _is_of(now, outputs.names)}

    has_same_squares = fit is None or was_fit == fit.settings
    judged = [(then, now) for then, now in names.items() if now in outputs.names]
    do_rows_stand = has_same_squares and all(has_same_worst_entry(journal.outputs, *pair, outputs) for pair in judged)
    store = ArrayStore(journal.path)
    rows = []
    found = {}
    lost = 0
    for evaluation, (line, cells) in zip(journal.standing_evaluations(), table.lines, strict=True):
        cells = cells + [""] * (len(header) - len(cells))
        path = store.path_of(evaluation)
        earlier = EarlierArrays(path.absolute(), names) if path else None
        arrays = earlier.read() if earlier else {}
        if earlier and arrays and (fit is None or (curves and set(curves) <= set(arrays))):
            found[line] = earlier
            for name, number in _summaries(arrays, problem).items():
                cells[header.index(name)] = number
        elif evaluation.state is State.DONE and (names or fit):
            lost += 1
            if not do_rows_stand:
                continue
        rows.append((line, cells))
    if lost:
        _tell_of_lost(lost, store, do_rows_stand, has_same_squares)
    return replace(table, header=header, lines=rows), found


def _renamed(key: str, renamed: Mapping[str, str]) -> str:
    """Return an array's key under today's name of its output."""
    name = split_key(key)[0]
    return renamed.get(name, name) + key.removeprefix(name)


def _is_of(key: str, outputs: Sequence[str]) -> bool:
    name, kind, _ = split_key(key)
    return name in outputs and kind != OF_CASE


def _curves_needed(fit: Fit | None, stored: Sequence[str]) -> tuple[str, ...]:
    """Return the curves that today's sum of squares needs, or none if the stored arrays cannot give it."""
    try:
        return fit.measurements(fit.outputs or stored).names if fit else ()
    except InputError:
        return ()


def _summaries(arrays: Arrays, problem: Problem) -> dict[str, float]:
    outputs = problem.outputs
    fit = problem.fit
    summaries = {
        name: float(array[worst_entry(outputs, name, array)]) for name, array in arrays.items() if name in outputs.names
    }
    if fit:
        try:
            summaries[VALUE] = fit.measurements([*arrays]).sum_of_squares(arrays)
        except EvaluationError:
            summaries[VALUE] = math.nan
    return summaries


def _tell_of_lost(count: int, store: ArrayStore, do_rows_stand: bool, has_same_squares: bool) -> None:
    lack = f"x0: {store.folder} lacks the arrays of {counted(count, 'evaluation')}"
    if do_rows_stand:
        warn(f"{lack}. Their summaries in the journal are used.")
    elif has_same_squares:
        warn(f"{lack}. They are left out, since under today's limits another entry may be the worst.")
    else:
        warn(f"{lack}. They are left out, since their values are not the sums of squares of today's `fit`.")
