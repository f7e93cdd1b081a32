"""Who takes part, and their runs. Each run is kept in results/costly as it ends, so the study can be stopped."""

import json
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from threadpoolctl import threadpool_limits

from experiments.costly import optimizers
from experiments.costly.problem import OverError, Trial
from experiments.costly.rows import ROWS

KEPT = Path("results/costly")
Settings = dict[str, Any]
_SMOOTH = ("designs", "bbob-5", "bbob-10")
_MIXED = (*_SMOOTH, "failing", "choices")


class Contender(NamedTuple):
    run: Callable[..., None]
    #: Those that its own docs advise. Each row takes the best of them.
    settings: Sequence[Settings]
    rows: Sequence[str] = _SMOOTH
    #: Whether it takes over 100 ms a step, and so gets fewer seeds.
    is_slow: bool = False


_SLSQP = [{"method": "SLSQP", "scaled": scaled, "ftol": 1e-12} for scaled in (True, False)]
_COBYQA = [
    {"method": "COBYQA", "scaled": scaled, "initial_tr_radius": radius, "final_tr_radius": 1e-8}
    for scaled, radius in product((True, False), (0.1, 0.25, 0.5))
]
GP: Settings = {"sampler": "GPSampler", "deterministic_objective": True}
CONTENDERS = {
    "cNrBO": Contender(optimizers.ours, [{"algorithm": "cnrbo"}], [row for row in ROWS if row != "rough"]),
    "SLSQP": Contender(optimizers.scipy_solver, _SLSQP, [*_SMOOTH, "worst", "balances", "plants"]),
    "COBYQA": Contender(
        optimizers.scipy_solver, _COBYQA, [*_SMOOTH, "wide-30", "wide-60", "jagged", "worst", "balances", "plants"]
    ),
    "Optuna GP": Contender(optimizers.optuna_sampler, [GP], [*_MIXED, "lab"], is_slow=True),
    "lq-CMA-ES": Contender(optimizers.lq_cma, [{"sigma": 2}, {"sigma": 2.5}], ("bbob-5", "bbob-10")),
    "NOMAD": Contender(optimizers.nomad, [{"hypercube": False}, {"hypercube": True}]),
    "Optuna TPE": Contender(optimizers.optuna_sampler, [{"sampler": "TPESampler"}], [*_MIXED, "lab", "flaky", "cliff"]),
    "cNrMA": Contender(optimizers.ours, [{"algorithm": "cnrma"}], [*_MIXED, "wide-30", "wide-60", "jagged"]),
    "random": Contender(optimizers.random_search, [{}], [*_MIXED, "lab", "flaky", "cliff"]),
}


class Job(NamedTuple):
    contender: str
    #: As JSON.
    settings: str
    row: str
    problem: Any
    seed: int
    budget: int


def run(job: Job) -> dict[str, Any]:
    problem, started = ROWS[job.row].problem(job.problem, job.seed), time.process_time()
    trial = Trial(problem, job.budget)
    with threadpool_limits(1), suppress(OverError):
        CONTENDERS[job.contender].run(trial, job.seed, **json.loads(job.settings))
    spent = {"evaluations": len(trial.known), "seconds": time.process_time() - started}
    return job._asdict() | {"score": problem.score(trial.best), "feasible": trial.best < float("inf")} | spent


def results(
    contender: str, settings: Settings, row: str, seeds: Iterable[int], budget: int = 0, processes: int | None = None
) -> pd.DataFrame:
    """A line for each problem and seed, run now unless it is kept."""
    plan = product(seeds, ROWS[row].names)
    jobs = [Job(contender, json.dumps(settings), row, name, seed, budget or ROWS[row].budget) for seed, name in plan]
    return kept_or_run(contender, jobs, run, processes)


def kept_or_run(
    name: str, jobs: list[Job], work: Callable[[Job], dict[str, Any]], processes: int | None = None
) -> pd.DataFrame:
    path = KEPT / f"{name}.jsonl"
    KEPT.mkdir(parents=True, exist_ok=True)
    path.touch()
    kept = {Job(*map(line.get, Job._fields)): line for line in map(json.loads, path.read_text().splitlines())}
    missing = [job for job in jobs if job not in kept]
    with ProcessPoolExecutor(processes) as pool, path.open("a", buffering=1) as file:
        for job, line in zip(missing, pool.map(work, missing), strict=True):
            file.write(json.dumps(kept.setdefault(job, line)) + "\n")
    return pd.DataFrame([kept[job] for job in jobs])


def reported(contender: str, row: str, processes: int | None = None) -> pd.DataFrame:
    """The settings are chosen on seeds that are not reported."""
    _, candidates, _, is_slow = CONTENDERS[contender]
    pilot, seeds = ([101], range(1, 4)) if is_slow else ([101, 102], range(1, 11))
    if ROWS[row].seeds:
        pilot, seeds = [101], range(1, ROWS[row].seeds + 1)
    if row in ("failing", "flaky", "cliff") and contender.startswith("Optuna"):
        candidates = [settings | {"mark_failures": mark} for settings in candidates for mark in (False, True)]

    def score(settings: Settings) -> float:
        return float(results(contender, settings, row, pilot, processes=processes).score.mean())

    best = max(candidates, key=score) if len(candidates) > 1 else candidates[0]
    return results(contender, best, row, seeds, processes=processes)
