"""A function to optimise, with its box."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats, is_kernel_ready, kernel_ready
from cnrga_cli.errors import InputError
from cnrga_cli.problems.suites import SUITES


@dataclass(frozen=True, eq=False)
class Problem:
    """A benchmark function: call it with one point of shape (D,), or with many of shape (n, D)."""

    name: str
    #: One (low, high) row for each variable.
    bounds: Floats = field(repr=False)
    optimum_value: float
    _evaluate: Callable[[Floats], Floats] = field(repr=False)
    #: The arguments of `suite_problem`. Another process builds it anew, since its formulas lie at other addresses.
    _origin: tuple[Any, ...] = field(repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return suite_problem, self._origin

    @property
    def dimension(self) -> int:
        return len(self.bounds)

    def __call__(self, x: Any) -> Any:
        points = x if is_kernel_ready(x) else kernel_ready(x)
        size = len(self.bounds)
        if points.shape[1:] == (size,):
            return self._evaluate(points)
        if points.shape != (size,):
            raise InputError(f"x: {self.name} takes shape ({size},) or (n, {size}), got {points.shape}.")
        return float(self._evaluate(points[None])[0])


def compiled_problem(suite: str, function: int, dimension: int, kernel: Any, tables: tuple[Any, ...]) -> Problem:
    """A function of a CEC suite, whose values `kernel(*tables, optimum, points, out)` writes."""
    optimum = SUITES[suite].optimum(function)

    def evaluate(points: Floats) -> Floats:
        kernel(*tables, optimum, points, values := np.empty(len(points)))
        return values

    bounds = np.tile([-100.0, 100.0], (dimension, 1))
    return Problem(f"f{function}", bounds, optimum, evaluate, (suite, function, dimension))


@lru_cache(maxsize=1024)
def suite_problem(name: str, number: int, dimension: int, instance: int | None = None) -> Problem:
    (suite := SUITES[name]).check_installed()
    module, function = suite.home.split(":")
    build = getattr(import_module(f"cnrga_cli.problems.{module}"), function)
    return build(number, dimension, instance) if suite.has_instances else build(number, dimension)
