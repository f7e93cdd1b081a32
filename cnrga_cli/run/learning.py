"""A run of cNrBO. It resumes by learning from its journal, so it need not ask for the same designs again."""

from collections import deque
from collections.abc import Callable, Mapping
from time import perf_counter
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.bayes.planner import Planner
from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.core.seeds import generator
from cnrga_cli.errors import BoxExhaustedError
from cnrga_cli.run.engine import Run
from cnrga_cli.run.goal import Goal, Options


class LearningRun(Run):
    """A generation is a design for each worker."""

    def __init__(self, goal: Goal, parameters: Mapping[str, Any], options: Options) -> None:
        self._parameters, self._generations = ALGORITHMS["cnrbo"].settings(parameters), 0
        super().__init__(goal, options)
        self._planner = Planner(goal.objective.variables, self._parameters["memory_threshold"], self._rng)
        #: Evaluations that the planner knows, but that lie beyond the last checkpoint.
        self._uncounted: deque[tuple[Floats, Floats]] = deque()
        #: The highest number that an evaluation has. After a kill, some below it may be missing.
        self._last_number = 0
        #: Designs that go before any that the planner asks for.
        self._given: deque[list[float]] = deque()
        self._learn_from_x0()
        self._learn_from_journal()
        self._check_end(None)

    def _begin(self, seed: Any, options: Options) -> None:
        self._rng, starts = generator(seed), self._goal.starts
        bounds = [[variable.low, variable.high] for variable in self._goal.objective.variables.items]
        self.settings = {"algorithm": "cnrbo", **self._parameters, "bounds": bounds}
        if self._journal:
            self._begin_journal(seed, {"x0": starts.settings if starts else None}, repeatable=False)

    @property
    def generations(self) -> int:
        return self._generations

    def _learn_from_x0(self) -> None:
        if starts := self._goal.starts:
            self._given += (design for design, outcome in starts.items if outcome is None)
            points, outcomes = self._tell([(design, row) for design, row in starts.items if row is not None])
            self._count(points, outcomes)
            self._evaluator.watch([], points, outcomes, None)
            self._tell(starts.failed)

    def _learn_from_journal(self) -> None:
        if self._journal and (rows := self._journal.take_all()[: self._budget]):
            points, outcomes = self._tell([(row.point, row.outcome) for row in rows])
            self._uncounted += zip(points, outcomes, strict=True)
            self._evaluator.watch([row.number for row in rows], points, outcomes, None)
            self._last_number = max(row.number for row in rows)
            # It must not draw what it drew before.
            self._planner.rng = np.random.default_rng([int(self._rng.integers(2**63)), len(rows)])
        # What a pause has withdrawn though it had a value is on record, and costs nothing to take back.
        self._given += (np.frombuffer(point).tolist() for point in (self._journal.spare if self._journal else ()))

    def _tell(self, rows: Any) -> tuple[Floats, Floats]:
        """Designs, each with its value and constraints. Returns them as arrays."""
        points, outcomes = self._goal.objective.table(rows)
        for point, outcome in zip(points, outcomes, strict=True):
            value, *constraints = np.atleast_1d(outcome).tolist()
            self._planner.tell(point, np.array([self._goal.sign * value, *constraints]))
        return points, outcomes

    def _work(self, evaluations: int, should_stop: Callable[[], bool] | None) -> None:
        if not self._uncounted:
            self._evaluate_generation()
        count = min(len(self._uncounted), evaluations - self.nfev)
        points, outcomes = zip(*(self._uncounted.popleft() for _ in range(count)), strict=True)
        self.nfev += count
        self._count(np.array(points), np.array(outcomes))
        if not self._uncounted:
            self._check_end(should_stop)

    def _evaluate_generation(self) -> None:
        began = perf_counter()
        designs = [self._next_design() for _ in range(min(self._pool.size, self._budget - self.nfev))]
        if not len(points := np.array([design for design in designs if design is not None])):
            raise BoxExhaustedError
        asked = perf_counter()
        outcomes = self._evaluator.evaluate(self._last_number, points)
        evaluated = perf_counter()
        self._uncounted += zip(*self._tell([*zip(points, outcomes, strict=True)]), strict=True)
        self._last_number, self._generations = self._last_number + len(points), self._generations + 1
        self.objective_seconds += evaluated - asked
        self.optimizer_seconds += asked - began + perf_counter() - evaluated

    def _next_design(self) -> Floats | None:
        while self._given:
            if self._planner.expect(design := np.array(self._given.popleft())):
                return design
        return self._planner.ask()
