"""COCO's and IOHprofiler's logs as studies, or as further algorithms of the user's own studies."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cnrga_cli.escapes import printable
from cnrga_cli.phrases import counted
from cnrga_cli.problem.hitting_times import TARGETS, hits_of
from cnrga_cli.report.load import coco, iohprofiler
from cnrga_cli.report.load.frame import StoredRun, to_frame
from cnrga_cli.report.load.log_files import IndexFile
from cnrga_cli.report.load.logged_run import LoggedRun
from cnrga_cli.report.load.restarts import with_restarts_joined
from cnrga_cli.report.load.study import LoggedTrial, Study
from cnrga_cli.storage.cec_protocols import CEC2013
from cnrga_cli.storage.plan import Experiment, ProblemEntry, checkpoints
from cnrga_cli.storage.run_file import DONE, MEASURES, RunResult

_ORIGIN = (
    "Read from logs of COCO or IOHprofiler. A run's error at a budget is the last that it logged by then, which "
    "between logged evaluations may be above its true one. Hitting times are of the whole run, however long. Restarts "
    "on one instance are one run."
)


def read_logs(indexes: Sequence[IndexFile], warnings: list[str]) -> list[LoggedRun]:
    runs = []
    for index in indexes:
        read = coco.read_info if index.path.suffix == ".info" else iohprofiler.read_json
        try:
            runs += read(index, warnings)
        except (OSError, ValueError) as error:
            warnings.append(f"{index.path} was left out: {getattr(error, 'strerror', None) or error}.")
    return runs


def join(runs: list[LoggedRun], studies: list[Study], warnings: list[str]) -> list[Study]:
    """Add each run to every study that has its BBOB function at its dimension.

    Returns a study of the algorithms that fit none, if there are any.
    """
    functions = {study: set(map(_bbob_function, study.experiment.problems.values())) - {None} for study in studies}
    apart = {}
    for label, own in _by_label(runs, warnings).items():
        joined = set()
        for study in studies:
            fitting = [run for run in own if _bbob_function(run.problem) in functions[study]]
            joined |= {run.problem.key for run in fitting}
            _add(study, label, fitting)
        if not joined:
            apart[label] = own
        elif rest := sum(run.problem.key not in joined for run in own):
            warnings.append(
                f"{label}: left out {counted(rest, 'run')} on functions or dimensions that no experiment here has. "
                "To see them, report its logs alone."
            )
    if apart and studies:
        warnings.append("Some logs match no experiment's BBOB function and dimension, so they are reported apart.")
    return [_study_of(apart)] if apart else []


def _bbob_function(problem: ProblemEntry) -> tuple[int, int] | None:
    return (problem.settings["function"], problem.dimension) if problem.settings.get("suite") == "bbob" else None


def _by_label(runs: list[LoggedRun], warnings: list[str]) -> dict[str, list[LoggedRun]]:
    """Group runs by label. Folders with one algorithm's name are batches of one experiment, unless they clash."""
    folders = defaultdict[str, dict[Path, list[LoggedRun]]](dict)
    for run in runs:
        name = printable(run.algorithm.strip() or run.folder.resolve().name)
        folders[name].setdefault(run.folder, []).append(run)
    labelled: dict[str, list[LoggedRun]] = {}
    for name, batches in folders.items():
        problems = Counter(key for batch in batches.values() for key in {run.problem.key for run in batch})
        if max(problems.values()) == 1:
            labelled[f"{name} (imported)"] = [run for batch in batches.values() for run in batch]
            continue
        by_variant = defaultdict[str | Path, list[Path]](list)
        for folder, batch in batches.items():
            by_variant[batch[0].variant or folder].append(folder)
        for own in by_variant.values():
            label = f"{name} ({'imported' if len(by_variant) == 1 else printable(str(own[0]))})"
            labelled[label] = [run for folder in own for run in batches[folder]]
            if len(own) > 1:
                warnings.append(
                    f"{label}: the runs in {len(own):,} folders have one name and settings, and are pooled."
                )
    return labelled


def _study_of(labelled: dict[str, list[LoggedRun]]) -> Study:
    """Build a study of logged runs. Logs state no budget, so that of each dimension is its longest run."""
    longest = defaultdict[int, int](int)
    for runs in labelled.values():
        for run in _whole_runs(runs):
            longest[run.problem.dimension] = max(longest[run.problem.dimension], run.spent)
    experiment = Experiment("imported", {}, {}, tuple(sorted({*longest.values()})), False, {})
    study = Study("imported logs", experiment, to_frame([]))
    for label, runs in labelled.items():
        _add(study, label, runs, longest)
    return study


def _add(study: Study, label: str, runs: list[LoggedRun], budgets: dict[int, int] | None = None) -> None:
    """Add logged runs to a study. `budgets` has the budget of each dimension, where the study's own do not apply."""
    experiment = study.experiment
    repeats = Counter[tuple[str, int]]()
    stored = []
    for run in _whole_runs(runs):
        dimension = run.problem.dimension
        own_budgets = (budgets[dimension],) if budgets else experiment.budgets_at(dimension)
        experiment.problems.setdefault(run.problem.key, run.problem)
        repeats[run.problem.key] += 1
        result = _as_result(run, own_budgets, experiment.even_checkpoints)
        stored.append(StoredRun(label, run.problem.name, dimension, repeats[run.problem.key], result))
    if stored:
        study.add_imported(label, stored, _ORIGIN)
    for run in (run for run in runs if run.may_be_restart or not run.has_ended):
        trial = LoggedTrial(run.problem.name, run.spent, hits_of(*run.best_so_far()))
        study.trials.setdefault((label, run.problem.settings["function"], run.problem.dimension), []).append(trial)


def _whole_runs(runs: list[LoggedRun]) -> list[LoggedRun]:
    return with_restarts_joined([run for run in runs if run.has_ended])


def _as_result(run: LoggedRun, budgets: tuple[int, ...], even_checkpoints: int) -> RunResult:
    """Convert a logged run, with a row at each checkpoint that our own runs have and one at its end."""
    evaluations, best = run.best_so_far()
    marks = sorted({*checkpoints(budgets, None, CEC2013, even_checkpoints), run.spent})
    # Before its first row, nothing is known of a run.
    at_marks = np.array([math.nan, *best])[np.searchsorted(evaluations, marks, side="right")]
    measures = np.zeros((len(marks), len(MEASURES)))
    measures[:, MEASURES.index("evaluations")] = marks
    known = run.problem.has_optimum
    measures[:, MEASURES.index("best_fitness")] = at_marks + run.optimum if known else at_marks
    measures[:, MEASURES.index("error")] = at_marks if known else math.nan
    solved = known and best[-1] <= TARGETS[-1]
    early = "target" if solved else "stopped"
    return RunResult(
        measures,
        best_x=dict.fromkeys(budgets, ""),
        max_fes=max(run.spent, budgets[-1]),
        spent=run.spent,
        status=early if run.spent < budgets[-1] else DONE,
        hits=hits_of(evaluations, best) if known and run.logs_every_hit else None,
    )
