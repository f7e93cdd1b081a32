"""A run of an optimizer that works in generations. It resumes by replaying its journal."""

import zlib
from collections.abc import Callable, Mapping
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.algorithms.own_loop import OwnLoop
from cnrga_cli.core.algorithms.users import AskAndTell, UsersOptimizer
from cnrga_cli.core.interface import Interface
from cnrga_cli.core.optimizer import Optimizer, unchecked_protocol
from cnrga_cli.core.parameters import ARCHIVE_PARAMETERS, NON_REVISITING
from cnrga_cli.core.registry import Algorithm, entry_of
from cnrga_cli.core.setup_warnings import cannot_take_noise, cannot_take_several_objectives
from cnrga_cli.core.space import Space
from cnrga_cli.errors import InputError
from cnrga_cli.problem.outputs import EvaluatedDesign
from cnrga_cli.run.engine import Goal, Run, RunOptions
from cnrga_cli.run.resuming import borrow_values
from cnrga_cli.run.warm_start import WarmStart
from cnrga_cli.storage.journal import DivergedError


class GenerationRun(Run):
    def __init__(self, goal: Goal, chosen: Any, parameters: Mapping[str, Any], options: RunOptions) -> None:
        algorithm, build = _adapt(chosen, parameters)
        self._algorithm, self._build, variables = algorithm, build, goal.problem.variables
        if goal.starts and not algorithm.takes_x0:
            raise InputError(f"x0: {algorithm.title} cannot accept changed points, so it cannot be given one.")
        if goal.problem.outputs.noisy:
            raise InputError(cannot_take_noise(algorithm.title))
        if goal.problem.outputs.has_front and not algorithm.takes_several_objectives:
            raise InputError(cannot_take_several_objectives(algorithm.title))
        self._space = None if variables.plain and not variables.rules else Space(variables)
        self._box = self._space or [(variable.low, variable.high) for variable in variables.items]
        super().__init__(goal, options)
        self._resources.callback(lambda: self.optimizer.close())
        self._rewind()

    def _begin(self, seed: Any, options: RunOptions) -> None:
        journal, starts, extendable = self._journal, self._goal.starts, self._algorithm.extendable
        known = [*options.plans] or (journal.budgets if journal and extendable else [])
        self._plans = known if known and self._budget <= known[-1] else [*known, self._budget]
        single = starts and starts.single
        self.optimizer = self._new_optimizer(seed, 0, np.array([single]) if single else None)
        self.settings = self.optimizer.identity
        self._entropy = zlib.crc32(self.settings["seed"].encode())
        if journal:
            more: dict[str, Any] = {"max_fes": self._plans[0]} if extendable else {}
            more |= {"x0": starts.settings} if starts and not single else {}
            # The way into the rules takes linear algebra, whose last bits differ between machines.
            is_repaired = bool(self._variables.rules or self._variables.conditions)
            # An earlier call may have taken the values of an x0 that is now stale, and so have asked for other points.
            may_differ = is_repaired or bool(starts and starts.stale)
            # The sums of an interpolated fit may have been made again since the optimizer chose by them.
            fit = self._goal.problem.fit
            may_differ |= fit is not None and "along" in fit.settings
            self._begin_journal(seed, more, self._algorithm.repeatable and not may_differ)
            if extendable and self._plans[-1] not in (self._plans[0], *journal.budgets):
                journal.extend(self._plans[-1])
            borrow_values(journal, options.sister_journals)

    def _new_optimizer(self, seed: Any, offset: int, starts: Floats | None) -> Optimizer:
        """Build an optimizer whose own count of evaluations lies `offset` below the run's."""
        if starts is not None and self._space:
            starts = self._space.points(self._space.designs(starts))
        optimizer = self._build(self._box, seed=seed, max_fes=self._budget - offset, x0=starts)
        if self._algorithm.extendable:
            constrained = bool(self._outputs.sides)
            optimizer.plan_for([plan - offset for plan in self._plans], constrained)  # type: ignore[attr-defined]
        return optimizer

    def _rewind(self) -> None:
        self.nfev, self._failures, self._best = 0, 0, None
        self._hit_recorder = self._goal.hit_recorder()
        self._convergence = self._goal.convergence()
        self.diagnostics = self._new_diagnostics()
        #: The points that workers have evaluated beyond the last checkpoint, and their outcomes.
        self._ahead = np.empty(0), np.empty(0)
        start = WarmStart(self._goal, self._evaluator, self._journal, self._budget)
        #: None once it is the optimizer's turn.
        self._warm_start = start if start.is_needed else None
        self._count_known_rows(start, 0)

    def _count_known_rows(self, start: WarmStart, evaluations: int) -> None:
        points, outcomes = start.rows(evaluations)
        self._failures = 0
        self._count(points, outcomes)
        self._record_hits(start.numbers(evaluations), outcomes)
        self.front = self._new_front()
        self._add_to_front(start.numbers(evaluations), points, outcomes)

    @property
    def failures(self) -> int:
        return self._failures + self.optimizer.failures

    @property
    def best(self) -> EvaluatedDesign | None:
        x, merit = self.optimizer.x, self.optimizer.fun
        # In a plain box the optimizer's best is left with it, which saves work in every generation.
        if x is None or (self._best is not None and self._best.merit <= merit):
            return self._best
        return EvaluatedDesign(x.tolist(), (self._outputs.sign * merit,), merit)

    @property
    def archive(self) -> Any:
        return self.optimizer.counted_archive

    @property
    def generations(self) -> int:
        return self.optimizer.nit

    def _work(self, evaluations: int, should_stop: Callable[[], bool] | None) -> None:
        try:
            if self._warm_start:
                self._take_known_rows(self._warm_start, evaluations)
            else:
                self._search(evaluations, should_stop)
        except DivergedError as error:
            assert self._journal
            self._journal.restart(*error.args)
            self.optimizer.close()
            self.optimizer = self._new_optimizer(0, 0, None)
            self._rewind()

    def _take_known_rows(self, start: WarmStart, evaluations: int) -> None:
        self._count_known_rows(start, evaluations)
        if self.diagnostics:
            is_new = np.array(start.numbers(evaluations)) > self.nfev
            self.diagnostics.note(start.rows(evaluations)[0][is_new], ends_generation=evaluations >= start.length)
        self.nfev = min(evaluations, start.length)
        if self.nfev == start.length:
            self._warm_start = None
            self._note_progress()
            self.end = self._reason_to_end(None)
            if self.nfev < self._budget:
                build = partial(self._new_optimizer, [self._entropy, self.nfev])
                self.optimizer = start.optimizer(build, self._algorithm.takes_x0)

    def _search(self, evaluations: int, should_stop: Callable[[], bool] | None) -> None:
        optimizer = self.optimizer
        space = self._space
        outputs = self._outputs
        ask, tell = unchecked_protocol(optimizer)
        evaluate = self._evaluator.quickest_way() if self._pool.size == 1 else self._evaluate_ahead
        plain = space is None and outputs.is_plain
        watched = should_stop is not None or self._goal.target is not None or self._convergence is not None
        observes = outputs.has_front or (isinstance(optimizer, UsersOptimizer) and optimizer.wants_constraints)
        hit_recorder = None if self._goal.optimum is None else self._hit_recorder
        diagnostics = self.diagnostics
        if diagnostics and self.archive:
            self.archive._measure_steps()
        spent = self.nfev
        generations = optimizer.nit
        began = perf_counter()
        while spent < evaluations:
            designs = ask(evaluations - spent)
            points = designs if space is None else space.numbers(designs)
            asked = perf_counter()
            merits = outcomes = evaluate(spent, points)
            evaluated = perf_counter()
            first = spent + 1
            spent += len(points)
            if not plain:
                merits = outputs.merits(outcomes)
                self._best = outputs.best_of(points, outcomes, self._best, merits)
            if observes:
                optimizer._observe(outcomes, outputs)
                self._add_to_front(range(first, spent + 1), points, outcomes)
            tell(designs, merits)
            if hit_recorder and hit_recorder.is_new_hit(optimizer.fun):
                self._record_hits(range(first, spent + 1), outcomes)
            self.nfev = spent
            told = perf_counter()
            self.objective_seconds += evaluated - asked
            self.optimizer_seconds += (asked - began) + (told - evaluated)
            began = told
            if diagnostics:
                diagnostics.note(points, optimizer.is_between_generations)
                began = perf_counter()
            # A checkpoint inside a generation must make no difference to the run.
            if watched and (optimizer.nit > generations or spent == self._budget):
                generations = optimizer.nit
                self._note_progress()
                self.end = self._reason_to_end(should_stop)
                if self.end:
                    return
                began = perf_counter()

    def _evaluate_ahead(self, spent: int, points: Floats) -> Floats:
        """Give the workers a whole generation at once, even if checkpoints divide it, and return these points'
        outcomes.
        """
        if not len(self._ahead[0]):
            rest = self.optimizer.peek()
            whole = np.vstack([points, self._space.numbers(rest) if self._space else rest])
            self._ahead = whole, self._evaluator.evaluate(spent, whole)
        expected, outcomes = self._ahead
        count = len(points)
        if not np.array_equal(points, expected[:count]):
            raise InputError(
                "the pruning rule or the mutation gave another answer when it was asked again, to keep the workers "
                "busy. Let it depend on nothing but its arguments, and draw its random numbers from `rng`."
            )
        self._ahead = expected[count:], outcomes[count:]
        return outcomes[:count]


def _adapt(chosen: Any, parameters: Mapping[str, Any]) -> tuple[Algorithm, Callable[..., Optimizer]]:
    """Return the optimizer's description, and what builds it from bounds, seed, max_fes and x0."""
    if ours := entry_of(chosen):
        return ours, partial(chosen, **parameters)
    interface = Interface.of(chosen)
    taken = interface.archive_parameters_taken(parameters.get(NON_REVISITING.name))
    archives = {p.name: parameters[p.name] for p in ARCHIVE_PARAMETERS if p.name in parameters and p.name not in taken}
    own = {name: value for name, value in parameters.items() if name not in archives}
    algorithm = interface.describe(own)
    members = {"_users_code": staticmethod(chosen), "_interface": interface, "_users_parameters": own}
    base = AskAndTell if interface.kind == "class" else OwnLoop
    return algorithm, partial(type("Adapted", (base,), members | {"_algorithm": algorithm}), **archives)
