"""Dominance, crowding and hypervolume. Costs have shape (n, k), hold no NaN, and are better the less they are.

One row *dominates* another if it is no worse in any cost, and better in one. Equal rows do not dominate each other.
"""

import heapq
import sys
from typing import Any

import numpy as np

from cnrga_cli.arrays import Booleans, Floats, Integers
from cnrga_cli.lazy import LazyModule

#: Few runs need it.
moocore: Any = LazyModule("moocore")


def _finite(costs: Floats) -> Floats:
    """Replace an infinity by the largest number of its sign, and -0 by 0."""
    return np.clip(costs, -sys.float_info.max, sys.float_info.max) + 0.0


def are_undominated(costs: Floats) -> Booleans:
    if not len(costs):
        return np.zeros(0, bool)
    return moocore.is_nondominated(_finite(costs), keep_weakly=True)


def ranks(costs: Floats) -> Integers:
    """Rank the rows. The undominated ones have the least rank, those that only they dominate the next, and so on."""
    return moocore.pareto_rank(_finite(costs)) if len(costs) else np.zeros(0, int)


def hypervolume(costs: Floats, reference: float) -> float:
    """Return the volume that the rows dominate, up to the point that has `reference` in every cost."""
    inside = costs[(costs < reference).all(axis=1)]
    return float(moocore.hypervolume(inside, ref=np.full(costs.shape[1], reference))) if len(inside) else 0.0


def finite_range(costs: Floats) -> tuple[Floats, Floats]:
    """Return the least and the greatest finite number of each column; both 0 if it has none."""
    is_finite = np.isfinite(costs)
    has_any = is_finite.any(axis=0)
    least = np.where(has_any, costs.min(axis=0, where=is_finite, initial=np.inf), 0.0)
    greatest = np.where(has_any, costs.max(axis=0, where=is_finite, initial=-np.inf), 0.0)
    return least, greatest


def _shares(costs: Floats) -> Floats:
    """Scale each cost to a share of its range. Halving first keeps the differences finite."""
    least, greatest = finite_range(costs / 2)
    return (np.clip(costs / 2, least, greatest) - least) / np.where(greatest > least, greatest - least, 1)


def contributions(costs: Floats, reference: float) -> Floats:
    """Return the hypervolume that each row alone adds, with each cost as a share of its range."""
    return moocore.hv_contributions(_shares(costs), ref=np.full(costs.shape[1], reference))


def crowding_distances(costs: Floats) -> Floats:
    """Return the sum of the gaps between each row's two neighbours in each cost; infinite at the ends (Deb et al.,
    2002).
    """
    distances = np.zeros(len(costs))
    for shares in _shares(costs).T if len(costs) else ():
        order = shares.argsort(kind="stable")
        distances[order[1:-1]] += shares[order[2:]] - shares[order[:-2]]
        distances[order[[0, -1]]] = np.inf
    return distances


def thinned(costs: Floats, count: int) -> Integers:
    """Return `count` of the rows, in order. The most crowded is dropped, one at a time (Kukkonen and Deb, 2006)."""
    size, objectives = costs.shape
    if size <= count:
        return np.arange(size)
    shares = _shares(costs).T
    # For each cost, each row's neighbours below and above; -1 at an end.
    below = np.full((objectives, size), -1)
    above = np.full((objectives, size), -1)
    for objective, order in enumerate(shares.argsort(axis=1, kind="stable")):
        below[objective, order[1:]] = order[:-1]
        above[objective, order[:-1]] = order[1:]
    chains = [*zip(shares.tolist(), below.tolist(), above.tolist(), strict=True)]

    def crowding(row: int) -> float:
        return sum(np.inf if min(down[row], up[row]) < 0 else at[up[row]] - at[down[row]] for at, down, up in chains)

    # A removal only makes distances grow, so an entry that is out of date is put back with its new distance.
    heap = [(crowding(row), row) for row in range(size)]
    heapq.heapify(heap)
    while len(heap) > count:
        distance, row = heapq.heappop(heap)
        if (current := crowding(row)) > distance:
            heapq.heappush(heap, (current, row))
            continue
        for _, down, up in chains:
            if down[row] >= 0:
                up[down[row]] = up[row]
            if up[row] >= 0:
                down[up[row]] = down[row]
    return np.sort([row for _, row in heap])
