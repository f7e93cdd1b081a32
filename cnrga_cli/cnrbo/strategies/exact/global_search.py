"""Models of the whole cube, searched from many starts. They choose where to restart or jump, and which choices."""

from collections.abc import Callable, Sequence

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.cnrbo.acquisition.confidence_bound import Acquisition
from cnrga_cli.cnrbo.history import History
from cnrga_cli.cnrbo.models.surrogate import Surrogate
from cnrga_cli.gp.training_set import MOST_ROWS

#: The modelled rows come from this many of the newest.
RECENT_ROWS = 500
#: They lie at least this far apart.
SEPARATION = 3e-3
#: There are this many of them, and more for each coordinate.
ROWS = 40
ROWS_A_COORDINATE = 10
#: A gain is sure if it holds by SURE_KAPPA standard deviations, and the limits by SURE_LIMIT_KAPPA.
SURE_KAPPA = 2.0
SURE_LIMIT_KAPPA = 1.0
#: In the models' units, a smaller gain is none.
LEAST_GAIN = 1e-6
#: A chance lies within this many standard deviations, in turn.
CHANCE_KAPPAS = (0.7, 2.0)
#: This many random points are ranked.
RANDOM_POINTS = 200
#: The solver starts from the BEST_STARTS best of them, and from RANDOM_STARTS whatever their rank.
BEST_STARTS = 3
RANDOM_STARTS = 2
#: And from this many of the most promising other choices.
CHOICE_STARTS = 5

#: Says whether a point is far enough from what is known.
Filter = Callable[[Floats], bool]


class GlobalSearch:
    def __init__(self, history: History) -> None:
        self._history = history
        self._surrogate = Surrogate(history)
        self._box = np.array([np.zeros(history.cube.size), np.ones(history.cube.size)])
        self._chances_taken = 0

    def sure_gain(self, leader: int, is_wanted: Filter, rng: np.random.Generator) -> Floats | None:
        """Return a point that the models are sure is better than the leading row, if there is one."""
        history = self._history
        models = self._surrogate.fit_globally(spread_rows(history, leader))
        pessimist = Acquisition(history, models, self._box, objective_kappa=-SURE_KAPPA, limit_kappa=SURE_LIMIT_KAPPA)
        by_means = Acquisition(history, models, self._box, objective_kappa=0.0, limit_kappa=0.0)
        optima = self._optima(by_means, pessimist, [], rng)
        violations, costs = pessimist.judge(optima)
        cost_to_beat = np.inf
        if history.has_feasible_cost(leader):
            _, (cost_to_beat,) = by_means.judge(history.points[[leader]])
        return next(filter(is_wanted, optima[(violations == 0) & (costs < cost_to_beat - LEAST_GAIN)]), None)

    def best_chance(self, leader: int, is_wanted: Filter, rng: np.random.Generator) -> Floats | None:
        """Return the point that could be the best, given how little is known of it."""
        history = self._history
        self._chances_taken += 1
        kappa = CHANCE_KAPPAS[self._chances_taken % len(CHANCE_KAPPAS)]
        models = self._surrogate.fit_globally(spread_rows(history, leader))
        optimist = Acquisition(history, models, self._box, objective_kappa=kappa, limit_kappa=0.0)
        other_choices = [*history.cube.choice_neighbours(history.points[leader])]
        optima = self._optima(optimist, optimist, other_choices, rng)
        return next(filter(is_wanted, optima), None)

    def _optima(
        self, guide: Acquisition, judge: Acquisition, other_choices: Sequence[Floats], rng: np.random.Generator
    ) -> Floats:
        """Return the `guide`'s optima from many starts. The `judge` refines the best one, and ranks them all."""
        cube = self._history.cube
        random_points = cube.latin_hypercube(RANDOM_POINTS, rng)
        starts = [*guide.ranked(random_points)[:BEST_STARTS], *random_points[:RANDOM_STARTS]]
        if other_choices:
            starts = [*starts[::2], *guide.ranked(other_choices)[:CHOICE_STARTS]]
        optima = guide.ranked(map(guide.relaxed_optimum, starts))
        refined = judge.on_grids(judge.relaxed_optimum(optima[0]), rng)
        return judge.ranked([*refined, *map(cube.snap, optima)])


def spread_rows(history: History, leader: int) -> Integers:
    """Select the leader, and then always the row that is furthest from those taken (Gonzalez, 1985)."""
    rows = np.append(history.regarded(history.newest_rows(RECENT_ROWS)), leader)
    points = history.points[rows]
    distances = np.full(len(rows), np.inf)
    taken = [len(rows) - 1]
    while len(taken) < min(MOST_ROWS, ROWS + ROWS_A_COORDINATE * history.cube.size):
        distances = np.minimum(distances, np.linalg.norm(points - points[taken[-1]], axis=1))
        if distances.max() < SEPARATION:
            break
        taken.append(int(distances.argmax()))
    return rows[taken]
