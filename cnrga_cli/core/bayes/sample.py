"""The evaluations as a model takes them: the rows near a design, and pooled into means if they are too many."""

import heapq

import numpy as np
from scipy.spatial.distance import pdist, squareform

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.core.bayes.fitting import Inputs
from cnrga_cli.core.bayes.kriging import bent
from cnrga_cli.core.bayes.table import Table

#: So many for each coordinate, or enough for a quadratic; but never more than the most.
_NEAR, MOST_MODELLED = 6, 140
#: A design is left out if a nearer one lies within this share of its distance. Else the crowd round an old optimum
#: would fill the models.
_CROWD = 0.05
#: So many of the newest always count, since a step that the models did not learn from would be taken again.
_FRESH = 4


def usual_count(n: int) -> int:
    return min(max(_NEAR * n + 4, (n + 1) * (n + 2) // 2 + n), MOST_MODELLED)


def neighbours(table: Table, centre: Floats, metric: Floats, longest_step: float) -> tuple[Integers, float]:
    """The rows, nearest first, and their usual distance from the centre."""
    count, offsets = usual_count(len(centre)), (table.points - centre) @ np.linalg.cholesky(metric)
    distances = np.linalg.norm(offsets, axis=1)
    near = distances.argsort()[: 3 * count]
    is_crowded = np.tril(squareform(pdist(offsets[near])) < _CROWD * distances[near, None], -1).any(axis=1)
    is_fresh = (table.ages >= table.added - _FRESH) & (distances <= 1.01 * longest_step)
    rows = np.append(np.flatnonzero(is_fresh), near[~is_crowded & ~is_fresh[near]])[:count]
    return rows[distances[rows].argsort()], max(float(np.median(distances[rows])), 1e-12)


class Sample:
    def __init__(self, offsets: Floats, bend: Floats) -> None:
        bends = [np.zeros(len(bend)), *([bend] if bend.any() else [])]
        self._forms = [Inputs(bent(offsets, each), each) for each in bends]
        self._members = _groups(offsets) if offsets.size and len(offsets) > MOST_MODELLED else None

    def of(self, column: Floats) -> tuple[list[Inputs], Floats]:
        """The forms of the inputs, and the values, where this output is known."""
        known = ~np.isnan(column)
        if self._members is None:
            return [Inputs(form.offsets[known], form.bend) for form in self._forms], column[known]
        members = self._members[:, known]
        members = members[members.any(axis=1)]
        counts = members.sum(axis=1)
        means = members / counts[:, None]
        return [Inputs(means @ form.offsets[known], form.bend, counts) for form in self._forms], means @ column[known]


def _groups(offsets: Floats) -> Floats:
    """A row for each, with 1 for its members. The most scattered is cut in two until there are enough.

    Repeats of one design are parted last, and then show the noise.
    """

    def entry(rows: Integers) -> tuple[float, int, int, Integers]:
        return -float(((offsets[rows] - offsets[rows[0]]).var(axis=0)).sum()) * len(rows), -len(rows), rows[0], rows

    heap = [entry(np.arange(len(offsets)))]
    while len(heap) < MOST_MODELLED:
        rows = heapq.heappop(heap)[-1]
        widest = offsets[rows, np.ptp(offsets[rows], axis=0).argmax()]
        is_low = widest - widest.min() <= np.ptp(widest) / 2 if np.ptp(widest) else np.arange(len(rows)) % 2 == 0
        heapq.heappush(heap, entry(rows[is_low]))
        heapq.heappush(heap, entry(rows[~is_low]))
    members = np.zeros((len(heap), len(offsets)))
    for group, (*_, rows) in enumerate(heap):
        members[group, rows] = 1
    return members
