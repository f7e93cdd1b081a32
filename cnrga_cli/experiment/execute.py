"""Carrying out one run. This is what workers do, on this machine or another."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from cnrga_cli.core import run as engine
from cnrga_cli.core.arrays import Floats
from cnrga_cli.core.compiled.cache import cache_folder
from cnrga_cli.core.evaluation.objective import Objective
from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.errors import EvaluationError
from cnrga_cli.experiment.plan import ProblemEntry, Run
from cnrga_cli.experiment.run_file import DONE, EXHAUSTED, format_run
from cnrga_cli.problems.suites import SUITES
from cnrga_cli.problems.user_code import UserCode, describe_error

_ready: set[str] = set()


def warm_up(names: set[str], take_turns: bool = True) -> None:
    """Compile or load the kernels of these algorithms and suites, so that no run's times include that.

    Processes take turns: the first compiles, and the others then find the cache filled.
    """
    if not (names := (names | {"cnrga-lru", "cnrga-r"}) - _ready):
        return
    folder = cache_folder()
    with filelock.FileLock(folder / "compile.lock") if folder and take_turns else nullcontext():
        for name in sorted(names):
            if name in SUITES:
                SUITES[name].problem(1, 2, 1)(np.zeros(2))
            elif name in ALGORITHMS:
                goal = engine.Goal(Objective(lambda points: points.sum(axis=1), batch=True), [(0, 1)] * 2)
                with engine.Run(
                    goal, ALGORITHMS[name].load(), {"memory_threshold": 100}, engine.Options(300, 0)
                ) as trial:
                    trial.advance(300)
    _ready.update(names)


def execute(run: Run, journal_path: Path | None) -> str:
    """The text of the run's CSV."""
    warm_up(run.kernels)
    objective, bounds, optimum = _build_problem(run.problem)
    sign = run.problem.sign
    identity = {"seed": run.entropy, "fingerprint": run.problem.settings.get("fingerprint"), "maximize": sign < 0}
    goal = engine.Goal(objective, bounds, sign, identity=identity)
    with engine.Run(goal, *_algorithm(run), engine.Options(run.max_fes, run.entropy, journal=journal_path)) as search:
        optimizer = search.optimizer
        rows: list[dict[str, Any]] = []
        for checkpoint in run.checkpoints:
            search.advance(checkpoint)
            if rows and rows[-1]["evaluations"] == optimizer.nfev:
                rows.pop()
            rows.append(_row(search, sign, optimum, with_point=checkpoint in run.budgets or search.exhausted))
            if search.exhausted:
                break
    if optimizer.x is None:
        cause = f" The last: {describe_error(objective.last_failure)}" if objective.last_failure else ""
        raise EvaluationError(f"all {optimizer.nfev:,} evaluations failed or gave NaN.{cause}")
    return format_run(run, rows, EXHAUSTED if search.exhausted else DONE)


def _build_problem(entry: ProblemEntry) -> tuple[Objective, Floats, float | None]:
    settings = entry.settings
    if entry.objective is None:
        problem = SUITES[settings["suite"]].problem(settings["function"], entry.dimension, settings.get("instance"))
        return Objective(problem, batch=True), problem.bounds, problem.optimum_value
    function: Callable[..., Any] = entry.objective.load() if isinstance(entry.objective, UserCode) else entry.objective
    bounds = np.broadcast_to(settings["bounds"], (entry.dimension, 2))
    objective = Objective(function, batch=entry.batch, tolerant=settings["on_error"] == "worst")
    return objective, bounds, settings["optimum_value"]


def _algorithm(run: Run) -> tuple[Any, dict[str, Any]]:
    parameters = dict(run.algorithm.settings)
    name, _ = parameters.pop("name"), parameters.pop("fingerprint", None)
    chosen = run.algorithm.code.load() if run.algorithm.code else ALGORITHMS[name].load()
    return chosen, parameters.pop("parameters", {}) | parameters


def _row(search: engine.Run, sign: int, optimum: float | None, with_point: bool) -> dict[str, Any]:
    optimizer, archive = search.optimizer, search.optimizer.archive
    best = sign * optimizer.fun
    counters = ("mutations", "effective_mutations", "prune_lists", "mean_list_length", "leaves")
    return {
        "evaluations": optimizer.nfev,
        "best_fitness": best,
        "error": "" if optimum is None or math.isnan(best) else optimizer.fun - sign * optimum,
        "best_x": " ".join(map(repr, optimizer.x.tolist())) if with_point and optimizer.x is not None else "",
        **{name: getattr(archive, name) if archive else 0 for name in counters},
        "failed_evaluations": optimizer.failures,
        "optimizer_seconds": f"{search.optimizer_seconds:.6f}",
        "objective_seconds": f"{search.objective_seconds:.6f}",
    }
