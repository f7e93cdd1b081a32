"""Carrying out one run. This is what workers do, on this machine or another."""

import math
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from cnrga_cli.core import run as engine
from cnrga_cli.core.compiled.cache import cache_folder
from cnrga_cli.core.evaluation.locks import BusyError, locked
from cnrga_cli.core.evaluation.objective import Guard, Objective
from cnrga_cli.core.evaluation.serving import seed_globally
from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.errors import InputError
from cnrga_cli.experiment.plan import AlgorithmEntry
from cnrga_cli.experiment.run_file import DONE, format_run
from cnrga_cli.experiment.tasks import Finished, NoValueError, Order
from cnrga_cli.problems.problem import Problem
from cnrga_cli.problems.suites import SUITES
from cnrga_cli.problems.user_code import UserCode

#: Taking turns to compile only saves work, so nobody waits long for a turn.
_SECONDS_FOR_TURN = 120
_ready: set[str] = set()


def warm_up(names: set[str]) -> None:
    """Compile or load the kernels of these algorithms and suites, so that no run's times include that.

    Processes take turns: the first compiles, and the others then find the cache filled.
    """
    if not (names := (names | {"cnrga-lru", "cnrga-r"}) - _ready):
        return
    with ExitStack() as stack:
        with suppress(BusyError, OSError):
            if folder := cache_folder():
                stack.enter_context(locked(folder / "compile.lock", _SECONDS_FOR_TURN))
        for name in sorted(names):
            if name in SUITES:
                SUITES[name].problem(1, 10, 1)(np.zeros(10))
            elif name in ALGORITHMS:
                goal = engine.Goal(Objective(lambda points: points.sum(axis=1), batch=True), [(0, 1)] * 2)
                budget = 6000 if ALGORITHMS[name].extendable else 300  # enough to reach every searcher
                with engine.Run(
                    goal, ALGORITHMS[name].load(), {"memory_threshold": 100}, engine.Options(budget, 0)
                ) as trial:
                    trial.advance(budget)
    _ready.update(names)


def execute(order: Order) -> Finished:
    run = order.run
    warm_up(run.kernels)
    goal, optimum = _goal(order)
    workers = order.workers if run.problem.objective else 1
    options = engine.Options(
        run.max_fes, run.entropy, workers, order.journal, [*map(Path, order.sister_journals)], run.budgets
    )
    rows: list[dict[str, Any]] = []
    with engine.Run(goal, *_algorithm(run.algorithm, run.entropy), options) as search:
        for checkpoint in run.checkpoints:
            search.advance(checkpoint)
            if rows and rows[-1]["evaluations"] == search.nfev:
                rows.pop()
            rows.append(_row(search, goal.sign, optimum, with_point=checkpoint in run.budgets or bool(search.end)))
            if search.end:
                break
    cause = search.tally.last_cause
    if search.nfev == 0:
        raise InputError("the optimizer returned without calling fun.")
    if search.best[0] is None:
        raise NoValueError(f"all {search.nfev:,} evaluations failed or gave NaN." + f" The last: {cause}" * bool(cause))
    return Finished(format_run(run, rows, search.end or DONE), search.failures, cause)


@lru_cache(maxsize=1024)
def _suite_problem(suite: str, function: int, dimension: int, instance: int | None) -> Problem:
    return SUITES[suite].problem(function, dimension, instance)


def _goal(order: Order) -> tuple[engine.Goal, float | None]:
    """With the optimum's value, where that is known."""
    entry, entropy = order.run.problem, order.run.entropy
    settings = entry.settings
    identity = {"seed": entropy, "fingerprint": settings.get("fingerprint"), "maximize": entry.sign < 0}
    if entry.objective is None:
        problem = _suite_problem(settings["suite"], settings["function"], entry.dimension, settings.get("instance"))
        return engine.Goal(Objective(problem, batch=True), problem.bounds, identity=identity), problem.optimum_value
    load: Callable[[], Any] = entry.objective.load
    if isinstance(entry.objective, UserCode) and order.turns and os.path.isdir(order.turns):
        load = partial(entry.objective.load_taking_turns, order.turns)
    guard = Guard(load, tuple(entropy), settings.get("timeout"))
    objective = Objective(guard, batch=entry.batch, tolerant=settings["on_error"] == "worst")
    bounds = np.broadcast_to(settings["bounds"], (entry.dimension, 2))
    identity |= {"imports": settings["imports"]} if "imports" in settings else {}
    goal = engine.Goal(objective, bounds, entry.sign, settings.get("x0"), settings.get("target"), identity)
    return goal, settings["optimum_value"]


def _algorithm(entry: AlgorithmEntry, entropy: list[int]) -> tuple[Any, dict[str, Any]]:
    parameters = {key: value for key, value in entry.settings.items() if key not in ("name", "fingerprint", "imports")}
    if entry.code is None:
        return ALGORITHMS[entry.settings["name"]].load(), parameters
    seed_globally(*entropy)
    return entry.code.load(), parameters.pop("parameters") | parameters


def _row(search: engine.Run, sign: int, optimum: float | None, with_point: bool) -> dict[str, Any]:
    (x, fun), archive = search.best, search.optimizer.archive
    counters = ("mutations", "effective_mutations", "prune_lists", "mean_list_length", "leaves")
    return {
        "evaluations": search.nfev,
        "best_fitness": sign * fun,
        "error": "" if optimum is None or math.isnan(fun) else fun - sign * optimum,
        "best_x": " ".join(map(repr, x.tolist())) if with_point and x is not None else "",
        **{name: getattr(archive, name) if archive else 0 for name in counters},
        "failed_evaluations": search.failures,
        "optimizer_seconds": f"{search.optimizer_seconds:.6f}",
        "objective_seconds": f"{search.objective_seconds:.6f}",
    }
