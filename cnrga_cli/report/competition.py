"""The competition's files, `<Algorithm>_<function>_<D>.txt`: errors at 11 checkpoints, a run a column."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from cnrga_cli.core.arrays import Floats
from cnrga_cli.errors import InputError, brief
from cnrga_cli.experiment.plan import (
    PROTOCOL_PERCENTS,
    AlgorithmEntry,
    Experiment,
    ProblemEntry,
    protocol_checkpoints,
)
from cnrga_cli.experiment.run_file import MEASURES, RunResult
from cnrga_cli.problems.suites import SUITES, cec2013_optimum
from cnrga_cli.report.study import IMPORTED, StoredRun, Study
from cnrga_cli.text import decode, file_name, printable

EVALUATIONS_PER_DIMENSION = 10_000
#: A smaller error counts as 0.
SOLVED = 1e-8
_SUITE = SUITES["cec2013"]


def floored(errors: Floats) -> Floats:
    return np.where(errors < SOLVED, 0.0, errors)


def is_cec2013(problem: ProblemEntry) -> bool:
    return problem.settings.get("suite") == "cec2013"


def parse_name(name: str) -> tuple[str, int, int] | None:
    """The algorithm, the function and the dimension."""
    found = re.fullmatch(r"([^.].*)_f?(\d+)_d?(\d+)d?\.txt", name, re.IGNORECASE)
    if found and 1 <= int(found[2]) <= _SUITE.functions and int(found[3]) in _SUITE.dimensions:
        return printable(found[1]), int(found[2]), int(found[3])
    return None


def _with_decimal_points(text: str) -> str:
    """A comma is inside a number where that is quoted, or where something else parts the numbers."""
    body = "\n".join(line for line in text.split("\n") if re.match(r'[\s"]*[-+.\d]', line))
    quoted = any("," in cell for cell in re.findall(r'"([^"]*)"', body))
    if quoted or (re.search(r"\d,\d", body) and re.search(r"\d[ \t;]+[-+\d]", body)):
        if "." in body:
            raise ValueError("its numbers are ambiguous; write them without thousands separators")
        text = re.sub(r'"[^"]*"' if quoted else r"\d,\d", lambda found: found[0].replace(",", "."), text)
    return text.replace('"', "")


def read_matrix(data: bytes) -> Floats:
    """The errors, one row a checkpoint. Raises ValueError, with the cause."""
    text = _with_decimal_points(decode(data).replace("−", "-"))
    rows: list[list[float]] = []
    for number, line in enumerate(text.split("\n"), 1):
        cells = re.findall(r"[^\s,;]+", line)
        try:
            values = [float(cell.lower().replace("d", "e")) for cell in cells]
        except ValueError:
            if rows or 2 * sum(cell[0].isdigit() for cell in cells) > len(cells):
                raise ValueError(f"line {number} is not all numbers: {brief(line, 40)}") from None
            continue  # a title
        if rows and values and len(values) != len(rows[0]):
            raise ValueError(f"line {number} has {len(values)} numbers, and the first row has {len(rows[0])}")
        rows += [values] if values else []
    matrix, checkpoints = np.array(rows), len(PROTOCOL_PERCENTS)
    if len(rows) != checkpoints and matrix.shape[1:] == (checkpoints,):
        matrix = matrix.T
    if len(matrix) != checkpoints:
        raise ValueError(f"it has {len(rows)} rows of numbers; expected {checkpoints}, one for each checkpoint")
    if not (matrix > -SOLVED).all():
        raise ValueError("it has negative values or NaN; expected errors, f(x) - f(optimum)")
    return floored(matrix)


def join(paths: list[Path], studies: list[Study], warnings: list[str]) -> list[Study]:
    """Add each file's runs to every study that has its function at one of its checkpoints.

    Returns a study of the files that fit none, if there are any.
    """
    folders = defaultdict(set)
    named = [(path, *parsed) for path in paths if (parsed := parse_name(path.name))]
    for path, name, _, _ in named:
        folders[name].add(path.parent)
    rest = Study("imported results", Experiment("imported", {}, {}, (EVALUATIONS_PER_DIMENSION,), False, {}, True))
    for path, name, function, dimension in named:
        try:
            runs = _as_runs(read_matrix(path.read_bytes()), function, dimension)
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
        runs.append(StoredRun(number, RunResult(measures, dict.fromkeys(marks, ""), marks[-1])))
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
