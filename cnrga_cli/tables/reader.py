"""Reading `x0`, a lab's table or measurements, by one rule.

The header is the first row that names the columns that are needed. Every later row that is not empty is data. A cell
that is needed must be readable, or the file is refused with its line and column. docs/tables.md has the exceptions.
"""

import math
import re
import statistics
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from cnrga_cli.errors import InputError, brief
from cnrga_cli.tables import cells as special
from cnrga_cli.tables import limits, summaries
from cnrga_cli.tables.delimited import read_delimited
from cnrga_cli.tables.header import HeaderTest, RawTable, bare_unit, find_columns, is_same_unit, unit_in
from cnrga_cli.tables.numbers import NUMERIC, NumberReader, TwoReadingsError
from cnrga_cli.tables.workbooks import is_workbook, read_workbook

#: A limit shows how percentages are meant if the usual one lies within this factor of it.
_NEAR_A_LIMIT = 3
_MOST_NAMES_SHOWN = 20

#: Finds a header that passes the test, and gives what stands below it.
Source = Callable[[HeaderTest], RawTable]


def is_any_text(_: Any) -> bool:
    """The `is_choice` of a column of names, which may hold anything."""
    return True


@dataclass(frozen=True)
class WantedColumn:
    name: str
    #: Whether the header must name it.
    is_needed: bool = True
    #: The unit that the user has stated elsewhere, if any.
    unit: str = ""
    #: For a column of choices, what tells whether a cell is one of them.
    is_choice: Callable[[Any], bool] | None = None
    #: Whether it holds results, for which a word may stand.
    is_result: bool = False
    #: A variable's range, or the limits on a result.
    bounds: tuple[float, ...] = ()


class DataRow(NamedTuple):
    line: int
    #: The filled cells of the wanted columns, by name. There are none if only other columns are filled.
    cells: dict[str, Any]


def bytes_source(path: Path, data: bytes) -> Source:
    return partial(read_workbook if is_workbook(data) else read_delimited, str(path), data)


def file_source(path: Path) -> Source:
    return bytes_source(path, limits.read_limited(path))


def table_source(table: RawTable) -> Source:
    """Return the source of a table whose header is known. Its lines must be a list."""
    return partial(_as_it_is, table)


def _as_it_is(table: RawTable, _: HeaderTest) -> RawTable:
    return table


def frame_table(frame: Any) -> RawTable:
    """Take a DataFrame as its CSV would be, in which NaN is an empty cell. Choices stay the objects that they are."""
    name = "the DataFrame"
    limits.check_size(name, len(frame), limits.MOST_ROWS, "rows")
    limits.check_size(name, frame.size, limits.MOST_CELLS, "cells")
    if set(frame.index.names) - {None, *frame.columns}:
        frame = frame.reset_index()
    elif any(isinstance(label, str) for label in frame.index):
        frame = frame.rename_axis([None] * frame.index.nlevels).reset_index(allow_duplicates=True)
        frame = frame.set_axis(["", *frame.columns[1:]], axis=1)
    rows = frame.astype(object).where(frame.notna(), "").itertuples(index=False)
    return RawTable(name, [*map(str, frame.columns)], [(line, [*row]) for line, row in enumerate(rows, 1)])


class UserTable:
    """The data in a user's table. Creating one, and reading a cell, raise InputError."""

    def __init__(self, source: Source, columns: Sequence[WantedColumn], one_of: Sequence[str] = ()) -> None:
        """Read the wanted columns. The header must also name one of the columns in `one_of`, if there are any."""
        needed = [column.name for column in columns if column.is_needed]
        raw = source(HeaderTest(needed, one_of, [column.name for column in columns]))
        self.name = raw.name
        self.header = raw.header
        self.delimiter = raw.delimiter
        self._columns = {column.name: column for column in columns}
        #: Where each of the wanted columns stands that it has.
        self.places = self._find_places(needed)
        #: Each column's unit, as the user has stated it or else as the table does.
        self._units = {name: self._columns[name].unit for name in self.places}
        for name, place in self.places.items():
            self._take_unit(name, unit_in(self.header[place], name), self.name)
        #: The line and the label of each row that was left out as a summary.
        self.summaries: list[tuple[int, str]] = []
        #: The line and the cell of each result that was read as its bound.
        self.bounds_taken: list[tuple[int, str]] = []
        self.rows: list[DataRow] = []
        # Where commas separate the columns, a comma is hardly the decimal mark. Nor is it among spaces.
        self._numbers = NumberReader(self._numeric_cells, if_undecided="." if raw.delimiter in (",", " ") else "")
        self._read_rows(raw)

    @property
    def decimal_marks(self) -> set[str]:
        return self._numbers.marks

    def _find_places(self, needed: list[str]) -> dict[str, int]:
        found = find_columns(self.header, [*self._columns])
        missing = [name for name in needed if name not in found]
        if missing:
            names = ", ".join(needed[:_MOST_NAMES_SHOWN])
            raise InputError(f"{self.name} has no column {missing[0]}. Its header must name {names}.")
        for name, places in found.items():
            if len(places) > 1:
                raise InputError(f"{self.name} has two columns {name}.")
        return {name: places[0] for name, places in found.items()}

    def _take_unit(self, name: str, written: str, place: str) -> None:
        stated = self._columns[name].unit
        if not written.strip("-–— "):
            return
        if stated and not is_same_unit(written, stated):
            raise InputError(
                f"{place} has {name} in {brief(written)}, and `units` says {brief(stated)}. Nothing is converted, so "
                "convert the column; or, if they are one unit, spell them alike."
            )
        self._units[name] = stated or written

    def _numeric_cells(self) -> Iterator[Any]:
        for row in self.rows:
            for name, cell in row.cells.items():
                if not self._columns[name].is_choice:
                    bound = special.BOUND.fullmatch(cell) if isinstance(cell, str) else None
                    yield bound[1] if bound else cell

    def _read_rows(self, raw: RawTable) -> None:
        labels = []
        may_be_units = True
        for line, cells in raw.lines:
            texts = [cell if isinstance(cell, str) else "?" for cell in cells]
            if not any(texts) or texts[: len(self.header)] == self.header:
                continue
            filled = {name: cells[place] for name, place in self.places.items() if place < len(cells) and texts[place]}
            row = DataRow(line, filled)
            if self._is_comment(row, texts):
                continue
            label = self._summary_label(texts)
            if filled and not label:
                self._check_cells(row, texts)
                if may_be_units and self._are_units(row):
                    for name, cell in filled.items():
                        self._take_unit(name, bare_unit(cell), f"{self.name}:{line}")
                    # A rule such as |---|---| may stand between the header and the units.
                    may_be_units = not any(cell.strip("-=: ") for cell in filled.values())
                    continue
            may_be_units &= not filled
            self.rows.append(row)
            labels.append(label)
        self._read_percentages()
        self._drop_summaries(labels)

    def _is_comment(self, row: DataRow, texts: list[str]) -> bool:
        if not texts[0].startswith("#") or special.SPREADSHEET_ERROR.fullmatch(texts[0]):
            return False
        width = len(self.header)
        has_the_width = len(texts) >= width and not any(texts[width:])
        readable = [self._holds_a_value(name, cell) for name, cell in row.cells.items()]
        are_words = [self._columns[name].is_result for name in row.cells]
        return not (has_the_width and any(readable) and all(map(max, readable, are_words)))

    def _holds_a_value(self, name: str, cell: Any) -> bool:
        """Return whether the cell is one of its column's choices, a number or a bound."""
        is_choice = self._columns[name].is_choice
        if is_choice:
            return is_choice(cell)
        return not isinstance(cell, str) or bool(NUMERIC.fullmatch(cell) or special.BOUND.fullmatch(cell))

    def _summary_label(self, texts: list[str]) -> str:
        """Return the row's first filled cell if it labels a summary. A variable's own choice is no label."""
        place, text = next((place, text) for place, text in enumerate(texts) if text)
        if not summaries.LABEL.fullmatch(text):
            return ""
        is_own_choice = any(place == at and self._holds_a_value(name, text) for name, at in self.places.items())
        return "" if is_own_choice else text

    def _check_cells(self, row: DataRow, texts: list[str]) -> None:
        width = len(self.header)
        if any(texts[width:]):
            raise self.error(row, "there are more cells than columns. Look for a stray delimiter.")
        if self.delimiter == " " and sum(map(bool, texts)) < width:
            raise self.error(row, "a cell is missing, and spaces do not show which. Use commas.")
        for name, cell in row.cells.items():
            if cell is special.UNCALCULATED:
                advice = "Open it in a spreadsheet and save it first."
                raise self.error(row, f"the workbook holds no result for a formula under {name}. {advice}")

    def _are_units(self, row: DataRow) -> bool:
        """Return whether this is a row of units. Choices have no units, so a row that has nothing else is data."""
        if all(self._columns[name].is_choice for name in row.cells):
            return False
        return not any(self._holds_a_value(name, cell) or _is_no_unit(cell) for name, cell in row.cells.items())

    def _read_percentages(self) -> None:
        for name in self.places:
            rows = [row for row in self.rows if isinstance(row.cells.get(name), special.Percentage)]
            if rows and not self._columns[name].is_choice:
                is_in_points = self._is_in_points(name, rows)
                for row in rows:
                    row.cells[name] = row.cells[name].points if is_in_points else row.cells[name].fraction

    def _is_in_points(self, name: str, rows: list[DataRow]) -> bool:
        """Return whether 2.25% means 2.25 in this column, and not 0.0225."""
        if self._units[name]:
            return "%" in self._units[name] or self._units[name].casefold() == "percent"
        column = self._columns[name]
        fractions = [row.cells[name].fraction for row in rows]
        fitting = [factor for factor in (1, 100) if _fits(column, [factor * each for each in fractions])]
        if len(fitting) == 1:
            return fitting == [100]
        cell = rows[0].cells[name]
        raise self.error(
            rows[0],
            f"{name} is {cell}, which may mean {cell.points:g} or {cell.fraction:g}. For the first, give it the unit % "
            "under `units`. For the second, format its cells as plain numbers.",
        )

    def _drop_summaries(self, labels: list[str]) -> None:
        """Leave out the summary rows.

        Those that have none of the wanted cells, such as notes at the end, take no part.
        """
        places = [place for place, row in enumerate(self.rows) if row.cells or labels[place]]

        def columns() -> dict[str, list[float]]:
            names = [name for name in self.places if not self._columns[name].is_choice]
            return {name: [self._number_or_nan(self.rows[place], name) for place in places] for name in names}

        dropped = {places[row] for row in summaries.summary_rows([labels[place] for place in places], columns)}
        self.summaries = [(self.rows[place].line, labels[place]) for place in sorted(dropped)]
        self.rows = [row for place, row in enumerate(self.rows) if place not in dropped]

    def _number_or_nan(self, row: DataRow, name: str) -> float:
        with suppress(ValueError, TypeError, KeyError):
            return self._numbers.read(row.cells[name])
        return math.nan

    def error(self, row: DataRow, cause: str) -> InputError:
        return InputError(f"{self.name}:{row.line}: {cause}")

    def number(self, row: DataRow, name: str) -> float:
        if name not in row.cells:
            raise self.error(row, f"{name} is missing.")
        return self._read(row, name, row.cells[name])

    def _read(self, row: DataRow, name: str, cell: Any) -> float:
        try:
            return self._numbers.read(cell)
        except TwoReadingsError as error:
            raise self.error(row, f"in the column {name}, {error}.") from None
        except (ValueError, TypeError):
            advice = " Save it without the percent sign." if str(cell).endswith("%") else ""
            raise self.error(row, f"{name} is {brief(row.cells[name])}, which is no number.{advice}") from None

    def result(self, row: DataRow, name: str) -> float | None:
        """Return NaN for a failure, which is any word; and None for a result that is still to come."""
        cell = row.cells.get(name)
        # TRUE and FALSE are words too, though a workbook holds them as numbers.
        if type(cell).__name__ == "bool":
            return math.nan
        if not isinstance(cell, str):
            return None if cell is None else self.number(row, name)
        if special.UNDER_WAY.fullmatch(cell):
            return None
        if special.NOT_DETECTED.fullmatch(cell):
            raise self.error(
                row,
                f"{name} is {brief(cell)}, which may mean not detected or not determined. For the first, write the "
                "limit of detection, as in <0.05. For the second, write `failed`, or leave it empty until it is known.",
            )
        if bound := special.BOUND.fullmatch(cell):
            self.bounds_taken.append((row.line, cell))
            return self._read(row, name, bound[1])
        is_word = not (re.search(r"\d", cell) or re.fullmatch(r"(?i)[-+−]?inf(inity)?", cell))
        return math.nan if is_word or special.SPREADSHEET_ERROR.fullmatch(cell) else self.number(row, name)

    def remarks(self) -> list[str]:
        """Say what was left out or assumed, once all cells are read."""
        kinds = {
            "rows labelled as a summary are left out": self.summaries,
            "a result with < or > is taken as that bound": self.bounds_taken,
        }
        return [
            f"{kind}. {self.name} has {len(found):,}; line {found[0][0]} is {brief(found[0][1])}."
            for kind, found in kinds.items()
            if found
        ]


def _is_no_unit(cell: Any) -> bool:
    """Return whether a cell is a number with a slip in it, or a word that stands for a result. 1/s is a unit."""
    text = str(cell)
    if not text.strip("-–—=: "):
        return False
    patterns = (
        r"[-+−.,~]*\d[^/]*",
        special.NO_RESULT,
        special.UNDER_WAY,
        special.NOT_DETECTED,
        special.SPREADSHEET_ERROR,
    )
    return any(re.fullmatch(pattern, text) for pattern in patterns)


def _fits(column: WantedColumn, numbers: list[float]) -> bool:
    """Return whether the numbers lie in a variable's range, or near a limit on a result."""
    if not column.is_result:
        return bool(column.bounds) and all(min(column.bounds) <= each <= max(column.bounds) for each in numbers)
    usual = statistics.median(map(abs, numbers))
    return any(abs(limit) / _NEAR_A_LIMIT <= usual <= abs(limit) * _NEAR_A_LIMIT for limit in column.bounds)
