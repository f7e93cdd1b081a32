"""One column of a table that a program has printed, perhaps among other text. It is read whole, or not at all.

A table's first row sets its *shape*: its delimiter, its number of cells, and whether it starts with a number. Comments,
empty lines, rules and the header again are passed over. The first line of plain text ends the table. A line that is
neither a row nor plain text is refused, and so is a row below the end, since either may hold an entry.
"""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from cnrga_cli.design.columns import SUMMARY, find_columns
from cnrga_cli.design.tables import Numbers, TwoReadingsError
from cnrga_cli.errors import brief
from cnrga_cli.evaluation.patterns import NO_RESULT

_DELIMITERS = (";", "\t", "|", ",", " ")
#: A number in any spelling, or what a program prints in place of one that it cannot write.
_NUMERIC = re.compile(
    r"[-+−]?(?:[.,]?\d[\d.,'’\xa0\u202f]*(?:[eEdDqQ]?[-+−]\d{2,3}|[eEdDqQ][-+−]?\d+)?"
    r"|(?i:nan(?:[qs]|\(\w*\))?|inf(?:inity)?)|1\.#\w+)|\*{2,}"
)
_BEGINS_AS_NUMBER = re.compile(r"[-+−]?[.,]?\d")
_RULE = re.compile(r"[-=_+|:~\s]*(?:---|===|___)[-=_+|:~\s]*")
_BRACKETED = re.compile(r"\(.*\)|\[.*\]")
_DECIMAL_COMMA = re.compile(r"[-+−]?\d+,\d+(?:[eE][-+]?\d+)?")
_ADVICE = "Mark the table with `after` and `until`, or use a `pattern`"


class Line(NamedTuple):
    #: Where it starts in the whole text.
    place: int
    text: str


class _Layout(NamedTuple):
    delimiter: str
    #: The place of the wanted cell.
    column: int
    #: Empty if the column is known by its number.
    header: list[str]
    #: The index of the first row among the lines.
    first_row: int


def column_entries(lines: list[Line], column: str | int) -> list[tuple[float, int]]:
    """Each entry with its line's place; NaN if it is no number. There are none if there is no such table.

    Raises ValueError, with words that can follow "the program printed".
    """
    layout = _by_name(lines, column) if isinstance(column, str) else _by_number(lines, column)
    if layout is None:
        return []
    rows = [*_rows(lines, layout)]
    numbers = Numbers(lambda: (cell for _, cells in rows for cell in cells))
    return [(_number(numbers, cells[layout.column]), line.place) for line, cells in rows]


def _number(numbers: Numbers, cell: str) -> float:
    try:
        return numbers.read(cell)
    except TwoReadingsError as error:
        raise ValueError(f"a table, and {error}") from None
    except ValueError:
        return float("nan")


def _cells(text: str, delimiter: str) -> list[str]:
    if delimiter == "|":
        text = text.strip().removeprefix("|").removesuffix("|")
    if '"' in text:
        with suppress(csv.Error):
            spaced = " ".join(text.split()) if delimiter == " " else text
            return [cell.strip() for cell in next(csv.reader([spaced], delimiter=delimiter, skipinitialspace=True))]
    if delimiter == " ":
        return re.findall(r"[^ \t\f\v]+", text)
    return [cell.strip() for cell in text.split(delimiter)]


def _is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell))


def _is_blank(text: str) -> bool:
    return not text.strip(" \t\f\v,;")


def _is_passed_over(text: str) -> bool:
    """A row may start with #N/A."""
    return _is_blank(text) or bool(re.match(r"\s*#(?![A-Z/0]+[!?]?(?:[,;\t|]|$))", text) or _RULE.fullmatch(text))


def _filled(cells: list[str]) -> int:
    """How many there are, without the empty ones at the end."""
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


def _headers(text: str) -> Iterator[tuple[str, list[str]]]:
    """The ways to read a line as a header, each with its delimiter."""
    text = re.sub(r"^\s*#+ *", "", text)
    for delimiter in _DELIMITERS[:-1]:
        if delimiter in text:
            yield delimiter, _cells(text, delimiter)
    # A unit belongs to the name before it. And if wider gaps part the columns, a name may hold a space.
    yield " ", _cells(text, " ") if '"' in text else re.findall(r"\S+(?: (?:\([^)]*\)|\[[^\]]*\])(?!\S))?", text)
    yield " ", re.split(r"\s{2,}|\t", text.strip())


def _by_name(lines: list[Line], name: str) -> _Layout | None:
    word = (re.findall(r"[a-z0-9]+", name.casefold()) or [""])[0]
    found: dict[tuple[str, ...], _Layout] = {}
    for index, line in enumerate(lines):
        if word in line.text.casefold() and (layout := _headed_by(lines, index, name)):
            found.setdefault(tuple(layout.header), layout)
    if len(found) > 1:
        first, second, *_ = (brief(" ".join(header)) for header in found)
        raise ValueError(f"two tables with that column, under {first} and {second}. {_ADVICE}")
    layout = next(iter(found.values()), None)
    # An earlier header of this kind has no sound row below it.
    if layout and sum(_is_header(line.text, layout) for line in lines[: layout.first_row]) > 1:
        raise ValueError(f"the header {brief(' '.join(layout.header))} with no row below it. {_ADVICE}")
    return layout


def _headed_by(lines: list[Line], index: int, name: str) -> _Layout | None:
    """If this line names the column, and a row of its width follows."""
    is_comment = lines[index].text.lstrip().startswith("#")
    for delimiter, header in _headers(lines[index].text):
        places = find_columns(header, [name]).get(name)
        if not places or (any(map(_is_numeric, header)) and not is_comment and delimiter == " "):
            continue
        below = (later for later in range(index + 1, len(lines)) if not _is_passed_over(lines[later].text))
        rows = [(later, _cells(lines[later].text, delimiter)) for _, later in zip(range(2), below, strict=False)]
        if len(rows) == 2 and _are_units(rows[0][1], rows[1][1], places[0]):
            del rows[0]
        if rows and _filled(header) <= len(cells := rows[0][1]) and _filled(cells) <= len(header):  # noqa: SIM102
            if any(map(_is_numeric, cells)):
                if len(places) > 1:
                    raise ValueError(f"a table with two columns {name}")
                return _Layout(delimiter, places[0], header, rows[0][0])
    return None


def _are_units(cells: list[str], next_row: list[str], column: int) -> bool:
    """Words under the header are units if they are in brackets, or if a row of several numbers follows."""
    if any(_is_numeric(cell) or (re.fullmatch(NO_RESULT, cell) and cell != "-") for cell in cells):
        return False
    is_bracketed = bool(_BRACKETED.fullmatch(cells[min(column, len(cells) - 1)]))
    return is_bracketed or (len(next_row) > 1 and _is_numeric(next_row[0]))


def _is_header(text: str, layout: _Layout) -> bool:
    if not layout.header or layout.header[layout.column] not in text:
        return False
    return any(header == layout.header for _, header in _headers(text))


def _by_number(lines: list[Line], number: int) -> _Layout | None:
    """The table starts with the first line that has only numbers, or has a delimiter and a number in the column."""
    for index, line in enumerate(lines):
        if _is_passed_over(line.text):
            continue
        for delimiter in (each for each in _DELIMITERS if each in line.text or each == " "):
            cells = _cells(line.text, delimiter)
            has_only_numbers = all(map(_is_numeric, cells[: _filled(cells)]))
            is_labelled = delimiter != " " and not any(" " in cell and _BEGINS_AS_NUMBER.match(cell) for cell in cells)
            if len(cells) >= number and _is_numeric(cells[number - 1]) and (has_only_numbers or is_labelled):
                layout = _Layout(delimiter, number - 1, [], index)
                _check_start(lines, layout)
                return layout
    return None


def _check_start(lines: list[Line], layout: _Layout) -> None:
    """Without a header to go by, no line above the table may be a row with a fault."""
    first = lines[layout.first_row].text
    width = len(_cells(first, layout.delimiter))
    above = [line.text for line in lines[: layout.first_row] if not _is_passed_over(line.text)]
    doubtful = [text for text in above if _BEGINS_AS_NUMBER.match(text.strip(" \t|"))]
    if above and len(cells := _cells(above[-1], layout.delimiter)) == width:
        is_no_result = re.fullmatch(NO_RESULT, cells[layout.column]) and cells[layout.column] != "-"
        is_under_a_header = _has_a_header_above(lines[: layout.first_row], above[-1], width)
        is_row = is_under_a_header and not _are_units(cells, _cells(first, layout.delimiter), layout.column)
        doubtful += above[-1:] if is_row or is_no_result or any(map(_is_numeric, cells)) else []
    if doubtful:
        raise ValueError(f"{brief(doubtful[0].strip())} above a table, and it may be one of its rows. {_ADVICE}")
    has_header = any(len(_cells(line.text, ",")) == 2 for line in lines[: layout.first_row][-1:])
    is_one_number = (
        _DECIMAL_COMMA.fullmatch(line.text.strip()) for line in lines[layout.first_row :] if "," in line.text
    )
    if layout.delimiter == "," and not has_header and all(is_one_number):
        raise ValueError(f"{brief(first.strip())}, which may be two numbers or one with a decimal comma. Add a header")


def _has_a_header_above(lines: list[Line], text: str, width: int) -> bool:
    """Whether a line of this width stands right above the last one with this text, rules aside."""
    texts = [line.text for line in lines if not _RULE.fullmatch(line.text)]
    above = texts[: len(texts) - 1 - texts[::-1].index(text)][-1:]
    return any(_filled(header) == width for line in above for _, header in _headers(line))


def _has_other_words(cells: list[str], first: list[str], but: int) -> bool:
    """Whether a row has a word where the first has a number. One that stands for a missing result does not count."""
    pairs = (pair for place, pair in enumerate(zip(cells, first, strict=False)) if place != but)
    return any(
        not _is_numeric(cell) and _is_numeric(above) and not re.fullmatch(NO_RESULT, cell) for cell, above in pairs
    )


def _rows(lines: list[Line], layout: _Layout) -> Iterator[tuple[Line, list[str]]]:
    first = _cells(lines[layout.first_row].text, layout.delimiter)
    is_labelled = not _is_numeric(first[0])
    # Plain text has spaces too, so among spaces the other cells must show that a line with a label is a row.
    kinds = [*map(_is_numeric, first)] if is_labelled and layout.delimiter == " " else None
    # What stands right above the first row, such as units, may come again with the header.
    heads = {line.text.strip() for line in lines[: layout.first_row][-3:]}
    end: Line | None = None
    is_below_a_gap = False
    for line in lines[layout.first_row :]:
        if _is_header(line.text, layout) or line.text.strip() in heads - {""}:
            end = None if _is_header(line.text, layout) or not layout.header else end
            is_below_a_gap = False
            continue
        if _is_passed_over(line.text):
            is_below_a_gap |= _is_blank(line.text)
            continue
        cells = _cells(line.text, layout.delimiter)
        has_the_width = len(cells) == len(first)
        starts_as_number = _is_numeric(cells[0]) or bool(_BEGINS_AS_NUMBER.match(cells[0]))
        if is_labelled:
            is_row = has_the_width and (kinds is None or kinds == [*map(_is_numeric, cells)])
            is_doubtful = bool(SUMMARY.fullmatch(cells[0])) or (kinds is not None and is_below_a_gap)
            is_text = not has_the_width and (len(cells) == 1 if kinds is None else is_below_a_gap)
        else:
            is_row = has_the_width and starts_as_number
            # Plain text may start with a number too, as "3 warnings" does.
            is_doubtful = layout.delimiter == " " and _has_other_words(cells, first, but=layout.column)
            has_no_number = is_below_a_gap and not any(_is_numeric(c) or re.fullmatch(NO_RESULT, c) for c in cells)
            is_text = not starts_as_number and (not has_the_width or has_no_number or bool(SUMMARY.fullmatch(cells[0])))
        if is_row and end:
            raise ValueError(f"{brief(end.text.strip())} between the rows of a table. {_ADVICE}")
        if is_row and not is_doubtful:
            yield line, cells
        elif is_text or (end and not has_the_width):
            end = end or line
        else:
            raise ValueError(
                f"{brief(line.text.strip())} in a table, where it is neither a row nor plain text. {_ADVICE}"
            )
