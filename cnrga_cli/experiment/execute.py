"""Carrying out one run. This is what workers do, on this machine or another."""

import math
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from cnrga_cli.core.parameters import MUTATION, NON_REVISITING
from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.errors import InputError, StaleCodeError
from cnrga_cli.experiment import kernels
from cnrga_cli.experiment.check import users_objective
from cnrga_cli.experiment.cluster import ClusterJobs
from cnrga_cli.experiment.model_edits import file_record, model_of
from cnrga_cli.experiment.progress_messages import BusyReporter, Reporter
from cnrga_cli.experiment.tasks import Finished, Notice, NoValueError, Paused, RunTask
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.variables import Variables
from cnrga_cli.run.dispatch import open_run
from cnrga_cli.run.engine import End, Goal, Run, RunOptions
from cnrga_cli.run.evaluation.case_pool import for_one_case
from cnrga_cli.run.evaluation.serving import seed_globally
from cnrga_cli.simulator.edits.model_version import FILE, Model, subject_of
from cnrga_cli.simulator.folders import Folders
from cnrga_cli.simulator.loaded_model import LoadedModel
from cnrga_cli.simulator.objective import IsolatedModel, Objective
from cnrga_cli.storage.front_file import FrontHistory
from cnrga_cli.storage.plan import AlgorithmEntry, PlannedRun
from cnrga_cli.storage.run_file import (
    DONE,
    FALLBACKS,
    FRONT_COLUMNS,
    HITS,
    WIDTHS,
    format_hits,
    format_run,
    format_widths,
    records_hits,
)
from cnrga_cli.suites.benchmark import suite_problem
from cnrga_cli.workers.messages import tell_parent


def execute(task: RunTask) -> Finished | Paused:
    run = task.run
    stop_file = Path(task.stop_file) if task.stop_file else None
    if stop_file and stop_file.exists():
        return Paused(0, 0, 0, None)
    kernels.load(run.kernels)  # in a fresh process, where there is no fork
    goal = _goal(task)
    folders = Folders(Path(task.folders)) if task.folders else None
    workers: Any = max(task.workers, 1) if run.problem.objective else 1
    if task.scheduler:
        of_one_case, its_folders = for_one_case(goal.objective, folders)
        workers = ClusterJobs(of_one_case, task, its_folders, lambda text: tell_parent(Notice(text, text)))
    options = RunOptions(
        max_fes=run.max_fes,
        seed=run.entropy,
        workers=workers,
        journal=task.journal,
        sister_journals=[*map(Path, task.sister_journals)],
        plans=run.budgets,
        max_time=task.max_time,
        stop_file=stop_file if task.journal else None,
        busy_watcher=BusyReporter() if task.journal else RunOptions.busy_watcher,
        watcher=Reporter(run, folders) if run.problem.objective else RunOptions.watcher,
        folders=folders,
        diagnostics=run.diagnostics,
    )
    rows: list[dict[str, Any]] = []
    fronts = FrontHistory(goal.problem)
    with ExitStack() as stack:
        if folders:
            stack.callback(folders.clear_running)
        search = stack.enter_context(open_run(goal, *_algorithm(run.algorithm, run.entropy), options))
        # Without a journal, only a checkpoint can tell a report what the designs of x0 gave.
        end_of_x0 = None if task.journal else run.problem.x0_evaluations
        for checkpoint in sorted({*run.checkpoints, min(end_of_x0 or run.max_fes, run.max_fes)}):
            search.advance(checkpoint)
            # A run that has ended right after a checkpoint has one row for the two.
            is_repeated = bool(rows) and rows[-1]["evaluations"] == search.nfev
            row = rows.pop() if is_repeated else _diagnostics(search, run)
            is_result = checkpoint in run.budgets or bool(search.end)
            rows.append(row | _row(search, goal, is_result))
            if is_result and records_hits(run.problem):
                rows[-1][HITS] = format_hits(search.hits)
            if search.front:
                fronts.note(search.nfev, search.front.members, is_result)
                rows[-1] |= zip(FRONT_COLUMNS, (search.front.members.size, search.front.dropped), strict=True)
            if search.end:
                break
        if search.diagnostics and search.archive:
            rows[-1][WIDTHS] = format_widths(search.diagnostics.widths_by_age(search.archive))
    cause = search.tally.last_cause
    if search.end == End.TIME:
        return Paused(search.nfev, 0, search.failures, search.best, search.front.members.size if search.front else 0)
    if search.best is None and search.nfev == 0:
        raise InputError("the optimizer returned without calling fun.")
    if search.best is None:
        last = f" The last: {cause}" if cause else ""
        raise NoValueError(f"all {search.nfev:,} evaluations failed or gave NaN.{last}")
    environments = tuple(workers.environments) if task.scheduler else ()
    front = fronts.text() if search.front else ""
    text = format_run(run, rows, search.end or DONE)
    return Finished(text, search.failures, cause, environments, front, search.end == End.CONVERGED)


@lru_cache(maxsize=8)
def _cube(low: float, high: float, dimension: int, step: float | None, outputs: Outputs) -> Problem:
    return Problem(Variables.of_bounds([(low, high)] * dimension, step), outputs)


def _goal(task: RunTask) -> Goal:
    entry, entropy = task.run.problem, tuple(task.run.entropy)
    settings = entry.settings
    identity = {"seed": entropy, "fingerprint": settings.get("fingerprint"), "maximize": entry.sign < 0}
    if entry.objective is None:
        problem = suite_problem(*entry.in_suite)
        function = IsolatedModel(partial(_load_suite_problem, *entry.in_suite), entropy) if task.scheduler else problem
        low, high = problem.bounds[0].tolist()
        box = _cube(low, high, entry.dimension, settings.get("step"), entry.outputs)
        objective = Objective(function, box, batch=True)
        return Goal(objective, identity=identity, optimum=problem.optimum_value)
    objective = users_objective(task.run, task.takes_turns)
    identity |= {key: settings[key] for key in ("imports", "result") if key in settings}
    starts = entry.starts and entry.starts.for_a_run(entry.outputs)
    model = _model(task)
    return Goal(objective, starts, settings.get("target"), identity, entry.optimum_value, entry.patience, model)


def _load_suite_problem(*which: Any) -> LoadedModel:
    return LoadedModel(suite_problem(*which))


def _model(task: RunTask) -> Model | None:
    """Return the version of the run's model.

    Refuse to begin if a file has changed since an earlier run of this call.
    """
    problem = task.run.problem
    if not (task.results and task.home and problem.objective):
        return None
    files = file_record(Path(task.results), problem, Path(task.home))
    if edited := files.edited():
        raise StaleCodeError(
            f"{subject_of(FILE + edited[0])} has changed while the runs were under way. Run again to see what to do."
        )
    return model_of(problem.settings, problem.objective, files, problem.accepted[-1] if problem.accepted else "")


def _algorithm(entry: AlgorithmEntry, entropy: list[int]) -> tuple[Any, dict[str, Any]]:
    """Return the optimizer's class or function, and its parameters."""
    if entry.code or entry.rules:
        seed_globally(*entropy)
    loaded = {name: code.load() for name, code in entry.rules.items()}
    settings = {
        key: loaded.get(value, value) if key in (NON_REVISITING.name, MUTATION.name) else value
        for key, value in entry.settings.items()
    }
    chosen = entry.code.load() if entry.code else ALGORITHMS[entry.settings["name"]].load()
    return chosen, replace(entry, settings=settings).parameters


def _diagnostics(search: Run, run: PlannedRun) -> dict[str, Any]:
    """Return a checkpoint's cells that only some runs have. One that does not apply is empty."""
    cells: dict[str, Any] = {}
    if MUTATION.name in run.algorithm.settings:
        cells[FALLBACKS] = search.archive.mutation_fallbacks
    if search.diagnostics:
        cells |= search.diagnostics.at_checkpoint(search.archive)
    return {name: "" if math.isnan(number) else number for name, number in cells.items()}


def _row(search: Run, goal: Goal, with_point: bool) -> dict[str, Any]:
    variables = goal.problem.variables
    outputs = goal.problem.outputs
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
