"""The 24 noiseless BBOB functions, computed by IOHexperimenter's `ioh`."""

import ioh
import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.suites.benchmark import BenchmarkFunction


def bbob(function: int, dimension: int, instance: int) -> BenchmarkFunction:
    inner = ioh.get_problem(function, instance=instance, dimension=dimension, problem_class=ioh.ProblemClass.BBOB)

    def evaluate(points: Floats) -> Floats:
        return np.array(inner(points.tolist()), dtype=np.float64)

    bounds = np.column_stack([inner.bounds.lb, inner.bounds.ub]).astype(np.float64)
    origin = "bbob", function, dimension, instance
    return BenchmarkFunction(f"f{function}-i{instance}", bounds, float(inner.optimum.y), evaluate, origin)
