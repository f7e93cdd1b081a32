"""One evaluation, with all that went in and came out. `cnrga check` shows it, and so does a run's first failure."""

import tempfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cnrga_cli.design.bounds import first_design
from cnrga_cli.errors import InputError
from cnrga_cli.evaluation.failures import Failed
from cnrga_cli.evaluation.folders import running_folder
from cnrga_cli.evaluation.objective import Guard, Objective
from cnrga_cli.evaluation.pools import Job, JobProcesses
from cnrga_cli.experiment.plan import ProblemEntry, Run
from cnrga_cli.problems.problem import suite_problem
from cnrga_cli.problems.program import Program


@dataclass(frozen=True)
class Trial:
    text: str
    failed: bool
    seconds: float


def users_objective(run: Run, folders: str | None) -> Objective:
    problem, settings = run.problem, run.problem.settings
    assert problem.objective and problem.variables
    guard = Guard(problem.objective.load, tuple(run.entropy), settings.get("timeout"), "command" in settings, folders)
    return Objective(guard, problem.variables, batch=problem.batch, tolerant=settings["on_error"] == "worst")


def try_once(run: Run) -> Trial:
    """The first design of `x0`, or else a central one, evaluated as the run would. A command's folder is kept."""
    problem, variables = run.problem, run.problem.variables
    if variables is None:
        function = suite_problem(*problem.in_suite)
        return Trial(f"  value  {function(function.bounds.mean(axis=1))!r}", False, 0.0)
    design = problem.starts.items[0][0] if problem.starts else first_design(variables)
    root = tempfile.mkdtemp(prefix="cnrga-check-") if isinstance(problem.objective, Program) else None
    with closing(JobProcesses(users_objective(run, root), 1, one_by_one=True)) as pool:
        pool.submit([Job([1], np.array([design]))])
        try:
            [(_, outcome)] = iter(pool.next_finished, None)
        except InputError as error:
            outcome = Failed.of(error)
    if not isinstance(outcome, Failed) and variables.has_failed(outcome.ravel().tolist()):
        outcome = Failed.because("it gave NaN.")
    rows = [("failed", outcome.cause)] if isinstance(outcome, Failed) else []
    if not (root or isinstance(outcome, Failed)):  # A command's account has its numbers already.
        rows += zip(["value", *variables.constraints], map(repr, outcome.ravel().tolist()), strict=True)
    if not isinstance(outcome, Failed) and "limits" in problem.settings:
        for name, limit, output in zip(variables.constraints, variables.limits, outcome[0, 1:].tolist(), strict=True):
            if limit.sides:
                rows.append(("limit", f"{name}, {limit}: {'violated' if limit.violation(output) else 'holds'}"))
    folder = running_folder(root, 1) if root else None
    text = account(problem, design, folder, [*rows, ("time", f"{pool.seconds:.3g} s")])
    return Trial(text, isinstance(outcome, Failed), pool.seconds)


def account(problem: ProblemEntry, design: list[float], folder: Path | None, more: Sequence[tuple[str, str]]) -> str:
    assert problem.variables
    rows = [("design", problem.variables.describe(design))]
    if isinstance(program := problem.objective, Program):
        rows += program.command.account(design, folder)
    rows += [*more, ("folder", str(folder))] if folder else more
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"  {label:<{width}}  {text.expandtabs()}" for label, text in rows)
