"""CMA-ES where some variables lie on grids and the others are real.

Its samples must go on reaching neighbouring cells, and those that do say little about the real variables. So once the
cells have settled they are held, and a new run finishes the real variables alone.
"""

import math

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled.stream import Stream
from cnrga_cli.core.searchers.cma import CMA, cell_centres, default_size
from cnrga_cli.core.searchers.quadratic import ModelledCMA

#: The cells have settled when the best points of this many generations in a row share them.
_STEADY = 10


class Settling:
    def __init__(self, stream: Stream, cells: Floats, strategy: CMA) -> None:
        self.best, self.spread, self.converged = math.inf, math.inf, False
        self._stream, self._cells, self._real, self._strategy = stream, cells, cells == 0, strategy
        self._best_point = self._leading_cells = np.empty(0)
        self._steady = 0

    def ask(self) -> Floats:
        if self._steady < _STEADY:
            return self._strategy.ask()
        points = np.tile(self._best_point, (self._strategy.size, 1))
        points[:, self._real] = self._strategy.ask()
        return points

    def tell(self, points: Floats, keys: Floats) -> None:
        if self._steady == _STEADY:
            self._strategy.tell(np.ascontiguousarray(points[:, self._real]), keys)
        else:
            self._strategy.tell(points, keys)
            self._watch(points[row := int(keys.argmin())], keys.item(row))
        self.best = min(self.best, self._strategy.best)
        self.spread, self.converged = self._strategy.spread, self._strategy.converged

    def _watch(self, leader: Floats, key: float) -> None:
        if key <= self.best:
            self._best_point, self.best = leader.copy(), key
        cells = cell_centres(leader, self._cells)[~self._real]
        self._steady = self._steady + 1 if np.array_equal(cells, self._leading_cells) else 1
        self._leading_cells = cells
        if self._steady == _STEADY:
            start, step = self._best_point[self._real], float(self._strategy.deviations[self._real].max())
            self._strategy = ModelledCMA(self._stream, np.zeros(len(start)), start, step, default_size(len(start)))
