"""Corrections that lead back onto the equalities, after a step has left them.

Newton steps from the measured residuals lead back, as in the inexact restoration of Martínez and Pilotta (2000). Each
gains a few digits, also where the models' means have no more to give.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from cnrga_cli.arrays import Booleans, Floats
from cnrga_cli.cnrbo.history import History
from cnrga_cli.cnrbo.models.neighbours import neighbours
from cnrga_cli.cnrbo.models.surrogate import Surrogate
from cnrga_cli.cnrbo.novelty import is_new
from cnrga_cli.cnrbo.strategies.exact.step import LocalStep
from cnrga_cli.cnrbo.strategies.exact.trust_region import TrustRegion, box_around
from cnrga_cli.gp.gaussian_process import Ensemble

#: They go on while each cuts the largest excess to this share.
PROGRESS = 0.5
#: It makes a correction the shortest of all that meet the equalities.
RIDGE = 1e-7


class Corrections:
    """The corrections that are due. For the trust region, a step and its corrections count as one."""

    def __init__(self, history: History, surrogate: Surrogate, region: TrustRegion) -> None:
        self._history = history
        self._surrogate = surrogate
        self._region = region
        #: Each still has the point that is to be corrected.
        self._due: deque[LocalStep] = deque()

    def learn(self, step: LocalStep, incumbent: int) -> None:
        """Learn from a step that has all its outputs, and is the history's newest row."""
        history = self._history
        newest = history.newest
        has_improved = step.has_improved or newest == incumbent
        excess = float(history.excesses[newest].max(initial=0))
        is_promising = history.costs[newest] < history.costs[incumbent] or not history.has_feasible_cost(incumbent)
        if 0 < excess < step.corrected_below and is_promising:
            point = history.points[newest].copy()
            self._due.append(LocalStep(point, step.reach, corrected_below=PROGRESS * excess, has_improved=has_improved))
        else:
            self._region.update(step.reach, has_improved)

    def next_step(self) -> LocalStep | None:
        history = self._history
        cube = history.cube
        while self._due:
            due = self._due.popleft()
            keeps_choices = not self._region.is_wide
            rows, scale = neighbours(history, due.point, np.eye(cube.size), self._region.radius, keeps_choices)
            # A small memory may have forgotten it meanwhile.
            if (history.points[rows[0]] == due.point).all():
                models = self._surrogate.fit(rows, due.point, scale)
                box = box_around(due.point, np.full(cube.size, self._region.radius))
                point = _corrected(models, box, cube.is_real)
                if is_new(history, point):
                    return due._replace(point=point)
            self._region.update(due.reach, due.has_improved)
        return None


class _Limits(NamedTuple):
    """The k limits that the f free variables can move, to first order at the models' centre."""

    #: Shape (k, f): unit vectors that point to where each is broken.
    normals: Floats
    #: Shape (k,) each. The centre breaks a limit whose value is above 0.
    values: Floats
    slopes: Floats
    is_equality: Booleans
    #: The slopes are for a move of this length.
    scale: float


def _linearised(models: Ensemble, is_free: Booleans) -> _Limits:
    _, gradients = models.confidence_bounds(np.zeros(len(is_free)), np.zeros(models.count))
    gradients = gradients[:, is_free]
    slopes = np.linalg.norm(gradients, axis=1)
    is_limit = slopes > 0
    is_limit[: len(models.inverses)] = False
    normals = gradients[is_limit] / slopes[is_limit, None]
    return _Limits(normals, models.first_values[is_limit], slopes[is_limit], models.is_equality[is_limit], models.scale)


def _corrected(models: Ensemble, box: Floats, is_free: Booleans) -> Floats:
    limits = _linearised(models, is_free)
    if not (limits.values > 0).any():
        return models.centre
    room = (box - models.centre)[:, is_free]
    point = models.centre.copy()
    point[is_free] += _newton_move(limits, room)
    return np.clip(point, *box)


def _newton_move(limits: _Limits, room: Floats) -> Floats:
    """Return the shortest move after which the broken limits hold. `room`, shape (2, f), bounds the move."""
    is_broken = limits.values > 0
    # An inequality is aimed at from as far inside as it is now outside.
    distances = (np.where(limits.is_equality, 1, 2) * limits.values / limits.slopes)[is_broken]
    unit = limits.scale * distances.max()
    low, high = room / unit
    matrix = np.vstack([limits.normals[is_broken], RIDGE * np.eye(len(low))])
    wanted = np.pad(-distances / distances.max(), (0, len(low)))
    return unit * lsq_linear(matrix, wanted, (low, high), method="bvls").x
