"""Finding and reading whatever results some folders hold."""

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cnrga_cli.errors import InputError, JournalError, warn
from cnrga_cli.experiment import manifest
from cnrga_cli.experiment.run_file import DamagedRunError
from cnrga_cli.experiment.store import Store
from cnrga_cli.phrases import as_ranges, counted
from cnrga_cli.report.load import competition, merge
from cnrga_cli.report.load.entrants import is_likely, parse_name
from cnrga_cli.report.load.frame import StoredRun, as_stored, to_frame
from cnrga_cli.report.load.journals import Record, UnfinishedRun, read_unfinished
from cnrga_cli.report.load.study import Study, exclude, unreadable

_MOST_LISTED = 20


def load_results(*folders: str | os.PathLike[str]) -> pd.DataFrame:
    """Every finished run in or below these folders, as a pandas DataFrame.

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
    return frame[["experiment", *frame.columns[:-1]]]


def load_evaluations(*folders: str | os.PathLike[str]) -> pd.DataFrame:
    """Every evaluation in the journals in or below these folders, as a pandas DataFrame.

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
    folders: Sequence[Path], merging: bool = False, excluded: Sequence[str] = (), suite: str | None = None
) -> tuple[list[Study], list[str]]:
    """Unless they are merged, each experiment is a study of its own. Also what was wrong, in sentences."""
    studies, warnings = _read_all(folders, merging, suite)
    exclude(studies, excluded)
    if not (studies := [study for study in studies if len(study.frame) or study.unfinished]):
        raise InputError("--exclude leaves no run to report on.")
    return studies, warnings + merge.merge_hint(studies)


def _read_all(folders: Sequence[Path], merging: bool, suite: str | None = None) -> tuple[list[Study], list[str]]:
    experiments: dict[Path, Path] = {}
    matrices: dict[Path, Path] = {}
    warnings: list[str] = []
    for folder in folders:
        if not folder.is_dir():
            raise InputError(f"{folder}: there is no such folder. Give an experiment's folder, or one above it.")
        _search(folder, experiments, matrices, warnings)
    if not (experiments or matrices):
        raise InputError(" ".join([f"{folders[-1]}: no results here. `cnrga run CONFIG` makes some.", *warnings]))

    studies = [_read_study(folder) for folder in experiments.values()]
    names = Counter(study.title for study in studies)
    for study, folder in zip(studies, experiments.values(), strict=True):
        if names[study.title] > 1:
            study.title += f" ({folder})"
    warnings += [f"{study.title}: {gap}" for study in studies for gap in study.gaps]
    if merging and studies:
        studies = [merge.merged(studies)]
    studies += competition.join(list(matrices.values()), suite, studies, warnings)
    if not (studies := [study for study in studies if len(study.frame) or study.unfinished]):
        raise InputError("\n".join(["There is no finished run to report on.", *warnings]))
    return studies, warnings


def _search(top: Path, experiments: dict[Path, Path], matrices: dict[Path, Path], warnings: list[str]) -> None:
    """Fills the two dictionaries by real path, so that what is named twice counts once."""
    seen = set()
    for place, subfolders, files in os.walk(top, followlinks=True):
        folder = Path(place)
        if folder.resolve() in seen:
            subfolders.clear()
            continue
        seen.add(folder.resolve())
        if manifest.NAME in files and ("runs" in subfolders or "journals" in subfolders or ".lock" in files):
            experiments.setdefault(folder.resolve(), folder)
        elif "runs" in subfolders and Store(folder).has_run_files():
            warnings.append(f"{folder} has runs but no {manifest.NAME}. Restore it with `cnrga run CONFIG --adopt`.")
        for name in sorted(files):
            if parse_name(name):
                matrices.setdefault((folder / name).resolve(), folder / name)
        if skipped := [name for name in sorted(files) if is_likely(name) and not parse_name(name)]:
            warnings.append(
                f"{folder}: skipped {', '.join(_first_few(skipped, 'file'))}. The competition's files are named "
                "<Algorithm>_<function>_<D>.txt, with a function and a dimension of CEC 2013 or 2017."
            )
        own = ("runs", "journals", "set-aside", "evaluations") if manifest.NAME in files else ()
        subfolders[:] = sorted(name for name in subfolders if name not in own and not name.startswith("."))


def _read_study(folder: Path) -> Study:
    stored, store = manifest.read_manifest(folder), Store(folder)
    runs, unfinished, records = [], list[UnfinishedRun](), []
    damaged: list[str] = []
    missing: defaultdict[str, list[int]] = defaultdict(list)
    planned = 0
    for run in stored.experiment.runs():
        planned, record = planned + 1, Record(run, store, stored.experiment.config_file)
        try:
            result = store.read_run(run)
        except DamagedRunError as error:
            result = None
            damaged.append(f"runs/{run.file} is damaged, and was left out: {error}.")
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

    experiment, gaps = stored.experiment, _first_few(damaged, "damaged file")
    algorithms = dict(experiment.algorithms)
    study = Study(experiment.name, experiment, to_frame(runs), stored.environments, algorithms, gaps, unfinished)
    study.records = records
    if missing:
        cells = [f"{cell}, seed {as_ranges(sorted(set(seeds)))}" for cell, seeds in missing.items()]
        study.gaps.append(
            f"{sum(map(len, missing.values())):,} of {counted(planned, 'run')} missing: "
            f"{'; '.join(_first_few(cells, 'group'))}. `cnrga run` with the same config completes them."
        )
    return study


def _first_few(items: list[str], noun: str) -> list[str]:
    rest = len(items) - _MOST_LISTED
    return items if rest <= 0 else [*items[:_MOST_LISTED], f"and {counted(rest, f'more {noun}')}"]
