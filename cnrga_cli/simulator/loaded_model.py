"""A model as a worker process has loaded it. Importing this loads no numerical library."""

from collections.abc import Callable
from typing import Any, NamedTuple

from cnrga_cli.simulator.edits.file_watch import FileWatch


class LoadedModel(NamedTuple):
    function: Callable[..., Any]
    watch: FileWatch | None = None
    #: The folders in which it may write files that another evaluation would read.
    shared_folders: tuple[str, ...] = ()
