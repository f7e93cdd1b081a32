"""Adding rows to the user's table. Her own bytes are never rewritten."""

import codecs
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from cnrga_cli.design.lab_table import LabTable
from cnrga_cli.design.tables import read_limited
from cnrga_cli.design.workbooks import is_workbook
from cnrga_cli.errors import InputError
from cnrga_cli.escapes import spreadsheet_text
from cnrga_cli.experiment.by_hand.config import TableConfig
from cnrga_cli.experiment.by_hand.dialect import END_OF_FILE, Dialect, row_for

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")


class TableFile:
    """The table as it was when this was made. One that is missing or empty counts as having only its header."""

    def __init__(self, config: TableConfig) -> None:
        self._config = config
        self.path = config.table
        self._data = read_limited(self.path) if self.path.exists() else b""
        self.is_workbook = is_workbook(self._data)
        if not self.is_workbook:
            self._check_not_open()
        is_blank = not self._data.removeprefix(codecs.BOM_UTF8).strip()
        self._header = self._new_header() if is_blank else b""
        self.lab_table: LabTable = config.read(self._data + self._header)
        self._dialect = Dialect() if self.is_workbook else Dialect.of(self._data + self._header, self.lab_table)

    def _new_header(self) -> bytes:
        problem = self._config.problem
        names = [*map(problem.label, [*self._config.variables.names, *problem.outputs.names])]
        if self.path.suffix.lower() in _WORKBOOK_SUFFIXES:
            raise InputError(f"{self.path}: cnrga writes no workbook. Save one with the columns {', '.join(names)}.")
        header = Dialect("\t" if self.path.suffix.lower() == ".tsv" else ",").encoded([names])
        labels = [label for variable in self._config.variables.items for label in variable.labels]
        # Without the mark, Excel takes a file for Windows-1252.
        return header if self._data or "".join([*names, *labels]).isascii() else codecs.BOM_UTF8 + header

    def _check_not_open(self) -> None:
        """By the files that LibreOffice and Excel put beside one that they have open."""
        path = self.path.resolve()
        for sign in (path.with_name(f".~lock.{path.name}#"), path.with_name(f"~${path.name}")):
            if sign.exists():
                raise InputError(
                    f"{self.path} is open in a spreadsheet, whose next save would drop the new rows. Save and close "
                    f"it, and ask again. If it is not open, delete {sign}."
                )

    def append(self, designs: Sequence[Sequence[float]]) -> list[int]:
        """Returns the new rows' lines."""
        kept = self._data.rstrip(END_OF_FILE) if self._dialect.encoding in ("utf-8", "cp1252") else self._data
        added = self._header + self._dialect.after(kept + self._header, self._rows_for(designs))
        lines = self._read_back(kept + added, designs)
        self._check_not_open()
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with open(os.open(self.path, os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666), "r+b", 0) as file:
                _lock(file)
                if file.read() != self._data:
                    raise InputError(f"{self.path} has changed meanwhile, so nothing was added. Ask again.")
                self._write(file, len(kept), added)
        except (PermissionError, BlockingIOError):
            cause = "is locked by another program, or read-only"
            raise InputError(f"{self.path} {cause}, so nothing was added. Close it there, and ask again.") from None
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror}. Nothing was added.") from None
        return lines

    def _rows_for(self, designs: Sequence[Sequence[float]]) -> list[list[str]]:
        return [row_for(design, self._config.variables, self.lab_table, self._dialect) for design in designs]

    def _read_back(self, data: bytes, designs: Sequence[Sequence[float]]) -> list[int]:
        """Make sure that the new rows read as they are meant, and change the reading of no other."""
        before = self.lab_table.rows
        with suppress(InputError):
            after = self._config.read(data).rows
            new = after[len(before) :]
            if repr(after[: len(before)]) == repr(before) and [row.design for row in new] == [*designs]:
                return [row.line for row in new]
        raise InputError(
            f"{self.path}: new rows would not read back as they are meant, so none was added. Look for an open quote "
            "in its last row, or for numbers such as 1.500 that could mean two things."
        )

    def _write(self, file: BinaryIO, start: int, data: bytes) -> None:
        """If that fails, as on a full disk, the file is left as it was."""
        try:
            file.seek(start)
            while data:
                data = data[file.write(data) :]
            os.fsync(file.fileno())
        except BaseException:
            file.seek(start)
            file.write(self._data[start:])
            file.truncate(len(self._data))
            raise

    def save_beside(self, designs: Sequence[Sequence[float]]) -> Path:
        """For a workbook: its header and the new rows, as CSV. No other file is replaced."""
        header = [spreadsheet_text(name) for name in self.lab_table.table.header]
        data = codecs.BOM_UTF8 + self._dialect.encoded([header, *self._rows_for(designs)])
        names = (self.path.with_name(f"{self.path.stem}-suggested-{number}.csv") for number in count(1))
        path = next(name for name in names if not name.exists() or (name.is_file() and name.read_bytes() == data))
        path.write_bytes(data)
        return path


def _lock(file: BinaryIO) -> None:
    """Until it is closed. On Windows, a file that another program holds cannot be opened at all."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise
        except OSError:  # Some network file systems have no locks.
            pass
