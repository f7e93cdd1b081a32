"""A run of cNrBO. It resumes by learning from its journal, so it need not ask for the same designs again."""

from collections import deque
from collections.abc import Callable, Mapping
from time import perf_counter
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.bayes.noisy import new_planner
from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.core.seeds import generator
from cnrga_cli.design.outcomes import Found
from cnrga_cli.errors import BoxExhaustedError
from cnrga_cli.evaluation.pools import Job
from cnrga_cli.run.engine import Goal, Options, Run


class LearningRun(Run):
    """It starts a design whenever one ends, so each evaluation is a generation."""

    def __init__(self, goal: Goal, parameters: Mapping[str, Any], options: Options) -> None:
        self._parameters = ALGORITHMS["cnrbo"].settings(parameters)
        super().__init__(goal, options)
        self._planner = new_planner(self._variables, goal.sign, self._parameters["memory_threshold"], self._rng)
        #: The journal's evaluations that lie beyond the last checkpoint.
        self._uncounted: deque[tuple[Floats, Floats]] = deque()
        #: The highest number that an evaluation has. After a kill, some below it may be missing.
        self._last_number = 0
        #: Designs that go before any that the planner asks for.
        self._given: deque[list[float]] = deque()
        self._finished = self._evaluator.keep_busy(self._next_job)
        self._learn_from_x0()
        self._read_journal()
        #: Why no further evaluation starts. Those under way are paid for, so the run waits for them.
        self._ending = self.end = None if self._uncounted else self._reason_to_end(None)

    def _begin(self, seed: Any, options: Options) -> None:
        self._rng, starts = generator(seed), self._goal.starts
        bounds = [[variable.low, variable.high] for variable in self._variables.items]
        self.settings = {"algorithm": "cnrbo", **self._parameters, "bounds": bounds}
        if self._journal:
            self._begin_journal(seed, {"x0": starts.settings if starts else None}, repeatable=False)

    @property
    def generations(self) -> int:
        return self.nfev

    @property
    def best(self) -> Found | None:
        return self._planner.best

    def _learn_from_x0(self) -> None:
        if starts := self._goal.starts:
            self._given += (design for design, outcome in starts.items if outcome is None)
            known = [(design, outcome) for design, outcome in starts.items if outcome is not None]
            points, outcomes = self._goal.objective.table(known)
            self._evaluator.watch([], points, outcomes, None)
            self._record_hits([0] * len(known), outcomes)
            for design, outcome in (*known, *starts.failed):
                self._planner.tell(np.array(design), np.array(outcome))

    def _read_journal(self) -> None:
        if self._journal and (rows := self._journal.take_all()[: self._budget]):
            points, outcomes = self._goal.objective.table([(row.point, row.outcome) for row in rows])
            self._uncounted += zip(points, outcomes, strict=True)
            self._evaluator.watch([row.number for row in rows], points, outcomes, None)
            self._last_number = max(row.number for row in rows)
            # It must not draw what it drew before.
            self._planner.rng = np.random.default_rng([int(self._rng.integers(2**63)), len(rows)])
        # What a pause has withdrawn though it had a value is on record, and costs nothing to take back.
        self._given += (np.frombuffer(point).tolist() for point in (self._journal.spare if self._journal else ()))

    def _work(self, evaluations: int, should_stop: Callable[[], bool] | None) -> None:
        design, outcome = self._uncounted.popleft() if self._uncounted else self._next_result()
        began, outcome = perf_counter(), np.atleast_1d(outcome)
        self._planner.tell(design, outcome)
        self.nfev, self._failures = self.nfev + 1, self._failures + self._variables.has_failed(outcome.tolist())
        self._record_hits([self.nfev], outcome[None])
        self.optimizer_seconds += perf_counter() - began
        if not self._uncounted:
            self._ending = self._ending or self._reason_to_end(should_stop)
            self.end = None if self._planner.pending else self._ending

    def _next_result(self) -> tuple[Floats, Floats]:
        began, planning = perf_counter(), self.optimizer_seconds
        if not (finished := next(self._finished, None)):
            raise BoxExhaustedError
        self.objective_seconds += perf_counter() - began - (self.optimizer_seconds - planning)
        return finished[0].points[0], finished[1][0]

    def _next_job(self) -> Job | None:
        if self._ending or self.nfev + len(self._planner.pending) >= self._budget:
            return None
        began, design = perf_counter(), self._next_design()
        self.optimizer_seconds += perf_counter() - began
        if design is None:
            return None
        self._last_number += 1
        return Job([self._last_number], design[None])

    def _next_design(self) -> Floats | None:
        while self._given:
            if self._planner.expect(design := np.array(self._given.popleft())):
                return design
        return self._planner.ask()
