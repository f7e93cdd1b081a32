"""One local search of a fit: Gauss-Newton steps on a model of the residuals, within a trust region.

The nearest published methods are POUNDERS (Wild, 2017) and DFO-LS (Cartis et al., 2019). Here the model is a Gaussian
process, which starts out linear and bends as evaluations come in.
"""

import math
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.cnrbo.acquisition.least_squares import LeastSquaresAcquisition, SumOfSquares
from cnrga_cli.cnrbo.history import History
from cnrga_cli.cnrbo.models.neighbours import neighbours
from cnrga_cli.cnrbo.models.surrogate import Surrogate
from cnrga_cli.cnrbo.novelty import is_new_and_apart
from cnrga_cli.cnrbo.strategies.exact.local_search import LIMIT_KAPPA
from cnrga_cli.cnrbo.strategies.exact.trust_region import box_around
from cnrga_cli.gp.fitting import Fitter, components
from cnrga_cli.gp.gaussian_process import Ensemble
from cnrga_cli.gp.training_set import MOST_ROWS, SMALLEST_SCALE, TrainingSet
from cnrga_cli.problem.outputs import VALUE

FIRST_RADIUS = 0.15
LARGEST_RADIUS = 0.5
#: For each coordinate the model has the nearest rows, and up to MOST_ROWS_A_COORDINATE that lie within NEAR_RADII.
NEAREST_ROWS_A_COORDINATE = 2
MOST_ROWS_A_COORDINATE = 4
NEAR_RADII = 3
#: A step succeeds if it gains this share of what was predicted. Above the next share, the radius may double.
SUCCESS_RATIO = 0.1
GOOD_RATIO = 0.6
#: The radius halves after this many steps in a row that do not succeed.
FAILURE_TOLERANCE = 2
#: A predicted gain below this share of the sum of squares is none.
LEAST_GAIN = 1e-7
#: While the best step is under way, a free worker gets the best within these shares of the radius.
SHORTER_STEPS = (0.5, 0.25)


class GaussNewtonStep(NamedTuple):
    point: Floats
    #: The share of the radius that it goes.
    reach: float
    #: The sum of squares that it starts from, and the share of that which it is predicted to gain. That share is
    #: infinite while the incumbent is not feasible.
    cost: float
    gain: float


class FitSearch:
    def __init__(self, history: History, first_arrival: int) -> None:
        """Start from the best of the rows that arrive from `first_arrival` on."""
        self._history = history
        self._first_arrival = first_arrival
        self.radius = FIRST_RADIUS
        self._fitter = Fitter.for_residuals(history.cube.size)
        self._surrogate = Surrogate(history)
        self._failures = 0

    @property
    def incumbent(self) -> int | None:
        """The search's best row in the history."""
        return self._history.best_since(self._first_arrival)

    def learn(self, step: GaussNewtonStep) -> None:
        """Learn from one of the search's own steps, which is the history's newest row."""
        history = self._history
        ratio = 0.0
        if self.incumbent == history.newest:
            is_predicted = 0 < step.gain < math.inf
            ratio = (1 - history.costs[history.newest] / step.cost) / step.gain if is_predicted else 1.0
        if ratio > SUCCESS_RATIO:
            self._failures = 0
            length = step.reach * self.radius
            self.radius = min(max(self.radius / 2, 2 * length if ratio > GOOD_RATIO else length), LARGEST_RADIUS)
            return
        self._failures += 1
        if self._failures % FAILURE_TOLERANCE == 0:
            self.radius /= 2

    def step(self, incumbent: int, rng: np.random.Generator) -> GaussNewtonStep | None:
        """Return the next step, or None if the models see a gain only at designs that are known or under way, or
        nowhere.
        """
        history = self._history
        cube = history.cube
        centre = history.points[incumbent].copy()
        rows, scale = self._rows_near(centre)
        if len(rows) < 2:
            return None
        models, criterion = self._models(rows, centre, scale)
        is_feasible = history.has_feasible_cost(incumbent)

        for share in (1.0, *SHORTER_STEPS) if history.pending else (1.0,):
            half_widths = np.maximum(share * self.radius, cube.spacing(centre))
            half_widths[cube.ordered :] = 0
            box = box_around(centre, half_widths)
            by_means = LeastSquaresAcquisition(history, models, box, 0.0, limit_kappa=0.0, criterion=criterion)
            optimum = by_means.relaxed_optimum(centre)
            _, (at_centre, at_optimum) = by_means.judge(np.array([centre, optimum]))
            if is_feasible and not at_centre - at_optimum > LEAST_GAIN * at_centre:
                return None
            careful = LeastSquaresAcquisition(history, models, box, 0.0, LIMIT_KAPPA, criterion=criterion)
            optima = [careful.relaxed_optimum(optimum), optimum] if history.outputs.sides else [optimum]
            points = careful.ranked([*careful.on_grids(optima[0], rng), *map(cube.snap, optima)])
            for point, cost in zip(points, by_means.judge(points)[1], strict=True):
                gain = 1 - cost / at_centre if is_feasible else math.inf
                if gain > 0 and is_new_and_apart(history, self.radius, point):
                    reach = min(abs(point - centre).max() / self.radius, 1.0)
                    return GaussNewtonStep(point, reach, float(history.costs[incumbent]), float(gain))
        return None

    def _rows_near(self, centre: Floats) -> tuple[Integers, float]:
        """Return the rows for the model, nearest first, and their median distance from the centre."""
        history = self._history
        size = history.cube.size
        rows = rows_with_curves(history)
        distances = np.linalg.norm(history.points[rows] - centre, axis=1)
        near = (distances < NEAR_RADII * self.radius).sum()
        count = np.clip(near, NEAREST_ROWS_A_COORDINATE * size + 1, MOST_ROWS_A_COORDINATE * size + 1)
        nearest = distances.argsort(kind="stable")[: min(count, MOST_ROWS)]
        return rows[nearest], max(float(np.median(distances[nearest])), SMALLEST_SCALE) if len(rows) else 1.0

    def _models(self, rows: Integers, centre: Floats, scale: float) -> tuple[Ensemble, SumOfSquares]:
        history = self._history
        values = components(history.arrays.table(VALUE, history.arrivals[rows]))
        values /= np.linalg.norm(values[0]) or 1
        forms = TrainingSet(history.points[rows], centre, scale, history.cube.zeros).forms
        of_residuals = self._fitter.fit_columns(forms, values)

        limit_rows, _ = neighbours(history, centre, np.eye(len(centre)), self.radius * math.sqrt(len(centre)))
        training_set = TrainingSet(history.points[limit_rows], centre, scale, history.cube.zeros)
        of_limits = self._surrogate.limit_models(limit_rows, training_set)
        return Ensemble([*of_residuals, *of_limits], centre, scale), SumOfSquares(len(of_residuals))


def rows_with_curves(history: History) -> Integers:
    return np.flatnonzero(history.arrays.have(VALUE, history.arrivals) & np.isfinite(history.costs))
