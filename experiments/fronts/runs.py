"""Who takes part, and their runs. They are kept in results/costly, as those with one objective are."""

import json
import time
from collections.abc import Callable, Iterable
from itertools import product
from typing import Any, NamedTuple

import pandas as pd
from threadpoolctl import threadpool_limits

from experiments.costly.runs import GP, Job, kept_or_run
from experiments.fronts import optimizers
from experiments.fronts.problems import OPTIONS, REFERENCES, Trial, problem_of

#: A run is also scored after each of these numbers of evaluations that it reaches.
CHECKPOINTS = (60, 125, 250, 500, 1000, 2000, 4000, 10_000)


class Contender(NamedTuple):
    run: Callable[..., None]
    settings: dict[str, Any]


CONTENDERS = {
    "cNrBO": Contender(optimizers.ours, {"algorithm": "cnrbo"}),
    "Optuna GP": Contender(optimizers.optuna_sampler, GP),
    "Optuna TPE": Contender(optimizers.optuna_sampler, {"sampler": "TPESampler"}),
    "pymoo NSGA-II, 20 members": Contender(optimizers.pymoo_nsga2, {"population": 20}),
    "pymoo NSGA-II": Contender(optimizers.pymoo_nsga2, {"population": 100}),
    "nsga2": Contender(optimizers.ours, {"algorithm": "nsga2"}),
    "random": Contender(optimizers.random_search, {}),
}


def run(job: Job) -> dict[str, Any]:
    trial = Trial(problem_of(job.problem))
    started = time.process_time()
    with threadpool_limits(1):
        CONTENDERS[job.contender].run(trial, job.seed, job.budget, **json.loads(job.settings))
    seconds = time.process_time() - started
    reference = REFERENCES[job.problem]
    earlier = {str(spent): trial.score(reference, spent) for spent in CHECKPOINTS if spent <= job.budget}
    return job._asdict() | {"score": trial.score(reference, job.budget), "seconds": seconds} | earlier


def results(contender: str, budget: int, seeds: Iterable[int]) -> pd.DataFrame:
    """A line for each problem and seed, run now unless it is kept."""
    settings = json.dumps(CONTENDERS[contender].settings)
    jobs = [Job(contender, settings, "fronts", name, seed, budget) for seed, name in product(seeds, OPTIONS)]
    return kept_or_run(f"fronts, {contender}", jobs, run)
