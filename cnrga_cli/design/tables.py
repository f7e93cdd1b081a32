"""Tables as people and their programs save them. `x0`, journals, run files and competitions all read through this."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from cnrga_cli.errors import InputError
from cnrga_cli.text import decode, read_number

MOST_ROWS, MOST_BYTES = 200_000, 100_000_000
#: How many lines may stand above a header.
LONGEST_HEAD = 50
_TWO_READINGS = re.compile(r"[+\-−]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+\-−]?[1-9]\d{0,2}([.,'’\s])\d{3}(?:\1\d{3})*(?!\1)(?:[.,]\d*)?")

csv.field_size_limit(2**30)  # a point of many dimensions

#: A line's number, and its cells. Those of a workbook or a DataFrame need not be text.
Line = tuple[int, list[Any]]
#: Says of a line whether it has all the names that a header needs, and how many that are wanted.
HeaderTest = Callable[[list[str]], tuple[bool, int]]


class TwoReadingsError(ValueError):
    """Nothing tells whether a mark parts decimals or thousands."""


class Numbers:
    """Reads cells with a decimal point or comma, and with their thousands grouped or not.

    A cell such as 1,500 or 1.500 has two readings. Then the table's other cells decide. If they do not, a comma is
    refused; and a point is taken as decimal, and noted in `doubt`.
    """

    def __init__(self, cells: Callable[[], Iterable[Any]], ours: bool = False) -> None:
        """A table that is `ours` was written without groups, so there an undecided mark is a decimal one."""
        self._cells, self._ours = cells, ours
        self.doubt = ""

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks of the cells that have one reading."""
        marks = set()
        for cell in self._cells():
            if not isinstance(cell, str) or _TWO_READINGS.fullmatch(cell):
                continue
            if (grouped := _GROUPED.fullmatch(cell)) and grouped[1] in ".,":
                marks.add("." if grouped[1] == "," else ",")
            elif found := re.match(r"[+\-−]?[\d'’\s]*([.,])\d", cell):
                marks.add(found[1])
        return marks

    def read(self, cell: Any) -> float:
        """Raises ValueError."""
        if not isinstance(cell, str):
            return float(cell)
        if grouped := _GROUPED.fullmatch(cell):
            is_decimal = _TWO_READINGS.fullmatch(cell) and self._is_decimal(grouped[1], cell)
            cell = cell if is_decimal else cell.replace(grouped[1], "")
        return read_number(cell.replace(",", "."))

    def _is_decimal(self, mark: str, cell: str) -> bool:
        if len(self.marks) == 1:
            return mark in self.marks
        readings = f"{cell} has two readings, {read_number(cell.replace(mark, '.')):g} and {cell.replace(mark, '')}"
        if not self._ours and (self.marks or mark == ","):
            raise TwoReadingsError(f"its marks are ambiguous: {readings}. Use decimal points, and no other marks")
        self.doubt = self.doubt or readings
        return True


def split(line: str, delimiter: str) -> list[str]:
    """One line's cells, without the empty ones at its end."""
    cells = line.split(delimiter)
    if '"' in line or delimiter == " ":
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip(" \t\r\n\xa0\x1a") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


@dataclass(frozen=True)
class Table:
    #: What messages call it.
    name: str
    header: list[str]
    rows: list[Line]
    delimiter: str = ","
    #: Whether its numbers are known to have all their digits, as a journal's do.
    is_exact: bool = False


def read_text(path: Path, data: bytes, test: HeaderTest) -> Table:
    """The header is the first of the lines that `fit` best, and it shows the delimiter."""
    try:
        lines = decode(data).split("\n")
    except UnicodeError:
        lines = ["\0"]
    if "\0" in lines[0]:
        raise InputError(f"{path} is not text. Save it as CSV or .xlsx.")
    # Any title has spaces, so they part the columns only if nothing else does.
    for delimiters in (",;\t|", " "):
        tries = [(n, mark, split(line, mark)) for n, line in enumerate(lines[:LONGEST_HEAD]) for mark in delimiters]
        start, mark, header = max(tries, key=lambda header: test(header[2]))
        if test(header)[0]:
            header = header[1:] if mark == " " and header[0] == "#" else header
            return Table(str(path), header, [*_rows(path, lines, start, mark)], mark)
    return Table(str(path), max((split(line, mark) for line in lines[:LONGEST_HEAD] for mark in ",;\t|"), key=test), [])


def read_limited(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    if len(data) > MOST_BYTES or max(data.count(b"\n"), data.count(b"\r")) > MOST_ROWS + LONGEST_HEAD:
        raise too_large(path)
    return data


def too_large(name: object) -> InputError:
    return InputError(f"{name} is over the limit of {MOST_ROWS:,} rows or {MOST_BYTES:,} bytes. Keep its best rows.")


def _rows(path: Path, lines: Sequence[str], start: int, delimiter: str) -> Iterator[Line]:
    """Those below the header at `start`. A quoted cell may hold line breaks, but nothing that looks like a row."""
    gaps = len(split(lines[start], delimiter)) - 1
    # A quote that is never closed swallows this last line too.
    body = [*lines[start + 1 :], "0" + delimiter * gaps]
    reader, done = csv.reader(body, delimiter=delimiter, skipinitialspace=True), 0
    for cells in reader:
        for line in body[done + 1 : reader.line_num]:
            if (inside := line.partition('"')[0]).count(delimiter) >= gaps and re.search(r"\d", inside):
                raise InputError(f"{path}:{start + 2 + done}: a quote is not closed, and would swallow the rows below.")
        if reader.line_num < len(body):
            yield start + 2 + done, [cell.strip() for cell in cells]
        done = reader.line_num
