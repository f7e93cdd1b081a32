"""The competition's files, `<Algorithm>_<function>_<D>.txt`: errors at 11 checkpoints, a run a column."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from cnrga_cli.core.arrays import Floats
from cnrga_cli.errors import InputError
from cnrga_cli.experiment.plan import (
    AlgorithmEntry,
    Experiment,
    ProblemEntry,
    protocol_checkpoints,
)
from cnrga_cli.experiment.run_file import MEASURES, RunResult
from cnrga_cli.problems.suites import cec2013_optimum
from cnrga_cli.report.load.matrices import parse_name, read_matrix
from cnrga_cli.report.load.study import IMPORTED, StoredRun, Study
from cnrga_cli.text import file_name

EVALUATIONS_PER_DIMENSION = 10_000
#: A smaller error counts as 0.
SOLVED = 1e-8


def floored(errors: Floats) -> Floats:
    return np.where(errors < SOLVED, 0.0, errors)


def is_cec2013(problem: ProblemEntry) -> bool:
    return problem.settings.get("suite") == "cec2013"


def join(paths: list[Path], studies: list[Study], warnings: list[str]) -> list[Study]:
    """Add each file's runs to every study that has its function at one of its checkpoints.

    Returns a study of the files that fit none, if there are any.
    """
    folders, taken = defaultdict(set), dict[tuple[object, ...], Path]()
    named = [(path, *parsed) for path in paths if (parsed := parse_name(path.name))]
    for path, name, _, _ in named:
        folders[name].add(path.parent)
    rest = Study("imported results", Experiment("imported", {}, {}, (EVALUATIONS_PER_DIMENSION,), False, {}, True))
    remarks: defaultdict[str, list[Path]] = defaultdict(list)
    for path, name, function, dimension in named:
        try:
            if (other := taken.setdefault((path.parent, name, function, dimension), path)) != path:
                raise ValueError(f"{other.name} is for the same algorithm, function and dimension")
            errors, remark = read_matrix(path.read_bytes(), dimension)
            runs = _as_runs(floored(errors), function, dimension)
            remarks[remark].append(path)
        except (OSError, ValueError) as error:
            warnings.append(f"{path} was left out: {getattr(error, 'strerror', None) or error}.")
            continue
        label = f"{name} ({'imported' if len(folders[name]) == 1 else path.parent})"
        problem = ProblemEntry(f"f{function}", dimension, {"suite": "cec2013", "function": function})
        homes = [
            study
            for study in studies
            if problem == study.experiment.problems.get(problem.key)
            and study.experiment.budgets_at(dimension)[-1] in runs[0].result.best_x
        ]
        for study in homes or [rest]:
            study.experiment.problems.setdefault(problem.key, problem)
            study.algorithms[label] = AlgorithmEntry(label, label, {"name": IMPORTED, "source": label}, False)
            study.runs[label, problem.key] = runs
    for remark, files in remarks.items():
        warnings += [f"{files[0]}{f' and {len(files) - 1:,} more' * (len(files) > 1)}: {remark}."] * bool(remark)
    if rest.runs and studies:
        warnings.append(
            "Some imported files match no experiment's function, dimension and budget, so they are reported apart."
        )
    return [rest] if rest.runs else []


def _as_runs(errors: Floats, function: int, dimension: int) -> list[StoredRun]:
    marks = protocol_checkpoints(EVALUATIONS_PER_DIMENSION * dimension)
    runs = []
    for number, column in enumerate(errors.T, 1):
        measures = np.zeros((len(marks), len(MEASURES)))
        measures[:, :3] = np.column_stack([marks, column + cec2013_optimum(function), column])
        runs.append(StoredRun(number, RunResult(measures, dict.fromkeys(marks, ""), marks[-1], marks[-1])))
    return runs


def export(study: Study) -> dict[str, str]:
    """The files' names and texts. They do not state their budget, so only runs of the protocol's can go in them."""
    files = {}
    for (label, key), runs in study.runs.items():
        problem, max_fes = study.experiment.problems[key], EVALUATIONS_PER_DIMENSION * key[1]
        whole = [run.result.measures for run in runs if run.result.max_fes == max_fes]
        if label not in study.experiment.algorithms or not is_cec2013(problem) or not whole:
            continue
        marks = protocol_checkpoints(max_fes)
        columns = [measures[np.isin(measures[:, 0], marks), MEASURES.index("error")] for measures in whole]
        if any(len(column) != len(marks) for column in columns):
            raise InputError(f"{study.title}: a run of {label} on {problem.name} lacks a checkpoint's row.")
        lines = (" ".join(f"{error:.16e}" for error in row) + "\n" for row in floored(np.array(columns).T))
        files[f"{file_name(label)}_{problem.settings['function']}_{key[1]}.txt"] = "".join(lines)
    return files
