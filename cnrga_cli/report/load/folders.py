"""Reading whatever results some folders hold."""

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cnrga_cli.errors import InputError, JournalError, warn
from cnrga_cli.experiment.model_edits import edits_on_disk, file_record
from cnrga_cli.phrases import as_ranges, counted, first_few, listed
from cnrga_cli.report.load import competition, logs, merge, tabled_runs
from cnrga_cli.report.load.final_values import read_final_values, state_direction
from cnrga_cli.report.load.frame import StoredRun, as_stored, to_frame
from cnrga_cli.report.load.journals import Record, UnfinishedRun, read_unfinished
from cnrga_cli.report.load.renaming import rename
from cnrga_cli.report.load.search import search
from cnrga_cli.report.load.study import Study, exclude, is_users_problem, unreadable
from cnrga_cli.storage import manifest
from cnrga_cli.storage.results_folder import ResultsFolder
from cnrga_cli.storage.run_file import DamagedRunError


def load_results(*folders: str | os.PathLike[str]) -> pd.DataFrame:
    """Load every finished run in or below these folders, as a pandas DataFrame.

    It has a row for each checkpoint of each run, with `experiment` and the run files' columns. What is missing or
    damaged is logged as a warning.

    >>> runs = load_results("results")
    >>> list(runs.columns[:5])
    ['experiment', 'algorithm', 'function', 'dimension', 'seed']
    """
    studies = _read_and_warn(folders)
    settings = {key for study in studies for problem in study.experiment.problems.values() for key in problem.settings}
    frames = [as_stored(study.frame, settings).assign(experiment=study.title) for study in studies]
    frame = pd.concat([frame for frame in frames if len(frame)] or frames, ignore_index=True)
    between = [column for column in frame.columns if column not in ("experiment", "status")]
    return frame[["experiment", *between, "status"]]


def load_evaluations(*folders: str | os.PathLike[str]) -> pd.DataFrame:
    """Load every evaluation in the journals in or below these folders, as a pandas DataFrame.

    Beside the run, a row has `evaluation`, `status` (feasible, infeasible or failed), `failure`, `value`, `violation`,
    and the outputs and variables by name. Runs need not have finished.

    >>> evaluations = load_evaluations("results")
    >>> list(evaluations.columns[6:11])
    ['evaluation', 'status', 'failure', 'value', 'violation']
    """
    studies = _read_and_warn(folders)
    frames = [frame for study in studies for frame in study.evaluation_frames()]
    for cause in unreadable(studies):
        warn(cause)
    if not frames:
        raise InputError(f"{folders[-1]}: no evaluation is on record here. Runs keep them with `journal: true`.")
    return pd.concat(frames, ignore_index=True)


def _read_and_warn(folders: Sequence[str | os.PathLike[str]]) -> list[Study]:
    if not folders:
        raise InputError("folders: expected at least one folder of results.")
    studies, warnings = _read_all([*map(Path, folders)], merging=False)
    for warning in warnings:
        warn(warning)
    return studies


def load_studies(
    folders: Sequence[Path],
    merging: bool = False,
    excluded: Sequence[str] = (),
    suite: str | None = None,
    renamed: Sequence[str] = (),
    direction: str | None = None,
) -> tuple[list[Study], list[str]]:
    """Load a study for each experiment, unless they are merged. Also return what was wrong, in sentences."""
    studies, warnings = _read_all(folders, merging, suite, direction)
    state_direction(studies, direction)
    exclude(studies, excluded)
    if not (studies := [study for study in studies if len(study.frame) or study.unfinished]):
        raise InputError("--exclude leaves no run to report on.")
    warnings += merge.merge_hint(studies)
    rename(studies, renamed)
    return studies, warnings


def _read_all(
    paths: Sequence[Path], merging: bool, suite: str | None = None, direction: str | None = None
) -> tuple[list[Study], list[str]]:
    found = search(paths)
    warnings = found.warnings
    sources = {_read_study(folder): folder for folder in found.experiments.values()}
    for path in found.final_values.values():
        sources |= dict.fromkeys(read_final_values(path), path.parent)
    names = Counter(study.title for study in sources)
    for study, folder in sources.items():
        if names[study.title] > 1:
            study.title += f" ({folder})"
    studies = [*sources]
    warnings += [f"{study.title}: {gap}" for study in studies for gap in study.gaps]
    matrices = _without_exports([*found.matrices.values()], paths, studies, [*found.experiments])
    if merging and studies:
        studies = [merge.merged(studies)]
    apart = competition.join(matrices, suite, studies, warnings)
    apart += logs.join(logs.read_logs([*found.logs.values()], warnings), studies, warnings)
    if found.tables:
        apart += tabled_runs.join([*found.tables.values()], direction, studies, warnings)
    if found.configs:
        from cnrga_cli.report.load.lab_tables import read_table_study  # Few reports need SciPy's solvers.

        tables = [*map(read_table_study, found.configs.values())]
        warnings += [remark for study in tables for remark in study.gaps]
        apart += tables
    if not (studies := [study for study in studies + apart if len(study.frame) or study.unfinished]):
        raise InputError("\n".join(["There is no finished run to report on.", *warnings]))
    for study in studies:
        study.inputs += [*found.final_values, *found.tables, *matrices, *found.logs]
    return studies, warnings


def _without_exports(
    matrices: list[Path], paths: Sequence[Path], studies: list[Study], experiments: list[Path]
) -> list[Path]:
    """Leave out competition files that repeat runs of the studies, unless their folder was named for their sake."""
    named = {path.resolve() for path in paths}
    named -= {folder for experiment in experiments for folder in (experiment, *experiment.parents)}
    exports = competition.exports_among([path for path in matrices if path.parent.resolve() not in named], studies)
    return [path for path in matrices if path not in exports]


def _read_study(folder: Path) -> Study:
    stored, store = manifest.read_manifest(folder), ResultsFolder(folder)
    runs, unfinished, records = [], list[UnfinishedRun](), []
    damaged: list[str] = []
    missing: defaultdict[str, list[int]] = defaultdict(list)
    planned = 0
    for run in stored.experiment.runs():
        planned += 1
        front = None
        try:
            result = store.read_run(run)
            if result and run.problem.outputs.has_front:
                front = store.read_front(run, result)
        except DamagedRunError as error:
            result = None
            damaged.append(f"runs/{run.file} is damaged, and was left out: {error}.")
        if result and result.contradiction:
            damaged.append(
                f"runs/{run.file} contradicts its journal: {result.contradiction}. The journal counts, and "
                "`cnrga run` makes the file anew."
            )
        record = Record(run, store, stored.experiment.config_file, result, front)
        if result is not None:
            runs.append(StoredRun(run.algorithm.label, *run.problem.key, run.seed, result))
        if result is None or result.max_fes != run.max_fes:
            missing[f"{run.algorithm.title} on {run.problem.name} (D = {run.problem.dimension})"].append(run.seed)
            try:
                unfinished += filter(None, [read_unfinished(record)])
            except (JournalError, OSError) as error:
                damaged.append(str(error))
        if result is not None or (unfinished and unfinished[-1].run is run):
            records.append(record)

    experiment, gaps = stored.experiment, first_few(damaged, "damaged file")
    algorithms = dict(experiment.algorithms)
    study = Study(experiment.name, experiment, to_frame(runs), stored.environments, algorithms, gaps, unfinished)
    study.records = records
    _add_files(study, folder)
    if missing:
        cells = [f"{cell}, seed {as_ranges(sorted(set(seeds)))}" for cell, seeds in missing.items()]
        study.gaps.append(
            f"{sum(map(len, missing.values())):,} of {counted(planned, 'run')} missing: "
            f"{'; '.join(first_few(cells, 'group'))}. `cnrga run` with the same config completes them."
        )
    return study


def _add_files(study: Study, folder: Path) -> None:
    """Note which files the results rest on, and say if any of them has changed since."""
    config = folder.resolve() / study.experiment.config_file
    for key, problem in study.experiment.problems.items():
        if not is_users_problem(problem):
            continue
        files = file_record(folder, problem, Path(os.path.normpath(config.parent)))
        study.files[key] = files.digests
        if config.is_file() and (edited := edits_on_disk(problem, files)):
            study.gaps.append(
                f"{listed(edited)} changed after the runs on {problem.name} were made, so their results are those of "
                "the model as it was then."
            )
