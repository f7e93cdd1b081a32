"""Steps along the edge of a region that fails.

Each maximises the expected improvement times a power of the chance that the design works. A failure moves the edge's
model, so the steps probe the edge while they follow it.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtr

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.cnrbo.history import History
from cnrga_cli.cnrbo.models.edges import Edges
from cnrga_cli.cnrbo.models.surrogate import Surrogate
from cnrga_cli.cnrbo.models.taylor_model import offsets_from
from cnrga_cli.cnrbo.novelty import is_new_and_apart
from cnrga_cli.gp.training_set import MOST_ROWS, SMALLEST_SCALE, local_model_size
from cnrga_cli.problem.unit_cube import UnitCube

#: The power of the chance. With less, most steps are long shots that fail.
CAUTION = 3.0
#: The objective's standard deviation counts by this share, since the doubt that matters here is the edge's.
EXPLORATION = 0.1
#: Below this z-score, the logarithm of the expected improvement goes on as a straight line.
LOWEST_Z_SCORE = -5.0
#: What a broken rule costs, for each unit of its gap over the models' scale.
RULE_PENALTY = 100.0
#: Of the differential evolution that searches the models. Its members are the best of this many times as many points.
MEMBERS = 48
POINTS_A_MEMBER = 4
GENERATIONS = 40
ELITE = 8
#: Those points lie at the evaluations' usual distance times 10 to a power in this range.
DISTANCE_POWERS = (-2, 0.5)


class EdgeSearch:
    def __init__(self, history: History) -> None:
        self._history = history
        self._surrogate = Surrogate(history)
        self._edges = Edges()

    def step(self, incumbent: int, least_gain: float, rng: np.random.Generator) -> Floats | None:
        """Return the next point along the edge, or None if too few designs have worked or no new one is found."""
        history = self._history
        cube = history.cube
        centre = history.points[incumbent].copy()
        offsets = offsets_from(centre, history.points, cube.zeros)
        rows = history.regarded(np.linalg.norm(offsets, axis=1).argsort())[:MOST_ROWS]
        has_failed = history.are_unusable(rows)
        sound = rows[~has_failed][: local_model_size(cube.size)]
        if len(sound) < 2:
            return None
        scale = max(float(np.median(np.linalg.norm(history.points[sound] - centre, axis=1))), SMALLEST_SCALE)
        models = self._surrogate.fit(sound, centre, scale)
        edges = self._edges.fit(history.arrivals[rows], offsets[rows], has_failed)
        level = models.predict(centre[None])[0][0, 0]
        level -= least_gain / (models.inverses[0].slope(level) or 1)

        def merits(points: Floats) -> Floats:
            means, deviations = models.predict(points)
            deviations += SMALLEST_SCALE
            logarithms = _log_expected_improvement(level - means[:, 0], EXPLORATION * deviations[:, 0])
            logarithms += log_ndtr(-means[:, 1:] / deviations[:, 1:]).sum(axis=1)
            point_offsets = offsets_from(centre, points, cube.zeros)
            for edge in edges:
                means, deviations = edge.predict(point_offsets)
                logarithms += CAUTION * log_ndtr(-means / deviations)
            if cube.ruled:
                gaps = np.array([cube.rule_gaps(point) for point in points])
                logarithms -= RULE_PENALTY * np.maximum(gaps, 0).sum(axis=1) / scale
            return logarithms

        points = _evolve(merits, cube, centre, self._first_points(rows, scale, rng), rng)
        return next((point for point in points if is_new_and_apart(history, scale, point)), None)

    def _first_points(self, rows: Integers, scale: float, rng: np.random.Generator) -> Floats:
        """Draw the first population. Half of it is spread like the nearest evaluations, which line the edge."""
        points = self._history.points[rows]
        count = MEMBERS * POINTS_A_MEMBER
        near = points[: 4 * (points.shape[1] + 1)] - points[0]
        moves = rng.normal(size=(count, len(near))) @ near / np.sqrt(len(near))
        moves[::2] = scale * rng.normal(size=moves[::2].shape)
        return points[0] + moves * 10 ** rng.uniform(*DISTANCE_POWERS, (count, 1))


def _log_expected_improvement(gains: Floats, deviations: Floats) -> Floats:
    z_scores = gains / deviations
    clipped = np.maximum(z_scores, LOWEST_Z_SCORE)
    improvements = deviations * (clipped * ndtr(clipped) + np.exp(-(clipped**2) / 2) / np.sqrt(2 * np.pi))
    return np.log(improvements) + LOWEST_Z_SCORE * (clipped - z_scores)


def _evolve(
    merits_of: Callable[[Floats], Floats], cube: UnitCube, centre: Floats, points: Floats, rng: np.random.Generator
) -> Floats:
    """Evolve the points by JADE's current-to-pbest mutation, keeping the centre's choices.

    Return them with the best first.
    """

    def allowed(points: Floats) -> Floats:
        points = np.clip(points, 0, 1)
        points[:, cube.ordered :] = centre[cube.ordered :]
        return cube.on_ordered_grids(points)

    points = allowed(points)
    merits = merits_of(points)
    best = np.argsort(-merits)[:MEMBERS]
    points = points[best]
    merits = merits[best]
    for _ in range(GENERATIONS):
        leaders = points[rng.choice(np.argsort(-merits)[:ELITE], MEMBERS)]
        moves = leaders - points + rng.permutation(points) - rng.permutation(points)
        trials = allowed(points + rng.uniform(0.4, 1, (MEMBERS, 1)) * moves)
        trial_merits = merits_of(trials)
        is_better = trial_merits > merits
        points[is_better] = trials[is_better]
        merits[is_better] = trial_merits[is_better]
    return points[np.argsort(-merits)]
