"""The budget from which cNrMA finds better designs than cNrBO. It is where `auto` changes from one to the other."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import pandas as pd
from threadpoolctl import threadpool_limits

from experiments.costly import optimizers, rows
from experiments.costly.designs import DESIGNS
from experiments.costly.problem import OverError, Problem, Trial
from experiments.costly.runs import Job, kept_or_run

#: They set constants, so they are none of the study's.
SEEDS = (101, 102, 103)
EVERY_FOURTH = range(2, 25, 4)


class Case(NamedTuple):
    problem: Callable[[Any, int], Problem]
    names: Sequence[Any]
    budgets: Sequence[int]
    #: cNrBO's runs end here at the latest. A score never falls, so its last is a lower bound for larger budgets.
    longest: int = 2000


CASES = {
    "BBOB, D = 2": Case(partial(rows.bbob, 2), EVERY_FOURTH, (100, 200, 400, 800)),
    "BBOB, D = 5": Case(partial(rows.bbob, 5), EVERY_FOURTH, (250, 500, 1000, 2000)),
    "BBOB, D = 10": Case(partial(rows.bbob, 10), EVERY_FOURTH, (250, 500, 1000, 2000)),
    "BBOB from the centre, D = 30": Case(partial(rows.wide, 30), EVERY_FOURTH, (125, 250, 500, 1000)),
    "BBOB from the centre, D = 100": Case(partial(rows.wide, 100), EVERY_FOURTH, (125, 250, 500, 1000)),
    "sixteen designs": Case(rows.design, [*DESIGNS], (250, 500, 1000, 2000), longest=500),
}


def run(job: Job) -> dict[str, Any]:
    """cNrBO does not plan for its budget, so one run of it serves them all."""
    case = CASES[job.row]
    problem = case.problem(job.problem, job.seed)

    def bests(algorithm: str, budget: int) -> list[float]:
        trial = Trial(problem, budget)
        with threadpool_limits(1), suppress(OverError):
            optimizers.ours(trial, job.seed, algorithm=algorithm)
        return trial.bests

    longest = bests("cnrbo", min(job.budget, case.longest))
    return job._asdict() | {
        "cNrBO": [problem.score(longest[:budget][-1]) for budget in case.budgets],
        "cNrMA": [problem.score(bests("cnrma", budget)[-1]) for budget in case.budgets],
    }


def scores(title: str) -> pd.DataFrame:
    """A line for each seed and budget, with the two means over the problems."""
    case = CASES[title]
    jobs = [Job("both", "{}", title, name, seed, case.budgets[-1]) for seed, name in product(SEEDS, case.names)]
    runs = kept_or_run("crossover", jobs, run)
    runs["budget"] = [case.budgets] * len(runs)
    runs = runs.explode(["budget", "cNrBO", "cNrMA"])
    return runs.groupby(["budget", "seed"])[["cNrBO", "cNrMA"]].mean().astype(float)


def main() -> None:
    for title in CASES:
        by_seed = scores(title)
        table = by_seed.groupby("budget").mean()
        table["standard error of the lead"] = (by_seed["cNrBO"] - by_seed["cNrMA"]).groupby("budget").sem()
        print(f"\n{title}\n{table.round(3).T}", flush=True)


if __name__ == "__main__":
    main()
