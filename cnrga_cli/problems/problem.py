"""A function to optimise, with its box."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pkgutil import resolve_name
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats, is_kernel_ready, kernel_ready
from cnrga_cli.errors import InputError, require_extra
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

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Releases up to 1.4 pickled a CEC function with its kernel. Its optimum tells the suite."""
        number, dimension = int(state["name"][1:]), len(state["bounds"])
        suite = "cec2017" if state["optimum_value"] == 100 * number else "cec2013"
        vars(self).update(vars(suite_problem(suite, number, dimension)))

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
    optimum, bounds = SUITES[suite].optimum(function), np.tile([-100.0, 100.0], (dimension, 1))
    evaluate = partial(in_batches, kernel, (*tables, optimum))
    return Problem(f"f{function}", bounds, optimum, evaluate, (suite, function, dimension))


def in_batches(kernel: Any, data: tuple[Any, ...], points: Floats) -> Floats:
    """Those old pickles name this function."""
    kernel(*data, points, values := np.empty(len(points)))
    return values


@lru_cache(maxsize=1024)
def suite_problem(name: str, number: int, dimension: int, instance: int | None = None) -> Problem:
    suite = SUITES[name]
    require_extra(suite.needs, suite.title)
    build = resolve_name(f"cnrga_cli.problems.{suite.home}")
    return build(number, dimension, instance) if suite.has_instances else build(number, dimension)
