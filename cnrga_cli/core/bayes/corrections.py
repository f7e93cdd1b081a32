"""Back onto the equalities or the kinks, after a step has left them.

Newton steps from the measured residuals lead back, as in the inexact restoration of Martínez and Pilotta (2000). Each
gains a few digits, also where the models' means have no more to give.
"""

from collections import deque

import numpy as np
from scipy.optimize import lsq_linear, nnls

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
#: Among inequalities, it aims inside each by this share of the distance to the furthest broken one.
CLEARANCE = 0.3
#: Below this residual of the dual problem, no point meets them all.
LEAST_RESIDUAL = 1e-3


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

    def next_step(self, incumbent: int) -> Step | None:
        history = self._history
        cube = history.cube
        while self._due:
            due = self._due.popleft()
            rows, scale = neighbours(history, due.point, np.eye(cube.size), self._region.radius)
            # A small memory may have forgotten it meanwhile.
            if (history.points[rows[0]] == due.point).all():
                models = self._surrogate.fit(rows, due.point, scale)
                box = box_around(due.point, np.full(cube.size, self._region.radius))
                point = _corrected(models, box, cube.is_real)
                if is_new(history, point) and self._may_pay(models, point, incumbent):
                    return due._replace(point=point)
            self._region.update(due.reach, due.has_improved)
        return None

    def _may_pay(self, models: Ensemble, point: Floats, incumbent: int) -> bool:
        """Back inside inequalities, a design may have lost all its gain. Along equalities, that is too hard to tell."""
        history = self._history
        if models.is_equality.any() or not history.has_feasible_cost(incumbent):
            return True
        return models.predicted_cost(point) < history.costs[incumbent]


def _corrected(models: Ensemble, box: Floats, is_free: Booleans) -> Floats:
    point = None if models.is_equality.any() else _nearest_inside(models, box, is_free)
    return _newton_step(models, box, is_free) if point is None else point


def _nearest_inside(models: Ensemble, box: Floats, is_free: Booleans) -> Floats | None:
    """The nearest point to the models' centre at which, to first order, all limits hold. None if there is none.

    This is the least distance programming of Lawson and Hanson (1974), solved through its dual.
    """
    first_limit = len(models.inverses)
    _, gradients = models.confidence_bounds(np.zeros(len(is_free)), np.zeros(models.count))
    gradients = gradients[first_limit:, is_free]
    lengths = np.linalg.norm(gradients, axis=1)
    has_slope = lengths > 0
    distances = models.scale * models.first_values[first_limit:][has_slope] / lengths[has_slope]
    if not (unit := distances.max(initial=0)) > 0:
        return None
    low, high = (box - models.centre)[:, is_free] / unit
    axes = np.eye(len(low))
    # The move must meet: normals @ move >= levels.
    normals = np.vstack([-gradients[has_slope] / lengths[has_slope, None], axes, -axes])
    levels = np.concatenate([distances / unit + CLEARANCE, low, -high])
    matrix = np.vstack([normals.T, levels])
    wanted = np.append(np.zeros(len(low)), 1)
    try:
        multipliers, residual = nnls(matrix, wanted)
    except (RuntimeError, ValueError):  # It has not converged, or a distance has overflowed.
        return None
    if residual < LEAST_RESIDUAL:
        return None
    residuals = matrix @ multipliers - wanted
    point = models.centre.copy()
    point[is_free] -= unit * residuals[:-1] / residuals[-1]
    return np.clip(point, *box)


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
