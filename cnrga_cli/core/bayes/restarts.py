"""When to leave a descent, and where to begin the next."""

from collections import deque
from collections.abc import Callable

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.bayes.cube import Cube
from cnrga_cli.core.bayes.descent import Descent
from cnrga_cli.core.bayes.overview import Overview
from cnrga_cli.core.bayes.table import Table

#: The radius at which a descent ends: if it has the best design of all, and if another has a better one.
_LEADING, _BEHIND = 1e-7, 2e-3
#: It ends at this radius if so many of its last steps failed: it is then creeping along the edge of a failing region.
_AT_EDGE, _FAILURES = 1e-2, 4
#: It ends when so many of its last steps changed the value by a trifle. That is a share of what it lacks to take the
#: lead, or a share of the value; a larger one with constraints, whose margins cost about that much.
_TRIFLES, _OF_GAP, _OF_VALUE, _OF_CONSTRAINED_VALUE = 5, 3e-3, 1e-8, 2e-7
#: A descent that comes this near the end of an earlier one would only find that again.
_SAME_PLACE = 0.02
#: A new start keeps this far from those ends.
_ELSEWHERE = 0.03


class Restarts:
    def __init__(self, cube: Cube, table: Table, overview: Overview) -> None:
        self._cube, self._table, self._overview = cube, table, overview
        self._ends: deque[Floats] = deque(maxlen=100)
        self._count = 0

    def is_due(self, descent: Descent, best: int, leader: int) -> bool:
        """For a descent with this best row, while that of all descents is the `leader`."""
        radius, values = descent.region.radius, np.array(descent.values)
        if self._is_known(values, best, leader) or (radius < _AT_EDGE and np.isnan(values).sum() >= _FAILURES):
            return True
        if best == leader:
            return radius < _LEADING
        return radius < _BEHIND or self._distance(self._table.points[best]) < _SAME_PLACE

    def next_starts(
        self, best: int, leader: int, is_new: Callable[[Floats], bool], rng: np.random.Generator
    ) -> list[Floats]:
        """After a descent that ended at `best`. The models' best chance takes turns with random designs."""
        self._ends.append(self._table.points[best].copy())
        self._count += 1
        if self._count % 2:
            chance = self._overview.best_chance(leader, lambda x: self._distance(x) > _ELSEWHERE and is_new(x), rng)
            if chance is not None:
                return [chance]
        return [*self._cube.spread(self._cube.free + 1, rng)]

    def _is_known(self, values: Floats, best: int, leader: int) -> bool:
        value, lowest = self._table.outputs[[best, leader], 0]
        share = _OF_CONSTRAINED_VALUE if self._table.outputs.shape[1] > 1 else _OF_VALUE
        trifle = max(share * abs(value), _OF_GAP * (value - lowest))
        return self._table.is_feasible(best) and bool((abs(values - value) < trifle).sum() >= _TRIFLES)

    def _distance(self, point: Floats) -> float:
        return min((float(abs(point - end).max()) for end in self._ends), default=np.inf)
