"""One run: an optimizer at work on a problem. `minimize` and the experiment runner both drive it."""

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

from cnrga_cli.arrays import Floats
from cnrga_cli.core.optimizer import Optimizer, unchecked_protocol
from cnrga_cli.core.space import Space
from cnrga_cli.design.outcomes import Found, better, merits
from cnrga_cli.design.starts import Starts
from cnrga_cli.errors import BoxExhaustedError, FinishedError, InputError
from cnrga_cli.evaluation.evaluator import Evaluator, TimeUpError
from cnrga_cli.evaluation.journal import DivergedError, Journal
from cnrga_cli.evaluation.objective import Objective
from cnrga_cli.evaluation.pools import Pool, open_pool
from cnrga_cli.evaluation.scoreboard import Scoreboard
from cnrga_cli.run.adapter import adapt


@dataclass(frozen=True)
class Goal:
    """A problem as one run sees it."""

    objective: Objective
    #: -1 to maximise.
    sign: int = 1
    starts: Starts | None = None
    #: The run ends with the generation that reaches this value.
    target: float | None = None
    #: What a journal must agree on, beside the variables and the optimizer's settings.
    identity: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Options:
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
    #: See Scoreboard.
    watchers: Sequence[Callable[[Scoreboard, int, bool], None]] = ()


class End(StrEnum):
    """Why a run ended before its budget."""

    EXHAUSTED = "exhausted"
    TARGET = "target"
    #: An optimizer that owns its loop returned.
    STOPPED = "stopped"
    CALLBACK = "callback"
    TIME = "time"


class Run:
    """Use it in a `with` block, which ends its workers and closes its journal.

    Before the optimizer's turn there may be a *prologue*: the designs of `x0`, or the rows of a journal that cannot be
    replayed. The optimizer then starts from the best of them.
    """

    def __init__(self, goal: Goal, algorithm: Any, parameters: Mapping[str, Any], options: Options) -> None:
        self.optimizer_seconds = self.objective_seconds = 0.0
        self.end: End | None = None
        self._goal, self._budget, variables = goal, options.max_fes, goal.objective.variables
        self._space = None if variables.plain else Space(variables)
        self._box = self._space or [(variable.low, variable.high) for variable in variables.items]
        self._algorithm, self._build = adapt(algorithm, parameters)
        if goal.starts and not self._algorithm.takes_x0:
            raise InputError(f"x0: {self._algorithm.title} cannot accept changed points, so it cannot be given one.")
        workers, journalled = options.workers, options.journal is not None
        self._pool = workers if isinstance(workers, Pool) else open_pool(goal.objective, workers, one_by_one=journalled)
        with ExitStack() as stack:
            self._journal = (
                stack.enter_context(Journal(options.journal, variables)) if options.journal is not None else None
            )
            self._begin(options)
            self._resources = stack.pop_all()
        self._board = Scoreboard(goal.sign, options.watchers)
        self._evaluator = Evaluator(goal.objective, self._pool, self._journal, self._board, options.max_time)
        #: The failures so far and their last cause, NaN values aside.
        self.tally = self._evaluator.tally
        self._ahead = np.empty(0)
        self._best: Found | None = None
        self._open_prologue()

    def _begin(self, options: Options) -> None:
        """Build the optimizer, and start the journal or check it."""
        journal, seed, goal = self._journal, options.seed, self._goal
        if journal and seed is None:
            # An unseeded run can be resumed too: the journal remembers the seed that it drew.
            stored = (journal.settings or {}).get("seed")
            seed = stored if isinstance(stored, int) else secrets.randbits(63)
        known = [*options.plans] or (journal.budgets if journal and self._algorithm.extendable else [])
        self._plans = known if known and self._budget <= known[-1] else [*known, self._budget]
        single = goal.starts and goal.starts.single
        self.optimizer = self._new_optimizer(seed, 0, np.array([single]) if single else None)
        settings: dict[str, Any] = self.optimizer.identity
        settings |= {"seed": int(seed)} if isinstance(seed, numbers.Integral) else {}
        self._entropy = zlib.crc32(self.optimizer.identity["seed"].encode())
        if journal:
            settings |= {"max_fes": self._plans[0]} if self._algorithm.extendable else {}
            settings |= {"x0": goal.starts.settings} if goal.starts and not single else {}
            settings |= goal.objective.variables.settings | dict(goal.identity)
            journal.begin(settings, self._algorithm.repeatable, goal.objective.tolerant)
            if self._algorithm.extendable and self._plans[-1] not in (self._plans[0], *journal.budgets):
                journal.extend(self._plans[-1])
            journal.borrow(options.sister_journals)

    def _new_optimizer(self, seed: Any, offset: int, starts: Floats | None) -> Optimizer:
        """Its own count of evaluations lies `offset` below the run's."""
        if starts is not None and self._space:
            starts = self._space.points(self._space.designs(starts))
        optimizer = self._build(self._box, seed=seed, max_fes=self._budget - offset, x0=starts)
        if self._algorithm.extendable:
            constrained = bool(self._goal.objective.variables.constraints)
            optimizer.plan_for([plan - offset for plan in self._plans], constrained)  # type: ignore[attr-defined]
        return optimizer

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with self._resources:
            self.optimizer.close()
            self._pool.close(gently=kind is None or issubclass(kind, Exception))

    @property
    def nfev(self) -> int:
        return self._offset + self.optimizer.nfev

    @property
    def failures(self) -> int:
        """The evaluations that failed or gave NaN."""
        return self._other_failures + self.optimizer.failures

    @property
    def best(self) -> Found | None:
        x, merit = self.optimizer.x, self.optimizer.fun
        # In a plain box the optimizer's best is left with it, which saves work in every generation.
        if x is None or (self._best is not None and self._best.merit <= merit):
            return self._best
        return Found(x.tolist(), merit, self._goal.sign * merit)

    def advance(self, evaluations: int, should_stop: Callable[[], bool] | None = None) -> None:
        """Go on until exactly this many evaluations are spent, or the run has an `end`.

        `should_stop` is asked after each generation. Raises OutageError, or the objective's own error.
        """
        while self.end is None and self.nfev < evaluations:
            try:
                self._search(evaluations, should_stop) if self._prologue is None else self._play_prologue(evaluations)
            except BoxExhaustedError:
                self.end = End.EXHAUSTED
            except FinishedError:
                self.end = End.STOPPED
            except TimeUpError as partial:
                self._count(*partial.args)
                self.end = End.TIME
            except DivergedError as error:
                assert self._journal
                self._journal.restart(*error.args)
                self.optimizer.close()
                self.optimizer = self._new_optimizer(0, 0, None)
                self._open_prologue()
        if self._journal and self.end != End.TIME and (self.end or self.nfev == self._budget) and self.best is None:
            self._journal.pause(1)

    def _search(self, evaluations: int, should_stop: Callable[[], bool] | None) -> None:
        optimizer, space, sign = self.optimizer, self._space, self._goal.sign
        evaluate = self._evaluator.evaluate if self._pool.size == 1 else self._evaluate_ahead
        plain = space is None and sign > 0 and not self._goal.objective.variables.constraints
        watched = should_stop is not None or self._goal.target is not None
        if plain and not watched and self._evaluator.is_bare and (protocol := unchecked_protocol(optimizer)):
            self._hurry(min(evaluations, self._budget) - self._offset, *protocol)
        clock = perf_counter()
        while self.end is None and (spent := self._offset + optimizer.nfev) < evaluations:
            generations = optimizer.nit
            designs = optimizer.ask(evaluations - spent)
            points = space.numbers(designs) if space else designs
            asked = perf_counter()
            outcomes = evaluate(spent, points)
            evaluated = perf_counter()
            optimizer.tell(designs, outcomes if plain else merits(outcomes, sign))
            if not plain:
                self._best = better(self._best, points, outcomes, sign)
            self.objective_seconds += evaluated - asked
            self.optimizer_seconds += asked - clock - evaluated + (clock := perf_counter())
            # A checkpoint inside a generation must make no difference to the run.
            if watched and (optimizer.nit > generations or self.nfev == self._budget):
                self._check_end(should_stop)
                clock = perf_counter()

    def _hurry(self, evaluations: int, ask: Callable[[int], Floats], tell: Callable[[Floats, Floats], None]) -> None:
        """The same loop where nothing is recorded, watched or converted. It matters for small generations."""
        optimizer, evaluate, clock = self.optimizer, self._goal.objective.evaluate_or_raise, perf_counter()
        while left := evaluations - optimizer.nfev:
            points, asked = ask(left), perf_counter()
            values, evaluated = evaluate(points), perf_counter()
            tell(points, values)
            self.objective_seconds += evaluated - asked
            self.optimizer_seconds += asked - clock - evaluated + (clock := perf_counter())

    def _evaluate_ahead(self, spent: int, points: Floats) -> Floats:
        """Workers get a whole generation at once, even if checkpoints divide it."""
        if not len(self._ahead):
            rest = self.optimizer.peek()
            whole = np.vstack([points, self._space.numbers(rest) if self._space else rest])
            self._ahead = self._evaluator.evaluate(spent, whole)
        outcomes, self._ahead = self._ahead[: len(points)], self._ahead[len(points) :]
        return outcomes

    def _check_end(self, should_stop: Callable[[], bool] | None) -> None:
        if should_stop is not None and should_stop():
            self.end = End.CALLBACK
        target = self._goal.target
        if target is not None and (best := self.best) and best.merit <= self._goal.sign * target and not best.violation:
            self.end = End.TARGET

    def _open_prologue(self) -> None:
        goal, starts = self._goal, self._goal.starts
        self._offset = self._other_failures = 0
        self._best = None
        #: The designs of the prologue so far with their outcomes; None once it is over.
        self._prologue: list[tuple[Floats, Floats]] | None = None
        self._carried = self._journal.carried if self._journal else 0
        given = starts.items if starts and not starts.single else ()
        self._unevaluated = [] if self._carried else [design for design, outcome in given if outcome is None]
        if given or self._carried:
            self._prologue = []
        if free := [(design, outcome) for design, outcome in given if outcome is not None]:
            points, outcomes = (np.array(column) for column in zip(*free, strict=True))
            self._evaluator.known |= {x.tobytes(): outcome for x, (_, outcome) in zip(points, free, strict=True)}
            self._count(points, outcomes.reshape(goal.objective.blank(len(points)).shape))
            self._board.best, self._offset = self._best, 0

    def _count(self, points: Floats, outcomes: Floats) -> None:
        """Take in evaluations that the optimizer has not asked for, or will not be told."""
        self._offset += len(points)
        self._other_failures += int(np.isnan(merits(outcomes, 1)).sum())
        self._best = better(self.best, points, outcomes, self._goal.sign)
        if self._prologue is not None:
            self._prologue.append((points, outcomes))

    def _play_prologue(self, evaluations: int) -> None:
        while self._offset < min(self._carried, evaluations):
            assert self._journal
            if row := self._journal.take(number := self._offset + 1):
                self._count(point := np.array([row.point]), outcome := self._goal.objective.shaped([row.outcome]))
                self._board.note([number], point, outcome, paid=False)
            self._offset = number
        if self._unevaluated:
            if not len(self._ahead):
                self._ahead = self._evaluator.evaluate(0, np.array(self._unevaluated[: self._budget]))
            count = min(evaluations - self._offset, len(self._unevaluated))
            self._count(np.array(self._unevaluated[:count]), self._ahead[:count])
            self._unevaluated, self._ahead = self._unevaluated[count:], self._ahead[count:]
        if self._offset >= self._carried and not self._unevaluated:
            self._check_end(None)
            if self._offset < self._budget:
                self._start_from_prologue()

    def _start_from_prologue(self) -> None:
        """The best designs make up the first generation, free of charge. An archive gets the others too."""
        assert self._prologue is not None
        points, outcomes = (np.concatenate(parts) for parts in zip(*self._prologue, strict=True))
        points, first = np.unique(points, axis=0, return_index=True)
        scores = merits(outcomes[first], self._goal.sign)
        order = scores.argsort(kind="stable")
        points, scores, seed = points[order], scores[order], [self._entropy, self._offset]
        taken = int((~np.isnan(scores)).sum()) * self._algorithm.takes_x0
        if taken:
            trial = self._new_optimizer(seed, self._offset - taken, points[:taken])
            taken = len(trial.ask(taken))
        self._prologue, self._offset = None, self._offset - taken
        self.optimizer = self._new_optimizer(seed, self._offset, points[:taken] if taken else None)
        if self.optimizer.archive is not None and taken < len(points):
            others = points[taken:][::-1].copy()
            self.optimizer.archive.visit(
                self._space.designs(others) if self._space else np.clip(others, *np.array(self._box).T)
            )
        if taken:
            asked = self.optimizer.ask(taken)
            self.optimizer.tell(asked, scores[: len(asked)])
