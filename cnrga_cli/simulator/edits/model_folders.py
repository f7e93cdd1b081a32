"""Where a model's files may lie, and what they are called."""

import os
import sys
from collections.abc import Iterable
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

#: A folder that holds all of one of these is a Python environment, or has cnrga's results.
_FOREIGN_MARKS = (("pyvenv.cfg",), ("conda-meta",), ("manifest.json", "runs"), ("manifest.json", "journals"))
_FOREIGN_NAMES = ("site-packages", "__pycache__", "node_modules")
_LIBRARIES = (str(Path(__file__).parents[2]) + os.sep, os.path.dirname(os.__file__) + os.sep)


class Located(NamedTuple):
    #: From the config's folder.
    name: str
    #: One of the folders on this machine, and the name from there.
    folder: Path
    local_name: str


class ModelFolders:
    """The config's folder, any others that the user works in, and all below them that is no library's or cnrga's."""

    def __init__(self, folders: Iterable[tuple[str, str]], ignored: Iterable[str] = ()) -> None:
        """Take each folder with its name from the config's folder. Files that match `ignored` are no model's."""
        names: dict[str, str] = {}
        for folder, name in folders:
            for spelling in (os.path.abspath(folder), os.path.realpath(folder)):
                # The root of a file system holds the system's own files.
                if os.path.dirname(spelling) != spelling:
                    names.setdefault(spelling, name)
        self._names = dict(sorted(names.items(), key=lambda item: -len(item[0])))
        self._ignored = set(ignored)
        self._foreign: dict[str, bool] = {}

    def locate(self, path: str | Path) -> Located | None:
        """Find a file or folder among the model's folders, or return None if it is no model's."""
        path = os.path.abspath(path)
        top = next((top for top in self._names if path == top or path.startswith(top + os.sep)), None)
        if top is None or path.startswith(_LIBRARIES) or os.path.basename(path).startswith(".cnrga"):
            return None
        if self._is_foreign(path if os.path.isdir(path) else os.path.dirname(path), top):
            return None
        local_name = Path(os.path.relpath(path, top)).as_posix()
        name = Path(os.path.normpath(os.path.join(self._names[top], local_name))).as_posix()
        is_ignored = any(name == pattern or fnmatch(name, pattern) for pattern in self._ignored)
        return None if is_ignored else Located(name, Path(top), local_name)

    def holds(self, path: Path) -> bool:
        return self.locate(path) is not None

    def _is_foreign(self, folder: str, top: str) -> bool:
        if len(folder) <= len(top):
            return False
        if folder not in self._foreign:
            name = os.path.basename(folder)
            self._foreign[folder] = (
                self._is_foreign(os.path.dirname(folder), top)
                or name.startswith(".")
                or name in _FOREIGN_NAMES
                or folder == sys.base_prefix
                or any(all(os.path.exists(Path(folder, mark)) for mark in marks) for marks in _FOREIGN_MARKS)
            )
        return self._foreign[folder]


def with_names(folders: Iterable[str], config_folder: str) -> list[tuple[str, str]]:
    """Pair each folder with its name from the config's folder. One that has none, as on another drive, is left out."""
    drive = os.path.splitdrive(config_folder)[0]
    reachable = (folder for folder in folders if os.path.splitdrive(folder)[0] == drive)
    real_folder = os.path.realpath(config_folder)
    return [(folder, Path(os.path.relpath(os.path.realpath(folder), real_folder)).as_posix()) for folder in reachable]
