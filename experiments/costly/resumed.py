"""cNrBO, stopped and resumed from its journal after every evaluation, beside its unbroken runs."""

import tempfile
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.costly import optimizers, runs
from experiments.costly.problem import OverError, Trial
from experiments.costly.rows import ROWS
from experiments.costly.runs import Job, kept_or_run

COMPARED_ROWS = ("designs", "bbob-5")
SEEDS = (1, 2)


def run(job: Job) -> dict[str, Any]:
    problem = ROWS[job.row].problem(job.problem, job.seed)
    trial = Trial(problem, budget=0)
    with tempfile.TemporaryDirectory() as folder, suppress(OverError):
        for trial.budget in range(1, job.budget + 1):
            # The trial counts its calls, which would pass for an edit to the model.
            options = {"journal": Path(folder, "journal.csv"), "fingerprint": str(trial.budget)}
            optimizers.ours(trial, job.seed, algorithm="cnrbo", **options)
    return job._asdict() | {"score": problem.score(trial.best)}


def main() -> None:
    for row in COMPARED_ROWS:
        plan = [(row, name, seed, ROWS[row].budget) for seed, name in product(SEEDS, ROWS[row].names)]
        resumed = kept_or_run("cNrBO-resumed", [Job("cNrBO, resumed", "{}", *each) for each in plan], run)
        # The kept runs of the other studies may be another machine's, whose round-off differs.
        jobs = [Job("cNrBO", '{"algorithm": "cnrbo"}', *each) for each in plan]
        unbroken = kept_or_run("cNrBO-resumed, unbroken", jobs, runs.run)
        both = pd.merge(unbroken, resumed, on=["problem", "seed"], suffixes=("_unbroken", "_resumed"))
        differing = (both.score_unbroken != both.score_resumed).sum()
        print(
            f"{row}: {both.score_unbroken.mean():.3f} unbroken, {both.score_resumed.mean():.3f} resumed; "
            f"{differing} of {len(both)} runs score otherwise"
        )


if __name__ == "__main__":
    main()
