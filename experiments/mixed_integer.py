"""cNrMA on COCO's bbob-mixint, against SciPy's differential evolution and pycma, each with its own integer handling.

D = 10, instance 1, 10,000 evaluations, 15 seeds. Finished runs are kept in results/mixed-integer.
"""

import json
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import cma
import cocoex
import numpy as np
from scipy.optimize import differential_evolution
from scipy.stats import mannwhitneyu, rankdata
from threadpoolctl import threadpool_limits

from cnrga_cli import minimize

BUDGET, SEEDS, FUNCTIONS = 10_000, range(1, 16), range(1, 25)
KEPT = Path("results/mixed-integer")
#: Values that agree to this many decimals tie, as errors below 1e-8 do elsewhere.
_DECIMALS = 8


class _SpentError(Exception):
    pass


def _cnrma(fun: Callable[..., float], bounds: Any, whole: Any, seed: int) -> None:
    minimize(fun, bounds, integrality=whole, algorithm="cnrma", max_fes=BUDGET, seed=seed)


def _scipy(fun: Callable[..., float], bounds: Any, whole: Any, seed: int) -> None:
    differential_evolution(fun, bounds, integrality=whole, rng=seed, tol=0, atol=-1, maxiter=10**9, polish=False)


def _pycma(fun: Callable[..., float], bounds: Any, whole: Any, seed: int) -> None:
    """With IPOP restarts from random points, and steps of a fifth of each range."""
    low, high = bounds[:, 0] - 0.499 * whole, bounds[:, 1] + 0.499 * whole
    options = {"integer_variables": np.flatnonzero(whole).tolist(), "bounds": [low, high], "CMA_stds": high - low}
    rng = np.random.default_rng(seed)
    cma.fmin2(fun, lambda: rng.uniform(low, high), 0.2, options | {"seed": seed, "verbose": -9}, restarts=20)


CONTENDERS = {"cNrMA": _cnrma, "SciPy DE": _scipy, "pycma": _pycma}


def best_value(name: str, function: int, seed: int) -> float:
    problem = cocoex.Suite("bbob-mixint", "", f"dimensions:10 instance_indices:1 function_indices:{function}")[0]
    bounds = np.column_stack([problem.lower_bounds, problem.upper_bounds])

    def fun(x: Any) -> float:
        if problem.evaluations == BUDGET:
            raise _SpentError
        return float(problem(x))

    with threadpool_limits(1), suppress(_SpentError):
        CONTENDERS[name](fun, bounds, np.arange(10) < problem.number_of_integer_variables, seed)
    assert problem.evaluations == BUDGET or name == "pycma", name
    return round(float(problem.best_observed_fvalue1), _DECIMALS)


def values_of(name: str) -> Any:
    """One row a function."""
    path = KEPT / f"{name}.json"
    if not path.exists():
        with ProcessPoolExecutor() as pool:
            values = [*pool.map(best_value, *zip(*product([name], FUNCTIONS, SEEDS), strict=True))]
        KEPT.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    return np.reshape(json.loads(path.read_text()), (len(FUNCTIONS), len(SEEDS)))


def main() -> None:
    values = {name: values_of(name) for name in CONTENDERS}
    ranks = rankdata([each.mean(axis=1).round(_DECIMALS) for each in values.values()], axis=0).mean(axis=1)
    print("| algorithm | mean rank | cNrMA better / no different / worse | worse on |\n|---|--:|--:|---|")
    for (name, theirs), rank in zip(values.items(), ranks, strict=True):
        u, p = mannwhitneyu(values["cNrMA"], theirs, axis=1)
        sides = np.sign(len(SEEDS) ** 2 / 2 - u) * (p < 0.05)
        counts = " / ".join(str((sides == side).sum()) for side in (1, 0, -1))
        print(
            f"| {name} | {rank:.2f} | {counts} | {', '.join(f'f{place + 1}' for place in np.flatnonzero(sides < 0))} |"
        )


if __name__ == "__main__":
    main()
