"""Evaluations that work in one folder take turns, across all the cnrga processes that reach it."""

import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from cnrga_cli.storage.locks import BusyError, locked

#: Tells a cnrga that a model starts which folders it already has its turn in. It would wait for ever otherwise.
_HELD = "CNRGA_FOLDERS_HELD"
#: Stands in for a folder that cannot itself be locked, as on Windows and NFS.
_LOCK_FILE = ".cnrga-turn"


class FolderLocks:
    """The locks of a worker process on shared folders, which it holds open for as long as it lives."""

    def __init__(self, folders: Iterable[str]) -> None:
        held = os.environ.get(_HELD, "").split(os.pathsep)
        # All processes take their locks in one order, so that no two wait for each other.
        self._folders = sorted({os.path.realpath(folder) for folder in folders} - {*held})
        self._descriptors = {folder: _lockable(folder) for folder in self._folders}
        if self._folders:
            os.environ[_HELD] = os.pathsep.join(filter(None, [*held, *self._folders]))

    @contextmanager
    def taken(self, before_waiting: Callable[[str], object]) -> Iterator[bool]:
        """Hold the locks, and yield whether that took a wait. `before_waiting` is told for which folder."""
        has_waited = False
        with ExitStack() as stack:
            for folder in self._folders:
                try:
                    self._lock(stack, folder, waits=False)
                except (BlockingIOError, BusyError):
                    before_waiting(folder)
                    self._lock(stack, folder, waits=True)
                    has_waited = True
            yield has_waited

    def _lock(self, stack: ExitStack, folder: str, waits: bool) -> None:
        descriptor = self._descriptors[folder]
        if descriptor is None:
            # In a folder that cannot be written to, evaluations cannot disturb each other.
            with suppress(OSError):
                stack.enter_context(locked(Path(folder, _LOCK_FILE), math.inf if waits else 0))
            return
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX if waits else fcntl.LOCK_EX | fcntl.LOCK_NB)
        stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)


def _lockable(folder: str) -> int | None:
    """Return a descriptor of the folder, if the system can lock that. Then no file has to be left in it."""
    if sys.platform == "win32":
        return None
    import fcntl

    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError:
        return None
    try:
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            fcntl.flock(descriptor, fcntl.LOCK_UN)
    except OSError:
        os.close(descriptor)
        return None
    return descriptor
