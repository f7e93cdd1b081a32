"""The named columns of a user's table: where they stand, and which of its rows hold data."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from cnrga_cli.design.tables import MOST_ROWS, HeaderTest, Numbers, Table, TwoReadingsError, read_text, too_large
from cnrga_cli.design.workbooks import UNCALCULATED, is_workbook, read_workbook
from cnrga_cli.errors import InputError, brief

#: What stands for a result that there never was: failed, n/a, #DIV/0!, ***** or a dash.
_WORD = re.compile(r"[^\W\d]|[#*?]|[-–—]+$")
_UNIT = re.compile(r"\s*(\(.*\)|\[.*\]|\s/\s.*)$")
#: The label of a row that sums up the others: in English, German, French or Spanish.
SUMMARY = re.compile(
    r"(?i)((grand|column|overall) )?(min(imum)?|max(imum)?|mean|average|avg|median|sum|(sub)?totals?|count|range"
    r"|s\.?d|std\.?( ?dev(iation)?)?|st\.? ?dev|standard deviation|var(iance)?|\d\d%"
    r"|summe|gesamt|mittel(wert)?|moyenne|somme|media|promedio)( values?)?\.? ?:?"
)

#: One row's filled cells, by the names of their columns.
Cells = dict[str, Any]


def table_of_bytes(path: Path, data: bytes, test: HeaderTest) -> Table:
    return (read_workbook if is_workbook(data) else read_text)(path, data, test)


def table_of_frame(frame: Any) -> Table:
    """As its CSV would be, in which NaN is an empty cell; but choices stay the objects that they are."""
    if len(frame) > MOST_ROWS:
        raise too_large("the DataFrame")
    if set(frame.index.names) - {None, *frame.columns}:
        frame = frame.reset_index()
    elif any(isinstance(label, str) for label in frame.index):
        frame = frame.rename_axis([None] * frame.index.nlevels).reset_index(allow_duplicates=True)
        frame = frame.set_axis(["", *frame.columns[1:]], axis=1)
    cells = frame.astype(object).where(frame.notna(), "").itertuples(index=False)
    return Table("the DataFrame", [*map(str, frame.columns)], [(line, [*row]) for line, row in enumerate(cells, 1)])


def find_columns(header: Sequence[str], names: Sequence[str]) -> dict[str, list[int]]:
    """Where each name stands: as it is written; or else in any letter case; or else with a unit after it."""
    found: dict[str, list[int]] = {}
    free = dict(enumerate(header))
    for without_unit, spelt in product((False, True), (_composed, _bare)):
        places: dict[str, list[int]] = {}
        for place, cell in free.items():
            places.setdefault(spelt(_UNIT.sub("", cell) if without_unit else cell), []).append(place)
        for name in names:
            if name not in found and spelt(name) in places:
                found[name] = places.pop(spelt(name))
                del free[found[name][0]]
    return found


def single_places(table: Table, columns: Mapping[str, list[int]]) -> dict[str, int]:
    if twice := [name for name, places in columns.items() if len(places) > 1]:
        raise InputError(f"{table.name} has two columns {twice[0]}.")
    return {name: places[0] for name, places in columns.items()}


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip(" '")


def _bare(name: str) -> str:
    return re.sub(r"[\s_]+", " ", _composed(name).lstrip("# ")).casefold()


class DataRows(NamedTuple):
    #: Each one's line and cells. A row that has only other columns filled has no cells.
    rows: list[tuple[int, Cells]]
    #: What is said of each row that was left out as a summary.
    summaries: list[str]


def data_rows(table: Table, places: Mapping[str, int], choices: Mapping[str, Sequence[str]]) -> DataRows:
    """All but empty rows, comments, the header again, units under it, and summaries.

    `choices` has the labels of each column that holds text and not numbers.
    """
    labels = {places[name]: [label.casefold() for label in each] for name, each in choices.items()}
    found = DataRows([], [])
    last_line = 0
    is_below_a_gap = False
    for line, row in table.rows:
        texts = [cell if isinstance(cell, str) else "?" for cell in row]
        if not any(texts) or texts == table.header or (texts[0].startswith("# ") and 0 not in labels):
            continue
        cells = {name: row[place] for name, place in places.items() if place < len(row) and texts[place]}
        if not cells:
            found.rows.append((line, cells))
            continue
        is_first = not last_line
        is_below_a_gap |= not is_first and line > last_line + 1
        last_line = line
        if label := _summary_label(texts, labels, anywhere=is_below_a_gap):
            found.summaries.append(f"line {line} is {brief(label)}.")
            continue
        _check_row(table, line, row, cells)
        if not (is_first and _are_units([cell for name, cell in cells.items() if name not in choices])):
            found.rows.append((line, cells))
    return found


def _check_row(table: Table, line: int, row: list[Any], cells: Cells) -> None:
    width = len(table.header)
    if any(row[width:]):
        raise InputError(f"{table.name}:{line}: there are more cells than columns. Look for a stray delimiter.")
    if table.delimiter == " " and len([*filter(None, row)]) < width:
        raise InputError(f"{table.name}:{line}: a cell is missing, and spaces do not show which. Use commas.")
    if any(cell is UNCALCULATED for cell in cells.values()):
        raise InputError(
            f"{table.name}:{line}: the workbook holds no result for a formula. Open it in a spreadsheet and "
            "save it first."
        )


def _summary_label(texts: list[str], labels: Mapping[int, list[str]], anywhere: bool) -> str:
    """It is the row's first filled cell; or below a blank line, any. A variable's own choice is no label."""
    filled = [(place, text) for place, text in enumerate(texts) if text]
    for place, text in filled if anywhere else filled[:1]:
        if SUMMARY.fullmatch(text) and text.casefold() not in labels.get(place, ()):
            return text
    return ""


def _are_units(cells: list[Any]) -> bool:
    """Whether these cells, of columns of numbers, have only words, such as mm or 1/s."""
    return bool(cells) and not any(re.fullmatch(r"(?i)[-+−.,]*(\d[^/]*|inf)", str(cell)) for cell in cells)


def number_in(numbers: Numbers, cells: Cells, name: str) -> float:
    try:
        return numbers.read(cells[name])
    except TwoReadingsError as error:
        raise InputError(f"{error}.") from None
    except (ValueError, TypeError):
        raise InputError(f"{name} is {brief(cells[name])}, which is no number.") from None


def result_in(numbers: Numbers, cells: Cells, name: str) -> float:
    """A word is NaN. TRUE and FALSE are words too, though a workbook holds them as numbers."""
    if type(cells[name]).__name__ == "bool":
        return float("nan")
    try:
        return number_in(numbers, cells, name)
    except InputError:
        if _WORD.match(str(cells[name])):
            return float("nan")
        raise


def warning_on_marks(table: Table, numbers: Numbers) -> str:
    """Once its numbers are read. Empty unless a point may have parted thousands."""
    if not numbers.doubt or table.delimiter in ", ":
        return ""
    return f"in {table.name}, {numbers.doubt}. The first is taken; for the second, save it without the points."
