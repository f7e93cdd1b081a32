"""Which design cNrBO evaluates next, if results are exact.

After an initial sample it runs one local search after another, and now and then a global step if there are choices
or several workers. The nearest published methods are SCBO (Eriksson and Poloczek, 2021) and SACOBRA (Bagheri et al.,
2017).
"""

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.history import History, Key, key_of
from cnrga_cli.cnrbo.novelty import is_new, is_new_and_apart
from cnrga_cli.cnrbo.strategies.base import Proposal, Strategy
from cnrga_cli.cnrbo.strategies.exact.coordinate_search import CoordinateSearch
from cnrga_cli.cnrbo.strategies.exact.global_search import SEPARATION, GlobalSearch
from cnrga_cli.cnrbo.strategies.exact.local_search import LocalSearch
from cnrga_cli.cnrbo.strategies.exact.plateaus import PlateauSearch
from cnrga_cli.cnrbo.strategies.exact.restarts import Restarts
from cnrga_cli.cnrbo.strategies.exact.step import LocalStep
from cnrga_cli.cnrbo.strategies.initial_sample import initial_sample
from cnrga_cli.problem.unit_cube import UnitCube

#: The radius of the first local search.
FIRST_RADIUS = 0.5
#: With `x0` or more ordered variables, a coordinate search takes the place of the sample, and leaves this radius.
MOST_SAMPLED = 15
RADIUS_AFTER_COORDINATES = 0.1
#: It is at least this, however closely earlier designs crowd.
SMALLEST_FIRST_RADIUS = 1e-5
#: That of each later one.
RESTART_RADIUS = 0.25
#: If a design from elsewhere becomes the incumbent, the radius grows to this. A global step goes at least as far.
JUMP_RADIUS = 0.05
#: With choices or several workers, one step in this many is a global one.
GLOBAL_STEP_EVERY = 6
#: They come more often once the local search keeps its choices.
TRY_CHOICES_EVERY = 2
#: While a search waits for its steps under way, a free worker gets the first new one of this many points nearby.
NEARBY_POINTS = 8


class TrustRegionStrategy(Strategy):
    def __init__(self, history: History) -> None:
        super().__init__(history)
        self._global_search = GlobalSearch(history)
        self._restarts = Restarts(history, self._global_search)
        self._plateau_search = PlateauSearch(history)
        self._coordinate_search: CoordinateSearch | None = None
        #: None until the initial sample is whole.
        self._local_search: LocalSearch | None = None
        #: Its steps that are under way.
        self._under_way: dict[Key, LocalStep] = {}

    @staticmethod
    def initial_sample_size(cube: UnitCube) -> int:
        return int(1.5 * cube.free + 2)

    def propose(self, rng: np.random.Generator) -> Proposal | None:
        history = self._history
        if self._local_search is None:
            self._begin(rng)
        if proposal := self._from_queue():
            return proposal

        search = self._local_search
        if search is None or (incumbent := search.incumbent) is None:
            return None
        leader = history.leader
        if (point := self._plateau_search.step(leader, rng)) is not None:
            return self._proposal(point)
        is_due = self._restarts.is_due(search, incumbent, leader)
        if not is_due and (proposal := self._step(search, incumbent, leader, rng)):
            return proposal
        self._queue.extend(self._restarts.next_starts(incumbent, leader, rng))
        self._local_search = LocalSearch(history, first_arrival=history.added, radius=RESTART_RADIUS)
        self._under_way.clear()
        return self._from_queue()

    def learn(self, design: Floats) -> None:
        step = self._under_way.pop(key_of(design), None)
        search = self._local_search
        if search is None:
            return
        self._plateau_search.learn()
        incumbent = search.incumbent
        if step is not None and incumbent is not None:
            search.learn(step, incumbent)
        elif incumbent == self._history.newest:
            search.region.radius = max(search.region.radius, JUMP_RADIUS)

    def abandon(self, design: Floats) -> None:
        self._under_way.pop(key_of(design), None)

    def take_stock(self) -> None:
        super().take_stock()
        history = self._history
        self._plateau_search.take_stock(self._steps)
        if history.cube.ordered > MOST_SAMPLED and (rows := len(history) + len(history.pending)):
            self._coordinate_search = CoordinateSearch(history, axes_done=rows // 2)

    def _begin(self, rng: np.random.Generator) -> None:
        """Queue the next points that go before the first local search, or else start that."""
        history = self._history
        missing = self._missing_samples()
        starts_at_x0 = history.has_x0 and not history.cube.has_choices
        if missing > 0 and (starts_at_x0 or history.cube.ordered > MOST_SAMPLED):
            self._coordinate_search = self._coordinate_search or CoordinateSearch(history)
        if self._coordinate_search:
            if (point := self._coordinate_search.next_point(rng)) is not None:
                self._queue.append(point)
            elif len(history):
                self._local_search = LocalSearch(history, first_arrival=0, radius=RADIUS_AFTER_COORDINATES)
        elif missing > 0 and not self._queue:
            self._queue.extend(initial_sample(history, missing, rng))
        elif missing <= 0 and len(history):
            self._queue.clear()
            self._local_search = LocalSearch(history, first_arrival=0, radius=self._first_radius(), turn=self._steps)

    def _first_radius(self) -> float:
        """Return the first search's radius. Where earlier designs crowd round the best, it goes on at their scale."""
        history = self._history
        if len(history) <= 2 * self.initial_sample_size(history.cube):
            return FIRST_RADIUS
        distances = np.sort(abs(history.points - history.points[history.leader]).max(axis=1))
        return float(np.clip(2 * distances[history.cube.free + 1], SMALLEST_FIRST_RADIUS, FIRST_RADIUS))

    def _step(self, search: LocalSearch, incumbent: int, leader: int, rng: np.random.Generator) -> Proposal | None:
        """Propose a global or a local step, or return None if the local search is over."""
        history = self._history
        cube = history.cube
        self._steps += 1
        period = TRY_CHOICES_EVERY if cube.has_choices and not search.region.is_wide else GLOBAL_STEP_EVERY
        # With several workers a search takes more evaluations to end, so restarts alone would come too late.
        may_jump = bool(history.pending) and not search.follows_an_edge
        is_global = (cube.has_choices or may_jump) and self._steps % period == 0
        if is_global and (point := self._global_step(search, incumbent, leader, rng)) is not None:
            return self._proposal(point)
        if step := search.step(incumbent, rng):
            proposal = self._proposal(step.point)
            self._under_way[key_of(proposal.design)] = step
            return proposal
        if not self._under_way:
            return None

        # Its steps under way may yet show a way on, so it does not end. Meanwhile the models get another design nearby.
        centre = history.points[incumbent]
        shifts = search.region.radius * rng.uniform(-1, 1, (NEARBY_POINTS, cube.size))
        nearby = map(cube.snap, np.clip(centre + shifts, np.minimum(centre, 0), 1))
        return next((self._proposal(point) for point in nearby if is_new(history, point)), None)

    def _global_step(self, search: LocalSearch, incumbent: int, leader: int, rng: np.random.Generator) -> Floats | None:
        """Return a point far from the search: one that is surely better or, among choices, the models' best chance."""
        history = self._history

        def is_far(point: Floats) -> bool:
            is_outside = abs(point - history.points[incumbent]).max() > max(search.region.radius, JUMP_RADIUS)
            is_away_from_leader = abs(point - history.points[leader]).max() > JUMP_RADIUS
            return is_outside and is_away_from_leader and is_new_and_apart(history, 1.0, point)

        def is_far_and_untried(point: Floats) -> bool:
            # The global models would not see a design right beside a known one, and would propose it again.
            return is_far(point) and np.linalg.norm(history.points - point, axis=1).min() > SEPARATION

        # A local search soon stops trying other choices, so there a mere chance is worth an evaluation.
        if history.cube.has_choices:
            return self._global_search.best_chance(leader, is_far_and_untried, rng)
        return self._global_search.sure_gain(leader, is_far, rng)
