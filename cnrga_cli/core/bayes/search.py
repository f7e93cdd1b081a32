"""Searching the models for the next design."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from cnrga_cli.arrays import Floats
from cnrga_cli.core.bayes.cube import Cube
from cnrga_cli.core.bayes.kriging import Ensemble

#: A constraint's model must hold by this much too, so that rounding does not break the constraint.
_HAIR = 1e-9
_SOLVER = {"maxiter": 40, "ftol": 1e-10}
#: Of the points on the grids, so many have their real variables solved again.
_SOLVED_AGAIN = 3


class Search:
    """It minimises the value's model within a box, where the constraints' models hold.

    Each model counts with its mean plus some standard deviations: `-boldness` for the value, and `caution` for the
    constraints. With a `ball`, a metric, points must also lie within a distance of 1 from the models' centre.
    """

    def __init__(
        self, cube: Cube, models: Ensemble, box: Floats, boldness: float, caution: float, ball: Floats | None = None
    ) -> None:
        self._cube, self._models, self._box = cube, models, box
        self._deviations = np.array([-boldness, *[caution] * (models.count - 1)])
        self._ball = None if ball is None else ball * models.scale**2
        self._last: tuple[bytes, Floats, Floats] | None = None

    def merits(self, points: Floats) -> tuple[Floats, Floats]:
        """Each point's violation and value, by the models."""
        means, deviations = self._models.predict(points)
        bounds = means + self._deviations * deviations
        if self._ball is not None:
            offsets = (points - self._models.centre) / self._models.scale
            bounds = np.column_stack([bounds, np.vecdot(offsets @ self._ball, offsets) - 1.001])
        return np.maximum(bounds[:, 1:] - _HAIR, 0).sum(axis=1), bounds[:, 0]

    def ranked(self, points: Iterable[Floats]) -> Floats:
        table = np.array([*points])
        violations, values = self.merits(table)
        return table[np.lexsort((values, violations))]

    def relaxed(self, start: Floats) -> Floats:
        """The local optimum from there, as if no ordered variable lay on a grid."""
        return self._solve(start, np.arange(self._cube.size) < self._cube.ordered)

    def on_grids(self, point: Floats, rng: np.random.Generator) -> list[Floats]:
        """Designs near a relaxed optimum: rounded in several ways, and with the real variables solved again."""
        cube = self._cube
        if cube.is_real[: cube.ordered].all():
            return [point]
        nearest = cube.snap(point)
        shifts = [0.499, -0.499, *rng.uniform(-0.499, 0.499, (4, cube.size))]
        rounded = [nearest, *(cube.snap(point + shift * cube.spacing(nearest)) for shift in shifts)]
        if not cube.is_real.any():
            return [*rounded, *cube.steps(self.ranked(rounded)[0])]
        others = self.ranked(np.unique(rounded, axis=0))[:_SOLVED_AGAIN]
        starts = np.unique([*rounded[:3], *others], axis=0)
        return [self._solve(start, cube.is_real) for start in starts]

    def _solve(self, start: Floats, free: Any) -> Floats:
        centre, scale = self._models.centre, self._models.scale
        if not free.any():
            return start
        limits = np.where(free, self._box, start)
        bounds = ((limits - centre) / scale).T
        holds = {"type": "ineq", "fun": lambda v: -self._at(v)[0][1:] - _HAIR, "jac": lambda v: -self._at(v)[1][1:]}
        constraints = [holds] if self._models.count > 1 or self._ball is not None else []
        first = np.clip((start - centre) / scale, *bounds.T)
        found = minimize(self._value, first, (), "SLSQP", True, bounds=bounds, constraints=constraints, options=_SOLVER)
        return np.clip(centre + scale * found.x, *limits) if np.isfinite(found.x).all() else start

    def _value(self, offset: Floats) -> tuple[float, Floats]:
        bounds, gradients = self._at(offset)
        return bounds[0], gradients[0]

    def _at(self, offset: Floats) -> tuple[Floats, Floats]:
        """The solver asks several times for one point."""
        if self._last is None or self._last[0] != offset.tobytes():
            bounds, gradients = self._models.bound(offset, self._deviations)
            if self._ball is not None:
                pulled = self._ball @ offset
                bounds, gradients = np.append(bounds, pulled @ offset - 1), np.vstack([gradients, 2 * pulled])
            self._last = offset.tobytes(), bounds, gradients
        return self._last[1:]
