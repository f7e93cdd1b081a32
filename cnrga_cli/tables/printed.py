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

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.errors import brief
from cnrga_cli.tables import summaries
from cnrga_cli.tables.cells import NO_RESULT
from cnrga_cli.tables.header import find_columns
from cnrga_cli.tables.numbers import BEGINS_AS_NUMBER, NUMERIC, NumberReader, TwoReadingsError
from cnrga_cli.tables.printed_blocks import TAG, PrintedLine, lines_and_blocks, lines_of, read_block

_DELIMITERS = (";", "\t", "|", ",", " ")
#: The start of a vector such as OpenFOAM's (1 2 3).
_VECTOR = re.compile(r"\( *[-+]?\.?\d[^\s,()]* +[-+]?\.?\d")
#: A row may end in words if it starts with this many numbers. With fewer, it could be a sentence.
_NUMBERS_BEFORE_WORDS = 3
_RULE = re.compile(r"[-=_+|:~\s]*(?:---|===|___)[-=_+|:~\s]*")
_BRACKETED = re.compile(r"\(.*\)|\[.*\]")
_DECIMAL_COMMA = re.compile(r"[-+−]?\d+,\d+(?:[eE][-+]?\d+)?")
_ADVICE = "Mark the table with `after` and `until`, or use a `pattern`"


class _TableShape(NamedTuple):
    delimiter: str
    #: The place of the wanted cell.
    column: int
    #: Empty if the column is known by its number.
    header: list[str]
    #: The index of the first row among the lines.
    first_row: int


class _PrintedRow(NamedTuple):
    line: PrintedLine
    #: The wanted cell. For a block of rows, their numbers and where each starts.
    entry: str | tuple[Floats, Integers]


def column_entries(text: str, start: int, end: int, column: str | int) -> tuple[Floats, Integers]:
    """Return the entries in this stretch of text, and where the line of each starts. There may be none.

    An entry that is no number is NaN. Raises ValueError, with words that can follow "the program printed".
    """
    lines = [*lines_and_blocks(text, start, end)]
    shape = _by_name(lines, column) if isinstance(column, str) else _by_number(lines, column)
    if shape is None:
        return np.empty(0), np.empty(0, int)

    def cells_with_marks() -> Iterator[str]:
        for row in _rows(text, lines, shape):
            yield from _cells(row.line.text, shape.delimiter)

    reader = NumberReader(cells_with_marks, always=".")
    numbers: list[float] = []
    places: list[int] = []
    blocks = []
    for row in _rows(text, lines, shape):
        if isinstance(row.entry, str):
            numbers.append(_number(reader, row.entry))
            places.append(row.line.place)
        else:
            blocks += [(np.array(numbers), np.array(places, int)), row.entry]
            numbers, places = [], []
    blocks.append((np.array(numbers), np.array(places, int)))
    return np.concatenate([block[0] for block in blocks]), np.concatenate([block[1] for block in blocks])


def _number(numbers: NumberReader, cell: str) -> float:
    try:
        return numbers.read(cell)
    except TwoReadingsError as error:
        raise ValueError(f"a table, and {error}") from None
    except ValueError:
        return float("nan")


def _cells(text: str, delimiter: str) -> list[str]:
    if delimiter in " \t" and "(" in text and _VECTOR.search(text):
        return _without_brackets(text).split() if delimiter == " " else [text]
    if delimiter == "|":
        text = text.strip().removeprefix("|").removesuffix("|")
    if '"' in text:
        with suppress(csv.Error):
            spaced = " ".join(text.split()) if delimiter == " " else text
            return [cell.strip() for cell in next(csv.reader([spaced], delimiter=delimiter, skipinitialspace=True))]
    if delimiter == " ":
        cells = text.split() if text.isascii() else re.findall(r"[^ \t\f\v]+", text)
        has_tag = len(cells) > _NUMBERS_BEFORE_WORDS and TAG.fullmatch(f" {cells[-1]}") and _is_numeric(cells[0])
        return cells[:-1] if has_tag else cells
    return [cell.strip() for cell in text.split(delimiter)]


def _without_brackets(text: str) -> str:
    return text.replace("(", " ").replace(")", " ")


def _is_numeric(cell: str) -> bool:
    return bool(NUMERIC.fullmatch(cell))


def _is_blank(text: str) -> bool:
    return not text.strip(" \t\f\v,;")


def _is_passed_over(text: str) -> bool:
    """Return whether a line is a comment, a rule or blank. A row may start with #N/A."""
    return _is_blank(text) or bool(re.match(r"\s*#(?![A-Z/0]+[!?]?(?:[,;\t|]|$))", text) or _RULE.fullmatch(text))


def _filled(cells: list[str]) -> int:
    """Count the cells, without the empty ones at the end."""
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


def _headers(text: str) -> Iterator[tuple[str, list[str]]]:
    """Yield the ways to read a line as a header, each with its delimiter."""
    text = re.sub(r"^\s*#+ *", "", text)
    for delimiter in _DELIMITERS[:-1]:
        if delimiter in text:
            yield delimiter, _cells(text, delimiter)
    # A unit belongs to the name before it. And if wider gaps part the columns, a name may hold a space.
    yield " ", _cells(text, " ") if '"' in text else re.findall(r"\S+(?: (?:\([^)]*\)|\[[^\]]*\])(?!\S))?", text)
    yield " ", re.split(r"\s{2,}|\t", text.strip())
    if "(" in text:
        yield " ", _without_brackets(text).split()


def _by_name(lines: list[PrintedLine], name: str) -> _TableShape | None:
    word = (re.findall(r"[a-z0-9]+", name.casefold()) or [""])[0]
    found: dict[tuple[str, ...], _TableShape] = {}
    for index, line in enumerate(lines):
        if word in line.text.casefold() and (shape := _headed_by(lines, index, name)):
            found.setdefault(tuple(shape.header), shape)
    if len(found) > 1:
        first, second, *_ = (brief(" ".join(header)) for header in found)
        raise ValueError(f"two tables with that column, under {first} and {second}. {_ADVICE}")
    shape = next(iter(found.values()), None)
    # An earlier header of this kind has no sound row below it.
    if shape and sum(_is_header(line.text, shape) for line in lines[: shape.first_row]) > 1:
        raise ValueError(f"the header {brief(' '.join(shape.header))} with no row below it. {_ADVICE}")
    return shape


def _headed_by(lines: list[PrintedLine], index: int, name: str) -> _TableShape | None:
    """Return the table's shape if this line names the column, and a row of its width follows."""
    is_comment = lines[index].text.lstrip().startswith("#")
    for delimiter, header in _headers(lines[index].text):
        places = find_columns(header, [name]).get(name)
        if not places or (any(map(_is_numeric, header)) and not is_comment and delimiter == " "):
            continue
        below = (later for later in range(index + 1, len(lines)) if not _is_passed_over(lines[later].text))
        rows = [(later, _cells(lines[later].text, delimiter)) for _, later in zip(range(2), below, strict=False)]
        if len(rows) == 2 and _are_units(rows[0][1], rows[1][1], places[0]):
            del rows[0]
        first_row, cells = rows[0] if rows else (0, [])
        # The header may name the column of tags too.
        named = _filled(header) - (bool(rows) and bool(TAG.search(lines[first_row].text)) and places[0] < len(cells))
        if named <= len(cells) and _filled(cells) <= len(header) and any(map(_is_numeric, cells)):
            if len(places) > 1:
                raise ValueError(f"a table with two columns {name}")
            return _TableShape(delimiter, places[0], header, first_row)
    return None


def _are_units(cells: list[str], next_row: list[str], column: int) -> bool:
    """Return whether words under the header are units: they are in brackets, or a row of several numbers follows."""
    if any(_is_numeric(cell) or (re.fullmatch(NO_RESULT, cell) and cell != "-") for cell in cells):
        return False
    is_bracketed = bool(_BRACKETED.fullmatch(cells[min(column, len(cells) - 1)]))
    return is_bracketed or (len(next_row) > 1 and _is_numeric(next_row[0]))


def _is_header(text: str, shape: _TableShape) -> bool:
    if not shape.header or shape.header[shape.column] not in text:
        return False
    return any(header == shape.header for _, header in _headers(text))


def _by_number(lines: list[PrintedLine], number: int) -> _TableShape | None:
    """Find a table without a header.

    It starts with the first line of only numbers, or with a delimiter and a number in the column.
    """
    for index, line in enumerate(lines):
        if _is_passed_over(line.text):
            continue
        for delimiter in (each for each in _DELIMITERS if each in line.text or each == " "):
            cells = _cells(line.text, delimiter)
            kinds = [*map(_is_numeric, cells[: _filled(cells)])]
            leading_numbers = [*kinds, False].index(False)
            is_tagged = leading_numbers >= _NUMBERS_BEFORE_WORDS and leading_numbers == len(kinds) - 1
            has_only_numbers = all(kinds) or is_tagged
            is_labelled = delimiter != " " and not any(" " in cell and BEGINS_AS_NUMBER.match(cell) for cell in cells)
            if len(cells) >= number and _is_numeric(cells[number - 1]) and (has_only_numbers or is_labelled):
                shape = _TableShape(delimiter, number - 1, [], index)
                _check_start(lines, shape)
                return shape
    return None


def _check_start(lines: list[PrintedLine], shape: _TableShape) -> None:
    """Refuse a line above a table without a header that may be a row with a fault."""
    first = lines[shape.first_row].text
    width = len(_cells(first, shape.delimiter))
    above = [line.text for line in lines[: shape.first_row] if not _is_passed_over(line.text)]
    doubtful = [text for text in above if BEGINS_AS_NUMBER.match(text.strip(" \t|"))]
    if above and len(cells := _cells(above[-1], shape.delimiter)) == width:
        is_no_result = re.fullmatch(NO_RESULT, cells[shape.column]) and cells[shape.column] != "-"
        is_under_a_header = _has_a_header_above(lines[: shape.first_row], above[-1], width)
        is_row = is_under_a_header and not _are_units(cells, _cells(first, shape.delimiter), shape.column)
        doubtful += above[-1:] if is_row or is_no_result or any(map(_is_numeric, cells)) else []
    if doubtful:
        raise ValueError(f"{brief(doubtful[0].strip())} above a table, and it may be one of its rows. {_ADVICE}")
    has_header = any(len(_cells(line.text, ",")) == 2 for line in lines[: shape.first_row][-1:])
    is_one_number = (
        _DECIMAL_COMMA.fullmatch(line.text.strip()) for line in lines[shape.first_row :] if "," in line.text
    )
    if shape.delimiter == "," and not has_header and all(is_one_number):
        raise ValueError(f"{brief(first.strip())}, which may be two numbers or one with a decimal comma. Add a header")


def _has_a_header_above(lines: list[PrintedLine], text: str, width: int) -> bool:
    """Return whether a line of this width stands right above the last one with this text, rules aside."""
    texts = [line.text for line in lines if not _RULE.fullmatch(line.text)]
    above = texts[: len(texts) - 1 - texts[::-1].index(text)][-1:]
    return any(_filled(header) == width for line in above for _, header in _headers(line))


def _has_other_words(cells: list[str], first: list[str], but: int) -> bool:
    """Return whether a row has a word where the first has a number.

    One that stands for a missing result does not count.
    """
    pairs = (pair for place, pair in enumerate(zip(cells, first, strict=False)) if place != but)
    return any(
        not _is_numeric(cell) and _is_numeric(above) and not re.fullmatch(NO_RESULT, cell) for cell, above in pairs
    )


def _lines_and_rows(text: str, lines: list[PrintedLine], shape: _TableShape) -> Iterator[_PrintedRow]:
    """Yield a block of rows with its entries, and any other line with none."""
    width = len(_cells(lines[shape.first_row].text, shape.delimiter))
    for line in lines[shape.first_row :]:
        block = read_block(text, line, shape.delimiter, width, shape.column) if line.block_end else None
        if block:
            yield _PrintedRow(line, block)
        else:
            singles = lines_of(text, line.place, line.block_end) if line.block_end else [line]
            yield from (_PrintedRow(single, "") for single in singles)


def _heads_another_part(text: str, headers: set[str], width: int) -> bool:
    """Return whether a line has other names after the header's first. ngspice splits a wide table into such parts."""
    names = text.split()
    is_alike = any(names[0] == header.split()[0] and len(header.split()) == width for header in headers)
    return is_alike and len(names) > 1 and not any(map(_is_numeric, names))


def _rows(text: str, lines: list[PrintedLine], shape: _TableShape) -> Iterator[_PrintedRow]:
    first = _cells(lines[shape.first_row].text, shape.delimiter)
    is_labelled = not _is_numeric(first[0])
    # Plain text has spaces too, so among spaces the other cells must show that a line with a label is a row.
    kinds = [*map(_is_numeric, first)] if is_labelled and shape.delimiter == " " else None
    # What stands right above the first row, such as units, may come again with the header.
    above = lines[max(shape.first_row - 3, 0) : shape.first_row]
    heads = {line.text.strip() for line in above if line.text.strip() and not _RULE.fullmatch(line.text)}
    end: PrintedLine | None = None
    is_below_a_gap = False
    is_in_another_part = False
    for line, block in _lines_and_rows(text, lines, shape):
        is_header = _is_header(line.text, shape)
        if is_header or line.text.strip() in heads:
            if is_header or not shape.header:
                end = None
                is_in_another_part = False
            is_below_a_gap = False
            continue
        if _is_passed_over(line.text):
            is_below_a_gap |= _is_blank(line.text)
            continue
        if (end or is_below_a_gap) and not block and _heads_another_part(line.text, heads, _filled(first)):
            if not shape.header:
                raise ValueError(
                    f"a table in several parts, of which one starts with {brief(line.text.strip())}. Name the column"
                )
            is_in_another_part = True
        if is_in_another_part:
            continue
        cells = _cells(line.text, shape.delimiter)
        has_the_width = len(cells) == len(first)
        starts_as_number = _is_numeric(cells[0]) or bool(BEGINS_AS_NUMBER.match(cells[0]))
        if is_labelled:
            is_row = has_the_width and (kinds is None or kinds == [*map(_is_numeric, cells)])
            is_doubtful = bool(summaries.LABEL.fullmatch(cells[0])) or (kinds is not None and is_below_a_gap)
            is_text = not has_the_width and (len(cells) == 1 if kinds is None else is_below_a_gap)
        else:
            is_row = has_the_width and starts_as_number
            # Plain text may start with a number too, as "3 warnings" does.
            is_doubtful = shape.delimiter == " " and _has_other_words(cells, first, but=shape.column)
            has_no_number = is_below_a_gap and not any(_is_numeric(c) or re.fullmatch(NO_RESULT, c) for c in cells)
            is_summary = bool(summaries.LABEL.fullmatch(cells[0]))
            is_text = not starts_as_number and (bool(end) or not has_the_width or has_no_number or is_summary)
        if is_row and end:
            raise ValueError(f"{brief(end.text.strip())} between the rows of a table. {_ADVICE}")
        if is_row and not is_doubtful:
            yield _PrintedRow(line, block or cells[shape.column])
        elif is_text or (end and not has_the_width):
            end = end or line
        else:
            raise ValueError(
                f"{brief(line.text.strip())} in a table, where it is neither a row nor plain text. {_ADVICE}"
            )
