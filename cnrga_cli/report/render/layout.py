"""Fitting a table to a width, for the formats that cannot scroll."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain, groupby, pairwise

from rich.cells import cell_len

from cnrga_cli.report.content import Cell, Column, Table

#: Names and prose are wrapped, but never to less than this.
_NARROWEST = 12
#: A heading widens its columns up to this; past it, it is wrapped.
_WIDEST_HEADING = 22

#: How many characters wide a cell is.
Measure = Callable[[Cell], int]
#: The places of columns that stay together.
_Piece = list[int]


def in_terminal_cells(cell: Cell) -> int:
    return cell_len(cell.text)


@dataclass(frozen=True)
class Part:
    """Some of a table's columns, with their widths in characters."""

    table: Table
    widths: list[int]

    def width(self, gap: int) -> int:
        return sum(self.widths) + gap * (len(self.widths) - 1)


def spans(columns: list[Column]) -> list[tuple[str, range]]:
    """Return each group heading with the places of its columns. A column without one stands alone."""
    runs = groupby(range(len(columns)), key=lambda place: columns[place].group or place)
    return [(columns[places[0]].group, range(places[0], places[-1] + 1)) for places in (list(run) for _, run in runs)]


def fit(table: Table, width: int, gap: int, bold_width: int = 0, measure: Measure = in_terminal_cells) -> list[Part]:
    """Return the table whole, or in parts of like size that each repeat the key columns."""
    natural = _natural_widths(table, gap, bold_width, measure)
    least = [min(size, 2 * _NARROWEST) if c.prose else size for c, size in zip(table.columns, natural, strict=True)]
    key_places = list(range(table.keys))

    def fits(pieces: list[_Piece]) -> bool:
        return sum(least[place] + gap for place in chain(key_places, *pieces)) - gap <= width

    chunks: list[list[_Piece]] = [[]]
    for _, span in spans(table.columns):
        places = [place for place in span if place >= table.keys]
        for piece in [places] if places and fits([places]) else [[place] for place in places]:
            prose = all(table.columns[place].prose for place in piece)
            if chunks[-1] and not fits([*chunks[-1], piece]) and not (prose and len(table.columns) <= 3):
                chunks.append([])
            chunks[-1].append(piece)
    _balance(chunks, fits)
    return [_part(table, [*chain(key_places, *chunk)], natural, width, gap) for chunk in chunks]


def _balance(chunks: list[list[_Piece]], fits: Callable[[list[_Piece]], bool]) -> None:
    """Move pieces on to the next chunk while it has at least two fewer, so that five and one become three and three."""
    has_moved = True
    while has_moved:
        has_moved = False
        for first, second in pairwise(chunks):
            if len(first) > len(second) + 1 and fits([first[-1], *second]):
                second.insert(0, first.pop())
                has_moved = True


def _natural_widths(table: Table, gap: int, bold_width: int, measure: Measure) -> list[int]:
    widths = []
    for place, column in enumerate(table.columns):
        marked = bold_width if not column.prose and any(row[place].bold for row in table.rows) else 0
        widest = max(measure(row[place]) for row in table.rows)
        widths.append(max(widest, min(measure(Cell(column.name)), _WIDEST_HEADING), 1) + marked)
    for heading, span in spans(table.columns):
        spanned = sum(widths[place] + gap for place in span) - gap
        widths[span[0]] += max(0, min(measure(Cell(heading)), _WIDEST_HEADING) - spanned)
    return widths


def _part(table: Table, places: list[int], natural: list[int], width: int, gap: int) -> Part:
    columns, widths = [table.columns[place] for place in places], [natural[place] for place in places]
    prose = [place for place, column in enumerate(columns) if column.prose]
    # The column that is widest for the text it holds gives way first.
    while sum(widths) + gap * (len(widths) - 1) > width and (loose := [p for p in prose if widths[p] > _NARROWEST]):
        widths[max(loose, key=lambda place: widths[place] / natural[places[place]] ** 0.4)] -= 1
    return Part(replace(table, columns=columns, rows=[[row[p] for p in places] for row in table.rows]), widths)


def without_repeats(table: Table) -> Table:
    """Write a table's first key only where it changes, if there is a second."""
    if table.keys < 2:
        return table
    above = [None, *(row[0].text for row in table.rows)]
    rows = [
        [replace(row[0], text=""), *row[1:]] if row[0].text == last else row
        for row, last in zip(table.rows, above, strict=False)
    ]
    return replace(table, rows=rows)
