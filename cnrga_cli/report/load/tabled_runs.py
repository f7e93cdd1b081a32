"""The runs in tidy tables as a study, or as further algorithms of the user's own studies."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from cnrga_cli.errors import InputError
from cnrga_cli.escapes import printable
from cnrga_cli.phrases import counted, listed
from cnrga_cli.problem.outputs import SIGNS
from cnrga_cli.report.load.competition import SOLVED
from cnrga_cli.report.load.frame import StoredRun, to_frame
from cnrga_cli.report.load.result_table import TabledRun, read_runs
from cnrga_cli.report.load.study import IMPORTED, Study
from cnrga_cli.storage.cec_protocols import CEC2013
from cnrga_cli.storage.plan import Experiment, ProblemEntry, ProblemKey, checkpoints
from cnrga_cli.storage.run_file import DONE, MEASURES, RunResult

_ORIGIN = "Read from a table. A run's result at a budget is the best of its rows up to there."
#: A value that has been rounded may seem to pass the optimum by this share of it.
_ROUNDING = 1e-5


def join(paths: list[Path], direction: str | None, studies: list[Study], warnings: list[str]) -> list[Study]:
    """Add each run to every study that has its function, at its dimension and budget.

    Returns a study of the runs that fit none, if there are any. `direction` is that of tables that state none.
    """
    groups = defaultdict[tuple[str, str, int], list[TabledRun]](list)
    for run in read_runs(paths, warnings):
        groups[run.algorithm, run.function, run.dimension].append(run)
    joined = set()
    for study in studies:
        added = defaultdict[str, list[StoredRun]](list)
        for key, runs in groups.items():
            if problem := _matching_problem(study, runs):
                joined.add(key)
                label = f"{runs[0].algorithm} (imported)"
                budgets = study.experiment.budgets_at(problem.dimension)
                added[label] += _stored(label, runs, problem, budgets, _optimum(study, problem))
        for label, stored in added.items():
            study.add_imported(label, stored, _ORIGIN)
    without_budget = dict.fromkeys(key[0] for key in groups if key in joined and 0 in groups[key][0].rows)
    if without_budget:
        warnings.append(
            f"{listed([*without_budget])}: the table has no column `evaluations`, so each result is taken to be for "
            "the experiment's largest budget."
        )
    apart = [runs for key, runs in groups.items() if key not in joined]
    if apart and studies:
        warnings.append(
            f"{counted(sum(map(len, apart)), 'run')} of the table match no experiment's function, dimension and "
            "budget, so they are reported apart."
        )
    title = " + ".join(printable(path.stem) for path in paths)
    return [_study_of(title, apart, direction, warnings)] if apart else []


def _matching_problem(study: Study, runs: list[TabledRun]) -> ProblemEntry | None:
    """Return the study's one problem that these runs of one algorithm can be compared on, if there is one."""
    first = runs[0]
    alike = [
        problem
        for problem in study.experiment.problems.values()
        if problem.name.casefold() == first.function.casefold() and first.dimension in (0, problem.dimension)
    ]
    if len(alike) != 1 or alike[0].outputs.has_front or not (first.has_values or alike[0].has_optimum):
        return None
    problem = alike[0]
    budget = study.experiment.budgets_at(problem.dimension)[-1]
    # Either a row is at the budget, or all runs go past it with a history.
    is_at_budget = max(max(run.rows) for run in runs) in (0, budget) or any(budget in run.rows for run in runs)
    spans_it = all(min(run.rows) <= budget <= max(run.rows) for run in runs)
    has_its_direction = SIGNS.get(first.direction, problem.sign) == problem.sign
    has_begun = all(min(run.rows) <= budget for run in runs)
    return problem if ((is_at_budget and has_begun) or spans_it) and has_its_direction else None


def _optimum(study: Study, problem: ProblemEntry) -> float:
    """Return the optimum as the study's own runs have it, or NaN."""
    frame = study.frame
    rows = frame[(frame["function"] == problem.name) & (frame["dimension"] == problem.dimension)]
    rows = rows[np.isfinite(rows["error"]) & np.isfinite(rows["best_fitness"])]
    if not len(rows):
        return math.nan
    best = rows.iloc[rows["error"].argmin()]
    return float(best["best_fitness"] - problem.sign * best["error"])


def _study_of(title: str, groups: list[list[TabledRun]], direction: str | None, warnings: list[str]) -> Study:
    """Build a study of these runs alone. The budget of each dimension is its longest run."""
    by_problem = defaultdict[ProblemKey, list[TabledRun]](list)
    longest = defaultdict[int, int](int)
    for run in (run for runs in groups for run in runs):
        by_problem[run.function, run.dimension].append(run)
        longest[run.dimension] = max(longest[run.dimension], *run.rows)
    problems = {key: _problem(*key, runs, direction) for key, runs in by_problem.items()}
    if direction is None and not all(runs[0].direction or runs[0].has_errors for runs in groups):
        warnings.append(f"{title}: a lower value counts as better. If a higher one is, add --direction max.")
    experiment = Experiment(title, {}, problems, tuple(sorted({*longest.values()})), False, {})
    has_histories = any(len(run.rows) > 1 for runs in groups for run in runs)
    study = Study(title, experiment, to_frame([]), has_histories=has_histories)
    added = defaultdict[str, list[StoredRun]](list)
    for runs in groups:
        first = runs[0]
        problem = problems[first.function, first.dimension]
        added[first.algorithm] += _stored(first.algorithm, runs, problem, (longest[first.dimension],), math.nan)
    for label, stored in added.items():
        study.add_imported(label, stored, _ORIGIN)
    return study


def _problem(name: str, dimension: int, runs: list[TabledRun], direction: str | None) -> ProblemEntry:
    directions = {run.direction or direction or "min" for run in runs}
    if len(directions) > 1:
        raise InputError(f"{name} has both min and max as its direction.")
    has_errors = all(run.has_errors for run in runs)
    if not (has_errors or all(run.has_values for run in runs)):
        raise InputError(f"{name} has values in one table and errors in another, which cannot be compared.")
    # Errors are given, so the optimum's value is never used.
    known = {"optimum_value": 0.0} if has_errors else {}
    return ProblemEntry(name, dimension, {IMPORTED: True, "maximize": directions == {"max"}} | known)


def _stored(
    label: str, runs: list[TabledRun], problem: ProblemEntry, budgets: tuple[int, ...], optimum: float
) -> list[StoredRun]:
    """Convert one algorithm's runs on one problem. They keep their numbers, if they have numbers."""
    are_numbered = all(run.name.isdecimal() and str(int(run.name)) == run.name and len(run.name) < 19 for run in runs)
    return [
        StoredRun(
            label, *problem.key, int(run.name) if are_numbered else place, _result(run, problem, budgets, optimum)
        )
        for place, run in enumerate(runs, 1)
    ]


def _result(run: TabledRun, problem: ProblemEntry, budgets: tuple[int, ...], optimum: float) -> RunResult:
    """Convert a run, with a row at each checkpoint that our own runs have, from its first row on."""
    sign = problem.sign
    stated = sorted(run.rows)
    values, errors = np.array([run.rows[evaluations] for evaluations in stated]).T
    if not run.has_errors:
        errors = sign * (values - optimum)
        if "suite" in problem.settings and (errors < -max(SOLVED, _ROUNDING * abs(optimum))).any():
            raise InputError(
                f"{run.algorithm} has a value on {run.function} that is better than its optimum, {optimum:g}. If the "
                "table holds distances to the optimum, call that column `error`."
            )
    elif not run.has_values:
        values = optimum + sign * errors
    evaluations = [count or budgets[-1] for count in stated]
    spent = evaluations[-1]
    marks = sorted({*checkpoints(budgets, None, CEC2013, 1), budgets[-1], spent})
    marks = [mark for mark in marks if mark >= evaluations[0]]
    rows = np.searchsorted(evaluations, marks, side="right") - 1
    measures = np.zeros((len(marks), len(MEASURES)))
    measures[:, MEASURES.index("evaluations")] = marks
    measures[:, MEASURES.index("best_fitness")] = sign * np.fmin.accumulate(sign * values)[rows]
    measures[:, MEASURES.index("error")] = np.fmin.accumulate(errors)[rows]
    reached = dict.fromkeys((budget for budget in budgets if budget in marks), "")
    return RunResult(measures, reached, max(spent, budgets[-1]), spent, "stopped" if spent < budgets[-1] else DONE)
