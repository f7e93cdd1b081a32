"""Simulated lab campaigns with default settings: how true the report's best recipe is, and how good.

Each has nine rounds of four experiments, and goes through the table's file, as `cnrga suggest` and `cnrga report` do.
"""

import json
import tempfile
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from cnrga_cli.arrays import Floats
from cnrga_cli.config.lab import load_table_config
from cnrga_cli.problem import pareto
from cnrga_cli.report.load.lab_tables import read_table_study
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults
from cnrga_cli.report.sections.front.trade_off import TradeOff
from cnrga_cli.run.lab.campaign import LabCampaign
from cnrga_cli.run.lab.suggestions import suggest
from cnrga_cli.run.lab.table_file import TableFile
from experiments.costly.runs import Job, kept_or_run
from experiments.lab.responses import RESPONSES, Response

ROUNDS = 9
BATCH = 4
SEEDS = range(1, 13)
#: What a response's noise is multiplied by.
LEVELS = {"low": 0.25, "high": 1.0}
#: The config's further keys.
CONTENDERS: dict[str, dict[str, Any]] = {"default": {}, "as measured": {"noisy": False}}
#: A front scores the share of the box from this harvest and purity up to 100% that its true results dominate.
WORST_OF_THE_FRONT = np.array([30, 88])


class Reported(NamedTuple):
    """The report's best recipe, or those of its front."""

    designs: list[list[float]]
    #: Shape (designs, objectives) each.
    values: Floats
    standard_errors: Floats


def _make_experiments(config: LabCampaign, response: Response, level: float, rng: np.random.Generator) -> None:
    for _ in range(ROUNDS):
        file = TableFile(config)
        designs = suggest(file.lab_table.rows, config.problem, BATCH, config.seed)
        file.append(designs)
        lines = config.table.read_text().splitlines()
        for line, design in enumerate(designs, -len(designs)):
            truth = response.truth(config.problem.variables.by_name(design))
            results = [value + level * response.noise[name] * rng.normal() for name, value in truth.items()]
            lines[line] = ",".join([lines[line].rstrip(","), *map(repr, results)])
        config.table.write_text("\n".join(lines))


def _reported(path: Path, config: LabCampaign) -> Reported:
    study = read_table_study(path)
    if config.problem.outputs.has_front:
        trade_off = TradeOff(study, config.entry)
        return Reported(trade_off.front.designs.tolist(), trade_off.front.outcomes, trade_off.standard_errors)
    best = ProblemResults(study, config.entry).best
    assert best
    return Reported([best.found.numbers], np.array([[best.found.value]]), np.array([[best.found.standard_error]]))


def run(job: Job) -> dict[str, Any]:
    response = RESPONSES[job.problem]
    level = LEVELS[job.row]
    problem = {"name": job.problem, "table": "lab.csv", **response.problem, **CONTENDERS[job.contender]}
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        path = Path(folder, "c.yaml")
        path.write_text(json.dumps({"problems": [problem], "seeds": [job.seed]}))
        config = load_table_config(path)
        _make_experiments(config, response, level, np.random.default_rng([job.seed, *job.problem.encode()]))
        reported = _reported(path, config)
    outputs = config.problem.outputs
    recipes = map(config.problem.variables.by_name, reported.designs)
    outcomes = np.array([[*response.truth(recipe).values()] for recipe in recipes])
    truth = outcomes[:, : len(outputs.objectives)]
    noise = level * np.array([response.noise[name] for name in outputs.objectives])
    objective = float(truth[0, 0])
    if outputs.has_front:
        objective = 100 * pareto.hypervolume((WORST_OF_THE_FRONT - truth) / (100 - WORST_OF_THE_FRONT), 0)
    return job._asdict() | {
        "covered": float((abs(reported.values - truth) <= 2 * reported.standard_errors).mean()),
        "bias": float(((truth - reported.values) * outputs.signs / noise).mean()),
        "feasible": bool(outputs.feasible(outcomes).all()) if outputs.sides else None,
        "objective": objective,
    }


def main() -> None:
    plan = product(CONTENDERS, SEEDS, LEVELS, RESPONSES)
    jobs = [Job(contender, "{}", level, name, seed, ROUNDS * BATCH) for contender, seed, level, name in plan]
    runs = kept_or_run("lab campaigns", jobs, run).astype({"feasible": float})
    print(runs.groupby("contender")[["covered", "bias", "feasible"]].agg(["mean", "sem"]).round(3))
    by_response = runs.groupby(["problem", "row", "contender"], sort=False)
    table = by_response[["objective", "feasible", "covered", "bias"]].mean().assign(sem=by_response.objective.sem())
    print(table.sort_index().round(2).to_string())


if __name__ == "__main__":
    main()
