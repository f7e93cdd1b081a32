"""One run: an optimizer at work on a problem. `minimize` and the experiment runner both drive it."""

import numbers
import os
import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.parameters import MEMORY_THRESHOLD
from cnrga_cli.errors import BoxExhaustedError, FinishedError
from cnrga_cli.problem.front import Front
from cnrga_cli.problem.hitting_times import Hit, HitRecorder
from cnrga_cli.problem.outputs import EvaluatedDesign
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.starts import Starts
from cnrga_cli.run.convergence import Convergence
from cnrga_cli.run.evaluation.array_writer import ArrayWatcher, ArrayWriter
from cnrga_cli.run.evaluation.case_pool import open_design_pool
from cnrga_cli.run.evaluation.deadline import Deadline
from cnrga_cli.run.evaluation.direct import Watcher
from cnrga_cli.run.evaluation.evaluator import BusyWatcher, Evaluator, TimeUpError
from cnrga_cli.run.fit_sums import remake_sums
from cnrga_cli.run.resuming import start_or_resume
from cnrga_cli.simulator.edits.model_version import FILE, Model, of_kind
from cnrga_cli.simulator.folders import Folders
from cnrga_cli.simulator.objective import Objective
from cnrga_cli.storage import upgrade
from cnrga_cli.storage.journal import Journal

if TYPE_CHECKING:
    from cnrga_cli.run.diagnostics import Diagnostics


@dataclass(frozen=True)
class Goal:
    """A problem as one run sees it."""

    objective: Objective
    starts: Starts | None = None
    #: The run ends with the generation that reaches this value.
    target: float | None = None
    #: What a journal must agree on, beside the variables and the optimizer's settings.
    identity: Mapping[str, Any] = field(default_factory=dict)
    #: The optimum's value, if the run is to record when it reaches COCO's targets.
    optimum: float | None = None
    #: The run ends once its last `patience` evaluations have gained less than 0.1%.
    patience: int | None = None
    #: The version of a model of the user's, if the run is to notice edits to it.
    model: Model | None = None

    @property
    def problem(self) -> Problem:
        return self.objective.problem

    def convergence(self) -> Convergence | None:
        return Convergence(self.patience) if self.patience else None

    def hit_recorder(self) -> HitRecorder:
        return HitRecorder(None if self.optimum is None else self.problem.outputs.sign * self.optimum)


@dataclass(frozen=True)
class RunOptions:
    max_fes: int
    seed: Any = None
    #: As `minimize` takes it; or a Pool.
    workers: Any = 1
    journal: str | os.PathLike[str] | None = None
    #: The journals of this run at other budgets, whose values are used wherever a point comes up again.
    sister_journals: Sequence[Path] = ()
    #: For an extendable optimizer: the budgets that this run has had in turn. By default its journal tells.
    plans: Sequence[int] = ()
    #: Seconds after which no further evaluation starts.
    max_time: float | None = None
    #: Once this file exists, none starts either.
    stop_file: Path | None = None
    watcher: Watcher = lambda *_: None
    busy_watcher: BusyWatcher = lambda _: None
    array_watcher: ArrayWatcher = lambda *_: None
    #: If each evaluation works in a folder of its own.
    folders: Folders | None = None
    diagnostics: bool = False


class End(StrEnum):
    """Why a run ended before its budget."""

    EXHAUSTED = "exhausted"
    TARGET = "target"
    #: An optimizer that owns its loop returned.
    STOPPED = "stopped"
    CONVERGED = "converged"
    CALLBACK = "callback"
    #: `max_time` is over, or the user has asked for a stop.
    TIME = "time"


class Run(ABC):
    """A run, as `dispatch.open_run` makes it.

    Use it in a `with` block, which ends its workers and closes its journal.
    """

    #: All but the objective that decides which points are asked for.
    settings: dict[str, Any]

    def __init__(self, goal: Goal, options: RunOptions) -> None:
        self._goal = goal
        self._budget = options.max_fes
        self._variables = goal.problem.variables
        self._outputs = goal.problem.outputs
        self.optimizer_seconds = self.objective_seconds = 0.0
        self.end: End | None = None
        #: The evaluations spent, and the failures among those that went through `_count`.
        self.nfev = self._failures = 0
        self._best: EvaluatedDesign | None = None
        self._hit_recorder = goal.hit_recorder()
        self._convergence = goal.convergence()
        self._wants_diagnostics = options.diagnostics
        self.diagnostics = self._new_diagnostics()
        self._pool = open_design_pool(goal.objective, options.workers, options.folders)
        self._journal: Journal | None = None
        with ExitStack() as stack:
            if options.journal is not None:
                self._journal = stack.enter_context(Journal(options.journal, goal.problem))
            self._begin(self._seed(options.seed), options)
            array_writer = ArrayWriter(goal.problem.fit, self._journal, options.array_watcher)
            if goal.starts:
                array_writer.keep_those_of(goal.starts)
            self._resources = stack.pop_all()
        #: None unless there are several objectives. `best` is then the best design in the first.
        self.front = self._new_front()
        deadline = Deadline(options.max_time, options.stop_file)
        self._evaluator = Evaluator(
            goal.objective,
            self._pool,
            self._journal,
            options.watcher,
            options.busy_watcher,
            array_writer,
            deadline,
            goal.model,
        )
        #: The failures so far and their last cause, NaN values aside.
        self.tally = self._evaluator.tally

    def _new_diagnostics(self) -> "Diagnostics | None":
        if not self._wants_diagnostics:
            return None
        from cnrga_cli.run.diagnostics import Diagnostics  # It loads Numba, which cNrBO does without.

        return Diagnostics(self._variables)

    def _new_front(self) -> Front | None:
        if not self._outputs.has_front:
            return None
        capacity = self.settings.get(MEMORY_THRESHOLD.name, MEMORY_THRESHOLD.default)
        return Front(self._goal.problem, capacity)

    def _add_to_front(self, evaluations: Sequence[int], points: Floats, outcomes: Floats) -> None:
        if self.front:
            self.front.add(evaluations, points, outcomes)

    def _seed(self, given: Any) -> Any:
        """Return the run's seed. A journal remembers one that was drawn, so an unseeded run can be resumed too."""
        if given is not None or not self._journal:
            return given
        stored = (self._journal.settings or {}).get("seed")
        return stored if isinstance(stored, int) else secrets.randbits(63)

    def _begin_journal(self, seed: Any, more: dict[str, Any], repeatable: bool, with_origins: bool = False) -> None:
        """Start the journal with the run's settings and `more`, or check that it has them."""
        assert self._journal
        number = {"seed": int(seed)} if isinstance(seed, numbers.Integral) else {}
        problem = self._goal.problem
        units = {"units": problem.units} if problem.units else {}
        settings = self.settings | number | more | problem.settings | dict(self._goal.identity) | units
        model = self._goal.model
        start_or_resume(self._journal, settings, model, with_origins)
        will_evaluate = self._journal.last_number < self._budget
        if problem.fit and will_evaluate and upgrade.has_linear_sums(self._journal.settings or {}):
            remake_sums(self._journal, problem.fit)
            start_or_resume(self._journal, settings, model, with_origins)
        self._journal.prepare(repeatable, self._goal.objective.tolerant)
        if model and self._journal.tally.successes:
            model.files.learn(of_kind(FILE, self._journal.digests))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with self._resources:
            if self._journal and self._goal.model:
                with suppress(OSError):
                    self._journal.note(self._goal.model.parts_written(self._journal.digests))
            self._pool.close(gently=kind is None or issubclass(kind, Exception))

    @property
    def failures(self) -> int:
        """The evaluations that failed or gave NaN."""
        return self._failures

    @property
    def best(self) -> EvaluatedDesign | None:
        return self._best

    @property
    def hits(self) -> list[Hit]:
        return self._hit_recorder.hits

    @property
    def archive(self) -> Any:
        """The optimizer's Archive, if it has one."""
        return None

    @property
    @abstractmethod
    def generations(self) -> int: ...

    def advance(self, evaluations: int, should_stop: Callable[[], bool] | None = None) -> None:
        """Go on until exactly this many evaluations are spent, or the run has an `end`.

        `should_stop` is asked after each generation. Raises OutageError, or the objective's own error.
        """
        while self.end is None and self.nfev < evaluations:
            try:
                self._work(evaluations, should_stop)
            except BoxExhaustedError:
                self.end = End.EXHAUSTED
            except FinishedError:
                self.end = End.STOPPED
            except TimeUpError as cut_short:
                points, outcomes = cut_short.args
                self._add_to_front(range(self.nfev + 1, self.nfev + len(points) + 1), points, outcomes)
                self.nfev += len(points)
                self._count(points, outcomes)
                self.end = End.TIME
        if self._journal and self.end != End.TIME and (self.end or self.nfev == self._budget) and self.best is None:
            self._journal.pause(1)

    def _count(self, points: Floats, outcomes: Floats) -> None:
        if not len(points):
            return
        self._failures += int(self._outputs.failed(outcomes).sum())
        self._best = self._outputs.best_of(points, outcomes, self.best)

    def _record_hits(self, evaluations: Sequence[int], outcomes: Floats) -> None:
        if len(evaluations):
            self._hit_recorder.record(evaluations, self._outputs.merits(outcomes))

    def _note_progress(self) -> None:
        if not self._convergence:
            return
        if self.front:
            self._convergence.note(self.nfev, self._outputs.costs(self.front.members.outcomes))
        elif (best := self.best) and not best.violation:
            self._convergence.note(self.nfev, np.array([[self._outputs.sign * best.value]]))

    def _reason_to_end(self, should_stop: Callable[[], bool] | None) -> End | None:
        is_stopped = should_stop is not None and should_stop()
        if self._has_reached_target():
            return End.TARGET
        if is_stopped:
            return End.CALLBACK
        # What a journal holds is paid for, so a run does not end short of that.
        on_record = self._journal.last_number if self._journal else 0
        if self._convergence and on_record <= self.nfev < self._budget and self._convergence.is_reached:
            return End.CONVERGED
        return None

    def _has_reached_target(self) -> bool:
        target = self._goal.target
        if target is None or not (best := self.best) or best.violation:
            return False
        return best.merit + 2 * best.standard_error <= self._outputs.sign * target

    @abstractmethod
    def _begin(self, seed: Any, options: RunOptions) -> None:
        """Build the optimizer, set `settings`, and begin the journal if there is one."""

    @abstractmethod
    def _work(self, evaluations: int, should_stop: Callable[[], bool] | None) -> None:
        """Spend some evaluations, but go no further than `evaluations` in all."""
