"""cNrMA, a non-revisiting memetic algorithm. It is this project's design, and not the paper's.

Lengths are in evaluations for each variable. One set of constants serves every problem.
"""

import math
from collections.abc import Generator, Sequence

from cnrga_cli.arrays import Floats
from cnrga_cli.core.algorithms.scheduled import Scheduled, Searcher, Steps
from cnrga_cli.core.limits import MOST_EVALUATIONS
from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.core.searchers.cma import CMA, default_size
from cnrga_cli.core.searchers.flips import Flips
from cnrga_cli.core.searchers.quadratic import ModelledCMA
from cnrga_cli.core.searchers.settling import Settling
from cnrga_cli.core.searchers.srtde import SRTDE

#: The flips' share beside the scout, their trial in all, their reward for leading then, and their turn at a new best.
_FLIP_SHARE, _FLIP_TRIAL, _FLIP_REWARD, _FLIP_POLISH = 0.15, 100, 400, 40
#: On a grid the flips soon run out of new values, and their reward is at most this.
_GRID_REWARD = 50
#: Evolution needs a budget of at least the first. It starts after the second, and leaves the third for polishing.
_LONG_BUDGET, _OPENING, _POLISH = 2600, 1400, 450
#: Along a constraint CMA-ES stalls and evolution does not, so with constraints those three shrink by this
#: factor, and a short evolution's population grows by it.
_HASTE = 8
#: An evolution's length at most, and the distance from the start of one to the start of the next.
_LONGEST_EVOLUTION, _EVOLUTION_PERIOD = 10_000, 20_000
#: An evolution that has drawn together as closely as this is finished off, for at most so long.
_SETTLED, _FINISH = 1e-6, 120
#: A searcher gives up once its values differ by less than this share of their distance from the best.
_HOPELESS = 1e-3


class CNrMA(Scheduled):
    """A memetic algorithm in which one-gene moves, CMA-ES and differential evolution take turns, behind a pruned
    archive.

    It shares out `max_fes` among them, so give it the budget if you know it.

    >>> optimizer = CNrMA([(-5, 5)] * 3, max_fes=300, seed=1)
    >>> while optimizer.nfev < 300:
    ...     points = optimizer.ask()
    ...     optimizer.tell(points, (points**2).sum(axis=1))
    >>> optimizer.fun < 1e-12
    True
    """

    _algorithm = ALGORITHMS["cnrma"]

    def _start(self) -> None:
        super()._start()
        self._plans = [] if self._budget == MOST_EVALUATIONS else [self._budget]
        #: What `_LONG_BUDGET`, `_OPENING` and `_POLISH` are multiplied by.
        self._unit: float = self._edges
        self._small = default_size(self._edges)
        # On a grid a run ends soon, and more small restarts do better than a few large ones.
        self._restart_size = (2 if self._cells.any() else 8) * self._small

    def plan_for(self, budgets: Sequence[int], constrained: bool = False) -> None:
        """Plan to spend each of these budgets as if it were the last, and then to go on.

        Call it before the first `ask`.
        """
        self._plans, self._unit = [*budgets], self._edges / (_HASTE if constrained else 1)

    @property
    def _end(self) -> int:
        """The evaluation at which the present plan ends.

        Without a budget, plans are 3,000 a variable and then triple.
        """
        end = next((budget for budget in self._plans if budget > self.nfev), 0) or 3000 * self._edges
        while end <= self.nfev:
            end *= 3
        return end

    def _schedule(self) -> Steps:
        n, end = self._edges, self._end
        opening = _OPENING * self._unit if end >= _LONG_BUDGET * self._unit else math.inf
        scout = yield from self._scout(opening)
        next_evolution = 0
        if opening < end:
            survey = self._wide_strategy(opening - self.nfev)
            yield from self._run(survey, opening)
            next_evolution = min(end, self.nfev + _EVOLUTION_PERIOD * n)
            yield from self._evolve()
            yield from self._polish(min(scout, survey, key=lambda strategy: strategy.best))
        while True:
            if self.nfev >= next_evolution and self._end - self.nfev >= _LONG_BUDGET * self._unit:
                next_evolution = min(self._end, self.nfev + _EVOLUTION_PERIOD * n)
                yield from self._evolve()
                yield from self._polish(None)
            else:
                yield from self._restart()

    def _scout(self, until: float) -> Generator[Floats, Floats, Searcher]:
        """Run a quick CMA-ES, which solves easy problems in few evaluations, and try flips beside it."""
        n, flipped = self._edges, 0
        scout = self._settling(self._quick_strategy())
        yield from self._step(scout)
        self._flips = Flips(self._stream, self._cells, self._best_point, self._best_key)
        while self._goes_on(scout, until):
            before = self.nfev
            if flipped < min(_FLIP_SHARE * before, _FLIP_TRIAL * n):
                yield from self._flip(self._flips, 1)
                flipped += self.nfev - before
            yield from self._step(scout)
        yield from self._flip(self._flips, min(int(_FLIP_TRIAL * self._unit) - flipped, (self._end - self.nfev) // 4))
        reward = min(_FLIP_REWARD * self._unit, _GRID_REWARD * n if self._cells.any() else math.inf)
        yield from self._reward_flips(min(int(reward), (self._end - self.nfev) // 2))
        return scout

    def _evolve(self) -> Steps:
        n = self._edges
        length = min(self._end - self.nfev - int(_POLISH * self._unit), _LONGEST_EVOLUTION * n)
        evolution = SRTDE(self._stream, n, min(20 * n, int(length / 120 * n / self._unit), 2000), length, refined=True)
        yield from self._run(evolution)
        if evolution.best <= self._best_key and evolution.radius < _SETTLED:
            # CMA-ES gets the last digits much sooner.
            finish = self._local_strategy(max(evolution.radius, 1e-15), self._small)
            yield from self._run(finish, self.nfev + _FINISH * n)

    def _polish(self, earlier: Searcher | None) -> Steps:
        """Run CMA-ES from the best point, or continue the one that found it, and then try flips."""
        end = self._end
        yield from self._reward_flips(int(_POLISH * self._unit) // 2)
        if earlier is None or earlier.converged or earlier.best > self._best_key:
            earlier = self._local_strategy(0.02, 3 * self._small)
        yield from self._run(earlier, end - _FLIP_POLISH * self._unit)
        yield from self._flip_the_best()

    def _restart(self) -> Steps:
        before, strategy = self.nfev, self._wide_strategy(self._end - self.nfev)
        self._restart_size = min(2 * self._restart_size, 64 * self._small)
        yield from self._run(strategy)
        if self._cells.any():
            # Better cells often lie near the best ones.
            yield from self._run(self._local_strategy(0.1, 2 * self._small))
        yield from self._reward_flips((self.nfev - before) // 2)
        if strategy.best <= self._best_key < self._flips.best:
            yield from self._flip_the_best()

    def _quick_strategy(self) -> CMA:
        return ModelledCMA(self._stream, self._cells, self._anywhere(), self._first_step(0.2), self._small)

    def _wide_strategy(self, room: float) -> Searcher:
        """Return a CMA-ES with as large a population as can settle in `room` evaluations."""
        size = max(self._small, min(self._restart_size, int(room / (60 + 8 * self._edges))))
        mirrored = size <= 2 * self._small
        return self._settling(CMA(self._stream, self._cells, self._anywhere(), 0.25, size, mirrored))

    def _local_strategy(self, step: float, size: int) -> Searcher:
        return self._settling(CMA(self._stream, self._cells, self._best_point, step, size, mirrored=True))

    def _settling(self, strategy: CMA) -> Searcher:
        mixed = self._cells.any() and not self._cells.all()
        return Settling(self._stream, self._cells, strategy) if mixed else strategy

    def _reward_flips(self, count: int) -> Steps:
        """Run more flips if they lead, since the variables then probably act independently."""
        if self._flips.best <= self._best_key:
            yield from self._flip(self._flips, count)

    def _flip_the_best(self) -> Steps:
        flips = Flips(self._stream, self._cells, self._best_point, self._best_key, step=0.01)
        yield from self._flip(flips, _FLIP_POLISH * self._edges)

    def _flip(self, flips: Flips, count: int) -> Steps:
        yield from self._run(flips, self.nfev + count)

    def _run(self, searcher: Searcher, until: float = math.inf) -> Steps:
        while self._goes_on(searcher, until):
            yield from self._step(searcher)

    def _goes_on(self, searcher: Searcher, until: float) -> bool:
        hopeless = searcher.spread < _HOPELESS * (searcher.best - self._best_key)
        return self.nfev < until and not (searcher.converged or hopeless)
