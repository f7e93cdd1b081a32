"""One run: an optimizer at work on a problem. `minimize` and the experiment runner both drive it."""

import math
import numbers
import os
import secrets
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from time import perf_counter
from typing import Any, Self

import numpy as np

from cnrga_cli.core.adapter import adapt
from cnrga_cli.core.arrays import Floats
from cnrga_cli.core.evaluation.evaluator import Evaluator
from cnrga_cli.core.evaluation.journal import DivergedError, Journal
from cnrga_cli.core.evaluation.objective import Objective
from cnrga_cli.core.evaluation.pools import open_pool
from cnrga_cli.errors import BoxExhaustedError, FinishedError


@dataclass(frozen=True)
class Goal:
    """A problem as one run sees it."""

    objective: Objective
    bounds: Any
    #: -1 to maximise.
    sign: int = 1
    x0: Any = None
    #: The run ends with the generation that reaches this value.
    target: float | None = None
    #: What a journal must agree on, beside the optimizer's settings.
    identity: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Options:
    max_fes: int
    seed: Any = None
    workers: Any = 1
    journal: str | os.PathLike[str] | None = None
    #: The journals of this run at other budgets, whose values are used wherever a point comes up again.
    sister_journals: Sequence[Path] = ()
    #: For an extendable optimizer: the budgets that this run has had in turn. By default its journal tells.
    plans: Sequence[int] = ()


class End(StrEnum):
    """Why a run ended before its budget."""

    EXHAUSTED = "exhausted"
    TARGET = "target"
    #: An optimizer that owns its loop returned.
    STOPPED = "stopped"
    CALLBACK = "callback"


@dataclass
class _Past:
    """Evaluations that count for the run, but that its present optimizer was never told."""

    count: int = 0
    failures: int = 0
    x: Floats | None = None
    fun: float = math.nan


class Run:
    """Use it in a `with` block, which ends its workers and closes its journal. Its values are to be minimised."""

    def __init__(self, goal: Goal, algorithm: Any, parameters: Mapping[str, Any], options: Options) -> None:
        self.optimizer_seconds = self.objective_seconds = 0.0
        self.end: End | None = None
        self._goal, self._budget, self._past = goal, options.max_fes, _Past()
        self._ahead = np.empty(0)
        self._algorithm, self._build = adapt(algorithm, parameters)
        self._pool = open_pool(goal.objective, options.workers, one_by_one=options.journal is not None)
        seed = options.seed
        with ExitStack() as stack:
            journal = self._journal = None if options.journal is None else stack.enter_context(Journal(options.journal))
            if journal and seed is None:
                # An unseeded run can be resumed too: the journal remembers the seed that it drew.
                stored = (journal.settings or {}).get("seed")
                seed = stored if isinstance(stored, int) else secrets.randbits(63)
            self.optimizer = self._build(goal.bounds, seed=seed, max_fes=options.max_fes, x0=goal.x0)
            plans = self._plans(options) if self._algorithm.extendable else []
            if plans:
                self.optimizer.plan_for(plans)  # type: ignore[attr-defined]
            if journal:
                plain_seed = {"seed": int(seed)} if isinstance(seed, numbers.Integral) else {}
                settings: dict[str, Any] = self.optimizer.identity | plain_seed | dict(goal.identity)
                settings |= {"max_fes": plans[0]} if plans else {}
                columns = [f"x{d}" for d in range(len(settings["bounds"]))]
                journal.begin(settings, columns, self._algorithm.repeatable, goal.objective.tolerant)
                if plans[1:] and plans[-1] not in journal.budgets:
                    journal.extend(plans[-1])
                journal.borrow(options.sister_journals)
                self._entropy = zlib.crc32(str(settings["seed"]).encode())
            self._resources = stack.pop_all()
        self._evaluator = Evaluator(goal.objective, self._pool, journal)
        #: The failures so far and their last cause, NaN values aside.
        self.tally = self._evaluator.tally
        #: How many of the journal's evaluations are still to be counted before the optimizer starts again.
        self._to_carry = journal.carried if journal else 0

    def _plans(self, options: Options) -> list[int]:
        known = [*options.plans] or (self._journal.budgets if self._journal else [])
        return known if known and options.max_fes <= known[-1] else [*known, options.max_fes]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with self._resources:
            self.optimizer.close()
            self._pool.close(gently=kind is None or issubclass(kind, Exception))

    @property
    def nfev(self) -> int:
        return self._past.count + self.optimizer.nfev

    @property
    def failures(self) -> int:
        """The evaluations that failed or gave NaN."""
        return self._past.failures + self.optimizer.failures

    @property
    def best(self) -> tuple[Floats | None, float]:
        past, present = self._past, self.optimizer
        return (present.x, present.fun) if past.x is None or present.fun < past.fun else (past.x, past.fun)

    def advance(self, evaluations: int, should_stop: Callable[[], bool] | None = None) -> None:
        """Go on until exactly this many evaluations are spent, or the run has an `end`.

        `should_stop` is asked after each generation. Raises OutageError, or the objective's own error.
        """
        while self.end is None and self.nfev < evaluations:
            try:
                self._carry(evaluations) if self._to_carry else self._search(evaluations, should_stop)
            except BoxExhaustedError:
                self.end = End.EXHAUSTED
            except FinishedError:
                self.end = End.STOPPED
            except DivergedError as error:
                assert self._journal
                self._journal.restart(*error.args)
                self._to_carry, self._past = self._journal.carried, _Past()
                self._start_again(None)
        if self._journal and (self.end or self.nfev == self._budget) and self.best[0] is None:
            self._journal.pause(1)

    def _search(self, evaluations: int, should_stop: Callable[[], bool] | None) -> None:
        optimizer, past = self.optimizer, self._past.count
        evaluate = self._evaluator.evaluate if self._pool.size == 1 else self._evaluate_ahead
        negate, watched = self._goal.sign < 0, should_stop is not None or self._goal.target is not None
        clock = perf_counter()
        while self.end is None and (spent := past + optimizer.nfev) < evaluations:
            generations = optimizer.nit
            points = optimizer.ask(evaluations - spent)
            asked = perf_counter()
            values = evaluate(spent, points)
            evaluated = perf_counter()
            optimizer.tell(points, -values if negate else values)
            self.objective_seconds += evaluated - asked
            self.optimizer_seconds += asked - clock - evaluated + (clock := perf_counter())
            # A checkpoint inside a generation must make no difference to the run.
            if watched and (optimizer.nit > generations or self.nfev == self._budget):
                self._check_end(should_stop)
                clock = perf_counter()

    def _evaluate_ahead(self, spent: int, points: Floats) -> Floats:
        """Workers get a whole generation at once, even if checkpoints divide it."""
        if not len(self._ahead):
            self._ahead = self._evaluator.evaluate(spent, np.vstack([points, self.optimizer.peek()]))
        values, self._ahead = self._ahead[: len(points)], self._ahead[len(points) :]
        return values

    def _check_end(self, should_stop: Callable[[], bool] | None) -> None:
        if should_stop is not None and should_stop():
            self.end = End.CALLBACK
        if self._goal.target is not None and self.best[1] <= self._goal.sign * self._goal.target:
            self.end = End.TARGET

    def _carry(self, evaluations: int) -> None:
        """Count rows of the journal that cannot be replayed. After the last, start the optimizer at the best."""
        assert self._journal
        past = self._past
        while self._to_carry and past.count < evaluations:
            past.count, self._to_carry = past.count + 1, self._to_carry - 1
            if row := self._journal.take(past.count):
                value = self._goal.sign * row.value
                past.failures += math.isnan(value)
                if value < past.fun or (past.x is None and not math.isnan(value)):
                    past.x, past.fun = np.array(row.point), value
        if not self._to_carry and past.count < self._budget:
            self._start_again(past.x if self._algorithm.takes_x0 else None)
        self._check_end(None)

    def _start_again(self, x0: Floats | None) -> None:
        past, bounds = self._past, self.optimizer.identity["bounds"]
        seed = [self._entropy, past.count]
        if x0 is not None:
            # The optimizer counts this evaluation, which the past then must not.
            x0, past.count = np.clip(x0, *bounds.T), past.count - 1
        self.optimizer.close()
        self.optimizer = self._build(bounds, seed=seed, max_fes=self._budget - past.count, x0=x0)
        if x0 is not None:
            self.optimizer.tell(self.optimizer.ask(1), [past.fun])
