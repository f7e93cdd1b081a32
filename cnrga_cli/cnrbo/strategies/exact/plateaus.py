"""Searching a response that is flat in patches, as a table of measurements or a coarsely rounded output is.

If another design gives exactly the best result again, there is nothing to polish at that scale. Steps then go wherever
a model of the whole cube sees the best chance, but keep a *clearance* from every known design. That shrinks from step
to step, and once it is small the local search takes over again.
"""

import numpy as np
from scipy.spatial.distance import cdist

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.cnrbo.acquisition.confidence_bound import Acquisition
from cnrga_cli.cnrbo.history import History
from cnrga_cli.cnrbo.models.surrogate import Surrogate
from cnrga_cli.cnrbo.novelty import is_new_and_apart
from cnrga_cli.cnrbo.strategies.exact.global_search import spread_rows
from cnrga_cli.cnrbo.strategies.exact.trust_region import box_around

#: A smaller patch is only the end of the printed digits, and no reason to leave the local search.
LEAST_CLEARANCE = 0.02
#: The clearance starts at FIRST_CLEARANCES times the distance between the two designs, and at most at
#: LARGEST_CLEARANCE.
FIRST_CLEARANCES = 2
LARGEST_CLEARANCE = 0.2
#: It shrinks by this factor with each new result.
DECAY = 0.98
#: Round a result that has repeated, it is larger by this share for each repeat.
WIDER_A_REPEAT = 0.5
#: The standard deviations taken off the objective.
KAPPA = 2.0
#: RANDOM_POINTS random points are ranked, and as many that lie about NEAR_CLEARANCES from one of the BEST_DESIGNS.
RANDOM_POINTS = 300
BEST_DESIGNS = 3
NEAR_CLEARANCES = 1.3
#: While the best result has not repeated, it may lie on a slope. Then one step in this many is the local search's.
LOCAL_STEP_EVERY = 6


class PlateauSearch:
    def __init__(self, history: History) -> None:
        self._history = history
        self._surrogate = Surrogate(history)
        self._clearance = 0.0
        self._steps = 0

    def learn(self) -> None:
        """Learn from the history's newest row."""
        history = self._history
        newest = history.newest
        alike = self._alike(newest)
        if self._clearance >= LEAST_CLEARANCE:
            self._clearance *= 1 if len(alike) else DECAY
        elif len(alike) and history.leader in (newest, *alike):
            distance = self._distance_to_alike(newest)
            if distance >= LEAST_CLEARANCE:
                self._clearance = min(FIRST_CLEARANCES * distance, LARGEST_CLEARANCE)

    def take_stock(self, steps: int) -> None:
        """Learn from rows that came in no order, and took this many `steps`.

        Any repeated result in their better half counts.
        """
        history = self._history
        self._steps = steps
        order = history.search_order(np.arange(len(history)))
        distances = [self._distance_to_alike(row) for row in order[: (len(order) + 1) // 2] if len(self._alike(row))]
        if (distance := max(distances, default=0)) >= LEAST_CLEARANCE:
            new_results = min(steps, len(np.unique(history.modelled, axis=0)))
            self._clearance = min(FIRST_CLEARANCES * distance, LARGEST_CLEARANCE) * DECAY**new_results

    def _distance_to_alike(self, row: int) -> float:
        """Return how far away another row has the same outputs.

        A choice may have no effect, so only ordered variables count.
        """
        history = self._history
        offsets = (history.points[self._alike(row)] - history.points[row])[:, : history.cube.ordered]
        return float(np.linalg.norm(offsets, axis=1).min())

    def _alike(self, row: int) -> Integers:
        """Return the other rows with exactly its outputs."""
        modelled = self._history.modelled
        rows = np.flatnonzero((modelled == modelled[row]).all(axis=1))
        return rows[rows != row]

    def step(self, leader: int, rng: np.random.Generator) -> Floats | None:
        """Return the next point on a flat response, or None if it is the local search's turn."""
        if self._clearance < LEAST_CLEARANCE:
            return None
        self._steps += 1
        if self._steps % LOCAL_STEP_EVERY == 0 and not len(self._alike(leader)):
            return None
        history = self._history
        cube = history.cube
        rows = spread_rows(history, leader)
        box = box_around(np.zeros(cube.size), np.ones(cube.size))
        acquisition = Acquisition(history, self._surrogate.fit_globally(rows), box, KAPPA, limit_kappa=0.0)

        near = history.points[rng.choice(history.search_order(rows)[:BEST_DESIGNS], RANDOM_POINTS)]
        shifts = NEAR_CLEARANCES * self._clearance * rng.normal(size=(RANDOM_POINTS, cube.ordered))
        near[:, : cube.ordered] = np.clip(near[:, : cube.ordered] + shifts, 0, 1)
        points = np.vstack([near, cube.latin_hypercube(RANDOM_POINTS, rng)])
        _, groups, counts = np.unique(history.modelled[rows], axis=0, return_inverse=True, return_counts=True)
        clearances = self._clearance * (1 + WIDER_A_REPEAT * (counts[groups.ravel()] - 1))
        intrusions = np.maximum(1 - cdist(points, history.points[rows]) / clearances, 0).max(axis=1)
        violations, costs = acquisition.judge(points)
        ranked = map(cube.snap, points[np.lexsort((costs, violations, intrusions))])
        return next((point for point in ranked if is_new_and_apart(history, 1.0, point)), None)
