"""One evaluation, with all that went in and came out. `cnrga check` shows it, and so does a run's first failure."""

import math
import tempfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cnrga_cli.errors import InputError
from cnrga_cli.phrases import counted
from cnrga_cli.problem.bounds import first_design
from cnrga_cli.problem.entries import Results, worst_entry
from cnrga_cli.run.evaluation.job_pools import Job, JobProcesses
from cnrga_cli.simulator.edits.file_record import FileRecord
from cnrga_cli.simulator.failures import Failed
from cnrga_cli.simulator.folders import Folders
from cnrga_cli.simulator.objective import IsolatedModel, Objective
from cnrga_cli.simulator.program import Program
from cnrga_cli.storage.plan import PlannedRun, ProblemEntry
from cnrga_cli.suites.benchmark import suite_problem

#: A quicker evaluation is made twice. Its outputs must then agree to this share.
LONGEST_REPEATED_SECONDS = 60
LARGEST_DIFFERENCE = 1e-3


@dataclass(frozen=True)
class Trial:
    text: str
    failed: bool
    seconds: float


def users_objective(run: PlannedRun, takes_turns: bool) -> Objective:
    problem = run.problem
    settings = problem.settings
    assert problem.objective
    isolated = IsolatedModel(
        problem.objective.load_model, tuple(run.entropy), settings.get("timeout"), problem.is_program, takes_turns
    )
    tolerant = settings["on_error"] == "worst"
    return Objective(isolated, problem.definition, batch=problem.batch, tolerant=tolerant)


def try_design(run: PlannedRun, files: FileRecord, takes_turns: bool) -> Trial:
    """Evaluate the first design of `x0`, or else a central one, as the run would. A command's folder is kept.

    A quick evaluation is repeated, to see whether the model is noisy.
    """
    problem = run.problem
    if problem.objective is None:
        function = suite_problem(*problem.in_suite)
        return Trial(f"  value  {function(function.bounds.mean(axis=1))!r}", False, 0.0)
    design = problem.starts.items[0][0] if problem.starts else first_design(problem.definition.variables)
    is_program = isinstance(problem.objective, Program)
    folders = Folders(Path(tempfile.mkdtemp(prefix="cnrga-check-"))) if is_program else None
    objective = users_objective(run, takes_turns)
    with closing(JobProcesses(objective, size=1, folders=folders)) as pool:
        outcome = _evaluate(pool, 1, design, problem, files)
        seconds = pool.seconds
        complaint = ""
        if isinstance(outcome, Results) and not problem.outputs.noisy and seconds < LONGEST_REPEATED_SECONDS:
            complaint = _difference(problem, outcome, _evaluate(pool, 2, design, problem, files))
            if folders:
                folders.discard(2)
    rows = [("failed", outcome.cause)] if isinstance(outcome, Failed) else _results(problem, outcome, is_program)
    rows += [("failed", complaint)] if complaint else []
    text = account(problem, design, folders.take(1) if folders else None, [*rows, ("time", f"{seconds:.3g} s")])
    return Trial(text, isinstance(outcome, Failed) or bool(complaint), seconds)


def _evaluate(
    pool: JobProcesses, number: int, design: list[float], problem: ProblemEntry, files: FileRecord
) -> Results | Failed:
    pool.submit([Job([number], np.array([design]))])
    try:
        [(_, outcome)] = iter(pool.next_finished, None)
    except InputError as error:
        return Failed.of(error)
    # So that a later run knows the files that this evaluation has written.
    files.take(outcome.files or {})
    if isinstance(outcome, Results) and problem.outputs.failed(outcome.outcomes)[0]:
        return Failed.because("it gave NaN.")
    return outcome


def _difference(problem: ProblemEntry, first: Results, second: Results | Failed) -> str:
    """Describe how the second result of one design differs from the first. An output that is only recorded may vary."""
    if isinstance(second, Failed):
        return f"the same design failed at a second try: {second.cause}"
    outputs = problem.outputs
    for place in outputs.needed_places:
        before, after = (float(results.outcomes.ravel()[place]) for results in (first, second))
        if not math.isclose(before, after, rel_tol=LARGEST_DIFFERENCE):
            advice = "Add `noisy: true` to the problem, or seed the model's random numbers."
            return (
                f"the same design gave {outputs.names[place]} = {after!r} at a second try, and {before!r} at the "
                f"first. So the best result of a run would be its luckiest draw. {advice}"
            )
    return ""


def _results(problem: ProblemEntry, results: Results, is_program: bool) -> list[tuple[str, str]]:
    outputs = problem.outputs
    outcome = results.outcomes
    arrays = results.arrays_of(0)
    rows: list[tuple[str, str]] = []
    for name, number in zip(outputs.names, outcome.ravel().tolist(), strict=True):
        if name in arrays:
            index = worst_entry(outputs, name, arrays[name])
            rows.append((problem.label(name), f"{number!r} at index {index:,}, the worst of {len(arrays[name]):,}"))
        elif problem.definition.fit and name in outputs.objectives:
            measurements = problem.definition.fit.measurements([*arrays])
            if not problem.definition.fit.outputs:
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
    rows = [("design", problem.definition.variables.describe(design))]
    if isinstance(program := problem.objective, Program):
        rows += program.command.account(design, folder)
    rows += [*more, ("folder", str(folder))] if folder else more
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"  {label:<{width}}  {text.expandtabs()}" for label, text in rows)
