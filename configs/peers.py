"""Other libraries' optimizers, as functions that cnrga can run: `{name: peers.py:rdex}` in a config.

Each has its library's default settings, except that no tolerance may end it before the budget does. The studies'
configs give the settings that suit their budgets. All but the first need the `bench` extra.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

Objective = Callable[[Any], Any]


def scipy_de(fun: Objective, bounds: Any, max_fes: int, rng: np.random.Generator, **parameters: Any) -> None:
    """SciPy's differential evolution. With `tol=0` alone it would still stop once all its values are equal."""
    from scipy.optimize import differential_evolution

    differential_evolution(fun, bounds, rng=rng, tol=0, atol=-1, maxiter=10**9, polish=False, **parameters)


def lq_cma(fun: Objective, bounds: Any, max_fes: int, rng: np.random.Generator, **parameters: Any) -> None:
    """pycma's CMA-ES with a quadratic model and restarts, from the inner four fifths of the box."""
    import cma

    low, span = bounds[:, 0], np.ptp(bounds, axis=1)
    options = {"bounds": [0, 1], "seed": int(rng.integers(1, 2**31)), "verbose": -9, **parameters}
    cma.fmin_lq_surr2(lambda u: fun(low + u * span), lambda: rng.uniform(0.1, 0.9, len(low)), 0.2, options, restarts=99)


def rdex(fun: Objective, bounds: Any, max_fes: int, rng: np.random.Generator, **parameters: Any) -> None:
    """RDEx, the winner of the CEC 2025 competition."""
    _minion("RDEX", fun, bounds, max_fes, rng, {"x_tol": -1.0, **parameters})


def lsrtde(fun: Objective, bounds: Any, max_fes: int, rng: np.random.Generator, **parameters: Any) -> None:
    """L-SRTDE, the winner of the CEC 2024 competition."""
    _minion("LSRTDE", fun, bounds, max_fes, rng, {"x_tol": -1.0, **parameters})


def bipop(fun: Objective, bounds: Any, max_fes: int, rng: np.random.Generator, **parameters: Any) -> None:
    """BIPOP-aCMA-ES. Its `x_tol` does not end it, but starts the next of its unlimited restarts, and so stays.

    On a flat optimum it can stall without a restart, unless it is given an `f_tol` such as 1e-14.
    """
    _minion("BIPOP_aCMAES", fun, bounds, max_fes, rng, parameters)


def _minion(name: str, fun: Objective, bounds: Any, max_fes: int, rng: np.random.Generator, options: Any) -> None:
    import minionpy

    box, seed = [(low, high) for low, high in bounds.tolist()], int(rng.integers(2**31))
    optimizer = getattr(minionpy, name)
    optimizer(lambda points: fun(points).tolist(), box, maxevals=max_fes, seed=seed, options=options).optimize()
