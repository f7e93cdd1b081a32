"""Carrying out one run. This is what workers do, on this machine or another."""

import math
from contextlib import ExitStack
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.design.variables import Variables
from cnrga_cli.errors import InputError
from cnrga_cli.evaluation.contact import tell_parent
from cnrga_cli.evaluation.folders import Folders
from cnrga_cli.evaluation.objective import Guard, Objective
from cnrga_cli.evaluation.serving import seed_globally
from cnrga_cli.experiment import kernels
from cnrga_cli.experiment.check import users_objective
from cnrga_cli.experiment.cluster import ClusterJobs
from cnrga_cli.experiment.front_file import FrontHistory
from cnrga_cli.experiment.orders import Finished, Notice, NoValueError, Order, Paused
from cnrga_cli.experiment.plan import AlgorithmEntry
from cnrga_cli.experiment.run_file import DONE, FRONT_COLUMNS, HITS, format_hits, format_run, records_hits
from cnrga_cli.experiment.watchers import BusyReporter, Reporter
from cnrga_cli.problems.problem import suite_problem
from cnrga_cli.run.adapter import open_run
from cnrga_cli.run.engine import End, Goal, Options, Run


def execute(order: Order) -> Finished | Paused:
    run = order.run
    stop_file = Path(order.stop_file) if order.stop_file else None
    if stop_file and stop_file.exists():
        return Paused(0, 0, 0, None)
    kernels.load(run.kernels)  # in a fresh process, where there is no fork
    goal = _goal(order)
    folders = Folders(Path(order.folders)) if order.folders else None
    workers: Any = max(order.workers, 1) if run.problem.objective else 1
    if order.scheduler:
        workers = ClusterJobs(goal.objective, order, folders, lambda text: tell_parent(Notice(text, text)))
    options = Options(
        max_fes=run.max_fes,
        seed=run.entropy,
        workers=workers,
        journal=order.journal,
        sister_journals=[*map(Path, order.sister_journals)],
        plans=run.budgets,
        max_time=order.max_time,
        stop_file=stop_file if order.journal else None,
        busy_watcher=BusyReporter() if order.journal else Options.busy_watcher,
        watcher=Reporter(run, folders) if run.problem.objective else Options.watcher,
        folders=folders,
    )
    rows: list[dict[str, Any]] = []
    fronts = FrontHistory(goal.objective.variables, goal.objective.outputs)
    with ExitStack() as stack:
        if folders:
            stack.callback(folders.clear_running)
        search = stack.enter_context(open_run(goal, *_algorithm(run.algorithm, run.entropy), options))
        # Without a journal, only a checkpoint can tell a report what the designs of x0 gave.
        end_of_x0 = None if order.journal else run.problem.x0_evaluations
        for checkpoint in sorted({*run.checkpoints, min(end_of_x0 or run.max_fes, run.max_fes)}):
            search.advance(checkpoint)
            if rows and rows[-1]["evaluations"] == search.nfev:
                rows.pop()
            is_result = checkpoint in run.budgets or bool(search.end)
            rows.append(_row(search, goal, is_result))
            if is_result and records_hits(run.problem):
                rows[-1][HITS] = format_hits(search.hits)
            if search.front:
                fronts.note(search.nfev, search.front.members, is_result)
                rows[-1] |= zip(FRONT_COLUMNS, (search.front.members.size, search.front.dropped), strict=True)
            if search.end:
                break
    cause = search.tally.last_cause
    if search.end == End.TIME:
        return Paused(search.nfev, 0, search.failures, search.best, search.front.members.size if search.front else 0)
    if search.best is None and search.nfev == 0:
        raise InputError("the optimizer returned without calling fun.")
    if search.best is None:
        last = f" The last: {cause}" if cause else ""
        raise NoValueError(f"all {search.nfev:,} evaluations failed or gave NaN.{last}")
    environments = tuple(workers.environments) if order.scheduler else ()
    front = fronts.text() if search.front else ""
    text = format_run(run, rows, search.end or DONE)
    return Finished(text, search.failures, cause, environments, front, search.end == End.CONVERGED)


@lru_cache(maxsize=8)
def _cube(low: float, high: float, dimension: int) -> Variables:
    return Variables.of_bounds([(low, high)] * dimension)


def _goal(order: Order) -> Goal:
    entry, entropy = order.run.problem, tuple(order.run.entropy)
    settings = entry.settings
    identity = {"seed": entropy, "fingerprint": settings.get("fingerprint"), "maximize": entry.sign < 0}
    if entry.objective is None or entry.variables is None:
        find = partial(suite_problem, *entry.in_suite)
        problem = find()
        function = Guard(find, entropy) if order.scheduler else problem
        objective = Objective(function, _cube(*problem.bounds[0].tolist(), entry.dimension), batch=True)
        return Goal(objective, identity=identity, optimum=problem.optimum_value)
    objective = users_objective(order.run)
    identity |= {key: settings[key] for key in ("imports", "result") if key in settings}
    if entry.units:
        identity["units"] = entry.units
    return Goal(objective, entry.starts, settings.get("target"), identity, settings["optimum_value"], entry.patience)


def _algorithm(entry: AlgorithmEntry, entropy: list[int]) -> tuple[Any, dict[str, Any]]:
    parameters = {key: value for key, value in entry.settings.items() if key not in ("name", "fingerprint", "imports")}
    if entry.code is None:
        return ALGORITHMS[entry.settings["name"]].load(), parameters
    seed_globally(*entropy)
    return entry.code.load(), parameters.pop("parameters") | parameters


def _row(search: Run, goal: Goal, with_point: bool) -> dict[str, Any]:
    variables = goal.objective.variables
    outputs = goal.objective.outputs
    optimum = goal.optimum
    best = search.best
    archive = search.archive
    counters = ("mutations", "effective_mutations", "prune_lists", "mean_list_length", "leaves")
    constrained = {}
    if outputs.constraints:
        texts = outputs.describe_constraints(best.outcome) if best and with_point else ""
        constrained = {"violation": best.violation if best else math.inf, "constraints": texts}
    point = variables.describe(best.numbers) if best and with_point else ""
    return {
        "evaluations": search.nfev,
        "best_fitness": best.value if best else math.nan,
        "error": "" if optimum is None or best is None else outputs.sign * best.value - outputs.sign * optimum,
        "best_x": point,
        **constrained,
        **({"standard_error": best.standard_error if best else math.nan} if outputs.noisy else {}),
        **{name: getattr(archive, name) if archive else 0 for name in counters},
        "failed_evaluations": search.failures,
        "optimizer_seconds": f"{search.optimizer_seconds:.6f}",
        "objective_seconds": f"{search.objective_seconds:.6f}",
    }
