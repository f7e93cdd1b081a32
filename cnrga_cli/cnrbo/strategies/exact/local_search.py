"""One local search: models of the designs near its best, and steps within a trust region."""

import math
from collections import deque

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.acquisition.confidence_bound import Acquisition
from cnrga_cli.cnrbo.acquisition.minimax import MinimaxAcquisition
from cnrga_cli.cnrbo.history import History
from cnrga_cli.cnrbo.models.local_surrogate import LocalSurrogate
from cnrga_cli.cnrbo.models.neighbours import neighbours
from cnrga_cli.cnrbo.models.taylor_model import MOST_COORDINATES
from cnrga_cli.cnrbo.novelty import is_new_and_apart
from cnrga_cli.cnrbo.strategies.exact.corrections import Corrections
from cnrga_cli.cnrbo.strategies.exact.edge_search import EdgeSearch
from cnrga_cli.cnrbo.strategies.exact.roughness import Roughness
from cnrga_cli.cnrbo.strategies.exact.step import Forecast, LocalStep
from cnrga_cli.cnrbo.strategies.exact.trust_region import NEUTRAL_STEP, TrustRegion, box_around

#: The standard deviations taken off the objective, step by step in turn. Greedy steps polish, and bold ones keep the
#: evaluations spread out enough for the models.
LCB_KAPPAS = (0, 2, 0, 1)
#: The standard deviations by which a limit must hold.
LIMIT_KAPPA = 0.5
#: It follows the edge of a region that fails once this many of its last steps have failed, and until none has.
FAILURES_FOR_AN_EDGE = 3
#: An optimum of the models that lies this near the centre is the centre.
NO_STEP = 1e-7
#: When this many greedy steps in a row find that, the search has converged.
IDLE_STEPS = 2
#: This many of its last costs are kept, for `restarts`.
REMEMBERED_COSTS = 8
#: This many random points of the region are ranked. The best is a start for the solver.
RANDOM_POINTS = 32
#: This many of them stand by, should the solver's optima all be known.
SPARE_POINTS = 8
#: This many of the most promising other choices are starts too.
CHOICE_STARTS = 2


class LocalSearch:
    def __init__(self, history: History, first_arrival: int, radius: float, turn: int = 0) -> None:
        """Start from the best of the rows that arrive from `first_arrival` on, with the κ of that `turn`."""
        self._history = history
        self._first_arrival = first_arrival
        self.region = TrustRegion(radius, history.cube.free)
        self.roughness = Roughness()
        self._surrogate = LocalSurrogate(history)
        self._corrections = Corrections(history, self._surrogate, self.region)
        self._steps = turn
        self._idle_steps = 0
        #: None unless it is following the edge of a region that fails.
        self._edge_search: EdgeSearch | None = None
        #: What its last steps gave; NaN for one that the models could not learn from.
        self.recent_costs: deque[float] = deque(maxlen=REMEMBERED_COSTS)
        #: Whether each of them failed. One that lacks its cost but breaks a limit did not, since that explains it.
        self._recent_failures: deque[bool] = deque(maxlen=REMEMBERED_COSTS)

    @property
    def incumbent(self) -> int | None:
        """The search's best row in the history."""
        return self._history.best_since(self._first_arrival)

    @property
    def follows_an_edge(self) -> bool:
        return self._edge_search is not None

    def learn(self, step: LocalStep, incumbent: int) -> None:
        """Learn from one of the search's own steps, which is the history's newest row."""
        history = self._history
        if np.isnan(history.modelled[history.newest]).any():
            # A failure teaches where the boundary lies, and says nothing against the models.
            self.region.update(NEUTRAL_STEP, improved=incumbent == history.newest)
            self.recent_costs.append(math.nan)
        else:
            self._corrections.learn(step, incumbent)
            self.recent_costs.append(float(history.costs[history.newest]))
            self.roughness.learn(step.forecast, self.recent_costs[-1])
        self._recent_failures.append(bool(history.are_unusable(np.array([history.newest]))[0]))
        failures = sum(self._recent_failures)
        # Steps along an edge look for a better feasible design, so they need one to start from.
        if not failures or not history.has_feasible_cost(incumbent):
            self._edge_search = None
        elif failures >= FAILURES_FOR_AN_EDGE and history.cube.size <= MOST_COORDINATES and history.cube.is_real.any():
            self._edge_search = self._edge_search or EdgeSearch(history)

    def step(self, incumbent: int, rng: np.random.Generator) -> LocalStep | None:
        """Return the next step, or None if there is nothing more to gain here."""
        correction = self._corrections.next_step()
        return correction or self._edge_step(incumbent, rng) or self._model_step(incumbent, rng)

    def _edge_step(self, incumbent: int, rng: np.random.Generator) -> LocalStep | None:
        """Return a step along the edge of a failing region.

        Such steps have no trust region, so the radius only follows them.
        """
        history = self._history
        if not self._edge_search or not history.has_feasible_cost(incumbent):
            return None
        # Two successes in a row may be a creep along an edge that is not there, so the next must gain as much again.
        *_, before, last = self.recent_costs
        least_gain = before - last if last == history.costs[incumbent] and last < before else 0.0
        if (point := self._edge_search.step(incumbent, least_gain, rng)) is None:
            return None
        self.region.radius = max(float(abs(point - history.points[incumbent]).max()), self.region.radius / 2)
        return LocalStep(point, NEUTRAL_STEP)

    def _model_step(self, incumbent: int, rng: np.random.Generator) -> LocalStep | None:
        history = self._history
        cube = history.cube
        centre = history.points[incumbent].copy()
        # Along an active limit or a kink, the objective's valleys say nothing of where to go.
        by_entry = history.arrays.is_regular(history.outputs.objectives[0]) and not history.arrays.fit
        has_limits = bool(history.outputs.sides) or by_entry
        metric = np.eye(cube.size) if has_limits else self._surrogate.unit_metric
        spacing = cube.spacing(centre)
        longest_step = math.hypot(*np.maximum(self.region.radius, spacing))
        keeps_choices = not self.region.is_wide and bool(cube.is_real.any())
        rows, scale = neighbours(history, centre, metric, longest_step, keeps_choices)
        are_unusable = history.are_unusable(rows)
        if are_unusable[0] or (_is_plateau(history.modelled[rows]) and not are_unusable.any()):
            return None
        models = self._surrogate.fit(rows, centre, scale, by_entry)
        kind = MinimaxAcquisition if len(models.inverses) > 1 else Acquisition

        half_widths = np.maximum(self.region.half_widths(metric), spacing)
        half_widths[cube.ordered :] = 0
        box = box_around(centre, half_widths)
        is_round = not has_limits and cube.is_real.all()
        ellipsoid = metric / (cube.size * self.region.radius**2) if is_round else None
        kappa = LCB_KAPPAS[self._steps % len(LCB_KAPPAS)]
        self._steps += 1
        acquisition = kind(history, models, box, kappa, LIMIT_KAPPA, ellipsoid)

        # These crowd towards the centre.
        shifts = half_widths * rng.uniform(-1, 1, (RANDOM_POINTS, cube.size)) * rng.random((RANDOM_POINTS, 1)) ** 2
        random_points = acquisition.ranked(np.clip(centre + shifts, *box))
        # At a design that is held, a standard deviation has a sharp tip, where the solver would stick.
        by_means = kind(history, models, box, objective_kappa=0, limit_kappa=0, ellipsoid=ellipsoid)
        starts = [by_means.relaxed_optimum(centre), random_points[0]]
        other_choices = [] if keeps_choices else [*cube.choice_neighbours(centre)]
        if other_choices:
            starts.extend(acquisition.ranked(other_choices)[:CHOICE_STARTS])
        optima = acquisition.ranked(map(acquisition.relaxed_optimum, starts))
        optima = acquisition.ranked([*acquisition.on_grids(optima[0], rng), *map(cube.snap, optima[1:])])

        if kappa == 0:
            stays = abs(optima[0] - centre).max() < NO_STEP
            self._idle_steps = self._idle_steps + 1 if stays else 0
            if self._idle_steps >= IDLE_STEPS:
                return None
        spares = [*map(cube.snap, random_points[:SPARE_POINTS]), *cube.grid_neighbours(centre), *other_choices]
        for point in acquisition.ranked([*optima, *acquisition.ranked(spares)]):
            if is_new_and_apart(history, self.region.radius, point):
                move = (point - centre)[: cube.ordered]
                reach = _reach(move, half_widths[: cube.ordered], ellipsoid)
                start_cost = float(history.costs[incumbent])
                forecast = Forecast(float(np.linalg.norm(point - centre)), start_cost, models.predicted_cost(point))
                may_be_corrected = models.is_equality.any() and cube.is_real.any()
                return LocalStep(point, reach, forecast, corrected_below=math.inf if may_be_corrected else 0.0)
        return None


def _reach(move: Floats, half_widths: Floats, ellipsoid: Floats | None) -> float:
    if not move.any():  # Only a choice has changed.
        return NEUTRAL_STEP
    if ellipsoid is not None:
        return float(np.sqrt(move @ ellipsoid @ move))
    return float((abs(move) / half_widths).max())


def _is_plateau(modelled: Floats) -> bool:
    return not (np.fmax.reduce(modelled) > np.fmin.reduce(modelled)).any()
