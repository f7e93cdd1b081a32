"""Adding suggested experiments to the lab's table."""

import codecs
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from cnrga_cli.errors import InputError
from cnrga_cli.escapes import spreadsheet_text
from cnrga_cli.problem.variables import Variables
from cnrga_cli.run.lab.campaign import LabCampaign
from cnrga_cli.run.lab.experiments import LabTable
from cnrga_cli.tables.appending import append, check_not_open
from cnrga_cli.tables.dialect import Dialect, shortest_text
from cnrga_cli.tables.limits import read_limited
from cnrga_cli.tables.workbooks import is_workbook

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
#: Old DOS programs end a file with it.
_END_OF_FILE = b"\x1a"


class TableFile:
    """The table as it was when this was made. One that is missing or empty counts as having only its header."""

    def __init__(self, config: LabCampaign) -> None:
        self._config = config
        self.path = config.table
        self._data = read_limited(self.path) if self.path.exists() else b""
        self.is_workbook = is_workbook(self._data)
        if not self.is_workbook:
            check_not_open(self.path)
        is_blank = not self._data.removeprefix(codecs.BOM_UTF8).strip()
        self._header = self._new_header() if is_blank else b""
        self.lab_table: LabTable = config.read(self._data + self._header)
        self._dialect = Dialect() if self.is_workbook else Dialect.of(self._data + self._header, self.lab_table.table)

    def _new_header(self) -> bytes:
        problem = self._config.problem
        names = [*map(problem.label, [*self._config.problem.variables.names, *problem.outputs.names])]
        if self.path.suffix.lower() in _WORKBOOK_SUFFIXES:
            raise InputError(f"{self.path}: cnrga writes no workbook. Save one with the columns {', '.join(names)}.")
        header = Dialect("\t" if self.path.suffix.lower() == ".tsv" else ",").encoded([names])
        labels = [label for variable in self._config.problem.variables.items for label in variable.labels]
        # Without the mark, Excel takes a file for Windows-1252.
        return header if self._data or "".join([*names, *labels]).isascii() else codecs.BOM_UTF8 + header

    def append(self, designs: Sequence[Sequence[float]]) -> list[int]:
        """Add the designs to the table, and return their lines."""
        kept = self._data.rstrip(_END_OF_FILE) if self._dialect.encoding in ("utf-8", "cp1252") else self._data
        added = self._header + self._dialect.after(kept + self._header, self._rows_for(designs))
        lines = self._read_back(kept + added, designs)
        append(self.path, self._data, len(kept), added)
        return lines

    def _rows_for(self, designs: Sequence[Sequence[float]]) -> list[list[str]]:
        return [*map(self._row_for, designs)]

    def _row_for(self, design: Sequence[float]) -> list[str]:
        """Return a cell for each of the table's columns."""
        variables = self._config.problem.variables
        table = self.lab_table.table
        cells = [""] * len(table.header)
        for variable, text in zip(variables.items, settings_as_text(variables, design), strict=True):
            cell = self._dialect.label(text, variable.labels) if variable.choices else self._dialect.number(text)
            cells[table.places[variable.name]] = cell
        return cells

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

    def save_beside(self, designs: Sequence[Sequence[float]]) -> Path:
        """Write a workbook's header and the new rows as a CSV file beside it. No other file is replaced."""
        header = [spreadsheet_text(name) for name in self.lab_table.table.header]
        data = codecs.BOM_UTF8 + self._dialect.encoded([header, *self._rows_for(designs)])
        names = (self.path.with_name(f"{self.path.stem}-suggested-{number}.csv") for number in count(1))
        path = next(name for name in names if not name.exists() or (name.is_file() and name.read_bytes() == data))
        path.write_bytes(data)
        return path


def settings_as_text(variables: Variables, design: Sequence[float]) -> list[str]:
    """Format a design's settings. An inactive variable is blank."""
    active = variables.active_places(design)
    texts = []
    for place, (variable, number) in enumerate(zip(variables.items, design, strict=True)):
        text = variable.text(number) if variable.choices else shortest_text(number)
        texts.append(text if place in active else "")
    return texts
