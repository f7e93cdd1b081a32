"""Problems as real simulators and labs give them: wide, flat, jagged, failing, or with only their worst limit."""

import os
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from cnrga_cli.arrays import Floats
from experiments.costly.designs import DESIGNS
from experiments.costly.problem import Outcome, Problem

FAILURE_RATE = 1 / 6
JAG = 0.02
ROUGHNESS = 0.01
#: The designs whose feasible part is large enough to draw a start from.
WITH_ROOM = [name for name in DESIGNS if name not in ("g01", "g06", "g07", "g10", "g18")]
#: The tables of Liang et al. (2021), and the sign that makes the last column of each a cost. They are not shipped.
LABS = {"nanoparticles": 1, "barrel": -1, "polymer": -1}
LAB_VARIABLE = "LAB_FOLDER"


def _changed(name: str, change: Callable[[Floats, float, Floats], Outcome]) -> Problem:
    problem = DESIGNS[name]

    def fun(x: Floats) -> Outcome:
        value, constraints = problem.fun(x)
        return change(x, value, np.array(constraints, float))

    return replace(problem, fun=fun)


def flaky(name: str, seed: int) -> Problem:
    """One evaluation in six fails, for no reason that lies in the design. A design that has failed fails again."""

    def change(x: Floats, value: float, constraints: Floats) -> Outcome:
        fails = np.random.default_rng([seed, zlib.crc32(x.tobytes())]).random() < FAILURE_RATE
        return (np.nan, [np.nan] * len(constraints)) if fails else (value, [*constraints])

    return _changed(name, change)


def worst_only(name: str, seed: int) -> Problem:
    return _changed(name, lambda _, value, constraints: (value, [constraints.max()]))


def cliff(name: str, seed: int) -> Problem:
    """A design that breaks a limit gives no output. A run starts from a random one that does not."""
    problem = _changed(name, lambda _, value, constraints: (value if (constraints <= 0).all() else np.nan, []))
    rng = np.random.default_rng([seed, *name.encode()])
    while True:
        start = problem.at(rng.random(len(problem.low)))
        with np.errstate(all="ignore"):
            if np.isfinite(problem.fun(start)[0]):
                return replace(problem, start=start)


def jagged(problem: Problem) -> Problem:
    """Its error is too large by up to `JAG`, in a way that no model can learn. A design always gives the same."""

    def fun(x: Floats) -> Outcome:
        value, constraints = problem.fun(x)
        return value + (value - problem.best) * JAG * zlib.crc32(x.tobytes()) / 2**32, constraints

    return replace(problem, fun=fun)


def rough(problem: Problem) -> Problem:
    """Its value is too large by up to `ROUGHNESS`. Unlike a jagged problem, it stays rough at its optimum."""

    def fun(x: Floats) -> Outcome:
        value, constraints = problem.fun(x)
        return value + ROUGHNESS * zlib.crc32(x.tobytes()) / 2**32, constraints

    return replace(problem, fun=fun)


def from_the_centre(problem: Problem) -> Problem:
    """Its score is the decades by which the error at the centre is cut, over three."""
    start = (problem.low + problem.high) / 2
    error = problem.fun(start)[0] - problem.best
    return replace(problem, start=start, targets=error * np.logspace(-0.005, -2.995, 300))


@cache
def _lab_means(name: str) -> Floats:
    if not (path := Path(os.environ.get(LAB_VARIABLE, ""), f"{name}.csv")).is_file():
        raise SystemExit(f"{path} is missing. Set {LAB_VARIABLE} to a folder with the lab tables.")
    table = pd.read_csv(path)
    return table.groupby([*table.columns[:-1]], as_index=False).mean().to_numpy(float)


def lab(name: str, seed: int) -> Problem:
    """A design gives the mean result of the nearest measured one. Ten targets lead from the best fifth to the best."""
    means = _lab_means(name)
    designs = means[:, :-1]
    values = LABS[name] * means[:, -1]
    low = designs.min(axis=0)
    high = designs.max(axis=0)

    def fun(x: Floats) -> Outcome:
        return values[np.linalg.norm((designs - x) / (high - low), axis=1).argmin()], []

    levels = np.quantile(values, np.append(np.geomspace(0.2, 0.002, 9), 0), method="lower")
    return Problem(fun, low, high, 0 * low, values.min(), levels - values.min())
