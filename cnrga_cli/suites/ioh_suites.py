"""The noiseless BBOB functions and the pseudo-Boolean ones, computed by IOHexperimenter's `ioh`."""

import ioh
import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.suites.benchmark import BenchmarkFunction
from cnrga_cli.suites.registry import SUITES


def bbob(function: int, dimension: int, instance: int) -> BenchmarkFunction:
    inner = ioh.get_problem(function, instance=instance, dimension=dimension, problem_class=ioh.ProblemClass.BBOB)

    def evaluate(points: Floats) -> Floats:
        return np.array(inner(points.tolist()), dtype=np.float64)

    bounds = np.column_stack([inner.bounds.lb, inner.bounds.ub]).astype(np.float64)
    origin = "bbob", function, dimension, instance
    return BenchmarkFunction(f"f{function}-i{instance}", bounds, float(inner.optimum.y), evaluate, origin)


def pbo(function: int, dimension: int, instance: int) -> BenchmarkFunction:
    """Return a function of bits, which is to be maximised."""
    inner = ioh.get_problem(function, instance=instance, dimension=dimension, problem_class=ioh.ProblemClass.PBO)

    def evaluate(points: Floats) -> Floats:
        return np.array(inner(points.astype(int).tolist()), dtype=np.float64)

    optimum = None if function in SUITES["pbo"].without_optimum else float(inner.optimum.y)
    origin = "pbo", function, dimension, instance
    return BenchmarkFunction(f"f{function}-i{instance}", np.tile([0.0, 1.0], (dimension, 1)), optimum, evaluate, origin)
