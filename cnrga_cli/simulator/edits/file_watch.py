"""Looking at a model's files around each evaluation. `file_record` judges what is seen."""

import os
import sys
import time
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from cnrga_cli.simulator.edits.file_digests import ABSENT, Stamp, file_digest, is_pattern, stamp_of
from cnrga_cli.simulator.edits.file_record import APPEARED, CHANGED, UNTRIED, WRITTEN

#: Linux stamps files by this clock, which lags behind the usual one by up to a tick.
_CLOCK_REALTIME_COARSE = 5
_LONGEST_TICK_SECONDS = 0.02
#: The digest of a file that had changed before it was first looked at.
_UNKNOWN = "unknown"


class _Stage(Enum):
    #: No evaluation has succeeded since the file was first seen.
    NEW = 0
    #: It has changed during one evaluation.
    CHANGED_ONCE = 1
    WATCHED = 2


@dataclass
class _WatchedFile:
    #: Where its name counts from on this machine, and its name from there.
    folder: Path
    name: str
    stamp: Stamp
    digest: str
    stage: _Stage = _Stage.NEW


class FileWatch:
    """Watches the files that evaluations use.

    A subclass finds them, and they go by their names from the config's folder.
    """

    def __init__(self) -> None:
        self._files: dict[str, _WatchedFile] = {}
        #: The files that are known to be the model's own, and those that it has opened in a way that lets it write.
        self._written: set[str] = set()
        self._writable: set[str] = set()
        #: Files that are not watched yet, but are known to be older than the evaluations.
        self._there_before: set[str] = set()
        self._news: dict[str, str] = {}
        #: When the evaluation began, by the clock that stamps files.
        self._began = 0

    def begin(self) -> None:
        """Call this before each evaluation."""
        if not self._began:
            # A file that was saved just now must not look like the evaluation's.
            self._wait_for_a_tick()
        self._began = _file_clock()

    def end(self, has_succeeded: bool) -> dict[str, str]:
        """Call this after each evaluation. Returns the news."""
        for name, file in [*self._files.items()]:
            self._look_at(name, file, has_succeeded)
        news, self._news = self._news, {}
        return news

    def abandon(self) -> None:
        """Call this in place of `end` if the evaluation is interrupted."""

    @staticmethod
    def _wait_for_a_tick() -> None:
        start = time.time_ns()
        deadline = time.monotonic() + _LONGEST_TICK_SECONDS
        while _file_clock() <= start and time.monotonic() < deadline:
            time.sleep(0.001)

    def _add(self, name: str, folder: Path, local_name: str) -> None:
        """Start to watch a file, unless this evaluation has made it."""
        if name in self._files or name in self._written:
            return
        stamp = stamp_of(folder, local_name)
        is_fresh = stamp and not is_pattern(name) and self._began and self._is_from_this_evaluation(folder / local_name)
        if not is_fresh:
            self._files[name] = _WatchedFile(folder, local_name, stamp, file_digest(folder, local_name))
        elif name in self._there_before:
            # It may be a user's edit. With an empty stamp, the next look takes it as changed.
            self._files[name] = _WatchedFile(folder, local_name, (), _UNKNOWN)
        else:
            self._take_as_written(name, APPEARED)

    def _is_from_this_evaluation(self, path: Path) -> bool:
        try:
            status = os.stat(path)
        except OSError:
            return True
        # Windows has the time of creation in place of that of the last change. A time in the future tells nothing.
        times = (status.st_ctime_ns, status.st_mtime_ns)
        return any(self._began <= each <= time.time_ns() + 10**9 for each in times)

    def _take_as_written(self, name: str, news: str = WRITTEN) -> None:
        self._files.pop(name, None)
        self._written.add(name)
        self._news[name] = news

    def _look_at(self, name: str, file: _WatchedFile, has_succeeded: bool) -> None:
        stamp = stamp_of(file.folder, file.name)
        has_changed = stamp != file.stamp
        file.stamp = stamp
        if has_changed and (name in self._writable or file.stage is _Stage.CHANGED_ONCE):
            self._take_as_written(name)
        elif file.stage is _Stage.NEW:
            self._look_at_new(name, file, has_changed, has_succeeded)
        elif file.stage is _Stage.CHANGED_ONCE and has_succeeded:
            self._news[name] = file_digest(file.folder, file.name)
            file.stage = _Stage.WATCHED
        elif has_changed:
            self._news[name] = file_digest(file.folder, file.name)

    def _look_at_new(self, name: str, file: _WatchedFile, has_changed: bool, has_succeeded: bool) -> None:
        if has_changed and (file.digest == ABSENT or not file.stamp):
            self._take_as_written(name, APPEARED)
        elif has_changed:
            self._news[name] = CHANGED + file.digest
            file.stage = _Stage.CHANGED_ONCE
        elif has_succeeded:
            self._news[name] = file.digest
            file.stage = _Stage.WATCHED
        else:
            self._news[name] = UNTRIED + file.digest


def _file_clock() -> int:
    return time.clock_gettime_ns(_CLOCK_REALTIME_COARSE) if sys.platform == "linux" else time.time_ns()
