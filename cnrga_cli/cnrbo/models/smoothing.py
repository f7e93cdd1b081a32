"""Where the best designs of a noisy problem lie, by models of all its evaluations and not by single results."""

from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.cnrbo.history import History
from cnrga_cli.cnrbo.models.surrogate import Surrogate
from cnrga_cli.gp.gaussian_process import Ensemble
from cnrga_cli.gp.training_set import SMALLEST_SCALE, local_model_size

#: This many of the newest rows count.
RECENT_ROWS = 2000
#: A design is like the best if an output differs by at most this many times its noise.
ALIKE_WITHIN = 10


class View(NamedTuple):
    models: Ensemble
    #: The row that they take for the best.
    best: int
    #: The rows round it, nearest first.
    near: Integers
    #: The median distance of those from it.
    scale: float
    #: Whether they see no difference between designs that is greater than the noise.
    is_blank: bool


class Smoother:
    def __init__(self, history: History) -> None:
        self._history = history
        self._global_surrogate = Surrogate(history)
        self._local_surrogate = Surrogate(history)

    def global_view(self) -> View:
        rows = self._history.search_order(self._history.regarded(self._history.newest_rows(RECENT_ROWS)))
        return self._view(self._global_surrogate.fit_globally(rows), rows)

    def local_view(self, global_view: View) -> View:
        """Fit models to only the rows round the global view's best, so that far rows with huge values cannot spoil
        them.
        """
        centre = self._history.points[global_view.best].copy()
        models = self._local_surrogate.fit(global_view.near, centre, global_view.scale)
        return self._view(models, global_view.near)

    def _view(self, models: Ensemble, rows: Integers) -> View:
        points = self._history.points[rows]
        means, _ = models.predict(points)
        best = self._best_by_models(means, rows)
        # The more noise there is, the more rows it takes to see through it.
        alike = (abs(means - means[best]) < ALIKE_WITHIN * models.noise).sum(axis=0).max()
        distances = np.linalg.norm(points - points[best], axis=1)
        near = distances.argsort(kind="stable")[: alike + local_model_size(self._history.cube.size)]
        apart = distances[near][distances[near] > 0]
        return View(
            models=models,
            best=int(rows[best]),
            near=rows[near],
            scale=max(float(np.median(apart)), SMALLEST_SCALE) if len(apart) else 1.0,
            is_blank=bool((np.ptp(means, axis=0) <= models.noise).all()),
        )

    def _best_by_models(self, means: Floats, rows: Integers) -> int:
        """Return the row on which to centre the search.

        The means are in the models' units, so `Outputs` cannot judge them.
        """
        criterion = self._history.criterion
        costs = criterion.costs(means[:, : criterion.objectives])
        violations = np.maximum(means[:, criterion.objectives :], 0).sum(axis=1)
        only_teaches = ~self._history.may_lead(rows)
        return int(np.lexsort((costs, violations, only_teaches, self._history.are_unusable(rows)))[0])
