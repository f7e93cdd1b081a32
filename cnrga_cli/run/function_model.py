"""The version of a function that is given to `minimize`, and a watch on the files that it opens."""

import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from cnrga_cli.simulator.edits.file_record import FileRecord
from cnrga_cli.simulator.edits.function_parts import parts_of, source_file
from cnrga_cli.simulator.edits.model_folders import ModelFolders, with_names
from cnrga_cli.simulator.edits.model_version import PART, Digests, Model, new_line, prefixed
from cnrga_cli.simulator.edits.python_watch import PythonWatch


def model_of(fun: Callable[..., Any], args: tuple[Any, ...], fingerprint: str) -> Model:
    folder = _folder_of(fun)

    def examine(skipped: Collection[str] = ()) -> Digests:
        return prefixed(PART, parts_of(fun, args, folder, [key.removeprefix(PART) for key in skipped]))

    def way_on(stored: Digests) -> str:
        return (
            ". If the change alters no value, as with another version of Python, "
            f"add fingerprint={new_line(stored)!r} to the call"
        )

    return Model(FileRecord(folder, keeps_list=False), examine(), line=fingerprint, way_on=way_on, examine=examine)


def watch_on(fun: Callable[..., Any], journal: str | os.PathLike[str]) -> PythonWatch:
    folder = str(_folder_of(fun))
    file = source_file(fun)
    journals_name = [name for _, name in with_names([os.path.abspath(journal)], folder)]
    folders = ModelFolders(with_names([folder, os.getcwd()], folder), ignored=journals_name)
    return PythonWatch(folders, [file] if file else [])


def _folder_of(fun: Callable[..., Any]) -> Path:
    """Return the folder that stands for a config's, for a function given to `minimize`."""
    file = source_file(fun)
    return file.parent if file else Path.cwd()
