"""A table in an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from cnrga_cli.design.tables import LONGEST_HEAD, MOST_ROWS, HeaderTest, Line, Table, too_large
from cnrga_cli.errors import InputError, warn
from cnrga_cli.phrases import listed

#: It stands for a formula whose result the file does not hold.
UNCALCULATED = object()


class _Header(NamedTuple):
    sheet: str
    line: int
    names: list[str]


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\3\4")


def read_workbook(path: Path, data: bytes, test: HeaderTest) -> Table:
    """From the active sheet if it fits, and else from the visible one that fits best. A formula gives its result."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and charts
            book = _Workbook(data)
            headers = [header for sheet in book.visible_sheets() if (header := _best_header(book, sheet, test))]
            fitting = [header for header in headers if test(header.names)[0]]
            best = max(headers, key=lambda header: test(header.names), default=_Header("", 0, []))
            chosen = next((header for header in fitting if header.sheet == book.active_sheet), best)
            below = (line for line in book.lines(chosen.sheet) if line[0] > chosen.line) if headers else ()
            lines = [*islice(below, MOST_ROWS + 1)]
    except Exception as error:  # openpyxl has no one kind for a damaged file.
        raise InputError(f"{path} cannot be read as a workbook: {error}. Save it as CSV or .xlsx.") from None
    if len(lines) > MOST_ROWS:
        raise too_large(path)
    if others := [repr(header.sheet) for header in fitting if header is not chosen]:
        warn(f"{path}: only the sheet {chosen.sheet!r} is read. There are such columns in {listed(others)} too.")
    return Table(str(path), chosen.names, [(line, cells[: len(chosen.names)]) for line, cells in lines])


def _best_header(book: "_Workbook", sheet: str, test: HeaderTest) -> _Header | None:
    headers = (_Header(sheet, line, [*map(str, cells)]) for line, cells in islice(book.lines(sheet), LONGEST_HEAD))
    return max(headers, key=lambda header: test(header.names), default=None)


class _Workbook:
    def __init__(self, data: bytes) -> None:
        import openpyxl

        self._results = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        self._formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
        self.active_sheet = getattr(self._results.active, "title", "")
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
        #: Libraries that cannot calculate ask the spreadsheet to, and some write 0 for each result until then.
        self._awaits_calculation = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))

    def visible_sheets(self) -> list[str]:
        return [sheet.title for sheet in self._results.worksheets if sheet.sheet_state == "visible"]

    def lines(self, name: str) -> Iterator[Line]:
        """Those that are not empty."""
        sheets = self._results[name], self._formulas[name]
        for sheet in sheets:
            sheet.reset_dimensions()  # Some programs state them wrongly.
        for line, (results, formulas) in enumerate(zip(*(sheet.iter_rows() for sheet in sheets), strict=True), 1):
            cells = [*map(self._cell, results, formulas)]
            if any(cell != "" for cell in cells):
                yield line, cells

    def _cell(self, result: Any, formula: Any) -> Any:
        is_missing = result.value is None and result.data_type == "n"
        if formula.data_type == "f" and (is_missing or (self._awaits_calculation and result.value == 0)):
            return UNCALCULATED
        return result.value if isinstance(result.value, int | float) else str(result.value or "").strip()
