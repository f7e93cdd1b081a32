"""Searching the models for the next design."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import minimize

from cnrga_cli.arrays import Floats
from cnrga_cli.core.bayes.cube import Cube
from cnrga_cli.core.bayes.kriging import Ensemble

#: A constraint's model must hold by this much too, so that rounding does not break the constraint.
_HAIR = 1e-9
#: But one that hardly depends on real variables may be broken by this much, since grids often meet a limit exactly.
_HARDLY, _ALLOWANCE = 1e-3, 1e-4
#: The solver ends a little to either side of a limit, so a point is judged with this share of the caution.
_LENIENCY = 0.5
#: The solver may break a rule by this much, which gives an == some width. `Cube.design` mends that.
_RULE_SLACK = 1e-7
_SOLVER = {"maxiter": 40, "ftol": 1e-10}
#: Round-off in the models can keep the solver busy. It is stopped after so many points, and so many more for each
#: variable; or once the constraints hold and it moves by only this share of its distance from the centre.
_POINTS, _POINTS_EACH, _LEAST_MOVE = 30, 3, 1e-6
#: So many variables are put on their grids one by one. The rest are rounded together in several ways, and so many of
#: those points have their real variables solved again.
_DIVES, _SOLVED_AGAIN = 6, 3


class _EnoughError(Exception):
    """It stops the solver."""


class Search:
    """It minimises the value's model within a box, where the rules and the constraints' models hold.

    Each model counts with its mean plus some standard deviations: `-boldness` for the value, and `caution` for the
    constraints. With a `ball`, a metric, points must also lie within a distance of 1 from the models' centre.
    """

    def __init__(
        self, cube: Cube, models: Ensemble, box: Floats, boldness: float, caution: float, ball: Floats | None = None
    ) -> None:
        self._cube, self._models, self._box = cube, models, box
        self._deviations = np.array([-boldness, *[caution] * (models.count - 1)])
        self._ball = None if ball is None else ball * models.scale**2
        slopes = abs(models.bound(np.zeros(cube.size), 0 * self._deviations)[1])
        self._allowances = np.where(slopes @ cube.is_real < _HARDLY * slopes.sum(axis=1), _ALLOWANCE, 0)
        self._allowances[0] = 0
        #: In one call of the solver: the offsets that it has tried, and the last one's bounds and gradients.
        self._tried: list[Floats] = []
        self._last: tuple[Floats, ...] = ()

    def keep_clear(self, share: float) -> None:
        """Each constraint must also hold by this share of its noise."""
        self._allowances[1:] -= share * self._models.noise[1:]

    def merits(self, points: Floats) -> tuple[Floats, Floats]:
        """Each point's violation and value, by the models."""
        means, deviations = self._models.predict(points)
        deviations[:, 1:] *= _LENIENCY
        bounds = means + self._deviations * deviations - self._allowances
        if self._ball is not None:
            offsets = (points - self._models.centre) / self._models.scale
            bounds = np.column_stack([bounds, np.vecdot(offsets @ self._ball, offsets) - 1.001])
        if self._cube.ruled:
            gaps = np.array([*map(self._cube.gaps, points)]) / self._models.scale
            bounds = np.column_stack([bounds, gaps - 100 * _RULE_SLACK])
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
        nearest = cube.snap(point := self._dive(point))
        shifts = [0.499, -0.499, *rng.uniform(-0.499, 0.499, (4, cube.size))]
        rounded = [nearest, *(cube.snap(point + shift * cube.spacing(nearest)) for shift in shifts)]
        if not cube.is_real.any():
            return [*rounded, *cube.steps(self.ranked(rounded)[0])]
        others = self.ranked(np.unique(rounded, axis=0))[:_SOLVED_AGAIN]
        starts = np.unique([*rounded[:3], *others], axis=0)
        return [self._solve(start, cube.is_real) for start in starts]

    def _dive(self, point: Floats) -> Floats:
        """Hold the variable that lies furthest from its grid at the better of its two neighbours, and so on."""
        cube, free = self._cube, np.arange(self._cube.size) < self._cube.ordered
        for _ in range(_DIVES):
            nearest = cube.snap(point)
            place = int((abs(point - nearest) * free).argmax())
            if abs(point - nearest)[place] < _HAIR:
                break
            free[place], sides = False, np.array([point, point])
            values = np.unique([other[place] for other in (nearest, *cube.steps(nearest))])
            sides[:, place] = values[abs(values - point[place]).argsort()[:2]]
            point = self.ranked(self._solve(side, free) for side in sides)[0]
        return point

    def _solve(self, start: Floats, free: Any) -> Floats:
        centre, scale = self._models.centre, self._models.scale
        if not free.any():
            return start
        limits = np.where(free, self._box, start)
        bounds = ((limits - centre) / scale).T
        holds = {"type": "ineq", "fun": lambda v: -self._at(v)[0][1:] - _HAIR, "jac": lambda v: -self._at(v)[1][1:]}
        constraints = [holds] if self._models.count > 1 or self._ball is not None or self._cube.ruled else []
        first = np.clip((start - centre) / scale, *bounds.T)
        self._tried = []
        with suppress(_EnoughError):
            minimize(self._value, first, (), "SLSQP", True, bounds=bounds, constraints=constraints, options=_SOLVER)
        return self.ranked(np.clip(centre + scale * np.array(self._tried), *limits))[0]

    def _value(self, offset: Floats) -> tuple[float, Floats]:
        bounds, gradients = self._at(offset)
        return bounds[0], gradients[0]

    def _at(self, offset: Floats) -> tuple[Floats, ...]:
        if self._tried:
            if offset.tobytes() == self._tried[-1].tobytes():
                return self._last
            move = offset - self._tried[-1]
            is_there = move @ move <= _LEAST_MOVE**2 * (offset @ offset) and (self._last[0][1:] <= 0).all()
            if is_there or len(self._tried) >= _POINTS + _POINTS_EACH * self._cube.ordered:
                raise _EnoughError
        bounds, gradients = self._models.bound(offset, self._deviations)
        bounds -= self._allowances
        if self._ball is not None:
            pulled = self._ball @ offset
            bounds, gradients = np.array([*bounds, pulled @ offset - 1]), np.array([*gradients, 2 * pulled])
        if self._cube.ruled:
            point = self._models.centre + self._models.scale * offset
            bounds = np.append(bounds, self._cube.gaps(point) / self._models.scale - _RULE_SLACK)
            gradients = np.vstack([gradients, self._cube.gap_slopes(point)])
        self._tried.append(offset.copy())
        self._last = bounds, gradients
        return self._last
