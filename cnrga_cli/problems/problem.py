"""A function to optimise, with its box."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats, is_kernel_ready, kernel_ready
from cnrga_cli.errors import InputError


def in_batches(kernel: Callable[..., None], data: tuple[Any, ...], points: Floats) -> Floats:
    """The values that `kernel(*data, points, out)` writes."""
    values = np.empty(len(points))
    kernel(*data, points, values)
    return values


@dataclass(frozen=True, eq=False)
class Problem:
    """A benchmark function: call it with one point of shape (D,), or with many of shape (n, D)."""

    name: str
    #: One (low, high) row for each variable.
    bounds: Floats = field(repr=False)
    optimum_value: float
    _evaluate: Callable[[Floats], Floats] = field(repr=False)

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
