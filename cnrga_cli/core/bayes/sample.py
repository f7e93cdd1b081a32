"""The evaluations as a model takes them. If they are too many, near ones are pooled into their mean."""

import heapq

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.core.bayes.fitting import Inputs
from cnrga_cli.core.bayes.kriging import bent
from cnrga_cli.core.bayes.neighbours import MOST_MODELLED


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
