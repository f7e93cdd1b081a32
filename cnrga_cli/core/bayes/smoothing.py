"""Where the best designs of a noisy problem lie, by models of all its evaluations and not by single results."""

from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.core.bayes.cube import Cube
from cnrga_cli.core.bayes.kriging import Ensemble
from cnrga_cli.core.bayes.sample import usual_count
from cnrga_cli.core.bayes.surrogate import Surrogate
from cnrga_cli.core.bayes.table import Table

#: So many of the newest rows count.
RECENT = 2000
#: A design is like the best if an output differs by at most so many times its noise.
_ALIKE = 10


class View(NamedTuple):
    models: Ensemble
    #: The row that they take for the best, and the rows round it, nearest first.
    best: int
    near: Integers
    #: The usual distance of those from it.
    scale: float
    #: Whether they see no difference between designs that is greater than the noise.
    is_blank: bool


class Smoother:
    def __init__(self, cube: Cube, table: Table) -> None:
        self._cube, self._table = cube, table
        self._wide, self._close = (Surrogate(cube, table.outputs.shape[1] - 1, noisy=True) for _ in range(2))

    def wide(self) -> View:
        table = self._table
        rows = table.ranked(np.flatnonzero(table.ages >= table.added - RECENT))
        centre = table.points[rows].mean(axis=0)
        return self._view(self._wide.fit(table, rows, centre, 0.3 * np.sqrt(self._cube.free)), rows)

    def close(self, wide: View) -> View:
        """Models of the rows round its best alone, which far ones with huge values cannot spoil."""
        centre = self._table.points[wide.best].copy()
        return self._view(self._close.fit(self._table, wide.near, centre, wide.scale), wide.near)

    def _view(self, models: Ensemble, rows: Integers) -> View:
        """The more noise there is, the more rows it takes to see through it."""
        points = self._table.points[rows]
        means = models.predict(points)[0]
        best = np.lexsort((means[:, 0], np.maximum(means[:, 1:], 0).sum(axis=1), self._table.failed(rows)))[0]
        alike = (abs(means - means[best]) < _ALIKE * models.noise).sum(axis=0).max()
        distances: Floats = np.linalg.norm(points - points[best], axis=1)
        near = distances.argsort(kind="stable")[: alike + usual_count(self._cube.size)]
        apart = distances[near][distances[near] > 0]
        scale = max(float(np.median(apart)), 1e-12) if len(apart) else 1.0
        return View(models, int(rows[best]), rows[near], scale, bool((np.ptp(means, axis=0) <= models.noise).all()))
