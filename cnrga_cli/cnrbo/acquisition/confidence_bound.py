"""Searching the models for the next design.

The acquisition function is the criterion of the objectives' lower confidence bounds (Srinivas et al., 2010). It is
minimised by SLSQP (Kraft, 1988), within a box, where the rules hold and the excesses' upper confidence bounds are at
most 0.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.acquisition.criterion import Criterion
from cnrga_cli.cnrbo.history import History
from cnrga_cli.gp.gaussian_process import Ensemble

#: A limit's model must hold by this much too, so that rounding does not break the limit.
MARGIN = 1e-9
#: A limit is a matter of grids alone if real variables make up less than this share of its gradient.
REAL_SHARE = 1e-3
#: Such a limit's model may be broken by this much, since grids often meet a limit exactly.
GRID_ALLOWANCE = 1e-4
#: Each side of an equality may be broken by this much, which gives it some width.
EQUALITY_ALLOWANCE = 1e-6
#: The solver ends a little to either side of a limit, so a point is judged with only this share of the limits' κ.
LENIENCY = 0.5
#: For the same reason a point may lie this far out in the ellipsoid, whose surface is at 1.
ELLIPSOID_TOLERANCE = 1.001
#: The solver may break a rule by this much, which gives an == some width. `UnitCube.design` mends it.
RULE_SLACK = 1e-7

SOLVER_OPTIONS = {"maxiter": 40, "ftol": 1e-10}
#: Round-off in the models can keep the solver busy. It is stopped after this many points, and more for each variable.
SOLVER_POINTS = 30
SOLVER_POINTS_A_VARIABLE = 3
#: It is also stopped once the constraints hold, and it moves by only this share of its distance from the centre.
LEAST_MOVE = 1e-6

#: This many variables are put on their grids one by one. The rest are rounded together.
DIVES = 6
#: Beside rounding to the nearest, up and down, this many random roundings are tried.
RANDOM_ROUNDINGS = 4
#: This many of the best roundings have their real variables solved again, as have the first three.
SOLVED_AGAIN = 3
#: A shift by this share of a step rounds up or down.
NEARLY_HALF = 0.499


class AtOffset(NamedTuple):
    """What the solver needs to know of one offset. It has c constraints, which hold at or below 0."""

    cost: float
    #: Shape (d,).
    gradient: Floats
    #: Shape (c,).
    constraints: Floats
    #: Shape (c, d).
    jacobian: Floats
    #: What the criterion makes the cost of, shape (k,); and their gradients, (k, d).
    objectives: Floats
    objective_gradients: Floats


class _ConvergedError(Exception):
    """Raised to stop the solver early."""


class Acquisition:
    #: A subclass may need this many more for a solver of its own.
    extra_solver_points = 0

    def __init__(
        self,
        history: History,
        models: Ensemble,
        box: Floats,
        objective_kappa: float,
        limit_kappa: float,
        ellipsoid: Floats | None = None,
        noise_clearance: float = 0.0,
        criterion: Criterion | None = None,
    ) -> None:
        """Set up the search of the models within `box`, which has shape (2, d) for its lower and upper corner.

        An objective counts `objective_kappa` standard deviations below its mean, and an excess `limit_kappa` above.
        Each limit must also hold by `noise_clearance` times its noise. With an `ellipsoid`, a metric of shape (d, d),
        points must lie within a distance of 1 from the models' centre. The `criterion` is the history's by default.
        """
        self._cube = history.cube
        self._criterion = criterion or history.criterion
        self._models = models
        self._box = box
        self._ellipsoid = None if ellipsoid is None else ellipsoid * models.scale**2
        #: The models before this place are of objectives, and the others of limits.
        self._first_limit = first_limit = self._criterion.objectives
        self._kappas = np.full(models.count, float(limit_kappa))
        self._kappas[:first_limit] = -objective_kappa
        self._kappas[models.is_equality] = 0

        _, gradients = models.confidence_bounds(np.zeros(self._cube.size), np.zeros(models.count))
        slopes = abs(gradients[first_limit:])
        is_on_grids = slopes @ self._cube.is_real < REAL_SHARE * slopes.sum(axis=1)
        #: By how much each limit's model may be broken.
        self._allowances = np.where(is_on_grids, GRID_ALLOWANCE, 0) - noise_clearance * models.noise[first_limit:]
        self._allowances += EQUALITY_ALLOWANCE * models.is_equality[first_limit:]

    def judge(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the predicted violation and the cost of each of q points, both of shape (q,)."""
        points = self._cube.held(points)
        means, deviations = self._models.predict(points)
        deviations[:, self._first_limit :] *= LENIENCY
        bounds = means + self._kappas * deviations
        constraints = bounds[:, self._first_limit :] - self._allowances
        if self._ellipsoid is not None:
            offsets = (points - self._models.centre) / self._models.scale
            beyond = np.vecdot(offsets @ self._ellipsoid, offsets) - ELLIPSOID_TOLERANCE
            constraints = np.column_stack([constraints, beyond])
        if self._cube.ruled:
            gaps = np.array([self._cube.rule_gaps(point) for point in points]) / self._models.scale
            constraints = np.column_stack([constraints, gaps - 100 * RULE_SLACK])
        violations = np.maximum(constraints - MARGIN, 0).sum(axis=1)
        objectives = slice(self._first_limit)
        return violations, self._criterion.expected_costs(bounds[:, objectives], deviations[:, objectives])

    def ranked(self, points: Iterable[Floats]) -> Floats:
        """Sort the points from the most promising to the least."""
        table = self._cube.held(np.array([*points]))
        violations, costs = self.judge(table)
        return table[np.lexsort((costs, violations))]

    def relaxed_optimum(self, start: Floats) -> Floats:
        """Return the local optimum from `start`, as if no ordered variable lay on a grid."""
        return self._solve(start, is_free=np.arange(self._cube.size) < self._cube.ordered)

    def on_grids(self, point: Floats, rng: np.random.Generator) -> list[Floats]:
        """Round a relaxed optimum in several ways, and solve for the real variables again each time."""
        cube = self._cube
        if cube.is_real[: cube.ordered].all():
            return [point]
        point = self._dive(point)
        nearest = cube.snap(point)
        spacing = cube.spacing(nearest)
        shifts = [NEARLY_HALF, -NEARLY_HALF, *rng.uniform(-NEARLY_HALF, NEARLY_HALF, (RANDOM_ROUNDINGS, cube.size))]
        rounded = [nearest, *(cube.snap(point + shift * spacing) for shift in shifts)]
        if not cube.is_real.any():
            return [*rounded, *cube.grid_neighbours(self.ranked(rounded)[0])]
        best_roundings = self.ranked(np.unique(rounded, axis=0))[:SOLVED_AGAIN]
        starts = np.unique([*rounded[:3], *best_roundings], axis=0)
        return [self._solve(start, is_free=cube.is_real) for start in starts]

    def _dive(self, point: Floats) -> Floats:
        """Fix the variable that lies furthest from its grid at the better of its two neighbours, and so on.

        This is the diving heuristic of mixed-integer programming.
        """
        cube = self._cube
        is_free = np.arange(cube.size) < cube.ordered
        for _ in range(DIVES):
            nearest = cube.snap(point)
            coordinate = int((abs(point - nearest) * is_free).argmax())
            if abs(point - nearest)[coordinate] < MARGIN:
                break
            is_free[coordinate] = False
            steps = np.unique([other[coordinate] for other in (nearest, *cube.grid_neighbours(nearest))])
            branches = np.array([point, point])
            branches[:, coordinate] = steps[abs(steps - point[coordinate]).argsort()[:2]]
            point = self.ranked(self._solve(branch, is_free) for branch in branches)[0]
        return point

    def _solve(self, start: Floats, is_free: Any) -> Floats:
        """Run the solver on the free coordinates, and return the best point that it tries."""
        is_free = is_free & self._cube.are_active(start)
        (start,) = self._cube.held(start[None])
        if not is_free.any():
            return start
        centre = self._models.centre
        scale = self._models.scale
        box = np.where(is_free, self._box, start)
        bounds = ((box - centre) / scale).T
        tried: list[Floats] = []
        results: list[AtOffset] = []

        def at(offset: Floats) -> AtOffset:
            if not tried or offset.tobytes() != tried[-1].tobytes():
                if tried and self._should_stop(offset, tried, results[-1]):
                    raise _ConvergedError
                tried.append(offset.copy())
                results.append(self._at(offset))
            return results[-1]

        with suppress(_ConvergedError):
            self._run_solver(at, np.clip((start - centre) / scale, *bounds.T), bounds)
        return self.ranked(np.clip(centre + scale * np.array(tried), *box))[0] if tried else start

    def _run_solver(self, at: Callable[[Floats], AtOffset], start: Floats, bounds: Floats) -> None:
        """Run SLSQP within `bounds`, of shape (d, 2).

        Its result is not used, since the caller keeps the best offset tried.
        """
        run_slsqp(at, start, bounds)

    def _should_stop(self, offset: Floats, tried: list[Floats], last: AtOffset) -> bool:
        move = offset - tried[-1]
        has_converged = move @ move <= LEAST_MOVE**2 * (offset @ offset) and (last.constraints <= 0).all()
        most_points = SOLVER_POINTS + SOLVER_POINTS_A_VARIABLE * self._cube.ordered + self.extra_solver_points
        return bool(has_converged) or len(tried) >= most_points

    def _at(self, offset: Floats) -> AtOffset:
        first_limit = self._first_limit
        bounds, gradients = self._models.confidence_bounds(offset, self._kappas)
        constraints = bounds[first_limit:] - self._allowances
        jacobian = gradients[first_limit:]
        if self._ellipsoid is not None:
            in_metric = self._ellipsoid @ offset
            constraints = np.array([*constraints, in_metric @ offset - 1])
            jacobian = np.array([*jacobian, 2 * in_metric])
        if self._cube.ruled:
            point = self._models.centre + self._models.scale * offset
            constraints = np.append(constraints, self._cube.rule_gaps(point) / self._models.scale - RULE_SLACK)
            jacobian = np.vstack([jacobian, self._cube.rule_gradients(point)])
        objectives = bounds[:first_limit]
        gradient = self._criterion.gradient(objectives, gradients[:first_limit])
        cost = float(self._criterion.costs(objectives))
        return AtOffset(cost, gradient, constraints, jacobian, objectives, gradients[:first_limit])


def run_slsqp(at: Callable[[Floats], AtOffset], start: Floats, bounds: Floats | None) -> None:
    constraints = {
        "type": "ineq",
        "fun": lambda offset: -at(offset).constraints - MARGIN,
        "jac": lambda offset: -at(offset).jacobian,
    }
    minimize(
        lambda offset: at(offset).cost,
        start,
        method="SLSQP",
        jac=lambda offset: at(offset).gradient,
        bounds=bounds,
        constraints=[constraints] if len(at(start).constraints) else [],
        options=SOLVER_OPTIONS,
    )
