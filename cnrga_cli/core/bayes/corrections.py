"""Back onto the equalities or the kinks, after a step has left them.

Newton steps from the measured residuals lead back, as in the inexact restoration of Martínez and Pilotta (2000). Each
gains a few digits, also where the models' means have no more to give.
"""

from collections import deque

import numpy as np
from scipy.optimize import lsq_linear

from cnrga_cli.arrays import Booleans, Floats
from cnrga_cli.core.bayes.gaussian_process import Ensemble
from cnrga_cli.core.bayes.history import History
from cnrga_cli.core.bayes.novelty import is_new
from cnrga_cli.core.bayes.step import Step
from cnrga_cli.core.bayes.surrogate import Surrogate
from cnrga_cli.core.bayes.training_set import neighbours
from cnrga_cli.core.bayes.trust_region import TrustRegion, box_around

#: They go on while each cuts the largest excess to this share.
PROGRESS = 0.5
#: It makes a correction the shortest of all that meet the equalities.
RIDGE = 1e-7


class Corrections:
    """For the trust region, a step and its corrections count as one."""

    def __init__(self, history: History, surrogate: Surrogate, region: TrustRegion) -> None:
        self._history = history
        self._surrogate = surrogate
        self._region = region
        #: Each still has the point that is to be corrected.
        self._due: deque[Step] = deque()

    def learn(self, step: Step, incumbent: int) -> None:
        """From a step that has all its outputs, which is the history's newest row."""
        history = self._history
        newest = history.newest
        has_improved = step.has_improved or newest == incumbent
        excess = float(history.excesses[newest].max(initial=0))
        is_promising = history.costs[newest] < history.costs[incumbent] or not history.has_feasible_cost(incumbent)
        if 0 < excess < step.corrected_below and is_promising:
            point = history.points[newest].copy()
            self._due.append(Step(point, step.reach, corrected_below=PROGRESS * excess, has_improved=has_improved))
        else:
            self._region.update(step.reach, has_improved)

    def next_step(self) -> Step | None:
        history = self._history
        cube = history.cube
        while self._due:
            due = self._due.popleft()
            rows, scale = neighbours(history, due.point, np.eye(cube.size), self._region.radius)
            # A small memory may have forgotten it meanwhile.
            if (history.points[rows[0]] == due.point).all():
                models = self._surrogate.fit(rows, due.point, scale)
                box = box_around(due.point, np.full(cube.size, self._region.radius))
                if is_new(history, point := _newton_step(models, box, cube.is_real)):
                    return due._replace(point=point)
            self._region.update(due.reach, due.has_improved)
        return None


def _newton_step(models: Ensemble, box: Floats, is_free: Booleans) -> Floats:
    """The nearest point to the models' centre at which, to first order, the limits that it breaks hold."""
    _, gradients = models.confidence_bounds(np.zeros(len(is_free)), np.zeros(models.count))
    lengths = np.linalg.norm(gradients[:, is_free], axis=1)
    is_broken = (models.first_values > 0) & (lengths > 0)
    is_broken[: len(models.inverses)] = False
    if not is_broken.any():
        return models.centre
    # An inequality is aimed at from as far inside as it is now outside.
    distances = (np.where(models.is_equality, 1, 2) * models.first_values)[is_broken] / lengths[is_broken]
    normals = gradients[is_broken][:, is_free] / lengths[is_broken, None]
    unit = models.scale * distances.max()
    low, high = (box - models.centre)[:, is_free] / unit
    matrix = np.vstack([normals, RIDGE * np.eye(len(low))])
    wanted = np.pad(-distances / distances.max(), (0, len(low)))
    point = models.centre.copy()
    point[is_free] += unit * lsq_linear(matrix, wanted, (low, high), method="bvls").x
    return np.clip(point, *box)
