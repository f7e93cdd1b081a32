"""A user's own ask/tell class, held to the same budget and box as the built-in optimizers."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from cnrga_cli.core.arrays import Floats
from cnrga_cli.core.box import read_points
from cnrga_cli.core.interface import Interface
from cnrga_cli.core.optimizer import Optimizer
from cnrga_cli.core.parameters import ARCHIVE_PARAMETERS
from cnrga_cli.core.ranking import plain_values
from cnrga_cli.core.registry import Algorithm
from cnrga_cli.errors import InputError


class _External(Optimizer):
    _users_class: type
    _users_parameters: dict[str, Any]

    def _start(self) -> None:
        if self._x0 is not None and not self._algorithm.takes_x0:
            raise InputError(f"x0: {self._algorithm.title} cannot accept changed points, so it cannot be given one.")
        budget = {"max_fes": self._budget} if self._algorithm.needs_budget else {}
        rng = np.random.default_rng(self._stream)
        self._inner = self._users_class(self._bounds.copy(), rng, **budget, **self._users_parameters)

    @property
    def identity(self) -> dict[str, Any]:
        return super().identity | {"parameters": self._users_parameters}

    def _propose(self) -> Floats:
        source = f"{self._algorithm.title}.ask()"
        return read_points(self._inner.ask(), self._low, self._high, source, self._algorithm.accepts_changed_points)

    def _learn(self, points: Floats, keys: Floats) -> None:
        self._inner.tell(points.copy(), plain_values(keys))


def adapt(chosen: Any, parameters: Mapping[str, Any]) -> tuple[Algorithm, Callable[..., Optimizer]]:
    """The description of an optimizer, ours or a user's, and what builds it from bounds, seed, max_fes and x0."""
    if isinstance(chosen, type) and issubclass(chosen, Optimizer):
        return chosen._algorithm, partial(chosen, **parameters)
    archives = {p.name: parameters[p.name] for p in ARCHIVE_PARAMETERS if p.name in parameters}
    own = {name: value for name, value in parameters.items() if name not in archives}
    algorithm = Interface.of(chosen).describe(own)
    members = {"_algorithm": algorithm, "_users_class": chosen, "_users_parameters": own}
    return algorithm, partial(type("External", (_External,), members), **archives)
