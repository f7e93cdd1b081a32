"""A table in a text file. Its header shows the delimiter."""

import csv
import re
from collections.abc import Iterator, Sequence

from cnrga_cli.errors import InputError
from cnrga_cli.tables import limits
from cnrga_cli.tables.decoding import decode
from cnrga_cli.tables.header import HeaderRow, HeaderTest, Line, RawTable, first_header

DELIMITERS = ",;\t|"
#: If there is no header, the nearest to one is looked for in this many lines, so that a message can say what it lacks.
_LINES_FOR_A_MESSAGE = 50

csv.field_size_limit(2**30)  # for a point of many dimensions


def split(line: str, delimiter: str) -> list[str]:
    """Return one line's cells, without the empty ones at its end."""
    cells = line.split(delimiter)
    if '"' in line or delimiter == " ":
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip(" \t\r\n\xa0\x1a") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def read_delimited(name: str, data: bytes, test: HeaderTest, is_limited: bool = True) -> RawTable:
    """Split a text file into a table. If no row passes the test, the nearest is the header, and there are no lines."""
    if is_limited:
        limits.check_size(name, max(data.count(b"\n"), data.count(b"\r")), limits.MOST_ROWS, "rows", limits.SPARE_LINES)
    try:
        lines = decode(data).split("\n")
    except UnicodeError:
        lines = ["\0"]
    if "\0" in lines[0]:
        raise InputError(f"{name} is not text in UTF-8, UTF-16 or Windows-1252. Save it as CSV or .xlsx.")

    # Any title has spaces, so they separate the columns only if nothing else does.
    found = first_header(_candidates(name, lines, test, DELIMITERS), test)
    found = found or first_header(_candidates(name, lines, test, " "), test)
    if found is None:
        rows = (_limited(name, line, mark) for line in lines[:_LINES_FOR_A_MESSAGE] for mark in DELIMITERS)
        return RawTable(name, max(rows, key=test.count), [])
    line, header, delimiter = found
    if is_limited:
        limits.check_size(name, len(header) * sum(map(bool, lines[line:])), limits.MOST_CELLS, "cells")
    return RawTable(name, header, _lines_below(name, lines, line - 1, delimiter), delimiter)


def _candidates(name: str, lines: Sequence[str], test: HeaderTest, delimiters: str) -> Iterator[HeaderRow | None]:
    """For each line that is not empty, yield it if it passes the test, and else None."""
    may_pass = test.quick_test()
    for number, line in enumerate(lines, 1):
        if not line.strip(f" {DELIMITERS}"):
            continue
        readings = [(mark, _limited(name, line, mark)) for mark in delimiters] if may_pass(line) else []
        passing = [(mark, cells) for mark, cells in readings if test.passes(cells)]
        if not passing:
            yield None
            continue
        delimiter, cells = max(passing, key=lambda reading: len(reading[1]))
        yield HeaderRow(number, cells[1:] if delimiter == " " and cells[0] == "#" else cells, delimiter)


def _limited(name: str, line: str, delimiter: str) -> list[str]:
    if delimiter != " " or len(line) > 100 * limits.MOST_COLUMNS:
        limits.check_size(name, line.count(delimiter) + 1, limits.MOST_COLUMNS, "columns")
    return split(line, delimiter)


def _lines_below(name: str, lines: Sequence[str], index: int, delimiter: str) -> Iterator[Line]:
    """Yield the lines below the header. A quoted cell may hold line breaks, but nothing that looks like a row."""
    gaps = len(split(lines[index], delimiter)) - 1
    for line in lines[index + 1 :]:
        if len(line) > limits.MOST_COLUMNS:
            _limited(name, line, delimiter)
    # A quote that is never closed swallows this last line too.
    body = [*lines[index + 1 :], "0" + delimiter * gaps]
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    done = 0
    for cells in reader:
        number = index + 2 + done
        for line in body[done + 1 : reader.line_num]:
            inside = line.partition('"')[0]
            if inside.count(delimiter) >= gaps and re.search(r"\d", inside):
                raise InputError(f"{name}:{number}: a quote is not closed, and would swallow the rows below.")
        if reader.line_num < len(body):
            yield number, [cell.strip() for cell in cells]
        done = reader.line_num
