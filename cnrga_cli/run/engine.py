"""One run: an optimizer at work on a problem. `minimize` and the experiment runner both drive it."""

import numbers
import secrets
import zlib
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from time import perf_counter
from typing import Any, Self

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.optimizer import Optimizer, unchecked_protocol
from cnrga_cli.core.space import Space
from cnrga_cli.design.outcomes import Found, better, merits
from cnrga_cli.errors import BoxExhaustedError, FinishedError, InputError
from cnrga_cli.evaluation.evaluator import Evaluator, TimeUpError
from cnrga_cli.evaluation.journal import DivergedError, Journal
from cnrga_cli.evaluation.pools import open_pool
from cnrga_cli.run.adapter import adapt
from cnrga_cli.run.goal import End, Goal, Options
from cnrga_cli.run.warm_start import WarmStart


class Run:
    """Use it in a `with` block, which ends its workers and closes its journal."""

    def __init__(self, goal: Goal, algorithm: Any, parameters: Mapping[str, Any], options: Options) -> None:
        self.optimizer_seconds = self.objective_seconds = 0.0
        self.end: End | None = None
        self._goal, self._budget, variables = goal, options.max_fes, goal.objective.variables
        self._space = None if variables.plain else Space(variables)
        self._box = self._space or [(variable.low, variable.high) for variable in variables.items]
        self._algorithm, self._build = adapt(algorithm, parameters)
        if goal.starts and not self._algorithm.takes_x0:
            raise InputError(f"x0: {self._algorithm.title} cannot accept changed points, so it cannot be given one.")
        self._pool = open_pool(goal.objective, options.workers, one_by_one=options.journal is not None)
        with ExitStack() as stack:
            path = options.journal
            self._journal = None if path is None else stack.enter_context(Journal(path, variables))
            self._begin(options)
            self._resources = stack.pop_all()
        self._evaluator = Evaluator(goal.objective, self._pool, self._journal, options.watcher, options.max_time)
        #: The failures so far and their last cause, NaN values aside.
        self.tally = self._evaluator.tally
        self._rewind()

    def _rewind(self) -> None:
        #: The evaluations spent, and the failures among those that the optimizer was not told.
        self.nfev = self._untold_failures = 0
        self._best: Found | None = None
        #: Outcomes that workers have found beyond the last checkpoint.
        self._ahead = np.empty(0)
        start = WarmStart(self._goal, self._evaluator, self._journal, self._budget)
        #: None once it is the optimizer's turn.
        self._warm_start = start if start.is_needed else None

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
    def failures(self) -> int:
        """The evaluations that failed or gave NaN."""
        return self._untold_failures + self.optimizer.failures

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
                if self._warm_start:
                    self._take_known_rows(self._warm_start, evaluations)
                else:
                    self._search(evaluations, should_stop)
            except BoxExhaustedError:
                self.end = End.EXHAUSTED
            except FinishedError:
                self.end = End.STOPPED
            except TimeUpError as cut_short:
                self.nfev += len(cut_short.args[0])
                if self._warm_start:
                    self._count(*self._warm_start.rows(0))
                self._count(*cut_short.args)
                self.end = End.TIME
            except DivergedError as error:
                assert self._journal
                self._journal.restart(*error.args)
                self.optimizer.close()
                self.optimizer = self._new_optimizer(0, 0, None)
                self._rewind()
        if self._journal and self.end != End.TIME and (self.end or self.nfev == self._budget) and self.best is None:
            self._journal.pause(1)

    def _take_known_rows(self, start: WarmStart, evaluations: int) -> None:
        rows = start.rows(evaluations)
        self.nfev, self._untold_failures = min(evaluations, start.length), 0
        self._count(*rows)
        if self.nfev == start.length:
            self._warm_start = None
            self._check_end(None)
            if self.nfev < self._budget:
                build = partial(self._new_optimizer, [self._entropy, self.nfev])
                self.optimizer = start.optimizer(build, self._algorithm.takes_x0)

    def _count(self, points: Floats, outcomes: Floats) -> None:
        """Take in evaluations that the optimizer has not asked for, or will not be told."""
        self._untold_failures += int(np.isnan(merits(outcomes, 1)).sum())
        self._best = better(self.best, points, outcomes, self._goal.sign)

    def _search(self, evaluations: int, should_stop: Callable[[], bool] | None) -> None:
        optimizer, space, sign = self.optimizer, self._space, self._goal.sign
        ask, tell = unchecked_protocol(optimizer)
        evaluate = self._evaluator.evaluate if self._pool.size == 1 else self._evaluate_ahead
        plain = space is None and sign > 0 and not self._goal.objective.variables.constraints
        watched = should_stop is not None or self._goal.target is not None
        while self.nfev < evaluations and self.end is None:
            began, generations = perf_counter(), optimizer.nit
            designs = ask(evaluations - self.nfev)
            points = space.numbers(designs) if space else designs
            asked = perf_counter()
            outcomes = evaluate(self.nfev, points)
            evaluated = perf_counter()
            if not plain:
                self._best = better(self._best, points, outcomes, sign)
            tell(designs, outcomes if plain else merits(outcomes, sign))
            self.nfev += len(points)
            self.objective_seconds += evaluated - asked
            self.optimizer_seconds += asked - began + perf_counter() - evaluated
            # A checkpoint inside a generation must make no difference to the run.
            if watched and (optimizer.nit > generations or self.nfev == self._budget):
                self._check_end(should_stop)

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
