"""How good the recommended design truly is if the value is noisy, and whether its standard error can be believed."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from cnrga_cli.arrays import Floats
from experiments.costly import optimizers, rows
from experiments.costly.problem import OverError, Problem, Trial
from experiments.costly.runs import Job, kept_or_run

PROBLEMS = [*range(1, 25, 3), "spring", "vessel", "welded_beam", "three_bars"]
#: The noise's standard deviation, as a share of the value's over the box.
LEVELS = ("0.01", "0.1")
_SEEDS = {"noisy": range(1, 11), "exact": range(1, 11), "Optuna GP": range(1, 4)}
_BUDGET, _LEAST_ERROR = 100, 1e-6


class NoisyTrial(Trial):
    """Each call costs, and gives another value. `best` is the lowest that was seen at a feasible design."""

    def __init__(self, problem: Problem, budget: int, noise: float, rng: np.random.Generator) -> None:
        super().__init__(replace(problem, best=-math.inf), budget)
        self._noise, self._rng = noise, rng
        self.luckiest: Floats | None = None

    def __call__(self, design: Any) -> tuple[float, Floats]:
        if len(self.bests) >= self.budget:
            raise OverError
        with np.errstate(all="ignore"):
            value, constraints = self.problem.fun(np.array(design, float))
        value += self._rng.normal(0, self._noise)
        if value < self.best and all(constraint <= 0 for constraint in constraints):
            self.best, self.luckiest = value, np.array(design, float)
        self.bests.append(self.best)
        return value, np.array(constraints, float)


def _recommend(job: Job, trial: NoisyTrial) -> tuple[Floats | None, float, float]:
    """A design, its estimate and the standard error. Optuna's `best_trial` is the luckiest."""
    if job.contender == "Optuna GP":
        with suppress(OverError):
            optimizers.optuna_sampler(trial, job.seed, sampler="GPSampler", deterministic_objective=False)
        return trial.luckiest, trial.best, 0.0
    result = optimizers.ours(trial, job.seed, algorithm="cnrbo", noisy=job.contender == "noisy")
    return np.array([*result.x.values()], float), result.fun, result.standard_error


def run(job: Job) -> dict[str, Any]:
    problem = rows.bbob(5, job.problem, job.seed) if isinstance(job.problem, int) else rows.design(job.problem, 0)
    rng = np.random.default_rng([job.seed, *str(job.problem).encode()])
    with np.errstate(all="ignore"):
        spread = np.std([problem.fun(problem.at(shares))[0] for shares in rng.random((2000, len(problem.low)))])
    with threadpool_limits(1):
        design, estimate, error = _recommend(job, NoisyTrial(problem, job.budget, float(job.row) * spread, rng))
    value, constraints = (math.nan, [math.inf]) if design is None else problem.fun(design)
    is_feasible = bool(max(constraints, default=0) <= 0)
    share = max((value - problem.best) / spread, _LEAST_ERROR) if is_feasible else 1.0
    return job._asdict() | {
        "error": share,
        "feasible": is_feasible,
        "covered": bool(abs(estimate - value) <= 2 * error),
    }


def jobs(contender: str, seeds: Iterable[int], problems: Iterable[Any] = PROBLEMS) -> list[Job]:
    plan = product(seeds, LEVELS, problems)
    return [Job(contender, "{}", level, name, seed, _BUDGET) for seed, level, name in plan]


def describe(runs: pd.DataFrame) -> str:
    cells = runs.groupby(["row", "contender"], sort=False)
    by_problem = runs.assign(log=np.log(runs.error)).pivot_table("log", ["row", "problem"], "contender", sort=False)
    tables = {
        "True error over the spread, geometric mean": np.exp(by_problem.groupby("row").mean()),
        "The same by problem": np.exp(by_problem),
        "Share of the runs that end feasible": cells.feasible.mean().unstack(),
        "Share of the runs in which two standard errors cover the true value": cells.covered.mean().unstack().noisy,
    }
    return "\n\n".join(f"{title}\n{table.to_string(float_format='{:.3g}'.format)}" for title, table in tables.items())


def main(processes: int | None = None) -> None:
    runs = [kept_or_run(f"noise, {name}", jobs(name, seeds), run, processes) for name, seeds in _SEEDS.items()]
    print(describe(pd.concat(runs)))


if __name__ == "__main__":
    main()
