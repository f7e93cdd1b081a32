"""The competitions' files as studies, and studies as such files: errors at checkpoints, a run a column."""

from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.errors import InputError
from cnrga_cli.escapes import file_name
from cnrga_cli.report.load.entrants import Entry, read_entries
from cnrga_cli.report.load.frame import StoredRun, to_frame
from cnrga_cli.report.load.study import Study
from cnrga_cli.storage.cec_protocols import CEC2024, EVALUATIONS_PER_DIMENSION, LAYOUTS, OF_SUITE, CheckpointLayout
from cnrga_cli.storage.plan import Experiment, ProblemEntry
from cnrga_cli.storage.run_file import MEASURES, RunResult
from cnrga_cli.suites.registry import SUITES

#: A smaller error counts as 0.
SOLVED = 1e-8
_ORIGIN = (
    "Read from the competition's files, which do not state their budget: it is taken to be 10,000 D, so any smaller "
    "budget is a checkpoint of those runs. The tolerance is at least 1e-8."
)


def floored(errors: Floats) -> Floats:
    return np.where(errors < SOLVED, 0.0, errors)


def is_cec2013(problem: ProblemEntry) -> bool:
    return problem.settings.get("suite") == "cec2013"


def join(paths: list[Path], suite: str | None, studies: list[Study], warnings: list[str]) -> list[Study]:
    """Add each file's runs to every study that has its function at one of its checkpoints.

    Returns a study, for each suite, of the files that fit none.
    """
    entries, folders = read_entries(paths, suite, warnings), defaultdict(set)
    for entry in entries:
        folders[entry.algorithm].add(entry.path.parent)
    rest = {name: _empty_study(name) for name in OF_SUITE}
    added = defaultdict[tuple[Study, str], list[StoredRun]](list)
    for entry in entries:
        label = f"{entry.algorithm} ({'imported' if len(folders[entry.algorithm]) == 1 else entry.path.parent})"
        runs, dimension = _as_runs(label, entry), entry.dimension
        problem = ProblemEntry(f"f{entry.function}", dimension, {"suite": entry.suite, "function": entry.function})
        alike = [study for study in studies if problem == study.experiment.problems.get(problem.key)]
        homes = [study for study in alike if study.experiment.budgets_at(dimension)[-1] in runs[0].result.best_x]
        for study in homes or [rest[entry.suite]]:
            study.experiment.problems.setdefault(problem.key, problem)
            added[study, label] += runs
    for (study, label), runs in added.items():
        study.add_imported(label, runs, _ORIGIN)
        study.has_entrants = True
    if (apart := [study for study in rest.values() if study.algorithms]) and studies:
        warnings.append(
            "Some imported files match no experiment's suite, function, D and budget, so they are reported apart."
        )
    return apart


def _empty_study(suite: str) -> Study:
    title = "imported results" if suite == "cec2013" else f"imported results of {SUITES[suite].title}"
    return Study(title, Experiment("imported", {}, {}, (EVALUATIONS_PER_DIMENSION,), False, {}, True), to_frame([]))


def _as_runs(label: str, entry: Entry) -> list[StoredRun]:
    marks = LAYOUTS[len(entry.errors)].checkpoints(EVALUATIONS_PER_DIMENSION * entry.dimension)
    optimum = SUITES[entry.suite].optimum(entry.function)
    runs, points = [], dict.fromkeys(marks, "")
    for number, column in enumerate(floored(entry.errors).T, 1):
        measures = np.zeros((len(marks), len(MEASURES)))
        measures[:, :3] = np.column_stack([marks, column + optimum, column])
        result = RunResult(measures, points, marks[-1], marks[-1])
        runs.append(StoredRun(label, f"f{entry.function}", entry.dimension, number, result))
    return runs


def exports_among(paths: list[Path], studies: list[Study]) -> set[Path]:
    """Return the files whose first run is, digit for digit, a run of these studies as `export` writes it."""

    def runs_in(text: str) -> list[tuple[str, ...]]:
        return [*zip(*(line.split(" ") for line in text.splitlines()), strict=False)]

    own_runs = set()
    for study in studies if paths else ():
        for layout in (None, CEC2024):
            with suppress(InputError):  # These runs cannot have been exported.
                own_runs |= {run for text in export(study, layout).values() for run in runs_in(text)}
    exports = set()
    for path in paths if own_runs else ():
        with suppress(OSError):  # Reading it in earnest will name the cause.
            if own_runs.intersection(runs_in(path.read_text("latin-1"))[:1]):
                exports.add(path)
    return exports


def export(study: Study, wanted: CheckpointLayout | None) -> dict[str, str]:
    """Return the files' names and texts, by default in the layout of each suite's own year.

    They do not state their budget, so only runs of the protocol's can go in them.
    """
    files, frame = {}, study.frame
    has_the_budget = frame["max_fes"] == EVALUATIONS_PER_DIMENSION * frame["dimension"]
    frame = frame[frame["algorithm"].isin(study.experiment.algorithms) & has_the_budget]
    for (label, name, dimension), runs in frame.groupby(["algorithm", "function", "dimension"]):
        settings = study.experiment.problems[name, dimension].settings
        if not (layout := wanted or OF_SUITE.get(settings.get("suite", ""))) or layout.suite != settings.get("suite"):
            continue
        marks = layout.checkpoints(EVALUATIONS_PER_DIMENSION * dimension)
        errors = runs.pivot(index="evaluations", columns="seed", values="error").reindex(marks)
        if errors.isna().any(axis=None):
            way_out = "Run it in a new folder, with `checkpoints: 1000`."
            raise InputError(f"{study.title}: a run of {label} on {name} lacks a checkpoint's row. {way_out}")
        lines = (" ".join(f"{error:.16e}" for error in row) + "\n" for row in floored(errors.to_numpy()))
        files[layout.name.format(file_name(study.public_name(label)), settings["function"], dimension)] = "".join(lines)
    return files
