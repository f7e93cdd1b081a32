"""Letting worker processes add their own rows to a run's journal.

Quick evaluations go to a worker in batches. It writes each row before it begins the next evaluation, so a kill loses
none that has ended, and nobody waits for the run's own process.
"""

import os
from pathlib import Path

from cnrga_cli.arrays import Floats
from cnrga_cli.problem.evaluation import Origin
from cnrga_cli.storage.journal_file import JournalFile


class SharedJournal:
    """A journal that workers append to. It is pickled for each worker, which opens the file at its first row."""

    def __init__(self, path: Path, text: JournalFile) -> None:
        self._path = path
        self._text = text
        self._descriptor: int | None = None

    def append(self, numbers: list[int], points: Floats, outcomes: Floats, origin: Origin) -> bool:
        """Append rows, and return whether they were written. If not, the file is as it was."""
        data = self._text.encoded(self._text.rows(numbers, points, outcomes, "", origin))
        try:
            if self._descriptor is None:
                self._descriptor = os.open(self._path, os.O_WRONLY | os.O_APPEND)
            written = os.write(self._descriptor, data)
            if written < len(data):
                os.ftruncate(self._descriptor, os.lseek(self._descriptor, 0, os.SEEK_CUR) - written)
        except OSError:
            return False
        return written == len(data)
