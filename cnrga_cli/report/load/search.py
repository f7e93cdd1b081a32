"""Finding whatever results lie at the paths that a user names."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from cnrga_cli.errors import InputError
from cnrga_cli.phrases import first_few
from cnrga_cli.report.load import coco, final_values
from cnrga_cli.report.load.entrants import is_likely, parse_name
from cnrga_cli.report.load.log_files import ARCHIVE_SUFFIXES, IndexFile, is_index_name, read_archive
from cnrga_cli.storage import manifest
from cnrga_cli.storage.results_folder import ResultsFolder

#: What an experiment keeps in its folder.
_OWN_FOLDERS = ("runs", "journals", "set-aside", "evaluations", "files")


@dataclass
class FoundResults:
    """The results that a search of folders has found.

    Each dictionary goes by real path, so what is named twice counts once.
    """

    experiments: dict[Path, Path] = field(default_factory=dict)
    #: The competitions' files.
    matrices: dict[Path, Path] = field(default_factory=dict)
    #: The index files of COCO and IOHprofiler.
    logs: dict[Path, IndexFile] = field(default_factory=dict)
    final_values: dict[Path, Path] = field(default_factory=dict)
    #: Tidy tables of other tools' results.
    tables: dict[Path, Path] = field(default_factory=dict)
    #: Configs, which stand for their tables.
    configs: dict[Path, Path] = field(default_factory=dict)
    #: What would be read if it were named.
    unnamed: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.experiments or self.matrices or self.logs or self.final_values or self.tables or self.configs)

    def add(self, other: "FoundResults") -> None:
        self.experiments = self.experiments | other.experiments
        self.matrices = self.matrices | other.matrices
        self.logs = self.logs | other.logs
        self.final_values = self.final_values | other.final_values
        self.tables = self.tables | other.tables
        self.configs = self.configs | other.configs
        self.unnamed += other.unnamed
        self.warnings += other.warnings


def search(paths: Sequence[Path]) -> FoundResults:
    found = FoundResults()
    for path in paths:
        found.add(_in_folder(path) if path.is_dir() else _in_file(path))
    if not found:
        hint = f" {found.unnamed[0]} is read only if you name it." if found.unnamed else ""
        nothing = f"{paths[-1]}: no results here. `cnrga run CONFIG` makes some.{hint}"
        raise InputError(" ".join([nothing, *found.warnings]))
    return found


def _in_file(path: Path) -> FoundResults:
    if path.is_file() and path.name.lower().endswith(ARCHIVE_SUFFIXES):
        if not (indexes := read_archive(path)):
            raise InputError(f"{path}: this archive holds no logs of COCO or IOHprofiler.")
        return FoundResults(logs={path.resolve() / index.path.relative_to(path): index for index in indexes})
    if path.is_file() and path.name == final_values.NAME:
        return FoundResults(final_values={path.resolve(): path})
    if path.is_file() and path.suffix.lower() in (".yaml", ".yml"):
        return FoundResults(configs={path.resolve(): path})
    if path.is_file():
        return FoundResults(tables={path.resolve(): path})
    raise InputError(
        f"{path}: there is no such folder or file. Give an experiment's folder, one above it, a table of results, or a "
        "zip or tar archive of logs."
    )


def _in_folder(top: Path) -> FoundResults:
    found = FoundResults()
    seen = set()
    for place, subfolders, files in os.walk(top, followlinks=True):
        folder = Path(place)
        if folder.resolve() in seen:
            subfolders.clear()
            continue
        seen.add(folder.resolve())
        _look_at(folder, subfolders, sorted(files), found)
        subfolders[:] = sorted(name for name in subfolders if not _is_passed_over(name, files))

    # Our own exports and final values repeat runs, so they are read only from a folder that is named for their sake.
    for key, index in [*found.logs.items()]:
        export_folder = index.path.parent.parent
        is_named = top in (index.path.parent, export_folder) and not found.experiments
        if not is_named and _is_our_export(index):
            del found.logs[key]
            found.unnamed.append(export_folder)
    if not found and (top / final_values.NAME).is_file():
        return _in_file(top / final_values.NAME)
    return found


def _look_at(folder: Path, subfolders: list[str], files: list[str], found: FoundResults) -> None:
    if manifest.NAME in files and ("runs" in subfolders or "journals" in subfolders or ".lock" in files):
        found.experiments.setdefault(folder.resolve(), folder)
    elif "runs" in subfolders and ResultsFolder(folder).has_run_files():
        found.warnings.append(f"{folder} has runs but no {manifest.NAME}. Restore it with `cnrga run CONFIG --adopt`.")
    for name in files:
        path = folder / name
        if parse_name(name):
            found.matrices.setdefault(path.resolve(), path)
        elif is_index_name(name) and path.is_file():
            found.logs.setdefault(path.resolve(), IndexFile(path))
        elif name == final_values.NAME:
            found.unnamed.append(folder)
        elif name.lower().endswith(ARCHIVE_SUFFIXES):
            found.unnamed.append(path)
    if skipped := [name for name in files if is_likely(name) and not parse_name(name)]:
        found.warnings.append(
            f"{folder}: skipped {', '.join(first_few(skipped, 'file'))}. The competition's files are named "
            "<Algorithm>_<function>_<D>.txt, with a function and a dimension of CEC 2013 or 2017."
        )


def _is_passed_over(subfolder: str, files_beside: list[str]) -> bool:
    is_experiments = subfolder in _OWN_FOLDERS and manifest.NAME in files_beside
    is_loggers = bool(re.match(r"data_f\d", subfolder)) and any(map(is_index_name, files_beside))
    return subfolder.startswith(".") or is_experiments or is_loggers


def _is_our_export(index: IndexFile) -> bool:
    with suppress(OSError, ValueError):  # Reading it in earnest will name the cause.
        return coco.EXPORT_COMMENT in index.text()
    return False
