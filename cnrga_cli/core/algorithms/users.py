"""A user's own optimizer, held to the same budget and box as the built-in ones."""

from typing import Any, ClassVar

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.archive.archive import Archive
from cnrga_cli.core.box import read_points
from cnrga_cli.core.interface import Interface
from cnrga_cli.core.optimizer import Optimizer
from cnrga_cli.core.ranking import plain_values
from cnrga_cli.problem.outputs import Outputs


class UsersOptimizer(Optimizer):
    """The base of the subclass that `run.generation_run` makes for each class or function of a user's."""

    _users_code: ClassVar[Any]
    _interface: ClassVar[Interface]
    _users_parameters: ClassVar[dict[str, Any]]

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        #: For each part of the current generation that has been evaluated, what the user's code is to learn of it.
        self._observed: list[tuple[Floats, ...]] = []
        super().__init__(*arguments, **keywords)

    @property
    def wants_constraints(self) -> bool:
        return self._interface.wants_constraints

    def _observe(self, outcomes: Floats, outputs: Outputs) -> None:
        """Keep the excesses for the user's code. All those of a failure are infinite."""
        if self.wants_constraints:
            failed = outputs.failed(outcomes)[:, None]
            values = np.where(failed, np.inf, outputs.costs(outcomes))
            excesses = np.where(failed, np.inf, outputs.excesses(outcomes))
            self._observed.append((values if outputs.has_front else values[:, 0], excesses))
        elif outputs.has_front:
            self._observed.append((outputs.merit_columns(outcomes),))

    def _feedback(self, keys: Floats) -> tuple[Floats, ...]:
        """Return what the user's code learns of a whole generation: the values, and the excesses if it wants them."""
        if not self._observed:
            return (plain_values(keys),)
        feedback = tuple(map(np.concatenate, zip(*self._observed, strict=True)))
        self._observed.clear()
        return feedback

    @property
    def identity(self) -> dict[str, Any]:
        return super().identity | {"parameters": self._users_parameters}


class AskAndTell(UsersOptimizer):
    def _start(self) -> None:
        budget = {"max_fes": self._budget} if self._algorithm.needs_budget else {}
        rng = np.random.default_rng(self._stream)
        self._inner = self._users_code(self._bounds.copy(), rng, **budget, **self._users_parameters)

    @property
    def counted_archive(self) -> Archive | None:
        """Our own archive; or else the first that the user's object holds, itself or in one of our optimizers."""
        held = [self.archive, getattr(self._inner, "archive", None), *getattr(self._inner, "__dict__", {}).values()]
        archives = (each.archive if isinstance(each, Optimizer) else each for each in held)
        return next((each for each in archives if isinstance(each, Archive)), None)

    def _propose(self) -> Floats:
        source = f"{self._algorithm.title}.ask()"
        return read_points(self._inner.ask(), self._low, self._high, source, self._algorithm.accepts_changed_points)

    def _learn(self, points: Floats, keys: Floats) -> None:
        self._inner.tell(points.copy(), *self._feedback(keys))
