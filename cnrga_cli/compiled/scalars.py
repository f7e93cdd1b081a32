"""`exp` and `log` of numbers and arrays. The C library's differ in the last bit between systems."""

from functools import lru_cache

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled import vecmath
from cnrga_cli.compiled.jit import kernel, routine
from cnrga_cli.compiled.lanes import WIDTH, largest, load, splat, store


@routine
def exp(x: float) -> float:
    return largest(vecmath.exp(splat(x)))


@routine
def log(x: float) -> float:
    return largest(vecmath.log(splat(x)))


@lru_cache(maxsize=32)
def logarithms(count: int) -> Floats:
    """Return the logarithms of 1 to `count`."""
    return log_each(np.arange(1.0, count + 1))


def log_each(numbers: Floats) -> Floats:
    _apply(row := numbers.copy(), True)
    return row


def exp_each(numbers: Floats) -> Floats:
    _apply(row := numbers.copy(), False)
    return row


@kernel
def _apply(row: Floats, logarithm: bool) -> None:
    for start in range(0, len(row), WIDTH):
        store(row, start, vecmath.log(load(row, start)) if logarithm else vecmath.exp(load(row, start)))
