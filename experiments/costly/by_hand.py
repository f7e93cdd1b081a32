"""Rounds of four experiments on the lab tables: through a file, as `cnrga suggest` does, and through `CNrBO`."""

import json
import tempfile
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from cnrga_cli import CNrBO
from cnrga_cli.cnrbo.prediction import predict
from cnrga_cli.config.lab import load_table_config
from cnrga_cli.problem.unit_cube import UnitCube
from cnrga_cli.run.lab.suggestions import suggest
from cnrga_cli.run.lab.table_file import TableFile
from experiments.costly.problem import OverError, Trial
from experiments.costly.rows import ROWS
from experiments.costly.runs import Job, kept_or_run

BATCH = 4
BUDGET = 48
SEEDS = range(1, 41)
#: Predictions take longer than suggestions, so they are checked in only every third round.
PREDICT_EVERY = 3


def through_python(trial: Trial, seed: int, covered: list[bool]) -> None:
    lab = CNrBO(trial.problem.variables, seed=seed)
    while True:
        designs = lab.ask(BATCH)
        lab.tell(designs, [trial([*design.values()])[0] for design in designs])


def through_a_file(trial: Trial, seed: int, covered: list[bool]) -> None:
    """For each prediction, `covered` gets whether the result lay within its uncertainty."""
    with tempfile.TemporaryDirectory() as folder:
        problem = {"name": "lab", "table": "lab.csv", "variables": trial.problem.variables}
        Path(folder, "c.yaml").write_text(json.dumps({"problems": [problem]}))
        config = load_table_config(Path(folder, "c.yaml"))
        while True:
            file = TableFile(config)
            rows = file.lab_table.rows
            designs = suggest(rows, config.problem, BATCH, seed)
            file.append(designs)
            results = [trial(design)[0] for design in designs]
            if rows and len(rows) % (BATCH * PREDICT_EVERY) == 0:
                known = np.array([row.design for row in rows])
                values = np.array([row.outcome[0] for row in rows])
                if prediction := predict(UnitCube(config.problem.variables), known, values, np.array(designs)):
                    covered += (abs(prediction.means - results) <= prediction.uncertainties).tolist()
            lines = config.table.read_text().splitlines()
            lines[-BATCH:] = [f"{line}{result!r}" for line, result in zip(lines[-BATCH:], results, strict=True)]
            config.table.write_text("\n".join(lines))


WAYS: dict[str, Callable[[Trial, int, list[bool]], None]] = {"CNrBO": through_python, "suggest": through_a_file}


def run(job: Job) -> dict[str, Any]:
    problem = ROWS[job.row].problem(job.problem, job.seed)
    trial = Trial(problem, job.budget)
    covered: list[bool] = []
    with threadpool_limits(1), suppress(OverError):
        WAYS[job.contender](trial, job.seed, covered)
    return job._asdict() | {"score": problem.score(trial.best), "predictions": len(covered), "covered": sum(covered)}


def main(seeds: range = SEEDS) -> None:
    jobs = [Job(way, "{}", "lab", name, seed, BUDGET) for way, seed, name in product(WAYS, seeds, ROWS["lab"].names)]
    runs = kept_or_run("by hand", jobs, run)
    by_seed = runs.pivot_table("score", "seed", "contender")
    print(pd.DataFrame({"score": by_seed.mean(), "standard error": by_seed.sem()}).round(3))
    print(f"Of {runs.predictions.sum():,} predictions, {runs.covered.sum() / runs.predictions.sum():.0%} covered it.")


if __name__ == "__main__":
    main()
