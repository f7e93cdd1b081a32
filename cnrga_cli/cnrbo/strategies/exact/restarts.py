"""When to leave a local search, and where to begin the next."""

from collections import deque

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.history import History
from cnrga_cli.cnrbo.novelty import is_new_and_apart
from cnrga_cli.cnrbo.strategies.exact.global_search import GlobalSearch
from cnrga_cli.cnrbo.strategies.exact.local_search import LocalSearch

#: The radius at which a search ends if it has the best design of all.
LEADING_RADIUS = 1e-7
#: The radius at which it ends if another search has found a better one.
TRAILING_RADIUS = 2e-3
#: It ends at EDGE_RADIUS if EDGE_FAILURES of its last steps failed, or at FOLLOWED_EDGE_RADIUS if it follows the edge.
EDGE_RADIUS = 1e-2
EDGE_FAILURES = 4
FOLLOWED_EDGE_RADIUS = 1e-6

#: It ends on rough ground with up to this many variables. With ten, polishing gains more than a new start does.
MOST_FOR_ROUGH_GROUND = 8

#: It has stalled when this many of its last steps changed the cost by less than a tolerance.
STALL_STEPS = 5
#: The tolerance is a share of what the search lacks to take the lead, or a share of the cost itself.
STALL_SHARE_OF_GAP = 3e-3
STALL_SHARE_OF_COST = 1e-8
#: With limits the latter is larger, since the margins by which they must hold cost about this much.
STALL_SHARE_OF_CONSTRAINED_COST = 2e-7

#: A search that comes this near the end of an earlier one would only find that again.
SAME_OPTIMUM = 0.02
#: A new start keeps this far from those ends.
RESTART_DISTANCE = 0.03
#: This many of them are remembered.
REMEMBERED_ENDS = 100


class Restarts:
    def __init__(self, history: History, global_search: GlobalSearch) -> None:
        self._history = history
        self._global_search = global_search
        self._ends: deque[Floats] = deque(maxlen=REMEMBERED_ENDS)
        self._count = 0

    def is_due(self, search: LocalSearch, incumbent: int, leader: int) -> bool:
        """Return whether the search is over. The `incumbent` is its best row, and the `leader` that of all searches."""
        radius = search.region.radius
        costs = np.array(search.recent_costs)
        if self._has_stalled(costs, incumbent, leader):
            return True
        if self._history.cube.free <= MOST_FOR_ROUGH_GROUND and search.roughness.is_rough:
            return True
        edge_radius = FOLLOWED_EDGE_RADIUS if search.follows_an_edge else EDGE_RADIUS
        if radius < edge_radius and np.isnan(costs).sum() >= EDGE_FAILURES:
            return True
        if incumbent == leader:
            return radius < LEADING_RADIUS
        return radius < TRAILING_RADIUS or self._distance_to_an_end(self._history.points[incumbent]) < SAME_OPTIMUM

    def next_starts(self, incumbent: int, leader: int, rng: np.random.Generator) -> list[Floats]:
        """After a search that ended at the `incumbent`. The models' best chance takes turns with random points."""
        history = self._history
        self._ends.append(history.points[incumbent].copy())
        self._count += 1

        def is_elsewhere(point: Floats) -> bool:
            return self._distance_to_an_end(point) > RESTART_DISTANCE and is_new_and_apart(history, 1.0, point)

        if self._count % 2 and (chance := self._global_search.best_chance(leader, is_elsewhere, rng)) is not None:
            return [chance]
        return [*history.cube.sample_within_rules(history.cube.free + 1, rng)]

    def _has_stalled(self, recent_costs: Floats, incumbent: int, leader: int) -> bool:
        history = self._history
        cost = history.costs[incumbent]
        share = STALL_SHARE_OF_CONSTRAINED_COST if history.outputs.sides else STALL_SHARE_OF_COST
        tolerance = max(share * abs(cost), STALL_SHARE_OF_GAP * (cost - history.costs[leader]))
        return history.has_feasible_cost(incumbent) and bool(
            (abs(recent_costs - cost) < tolerance).sum() >= STALL_STEPS
        )

    def _distance_to_an_end(self, point: Floats) -> float:
        return min((float(abs(point - end).max()) for end in self._ends), default=np.inf)
