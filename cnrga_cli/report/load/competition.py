"""The competition's files, `<Algorithm>_<function>_<D>.txt`: errors at 11 checkpoints, a run a column."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from cnrga_cli.arrays import Floats
from cnrga_cli.errors import InputError
from cnrga_cli.experiment.plan import AlgorithmEntry, Experiment, ProblemEntry, protocol_checkpoints
from cnrga_cli.experiment.run_file import MEASURES, RunResult
from cnrga_cli.problems.suites import cec2013_optimum
from cnrga_cli.report.load.frame import StoredRun, to_frame
from cnrga_cli.report.load.matrices import parse_name, read_matrix
from cnrga_cli.report.load.study import IMPORTED, Study
from cnrga_cli.text import and_more, file_name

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
    experiment = Experiment("imported", {}, {}, (EVALUATIONS_PER_DIMENSION,), False, {}, True)
    rest, added = Study("imported results", experiment, to_frame([])), defaultdict[Study, list[StoredRun]](list)
    remarks: defaultdict[str, list[Path]] = defaultdict(list)
    for path, name, function, dimension in named:
        try:
            if (other := taken.setdefault((path.parent, name, function, dimension), path)) != path:
                raise ValueError(f"{other.name} is for the same algorithm, function and dimension")
            errors, remark = read_matrix(path.read_bytes(), dimension)
            remarks[remark].append(path)
        except (OSError, ValueError) as error:
            warnings.append(f"{path} was left out: {getattr(error, 'strerror', None) or error}.")
            continue
        label = f"{name} ({'imported' if len(folders[name]) == 1 else path.parent})"
        runs = _as_runs(label, floored(errors), function, dimension)
        problem = ProblemEntry(f"f{function}", dimension, {"suite": "cec2013", "function": function})
        alike = [study for study in studies if problem == study.experiment.problems.get(problem.key)]
        homes = [study for study in alike if study.experiment.budgets_at(dimension)[-1] in runs[0].result.best_x]
        for study in homes or [rest]:
            study.experiment.problems.setdefault(problem.key, problem)
            study.algorithms[label] = AlgorithmEntry(label, label, {"name": IMPORTED, "source": label}, False)
            added[study] += runs
    for study, runs in added.items():
        frame = to_frame(runs)
        study.frame = pd.concat([study.frame, frame], ignore_index=True) if len(study.frame) else frame
    for remark, files in remarks.items():
        if remark:
            warnings.append(f"{files[0]}{and_more(files)}: {remark}.")
    if rest in added and studies:
        warnings.append(
            "Some imported files match no experiment's function, dimension and budget, so they are reported apart."
        )
    return [rest] if rest in added else []


def _as_runs(label: str, errors: Floats, function: int, dimension: int) -> list[StoredRun]:
    marks = protocol_checkpoints(EVALUATIONS_PER_DIMENSION * dimension)
    runs = []
    for number, column in enumerate(errors.T, 1):
        measures = np.zeros((len(marks), len(MEASURES)))
        measures[:, :3] = np.column_stack([marks, column + cec2013_optimum(function), column])
        result = RunResult(measures, dict.fromkeys(marks, ""), marks[-1], marks[-1])
        runs.append(StoredRun(label, f"f{function}", dimension, number, result))
    return runs


def export(study: Study) -> dict[str, str]:
    """The files' names and texts. They do not state their budget, so only runs of the protocol's can go in them."""
    files, frame = {}, study.frame
    has_the_budget = frame["max_fes"] == EVALUATIONS_PER_DIMENSION * frame["dimension"]
    frame = frame[frame["algorithm"].isin(study.experiment.algorithms) & has_the_budget]
    for (label, name, dimension), runs in frame.groupby(["algorithm", "function", "dimension"]):
        if not is_cec2013(problem := study.experiment.problems[name, dimension]):
            continue
        marks = protocol_checkpoints(EVALUATIONS_PER_DIMENSION * dimension)
        errors = runs.pivot(index="evaluations", columns="seed", values="error").reindex(marks)
        if errors.isna().any(axis=None):
            raise InputError(f"{study.title}: a run of {label} on {name} lacks a checkpoint's row.")
        lines = (" ".join(f"{error:.16e}" for error in row) + "\n" for row in floored(errors.to_numpy()))
        files[f"{file_name(label)}_{problem.settings['function']}_{dimension}.txt"] = "".join(lines)
    return files
