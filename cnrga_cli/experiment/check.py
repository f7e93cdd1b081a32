"""One evaluation, with all that went in and came out. `cnrga check` shows it, and so does a run's first failure."""

import math
import tempfile
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cnrga_cli.errors import InputError
from cnrga_cli.escapes import file_name
from cnrga_cli.phrases import counted
from cnrga_cli.problem.bounds import first_design
from cnrga_cli.problem.case_outputs import WorstEntry, governing, worst_by_case
from cnrga_cli.problem.cases import Cases
from cnrga_cli.problem.entries import Results
from cnrga_cli.problem.limits import Limit
from cnrga_cli.run.evaluation.case_pool import CasePool, open_design_pool
from cnrga_cli.run.evaluation.job_pools import Job, JobPool, JobProcesses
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
#: A limit's margin is shown for this many cases, from the least.
_MOST_CASES_SHOWN = 20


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


def try_design(run: PlannedRun, files: FileRecord, takes_turns: bool, design: list[float] | None = None) -> Trial:
    """Evaluate the design as the run would; by default the first of `x0`, or else a central one.

    A command's folder is kept. A quick evaluation is repeated, to see whether the model is noisy.
    """
    problem = run.problem
    if problem.objective is None:
        function = suite_problem(*problem.in_suite)
        return Trial(f"  value  {function(function.bounds.mean(axis=1))!r}", False, 0.0)
    design = design or (problem.starts.items[0][0] if problem.starts else first_design(problem.definition.variables))
    is_program = isinstance(problem.objective, Program)
    folders = Folders(Path(tempfile.mkdtemp(prefix="cnrga-check-"))) if is_program else None
    with closing(open_design_pool(users_objective(run, takes_turns), 1, folders)) as pool:
        timed = _Timed(pool, files)
        outcome = timed.evaluate(1, design, problem)
        seconds = timed.seconds
        complaint = ""
        if isinstance(outcome, Results) and not problem.outputs.noisy and seconds < LONGEST_REPEATED_SECONDS:
            complaint = _difference(problem, outcome, timed.evaluate(2, design, problem))
            if folders:
                folders.discard(2)
    rows = [("failed", outcome.cause)] if isinstance(outcome, Failed) else _results(problem, outcome, is_program)
    rows += [("failed", complaint)] if complaint else []
    text = account(problem, design, folders.take(1) if folders else None, [*rows, ("time", f"{seconds:.3g} s")])
    return Trial(text, isinstance(outcome, Failed) or bool(complaint), seconds)


class _Timed:
    """Evaluates designs on a pool with one worker, and adds up the time of the model's calls."""

    def __init__(self, pool: JobPool, files: FileRecord) -> None:
        self._pool = pool
        self._files = files
        self.seconds = 0.0
        processes = pool.workers if isinstance(pool, CasePool) else pool
        assert isinstance(processes, JobProcesses)
        self._processes = processes
        if isinstance(pool, CasePool):
            pool.unless_stale = self._note

    def _note(self, outcome: Results | Failed) -> Results | Failed:
        self.seconds += self._processes.seconds
        # So that a later run knows the files that this call has written.
        self._files.take(outcome.files or {})
        return outcome

    def evaluate(self, number: int, design: list[float], problem: ProblemEntry) -> Results | Failed:
        self._pool.submit([Job([number], np.array([design]))])
        try:
            [(_, outcome)] = iter(self._pool.next_finished, None)
        except InputError as error:
            return Failed.of(error)
        if self._pool is self._processes:
            self._note(outcome)
        if isinstance(outcome, Results) and problem.outputs.failed(outcome.outcomes)[0]:
            return Failed.because(outcome.remark or "it gave NaN.")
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
        worst = governing(arrays, name, problem.definition)
        if worst:
            rows.append((problem.label(name), f"{number!r}{_place(problem, worst, len(arrays[name]))}"))
        elif problem.definition.fit and name in outputs.objectives:
            measurements = problem.definition.fit.measurements([*arrays])
            if not problem.definition.fit.outputs:
                measurements.warn()
            counts = Counter[str]()
            for series in measurements.series:
                counts[series.name] += len(series.values)
            fitted = ", ".join(f"{counted(count, 'measurement')} of {output}" for output, count in counts.items())
            rows.append((problem.objective_label(), f"{number!r}, over {fitted}"))
        elif not is_program:  # A command's account has its numbers already.
            rows.append((problem.label(name), repr(number)))
    for name, limit in outputs.limit_of.items():
        if limit.sides:
            rows.append(("limit", f"{name}, {limit}: {_margin(limit, outcome.ravel()[outputs.names.index(name)])}"))
            by_case = worst_by_case(arrays, name, problem.definition) if problem.definition.cases else []
            by_case.sort(key=lambda worst: limit.margin(worst.value))
            rows += [
                ("", f"{each.case}: {each.value:.6g} {_margin(limit, each.value)}")
                for each in by_case[:_MOST_CASES_SHOWN]
            ]
    return rows


def _place(problem: ProblemEntry, worst: WorstEntry, entries: int) -> str:
    """Say where an array's worst entry is."""
    if problem.definition.cases and not worst.case and worst.place is None:
        return " in every case"
    words = f" in the case {worst.case}" if worst.case else ""
    words += f" at {problem.label(worst.axis[0])} = {worst.axis[1]:.6g}," if worst.axis else ""
    words += "" if worst.place is None else f" at index {worst.place:,}"
    return f"{words}, the worst of {entries:,}"


def _margin(limit: Limit, output: float) -> str:
    margin = limit.margin(output)
    return f"holds by {margin:.3g}" if margin >= 0 else f"violated by {-margin:.3g}"


def account(problem: ProblemEntry, design: list[float], folder: Path | None, more: Sequence[tuple[str, str]]) -> str:
    rows = [("design", problem.definition.variables.describe(design))]
    if isinstance(program := problem.objective, Program):
        rows += _account_of_call(program, problem.definition.cases, design, folder)
    rows += [*more, ("folder", str(folder))] if folder else more
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"  {label:<{width}}  {text.expandtabs()}" for label, text in rows)


def _account_of_call(
    program: Program, cases: Cases | None, design: list[float], folder: Path | None
) -> list[tuple[str, str]]:
    """Describe the program's call. Of several cases it is the last that was begun, since a failure spares the rest."""
    if not cases:
        return program.command.account(design, folder)
    folders = [folder and folder / file_name(name) for name in cases.names]
    case = max((place for place, each in enumerate(folders) if each and each.exists()), default=0)
    heading = "case", f"{cases.names[case]}, number {case + 1:,} of {len(cases):,}"
    return [heading, *program.command.account([*design, *cases.numbers[case]], folders[case])]
