"""A file of every evaluation, from which a broken run goes on without paying for any of them again.

Optimizers are deterministic, so the values alone rebuild their state. The first line is a comment with the run's
settings. Then comes CSV: the evaluation's number, its value, and the point. Workers may finish out of order, so
rows are in order only from one generation to the next.
"""

import contextlib
import hashlib
import json
import os
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np

from cnrga_cli.core.arrays import Floats, Integers
from cnrga_cli.errors import InputError, brief

FORMAT_VERSION = 1
_MARK = b"# cnrga journal "
#: Rows reach the operating system at once, which survives a kill. They are forced to disk at most this often.
_SECONDS_BETWEEN_SYNCS = 1.0


class Journal:
    """Opening one reads its `settings`, if it has any. Nothing is written until `begin` has accepted the run's."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path)
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file: BinaryIO = self._path.open("a+b")
        except OSError as error:
            raise InputError(f"journal: cannot open {self._path}: {error.strerror}.") from None
        self._read_ahead: dict[int, list[float]] = {}
        self._replaying = True
        self._lines = self._whole_bytes = 0
        self._synced = -np.inf
        try:
            self._lock()
            self.settings = self._read_header()
        except BaseException:
            self._file.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(OSError), self._file:
            os.fsync(self._file.fileno())

    def begin(self, settings: Mapping[str, Any], dimension: int) -> None:
        """Start a new journal with these settings, or make sure that they are the existing one's."""
        wanted = json.loads(
            json.dumps({"format_version": FORMAT_VERSION, **settings}, default=_describe, skipkeys=True)
        )
        self._width = 2 + dimension
        if self.settings is None:
            columns = ",".join(["evaluation", "value", *(f"x{d}" for d in range(dimension))])
            self._write(f"{_MARK.decode()}{json.dumps(wanted)}\n{columns}\n")
            return
        for key in {**wanted, **self.settings}:
            if self.settings.get(key) != wanted.get(key):
                raise self._refusal(
                    f"was written with other settings: {key} was {brief(self.settings.get(key))}, "
                    f"and is now {brief(wanted.get(key))}. Change that back, or use another file"
                )

    def replay(self, spent: int, points: Floats, values: Floats) -> list[int]:
        """Fill in the values on record for the points after the first `spent`. Returns the rows without one."""
        unknown = []
        for row in range(len(points)):
            number = spent + row + 1
            while self._replaying and number not in self._read_ahead:
                self._read_row()
            entry = self._read_ahead.pop(number, None)
            if entry is None:
                unknown.append(row)
            elif entry[1:] == points[row].tolist():
                values[row] = entry[0]
            else:
                raise self._refusal(
                    f"has another point at evaluation {number} than this run asks for: it was edited, or the "
                    "optimizer has changed. Use another file"
                )
        return unknown

    def append(self, indices: Integers, points: Floats, values: Floats) -> None:
        rows = zip(indices.tolist(), values.tolist(), points.tolist(), strict=True)
        self._write("".join(f"{index + 1},{value!r},{','.join(map(repr, x))}\n" for index, value, x in rows))

    def _write(self, text: str) -> None:
        if self._whole_bytes >= 0:
            # The first write drops a torn last line.
            self._file.truncate(self._whole_bytes)
            self._whole_bytes, self._replaying = -1, False
        self._file.write(text.encode())
        self._file.flush()
        if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise self._refusal("is in use by another run. Wait for it, or use another file") from None
            except OSError:
                pass  # Some network file systems have no locks.

    def _read_header(self) -> dict[str, Any] | None:
        self._file.seek(0)
        first = self._file.readline()
        if not first.endswith(b"\n") and _MARK.startswith(first[: len(_MARK)]):
            return None  # empty, or torn before any evaluation
        try:
            settings = json.loads(first.removeprefix(_MARK)) if first.startswith(_MARK) else {}
            newer = settings["format_version"] > FORMAT_VERSION
        except (ValueError, KeyError, TypeError):
            raise self._refusal("is not a journal as cnrga wrote it. Use another file") from None
        if newer:
            raise self._refusal("comes from a newer cnrga. Upgrade to read it")
        columns = self._file.readline()
        if not self._file.readline().endswith(b"\n"):
            return None  # Without one evaluation there is nothing to protect.
        self._lines, self._whole_bytes = 2, self._file.seek(len(first) + len(columns))
        return dict(settings)

    def _read_row(self) -> None:
        line = self._file.readline()
        if not line.endswith(b"\n"):
            self._replaying = False
            return
        self._lines += 1
        self._whole_bytes += len(line)
        if not line.strip():
            return
        try:
            number, *entry = map(float, line.split(b","))
            if len(entry) + 1 != self._width:
                raise ValueError
            self._read_ahead[int(number)] = entry
        except (ValueError, OverflowError):
            raise self._refusal(
                f"is damaged at line {self._lines}. Delete that line and all below it, or use another file"
            ) from None

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"The journal {self._path} {cause}. It was left as it is.")


def _describe(value: Any) -> Any:
    """A stand-in, the same in every process, for a setting that JSON cannot hold."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        return value.tolist() if value.size <= 200 else hashlib.sha256(value.tobytes()).hexdigest()
    return type(value).__name__
