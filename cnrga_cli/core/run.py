"""One run: an optimizer at work on a problem. `minimize` and the experiment runner both drive it."""

import numbers
import os
import secrets
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any, Self

from cnrga_cli.core.algorithms.external import adapt
from cnrga_cli.core.evaluation.evaluator import evaluator
from cnrga_cli.core.evaluation.journal import Journal
from cnrga_cli.core.evaluation.objective import Objective
from cnrga_cli.core.evaluation.parallel import count_workers, spreading
from cnrga_cli.errors import BoxExhaustedError


@dataclass(frozen=True)
class Goal:
    """A problem as one run sees it."""

    objective: Objective
    bounds: Any
    #: -1 to maximise.
    sign: int = 1
    x0: Any = None
    #: What a journal must agree on, beside the optimizer's settings.
    identity: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Options:
    max_fes: int
    seed: Any = None
    workers: Any = 1
    journal: str | os.PathLike[str] | None = None


class Run:
    """Use it in a `with` block, which ends its workers and closes its journal."""

    def __init__(self, goal: Goal, algorithm: Any, parameters: Mapping[str, Any], options: Options) -> None:
        self.optimizer_seconds = self.objective_seconds = 0.0
        #: Whether the box ran out of unvisited points.
        self.exhausted = False
        optimizer_class, parameters = adapt(algorithm, parameters)
        seed, parts = options.seed, count_workers(options.workers)
        with ExitStack() as stack:
            journal = None if options.journal is None else stack.enter_context(Journal(options.journal))
            if journal and seed is None:
                # An unseeded run can be resumed too: the journal remembers the seed that it drew.
                stored = (journal.settings or {}).get("seed")
                seed = stored if isinstance(stored, int) else secrets.randbits(63)
            self.optimizer = optimizer_class(goal.bounds, seed=seed, max_fes=options.max_fes, x0=goal.x0, **parameters)
            if journal:
                settings = self.optimizer.identity
                if isinstance(seed, numbers.Integral):
                    settings["seed"] = int(seed)
                journal.begin(settings | dict(goal.identity), len(settings["bounds"]))
            spread = stack.enter_context(spreading(options.workers, goal.objective))
            evaluate = evaluator(goal.objective, journal, spread, parts)
            self._evaluate = evaluate if goal.sign > 0 else lambda points: -evaluate(points)
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def advance(self, evaluations: int, should_stop: Callable[[], bool] | None = None) -> None:
        """Go on until exactly this many evaluations are spent. `should_stop` is asked after each batch."""
        optimizer = self.optimizer
        while optimizer.nfev < evaluations:
            started = perf_counter()
            try:
                points = optimizer.ask(evaluations - optimizer.nfev)
            except BoxExhaustedError:
                self.exhausted = True
                return
            asked = perf_counter()
            values = self._evaluate(points)
            evaluated = perf_counter()
            optimizer.tell(points, values)
            self.objective_seconds += evaluated - asked
            self.optimizer_seconds += asked - started + perf_counter() - evaluated
            if should_stop is not None and should_stop():
                return
