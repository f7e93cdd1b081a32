"""One evaluation, with all that went in and came out. `cnrga check` shows it, and so does a run's first failure."""

import tempfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cnrga_cli.design.bounds import first_design
from cnrga_cli.design.entries import Results, worst_entry
from cnrga_cli.errors import InputError
from cnrga_cli.evaluation.failures import Failed
from cnrga_cli.evaluation.folders import Folders
from cnrga_cli.evaluation.objective import Guard, Objective
from cnrga_cli.evaluation.pools import Job, JobProcesses
from cnrga_cli.experiment.plan import ProblemEntry, Run
from cnrga_cli.phrases import counted
from cnrga_cli.problems.problem import suite_problem
from cnrga_cli.problems.program import Program


@dataclass(frozen=True)
class Trial:
    text: str
    failed: bool
    seconds: float


def users_objective(run: Run) -> Objective:
    problem = run.problem
    settings = problem.settings
    assert problem.objective and problem.variables
    guard = Guard(problem.objective.load, tuple(run.entropy), settings.get("timeout"), bare=problem.is_program)
    tolerant = settings["on_error"] == "worst"
    return Objective(guard, problem.variables, problem.outputs, batch=problem.batch, tolerant=tolerant, fit=problem.fit)


def try_once(run: Run) -> Trial:
    """The first design of `x0`, or else a central one, evaluated as the run would. A command's folder is kept."""
    problem = run.problem
    if problem.variables is None:
        function = suite_problem(*problem.in_suite)
        return Trial(f"  value  {function(function.bounds.mean(axis=1))!r}", False, 0.0)
    design = problem.starts.items[0][0] if problem.starts else first_design(problem.variables)
    is_program = isinstance(problem.objective, Program)
    folders = Folders(Path(tempfile.mkdtemp(prefix="cnrga-check-"))) if is_program else None
    with closing(JobProcesses(users_objective(run), size=1, one_by_one=True, folders=folders)) as pool:
        pool.submit([Job([1], np.array([design]))])
        try:
            [(_, outcome)] = iter(pool.next_finished, None)
        except InputError as error:
            outcome = Failed.of(error)
    if not isinstance(outcome, Failed) and problem.outputs.failed(outcome.outcomes)[0]:
        outcome = Failed.because("it gave NaN.")
    rows = [("failed", outcome.cause)] if isinstance(outcome, Failed) else _results(problem, outcome, is_program)
    text = account(problem, design, folders.take(1) if folders else None, [*rows, ("time", f"{pool.seconds:.3g} s")])
    return Trial(text, isinstance(outcome, Failed), pool.seconds)


def _results(problem: ProblemEntry, results: Results, is_program: bool) -> list[tuple[str, str]]:
    outputs = problem.outputs
    outcome = results.outcomes
    arrays = results.arrays_of(0)
    rows: list[tuple[str, str]] = []
    for name, number in zip(outputs.names, outcome.ravel().tolist(), strict=True):
        if name in arrays:
            index = worst_entry(outputs, name, arrays[name])
            rows.append((problem.label(name), f"{number!r} at index {index:,}, the worst of {len(arrays[name]):,}"))
        elif problem.fit and name in outputs.objectives:
            measurements = problem.fit.measurements([*arrays])
            if not problem.fit.outputs:
                measurements.warn()
            series = measurements.series
            fitted = ", ".join(f"{counted(len(each.values), 'measurement')} of {each.name}" for each in series)
            rows.append((problem.objective_label(), f"{number!r}, over {fitted}"))
        elif not is_program:  # A command's account has its numbers already.
            rows.append((problem.label(name), repr(number)))
    excesses = zip(outputs.sides, outputs.excesses(outcome)[0], strict=True)
    violated = {outputs.names[side.place] for side, excess in excesses if excess > 0}
    for name, limit in outputs.limit_of.items() if "limits" in problem.settings else ():
        if limit.sides:
            rows.append(("limit", f"{name}, {limit}: {'violated' if name in violated else 'holds'}"))
    return rows


def account(problem: ProblemEntry, design: list[float], folder: Path | None, more: Sequence[tuple[str, str]]) -> str:
    assert problem.variables
    rows = [("design", problem.variables.describe(design))]
    if isinstance(program := problem.objective, Program):
        rows += program.command.account(design, folder)
    rows += [*more, ("folder", str(folder))] if folder else more
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"  {label:<{width}}  {text.expandtabs()}" for label, text in rows)
