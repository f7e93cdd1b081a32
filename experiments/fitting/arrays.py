"""The sixteen designs, with their limits in one array among a thousand idle entries."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from cnrga_cli import minimize
from cnrga_cli.arrays import Floats
from experiments.costly.designs import DESIGNS
from experiments.costly.problem import OverError, Problem, Trial
from experiments.costly.runs import Job, kept_or_run, reported

IDLE_ENTRIES = 1000
#: For each way to give the constraints. The runs on the worst entry alone are long.
SEEDS = {"array": range(1, 11), "worst": range(1, 6)}
BUDGET = 100


def among_idle(problem: Problem, seed: int, idle: int = IDLE_ENTRIES) -> Callable[[Floats, Floats], Floats]:
    """From a design and its constraints to an array that has them in random places.

    Each idle entry is a wave across the box, between -2 and -0.05. So one of them is often the worst.
    """
    rng = np.random.default_rng(seed)
    size = len(problem.low)
    waves = rng.normal(size=(idle, size)) * 3 / np.sqrt(size)
    phases = rng.uniform(0, 2 * np.pi, idle)
    crests = -rng.uniform(0.05, 1, idle)
    heights = rng.uniform(0, 1, idle)
    order = rng.permutation(idle + len(problem.constraints))

    def array(design: Floats, constraints: Floats) -> Floats:
        shares = (design - problem.low) / (problem.high - problem.low)
        return np.append(crests - heights * np.sin(waves @ shares + phases) ** 2, constraints)[order]

    return array


def run(job: Job) -> dict[str, Any]:
    problem = DESIGNS[job.problem]
    trial = Trial(problem, job.budget)
    array = among_idle(problem, job.seed)

    def fun(x: dict[str, Any]) -> Any:
        design = np.array([*x.values()], float)
        value, constraints = trial(design)
        entries = array(design, constraints)
        return value, {"g": entries if job.row == "array" else entries.max()}

    started = time.process_time()
    with threadpool_limits(1), suppress(OverError):
        minimize(fun, problem.variables, constraints=["g"], algorithm="cnrbo", max_fes=job.budget, seed=job.seed)
    spent = {"evaluations": len(trial.known), "seconds": time.process_time() - started}
    return job._asdict() | {"score": problem.score(trial.best), "feasible": trial.best < np.inf} | spent


def main() -> None:
    plan = [(row, seed, name) for row, seeds in SEEDS.items() for seed, name in product(seeds, DESIGNS)]
    jobs = [Job("cNrBO", json.dumps({}), row, name, seed, BUDGET) for row, seed, name in plan]
    runs = pd.concat([reported("cNrBO", "designs").assign(row="named"), kept_or_run("arrays, cNrBO", jobs, run)])
    by_seed = runs.pivot_table("score", "seed", "row", sort=False)
    feasible = runs.groupby("row").feasible.mean()
    print(pd.DataFrame({"score": by_seed.mean(), "standard error": by_seed.sem(), "feasible": feasible}).round(3))
    print(f"\n{runs.pivot_table('score', 'problem', 'row', sort=False).round(2)}")


if __name__ == "__main__":
    main()
