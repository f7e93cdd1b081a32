"""cNrBO with several workers: how good its designs are, and how busy it keeps them. That needs an idle machine."""

import subprocess
import sys
import tempfile
import time
from collections import deque
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from cnrga_cli import CNrBO
from experiments.costly.problem import Trial
from experiments.costly.rows import ROWS
from experiments.costly.runs import Job, kept_or_run, reported

_PENDING, _WORKERS, _BUDGET = 4, 8, 160
_MODEL = """\
import random, time

def cost(x):
    time.sleep(seconds := random.uniform(1, 8))
    return sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2), [x @ x - 4, seconds]
"""
_CONFIG = f"""\
problems:
  - name: sleeper
    objective: model.py:cost
    bounds: {{low: -2, high: 2}}
    dimension: 6
    constraints: {{size: {{max: 0}}, slept: {{}}}}
max_fes: {_BUDGET}
workers: {_WORKERS}
"""


def run(job: Job) -> dict[str, Any]:
    """The design that has been under way the longest ends first."""
    problem = ROWS[job.row].problem(job.problem, job.seed)
    trial, pending = Trial(problem, job.budget), deque[dict[str, Any]]()
    lab = CNrBO(problem.variables, constraints=problem.constraints or None, seed=job.seed)
    with threadpool_limits(1):
        while not trial.is_over:
            pending += lab.ask(_PENDING - len(pending))
            value, constraints = trial([*pending[0].values()])
            lab.tell([pending.popleft()], [value], [constraints] if problem.constraints else None)
    return job._asdict() | {"score": problem.score(trial.best), "feasible": trial.best < float("inf")}


def jobs(seeds: range) -> list[Job]:
    return [Job("cNrBO", "{}", "designs", name, seed, _BUDGET) for seed, name in product(seeds, ROWS["designs"].names)]


def busy_share(*options: str) -> float:
    """Of the whole command's time, its start included."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.py").write_text(_MODEL)
        Path(folder, "c.yaml").write_text(_CONFIG)
        began = time.monotonic()
        subprocess.run([sys.executable, "-m", "cnrga_cli", "run", "c.yaml", *options], cwd=folder, check=True)
        seconds = time.monotonic() - began
        (journal,) = Path(folder).glob("results/c/journals/*/*.csv")
        return float(pd.read_csv(journal, comment="#").slept.sum() / _WORKERS / seconds)


def main() -> None:
    from distributed import LocalCluster

    several = kept_or_run("pending", jobs(range(1, 11)), run)
    print(f"Score with {_PENDING} pending, at {_BUDGET}: {several.score.mean():.3f}")
    print(f"Score with one worker, at 100: {reported('cNrBO', 'designs').score.mean():.3f}")
    print(f"Busy, locally: {busy_share():.1%}", flush=True)
    with LocalCluster(host="127.0.0.1", n_workers=_WORKERS, threads_per_worker=1, dashboard_address="127.0.0.1:0") as c:
        print(f"Busy, on Dask: {busy_share('--scheduler', c.scheduler_address):.1%}")


if __name__ == "__main__":
    main()
