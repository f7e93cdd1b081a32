"""A run of cNrBO. It resumes by learning the results in its journal, so it need not ask for the same designs again.

The state of its search comes from a cache beside the journal. Without that, a short run plans its steps again for as
long as they lead to the designs on record. From there on, the search begins anew from all the results.
"""

from collections import deque
from collections.abc import Callable, Mapping
from time import perf_counter
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.driver import Driver
from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.core.seeds import generator
from cnrga_cli.errors import BoxExhaustedError, warn
from cnrga_cli.phrases import counted
from cnrga_cli.problem.entries import Arrays
from cnrga_cli.problem.evaluation import Evaluation, Origin, State
from cnrga_cli.problem.outputs import EvaluatedDesign
from cnrga_cli.problem.starts import Start
from cnrga_cli.run.engine import Goal, Run, RunOptions
from cnrga_cli.run.evaluation.job_pools import Job
from cnrga_cli.run.noisy_front import NoisyFront
from cnrga_cli.storage.search_cache import Saved, SearchCache

#: The steps of a longer journal are not planned again, since that takes as long as it did the first time.
LONGEST_REPLAY = 300

#: An evaluation's number, its design, its outcome and its arrays.
_Result = tuple[int, Floats, Floats, Arrays]


class CNrBORun(Run):
    """A run of cNrBO. It starts a design whenever one ends, so each evaluation is a generation."""

    def __init__(self, goal: Goal, parameters: Mapping[str, Any], options: RunOptions) -> None:
        self._parameters = ALGORITHMS["cnrbo"].settings(parameters)
        super().__init__(goal, options)
        memory = self._parameters["memory_threshold"]
        self._driver = Driver(goal.problem, memory, self._rng)
        #: The number of each evaluation that the driver has been told. One of `x0` with its results has 0.
        self._numbers_told: list[int] = []
        if self.front and self._outputs.noisy:
            self.front = NoisyFront(goal.problem, self._driver, self._numbers_told)
        #: The journal's evaluations that are still to be learnt. Checkpoints need them one at a time.
        self._on_record: deque[Evaluation] = deque()
        #: Evaluations that were under way when an earlier call ended. They start again first, under their numbers.
        self._interrupted: deque[Evaluation] = deque()
        self._under_way = 0
        self._cache: SearchCache | None = None
        self._saved: Saved | None = None
        self._is_replaying = False
        #: How many of the journal's evaluations have lost their arrays.
        self._without_arrays = 0
        self._finished = self._evaluator.keep_busy(self._next_job)
        self._learn_from_x0()
        self._note_progress()
        self._read_journal()
        #: Why no further evaluation starts. Those under way are paid for, so the run waits for them.
        self._ending = self.end = None if self._on_record else self._reason_to_end(None)

    def _begin(self, seed: Any, options: RunOptions) -> None:
        self._rng = generator(seed)
        starts = self._goal.starts
        bounds = [[variable.low, variable.high] for variable in self._variables.items]
        self.settings = {"algorithm": "cnrbo", **self._parameters, "bounds": bounds}
        if self._journal:
            more = {"x0": starts.settings if starts else None}
            self._begin_journal(seed, more, repeatable=False, with_origins=bool(starts and starts.unevaluated))

    @property
    def generations(self) -> int:
        return self.nfev

    @property
    def best(self) -> EvaluatedDesign | None:
        return self._driver.best

    def _learn_from_x0(self) -> None:
        if starts := self._goal.starts:
            self._driver.begin_with(starts.unevaluated)
            designs, outcomes = self._goal.objective.table(starts.known)
            self._evaluator.watch([], designs, outcomes, None)
            self._record_hits([0] * len(designs), outcomes)
            self._add_to_front([0] * len(designs), designs, outcomes)
            for design, outcome in self._worth_holding([*starts.between, *starts.known, *starts.failed]):
                arrays = starts.arrays_of(design, outcome or ())
                only_teaches = self._variables.is_between_stock_values(design)
                self._driver.tell(np.array(design), np.array(outcome), arrays=arrays, only_teaches=only_teaches)
                self._numbers_told.append(0)

    def _worth_holding(self, starts: list[Start]) -> list[Start]:
        """Return as many as the history can hold: the best ones, or with noise the last, in their order."""
        capacity = self._driver.history.capacity
        if len(starts) <= capacity or self._outputs.noisy:
            return starts[-capacity:]
        order = self._outputs.order(self._outputs.table([outcome for _, outcome in starts]))
        return [starts[row] for row in sorted(order[:capacity].tolist())]

    def _read_journal(self) -> None:
        if not self._journal:
            return
        evaluations = self._journal.standing_evaluations()
        self._driver.reserve_numbers(evaluation.number for evaluation in evaluations)
        self._on_record.extend(evaluations[: self._budget])
        designs, outcomes = self._goal.objective.table([(each.design, each.outcome) for each in self._on_record])
        self._evaluator.watch([evaluation.number for evaluation in self._on_record], designs, outcomes, None)

        settings = self._journal.settings_without_digests
        self._cache = SearchCache(self._journal.path, [settings, self._driver.history.added])
        self._saved = self._cache.load(evaluations)
        will_go_on = len(evaluations) < self._budget
        self._is_replaying = self._saved is None and will_go_on and len(evaluations) <= LONGEST_REPLAY
        if self._saved is None and not self._is_replaying:
            self._draw_afresh()
        self._restore_if_due()

    def _draw_afresh(self) -> None:
        """Reseed the search, so that one that begins anew does not draw what it drew before."""
        self._driver.rng = np.random.default_rng([int(self._rng.integers(2**63)), self.nfev + len(self._on_record)])

    def _restore_if_due(self) -> None:
        if self._saved and self._saved.learnt == self.nfev:
            if self._driver.restore(self._saved.state):
                self._interrupted.extend(self._driver.pending.values())
            else:
                self._draw_afresh()

    def _work(self, evaluations: int, should_stop: Callable[[], bool] | None) -> None:
        number, design, outcome, arrays = self._next_on_record() if self._on_record else self._next_result()
        began = perf_counter()
        self._driver.tell(design, outcome, arrays=arrays)
        self._numbers_told.append(number)
        self.nfev += 1
        self._failures += self._outputs.has_failed(outcome.tolist())
        self._record_hits([self.nfev], outcome[None])
        self._add_to_front([number], design[None], outcome[None])
        if self._cache:
            self._cache.note_learnt(design.tolist(), outcome.tolist())
        self._restore_if_due()
        self._note_progress()
        self.optimizer_seconds += perf_counter() - began
        if self.diagnostics:
            self.diagnostics.note(design[None], ends_generation=True)
        if not self._on_record:
            self._ending = self._ending or self._reason_to_end(should_stop)
            self.end = None if self._under_way else self._ending

    def _next_on_record(self) -> _Result:
        design = np.array(self._on_record[0].design)
        if self._is_replaying and not self._driver.replay(design):
            self._is_replaying = False
            self._draw_afresh()
        evaluation = self._on_record.popleft()
        return evaluation.number, design, np.array(evaluation.outcome), self._stored_arrays(evaluation)

    def _stored_arrays(self, evaluation: Evaluation) -> Arrays:
        assert self._journal
        store = self._journal.arrays
        arrays = store.arrays_of(evaluation)
        if self._journal.array_names and evaluation.state is State.DONE and not arrays:
            self._without_arrays += 1
        if self._without_arrays and not self._on_record:
            warn(
                f"{store.folder} lacks the arrays of {counted(self._without_arrays, 'evaluation')}. The run resumes "
                "from their summaries in the journal."
            )
        return arrays

    def _next_result(self) -> _Result:
        began = perf_counter()
        planned_before = self.optimizer_seconds
        if not (finished := next(self._finished, None)):
            raise BoxExhaustedError
        job, results = finished
        self._under_way -= 1
        self.objective_seconds += perf_counter() - began - (self.optimizer_seconds - planned_before)
        return job.numbers[0], job.points[0], self._outputs.table(results.outcomes)[0], results.arrays_of(0)

    def _next_job(self) -> Job | None:
        if self._ending or self.nfev + self._under_way >= self._budget:
            return None
        began = perf_counter()
        evaluation = self._next_evaluation()
        self.optimizer_seconds += perf_counter() - began
        if evaluation is None:
            return None
        self._under_way += 1
        return Job([evaluation.number], np.array([evaluation.design]), evaluation.origin or Origin.OPTIMIZER)

    def _next_evaluation(self) -> Evaluation | None:
        while self._interrupted:
            # The journal may hold its result, if that came after the state was saved.
            if (evaluation := self._interrupted.popleft()) in self._driver.pending.values():
                return evaluation
        asked = self._driver.ask()
        if self._cache and asked:
            self._cache.save(self._driver.search_state())
        return asked
