"""One local search: models of the designs near its best, and steps within a trust region."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.bayes.acquisition import Acquisition
from cnrga_cli.core.bayes.history import History
from cnrga_cli.core.bayes.minimax import MinimaxAcquisition
from cnrga_cli.core.bayes.novelty import is_new_and_apart
from cnrga_cli.core.bayes.surrogate import Surrogate
from cnrga_cli.core.bayes.training_set import neighbours
from cnrga_cli.core.bayes.trust_region import NEUTRAL_STEP, TrustRegion

#: The standard deviations taken off the objective, step by step in turn. Greedy steps polish, and bold ones keep the
#: evaluations spread out enough for the models.
LCB_KAPPAS = (0, 2, 0, 1)
#: The standard deviations by which a limit must hold.
LIMIT_KAPPA = 0.5
#: Other choices are tried while the radius is at least this.
WIDE_RADIUS = 0.1
#: An optimum of the models that lies this near the centre is the centre.
NO_STEP = 1e-7
#: When so many greedy steps in a row find that, the search has converged.
IDLE_STEPS = 2
#: So many of its last costs are kept, for `restarts`.
REMEMBERED_COSTS = 8
#: So many random points of the region are ranked. The best is a start for the solver.
RANDOM_POINTS = 32
#: So many of them stand by, should the solver's optima all be known.
SPARE_POINTS = 8
#: So many of the most promising other choices are starts too.
CHOICE_STARTS = 2


class Step(NamedTuple):
    point: Floats
    #: The share of the radius that it goes.
    reach: float


class LocalSearch:
    def __init__(self, history: History, first_arrival: int, radius: float) -> None:
        """It starts from the best of the rows that arrive from `first_arrival` on."""
        self._history = history
        self._first_arrival = first_arrival
        self.region = TrustRegion(radius, history.cube.free)
        self._surrogate = Surrogate(history)
        self._steps = 0
        self._idle_steps = 0
        #: What its last steps gave; NaN for one that the models could not learn from.
        self.recent_costs: deque[float] = deque(maxlen=REMEMBERED_COSTS)

    @property
    def incumbent(self) -> int | None:
        """Its best row in the history."""
        return self._history.best_since(self._first_arrival)

    @property
    def is_wide(self) -> bool:
        return self.region.radius >= WIDE_RADIUS

    def learn(self, reach: float, improved: bool) -> None:
        """From one of its own steps, which is the history's newest row."""
        history = self._history
        if np.isnan(history.modelled[history.newest]).any():
            # A failure teaches where the boundary lies, and says nothing against the models.
            self.region.update(NEUTRAL_STEP, improved)
            self.recent_costs.append(math.nan)
        else:
            self.region.update(reach, improved)
            self.recent_costs.append(float(history.costs[history.newest]))

    def step(self, incumbent: int, rng: np.random.Generator) -> Step | None:
        """None if there is nothing more to gain here."""
        history = self._history
        cube = history.cube
        centre = history.points[incumbent].copy()
        # Along an active limit or a kink, the objective's valleys say nothing of where to go.
        by_entry = history.arrays.is_regular(history.outputs.objectives[0]) and not history.arrays.fit
        has_limits = bool(history.outputs.sides) or by_entry
        metric = np.eye(cube.size) if has_limits else self._surrogate.unit_metric
        spacing = cube.spacing(centre)
        longest_step = math.hypot(*np.maximum(self.region.radius, spacing))
        rows, scale = neighbours(history, centre, metric, longest_step)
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
        other_choices = [*cube.choice_neighbours(centre)] if self.is_wide or not cube.is_real.any() else []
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
                return Step(point, _reach(move, half_widths[: cube.ordered], ellipsoid))
        return None


def box_around(centre: Floats, half_widths: Floats) -> Floats:
    """Shape (2, d), within the cube. The code of a choice may lie below 0."""
    return np.clip([centre - half_widths, centre + half_widths], np.minimum(centre, 0), 1)


def _reach(move: Floats, half_widths: Floats, ellipsoid: Floats | None) -> float:
    if not move.any():  # Only a choice has changed.
        return NEUTRAL_STEP
    if ellipsoid is not None:
        return float(np.sqrt(move @ ellipsoid @ move))
    return float((abs(move) / half_widths).max())


def _is_plateau(modelled: Floats) -> bool:
    return not (np.fmax.reduce(modelled) > np.fmin.reduce(modelled)).any()
