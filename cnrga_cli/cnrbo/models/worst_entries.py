"""Which entries of an array get models of their own: those that are, or may become, the worst.

The worst entry has a kink wherever another takes over, and an optimum usually lies on several such kinks. Each single
entry is smooth there.
"""

import numpy as np

from cnrga_cli.arrays import Booleans, Floats, Integers
from cnrga_cli.cnrbo.history import History
from cnrga_cli.gp.transforms import TINY
from cnrga_cli.problem.outputs import Side

#: At most this many entries are modelled for one side of a limit, or for the objective.
MOST_MODELLED = 24
#: An entry of an objective may become the worst if it has come within this share of its own range of that.
NEAR_SHARE = 0.1
#: Of too many, only this many of the nearest are compared with each other.
MOST_COMPARED = 2000


def excesses_by_entry(history: History, side: Side, rows: Integers) -> dict[int, Floats] | None:
    """Return the excesses of each entry that needs a model, or None if the worst entry must stand for them all.

    An entry counts once it has broken the limit anywhere. Until one has, the worst of the first row counts.
    """
    if (found := _table(history, history.outputs.names[side.place], rows)) is None:
        return None
    table, is_known = found
    excesses = (table - side.bound) / side.scale
    # The models of idle entries would only hold the search back, by their doubts.
    is_candidate = history.arrays.ever_broken(side)
    if not is_candidate.any():
        is_candidate = np.arange(table.shape[1]) == excesses[0].argmax()
    return {entry: _in_all_rows(excesses[:, entry], is_known) for entry in _most_urgent(excesses, is_candidate)}


def costs_by_entry(history: History, rows: Integers) -> dict[int, Floats] | None:
    """Return the costs of each entry of the objective that needs a model, or None if the worst must
    stand for them all.
    """
    if (found := _table(history, history.outputs.objectives[0], rows)) is None:
        return None
    table, is_known = found
    costs = history.outputs.sign * table
    # An objective may well be the same in all cases.
    if not np.isfinite(costs).all() or (costs == costs[:, :1]).all():
        return None
    gaps = costs - costs.max(axis=1, keepdims=True)
    is_candidate = gaps.max(axis=0) + NEAR_SHARE * np.ptp(gaps, axis=0) >= 0
    return {entry: _in_all_rows(costs[:, entry], is_known) for entry in _most_urgent(gaps, is_candidate)}


def _table(history: History, name: str, rows: Integers) -> tuple[Floats, Booleans] | None:
    """Return an array's entries and the rows that have them, or None if most of the usable rows lack them."""
    if not history.arrays.is_regular(name):
        return None
    is_usable = ~history.are_unusable(rows)
    is_known = history.arrays.have(name, history.arrivals[rows]) & is_usable
    if 2 * is_known.sum() <= is_usable.sum():
        return None
    return history.arrays.table(name, history.arrivals[rows[is_known]]), is_known


def _in_all_rows(values: Floats, is_known: Booleans) -> Floats:
    column = np.full(len(is_known), np.nan)
    column[is_known] = values
    return column


def _most_urgent(excesses: Floats, is_candidate: Booleans) -> list[int]:
    """Choose the entries to model, from excesses of shape (rows, entries). The rows are nearest first.

    If there are too many candidates, the worst entries of the nearest rows come first. The others follow from the one
    that is nearest to 0 for its range. One that lies below a chosen entry in every row is passed over, as most
    neighbours of a hot spot do.
    """
    candidates: Integers = np.flatnonzero(is_candidate)
    if len(candidates) <= MOST_MODELLED:
        return candidates.tolist()
    chosen = [*dict.fromkeys(excesses.argmax(axis=1).tolist())][: MOST_MODELLED // 2]
    nearest_rows = excesses[: max(len(excesses) // 2, 2)]
    slacks = -excesses[0] / (np.ptp(nearest_rows, axis=0) + TINY)
    candidates = candidates[slacks[candidates].argsort(kind="stable")[:MOST_COMPARED]]

    def not_below(entry: int) -> Integers:
        return candidates[(nearest_rows[:, candidates] > nearest_rows[:, [entry]]).any(axis=0)]

    for entry in chosen:
        candidates = not_below(entry)
    while len(candidates) and len(chosen) < MOST_MODELLED:
        chosen.append(int(candidates[0]))
        candidates = not_below(chosen[-1])
    return chosen
