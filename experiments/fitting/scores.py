"""cNrBO and its peers on NIST's problems, and its standard errors against the certified ones."""

import json
import logging
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

from cnrga_cli import minimize
from cnrga_cli.arrays import Floats
from experiments.costly.problem import OverError
from experiments.costly.runs import Job, kept_or_run
from experiments.costly.scores import losses
from experiments.fitting.nist import FORMULAS, Regression, regression

SEEDS = range(1, 11)
#: A fit has converged if its sum of squares is within this share of the certified one.
CONVERGED = 1e-5


class Trial:
    """The residuals as a peer gets them: in the unit cube, and for free where it repeats a design."""

    def __init__(self, problem: Regression, seed: int) -> None:
        self.problem = problem
        self.box = problem.box(seed)
        self._known: dict[bytes, Floats] = {}

    def __call__(self, shares: Floats) -> Floats:
        if shares.tobytes() not in self._known:
            if len(self._known) == self.problem.budget:
                raise OverError
            low, high = self.box.T
            self._known[shares.tobytes()] = self.problem.simulate(low + shares * (high - low)) - self.problem.measured
        return self._known[shares.tobytes()].copy()

    @property
    def least_squares(self) -> float:
        return float(np.nanmin([residuals @ residuals for residuals in self._known.values()]))


def _starts(size: int, seed: int) -> Iterator[Floats]:
    """The centre, and then random points."""
    yield np.full(size, 0.5)
    rng = np.random.default_rng(seed)
    while True:
        yield rng.random(size)


def _dfo_ls(trial: Trial, start: Floats) -> None:
    import dfols

    logging.getLogger("dfols").setLevel(logging.ERROR)
    dfols.solve(trial, start, bounds=(np.zeros_like(start), np.ones_like(start)))


def _scipy(trial: Trial, start: Floats) -> None:
    with suppress(ValueError):  # It refuses a start whose residuals are not finite.
        least_squares(trial, start, bounds=(0, 1))


def _peer(solve: Callable[[Trial, Floats], None], problem: Regression, seed: int) -> dict[str, Any]:
    trial = Trial(problem, seed)
    np.random.seed(seed)
    with suppress(OverError), warnings.catch_warnings(action="ignore"):
        for start in _starts(len(trial.box), seed):
            solve(trial, start)
    return {"squares": trial.least_squares}


def _from_residuals(problem: Regression, seed: int) -> dict[str, Any]:
    options = {"algorithm": "cnrbo", "max_fes": problem.budget, "seed": seed}
    result = minimize(problem.simulate, problem.box(seed), fit=problem.measured, **options)  # type: ignore[arg-type]
    misses = abs(result.standard_errors / problem.certified_errors(result.x) - 1)
    return {
        "squares": result.fun,
        "has_all_errors": bool(np.isfinite(misses).all()),
        "largest_miss": float(np.nanmax(np.append(misses, 0))),
    }


def _from_the_sum(problem: Regression, seed: int) -> dict[str, Any]:
    def squares(parameters: Floats) -> float:
        with np.errstate(over="ignore"):
            return float(np.square(problem.simulate(parameters) - problem.measured).sum())

    box = problem.box(seed)
    result = minimize(squares, box, x0=box.mean(axis=1), algorithm="cnrbo", max_fes=problem.budget, seed=seed)
    return {"squares": result.fun}


CONTENDERS: dict[str, Callable[[Regression, int], dict[str, Any]]] = {
    "cNrBO": _from_residuals,
    "DFO-LS": lambda problem, seed: _peer(_dfo_ls, problem, seed),
    "least_squares": lambda problem, seed: _peer(_scipy, problem, seed),
    "cNrBO from the sum": _from_the_sum,
}


def run(job: Job) -> dict[str, Any]:
    problem = regression(job.problem)
    started = time.process_time()
    with threadpool_limits(1):
        found = CONTENDERS[job.contender](problem, job.seed)
    seconds = time.process_time() - started
    has_converged = abs(found["squares"] / problem.least_squares - 1) <= CONVERGED
    return (
        job._asdict()
        | found
        | {"score": problem.score(found["squares"]), "converged": has_converged, "seconds": seconds}
    )


def results(contender: str) -> pd.DataFrame:
    plan = product(SEEDS, FORMULAS)
    jobs = [Job(contender, json.dumps({}), "nist", name, seed, regression(name).budget) for seed, name in plan]
    return kept_or_run(f"fitting, {contender}", jobs, run)


def main() -> None:
    runs = pd.concat(map(results, CONTENDERS))
    by_seed = runs.pivot_table("score", "seed", "contender", sort=False)
    totals = runs.groupby("contender", sort=False)[["seconds", "budget"]].sum()
    table = {"score": by_seed.mean(), "standard error": by_seed.sem(), "seeds 1 to 3": by_seed[:3].mean()}
    print(pd.DataFrame(table | {"ms a step": 1000 * totals.seconds / totals.budget}).round(3))
    print(f"\nLosses\n{losses(runs).round(2)}")
    converged = runs[(runs.contender == "cNrBO") & runs.converged]
    print(
        f"\nOf {len(converged)} fits that converged, {converged.has_all_errors.sum()} have all their standard errors. "
        f"The largest miss of one that is given is {converged.largest_miss.max():.1%}."
    )


if __name__ == "__main__":
    main()
