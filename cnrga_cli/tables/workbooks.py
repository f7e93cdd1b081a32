"""A table in an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from cnrga_cli.errors import InputError, warn
from cnrga_cli.phrases import listed
from cnrga_cli.tables import limits
from cnrga_cli.tables.cells import UNCALCULATED, Percentage
from cnrga_cli.tables.header import HeaderRow, HeaderTest, Line, RawTable, first_header

#: In a number format, a percent sign in quotes or after a backslash is only text.
_LITERALS = re.compile(r'"[^"]*"|\\.')
_CELL = re.compile(rb"<(?:\w+:)?c[ >/]")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


class _SheetHeader(NamedTuple):
    sheet: str
    line: int
    names: list[str]


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\3\4")


def read_workbook(name: str, data: bytes, test: HeaderTest) -> RawTable:
    """Read the active sheet if it has a header, and else the first visible one that does. Raises InputError."""
    with _opened(name, data) as book:
        headers = [*filter(None, (book.header_of(sheet, test) for sheet in book.visible_sheets()))]
        if not headers:
            widest = book.widest_row()
            return RawTable(name, widest.names if widest else [], [], "")
        chosen = next((header for header in headers if header.sheet == book.active_sheet), headers[0])
        lines = [*book.lines_below(chosen)]
    others = [repr(header.sheet) for header in headers if header is not chosen]
    if others:
        warn(f"{name}: only the sheet {chosen.sheet!r} is read. There are such columns in {listed(others)} too.")
    return RawTable(name, chosen.names, lines, "")


def sheet_rows(name: str, data: bytes, column: str) -> list[list[Any]]:
    """Return the rows of a workbook that a program has written, from its header on. Raises InputError.

    Without the name of a `column`, the header is the widest row.
    """
    if column:
        table = read_workbook(name, data, HeaderTest([column]))
        return [table.header, *(cells for _, cells in table.lines)]
    with _opened(name, data) as book:
        header = book.widest_row()
        return [header.names, *(cells for _, cells in book.lines_below(header))] if header else []


@contextmanager
def _opened(name: str, data: bytes) -> Iterator["_Workbook"]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and charts
            yield _Workbook(name, data)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one kind for a damaged file.
        raise InputError(f"{name} cannot be read as a workbook: {error}. Save it as CSV or .xlsx.") from None


class _Workbook:
    def __init__(self, name: str, data: bytes) -> None:
        import openpyxl

        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            has_formulas = _survey(name, archive)
            settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
        self._results = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        self._formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
        self.active_sheet = getattr(self._results.active, "title", "")
        #: Libraries that cannot calculate ask the spreadsheet to, and some write 0 for each result until then.
        self._awaits_calculation = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))

    def visible_sheets(self) -> list[str]:
        return [sheet.title for sheet in self._results.worksheets if sheet.sheet_state == "visible"]

    def header_of(self, sheet: str, test: HeaderTest) -> _SheetHeader | None:
        may_pass = test.quick_test()
        rows = (
            HeaderRow(line, cells) if may_pass(" ".join(cells)) and test.passes(cells) else None
            for line, cells in self._texts(sheet)
        )
        found = first_header(rows, test)
        return found and _SheetHeader(sheet, found.line, found.cells)

    def widest_row(self) -> _SheetHeader | None:
        """Return the first of the widest rows, from the active sheet unless that is empty."""
        for sheet in sorted(self.visible_sheets(), key=lambda sheet: sheet != self.active_sheet):
            rows = (_SheetHeader(sheet, line, cells) for line, cells in self._texts(sheet))
            if widest := max(rows, key=lambda row: len(row.names), default=None):
                return widest
        return None

    def _texts(self, sheet: str) -> Iterator[tuple[int, list[str]]]:
        """Yield the rows that are not empty, up to their last filled cells."""
        for line, values in enumerate(_rows(self._results[sheet], values_only=True), 1):
            if values.count(None) < len(values):
                width = max(place for place, value in enumerate(values, 1) if value is not None)
                yield line, ["" if value is None else str(value).strip() for value in values[:width]]

    def lines_below(self, header: _SheetHeader) -> Iterator[Line]:
        """Yield the rows below the header that are not empty. Cells to the right of the header's are not read."""
        area = {"min_row": header.line + 1, "max_col": len(header.names)}
        formulas = _rows(self._formulas[header.sheet], **area) if self._formulas else None
        for line, results in enumerate(_rows(self._results[header.sheet], **area), header.line + 1):
            if all(cell.value is None for cell in results) and not formulas:
                continue
            cells = [*map(self._cell, results, next(formulas) if formulas else results)]
            if any(cell != "" for cell in cells):
                yield line, cells

    def _cell(self, result: Any, formula: Any) -> Any:
        value = result.value
        is_missing = value is None and result.data_type == "n"
        if formula.data_type == "f" and (is_missing or (self._awaits_calculation and value == 0)):
            return UNCALCULATED
        if not isinstance(value, int | float):
            return str(value or "").strip()
        number_format = result.number_format
        return Percentage(value) if "%" in number_format and "%" in _LITERALS.sub("", number_format) else value


def _rows(sheet: Any, **options: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    return iter(sheet.iter_rows(**options))


def _survey(name: str, archive: zipfile.ZipFile) -> bool:
    """Check the limits on the sheets' XML, which is far quicker than parsing it. Return whether there is a formula."""
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_size(name, unpacked, limits.MOST_UNPACKED_BYTES, "bytes, once it is unpacked")
    cells = 0
    has_formulas = False
    for member in archive.namelist():
        if re.search(r"worksheets/[^/]+\.xml$", member):
            xml = archive.read(member)
            cells += sum(1 for _ in zip(range(limits.MOST_WORKBOOK_CELLS + 1), _CELL.finditer(xml), strict=False))
            limits.check_size(name, cells, limits.MOST_WORKBOOK_CELLS, "cells")
            filled_rows = sum(b"v>" in row or b"is>" in row for row in xml.split(b"row>", limits.MOST_WORKBOOK_CELLS))
            limits.check_size(name, filled_rows, limits.MOST_ROWS, "rows", limits.SPARE_LINES)
            has_formulas |= bool(_FORMULA.search(xml))
    return has_formulas
