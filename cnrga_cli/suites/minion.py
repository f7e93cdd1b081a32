"""CEC 2014 and CEC 2022, computed by minionpy's build of the organisers' code."""

from typing import Any

import minionpy
import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.suites.benchmark import BenchmarkFunction
from cnrga_cli.suites.registry import SUITES


def cec2014(function: int, dimension: int) -> BenchmarkFunction:
    return _wrapped("cec2014", minionpy.CEC2014Functions(function, dimension), function, dimension)


def cec2022(function: int, dimension: int) -> BenchmarkFunction:
    return _wrapped("cec2022", minionpy.CEC2022Functions(function, dimension), function, dimension)


def _wrapped(suite: str, inner: Any, function: int, dimension: int) -> BenchmarkFunction:
    def evaluate(points: Floats) -> Floats:
        return np.array(inner(points.tolist()), dtype=np.float64)

    bounds = np.tile([-100.0, 100.0], (dimension, 1))
    optimum = SUITES[suite].optimum(function)
    return BenchmarkFunction(f"f{function}", bounds, optimum, evaluate, (suite, function, dimension))
