"""A function to optimise, with its box."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from pkgutil import resolve_name
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats, is_kernel_ready, kernel_ready
from cnrga_cli.errors import InputError, require_extra
from cnrga_cli.suites.registry import SUITES


@dataclass(frozen=True, eq=False)
class BenchmarkFunction:
    """A benchmark function: call it with one point of shape (D,), or with many of shape (n, D)."""

    name: str
    #: One (low, high) row for each variable.
    bounds: Floats = field(repr=False)
    #: None if it is not known.
    optimum_value: float | None
    #: Takes only a kernel-ready array of shape (n, D), and leaves it as it is.
    evaluate_unchecked: Callable[[Floats], Floats] = field(repr=False)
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
            return self.evaluate_unchecked(points)
        if points.shape != (size,):
            raise InputError(f"x: {self.name} takes shape ({size},) or (n, {size}), got {points.shape}.")
        return float(self.evaluate_unchecked(points[None])[0])


def compiled_problem(
    suite: str, function: int, dimension: int, kernel: Any, tables: tuple[Any, ...]
) -> BenchmarkFunction:
    """Return a function of a CEC suite, whose values `kernel(*tables, optimum, points, out)` writes."""
    optimum, bounds = SUITES[suite].optimum(function), np.tile([-100.0, 100.0], (dimension, 1))

    def evaluate(points: Floats) -> Floats:
        values = np.empty(len(points))
        kernel(*tables, optimum, points, values)
        return values

    return BenchmarkFunction(f"f{function}", bounds, optimum, evaluate, (suite, function, dimension))


@lru_cache(maxsize=1024)
def suite_problem(name: str, number: int, dimension: int, instance: int | None = None) -> BenchmarkFunction:
    suite = SUITES[name]
    require_extra(suite.needs, suite.title)
    build = resolve_name(f"cnrga_cli.suites.{suite.home}")
    return build(number, dimension, instance) if suite.has_instances else build(number, dimension)
