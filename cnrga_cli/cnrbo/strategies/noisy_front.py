"""Which design cNrBO evaluates next if there are several noisy objectives. The front to extend is the models' own."""

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.cnrbo.strategies.front import EXPLORE, EXTEND_ENDS, FILL_A_GAP, FrontStrategy
from cnrga_cli.cnrbo.strategies.noisy import NoisyStrategy
from cnrga_cli.problem import pareto
from cnrga_cli.problem.unit_cube import UnitCube


class NoisyFrontStrategy(FrontStrategy):
    #: A model of one design's neighbourhood would show little but the noise, so no step is local.
    _step_kinds = (EXPLORE, EXTEND_ENDS, FILL_A_GAP, EXPLORE, FILL_A_GAP)

    @staticmethod
    def initial_sample_size(cube: UnitCube) -> int:
        return NoisyStrategy.initial_sample_size(cube)

    def _front(self) -> tuple[Integers, Floats]:
        """Return the rows whose predicted means are feasible and undominated, and those means as costs."""
        history = self._history
        count = history.criterion.objectives
        rows = np.flatnonzero(~history.are_unusable(np.arange(len(history))))
        models, _ = self._global_models(history.search_order(rows))
        means, _ = models.predict(history.points[rows])
        costs = np.column_stack([inverse(means[:, place]) for place, inverse in enumerate(models.inverses[:count])])
        feasible = np.flatnonzero((means[:, count:] <= 0).all(axis=1) & history.may_lead(rows))
        front = feasible[pareto.are_undominated(costs[feasible])]
        return rows[front], costs[front]
