"""A table in LaTeX, with booktabs: as floats, or as a longtable that runs over pages."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from cnrga_cli.report.content import Cell, Column, Table
from cnrga_cli.report.render.latex_text import escape, width_in_digits
from cnrga_cli.report.render.layout import Part, fit, spans

#: Widths are in digits of the tables' type size, which are 4.25 pt wide in a 10 pt article.
_EM_A_DIGIT = 0.5
#: Between two columns: twice the `\tabcolsep` of 4 pt.
_GAP = 2
#: The lines of a table's body that fit on a page, with its caption and its note.
_LINES_A_FLOAT = 40
#: A table of up to this many rows is never broken over pages.
_SHORT_TABLE = 12


class Page(NamedTuple):
    """The room that a table has, in digits."""

    width: int
    #: That of one of two columns, or 0 if there is only one.
    column_width: int = 0


#: report.tex, with its margins of 15 mm: 512 pt.
REPORT = Page(120)
#: The class `article`: 345 pt.
ARTICLE = Page(81)
#: The class `article` with `twocolumn`, on A4: 452 pt, and 221 pt in a column.
TWO_COLUMN_ARTICLE = Page(106, 52)


def floats(name: str, table: Table, page: Page) -> Iterator[str]:
    """Yield one float for each part that fits on a page. A longtable cannot stand in two columns, but these can."""
    pieces = [
        (piece, across > 0, down > 0)
        for across, part in enumerate(_parts(table, page))
        for down, piece in enumerate(_by_pages(part))
    ]
    for number, (part, has_further_columns, has_further_rows) in enumerate(pieces, 1):
        remark = " (continued)" if has_further_rows else " (further columns)" if has_further_columns else ""
        environment = "table*" if 0 < page.column_width < part.width(_GAP) else "table"
        yield rf"\begin{{{environment}}}[tbp]\centering\footnotesize\setlength{{\tabcolsep}}{{4pt}}"
        yield _caption(name, table, remark, number)
        yield r"\smallskip"
        yield rf"\begin{{tabular}}{{{_column_kinds(part)}}}"
        yield from _head(part)
        yield r"\midrule"
        yield from _body(part.table)
        yield r"\bottomrule\end{tabular}\par\smallskip\raggedright"
        if number == len(pieces):
            yield rf"{escape(table.full_note())}\par"
        yield rf"\end{{{environment}}}"


def longtables(name: str, table: Table, page: Page) -> Iterator[str]:
    parts = _parts(table, page)
    for number, part in enumerate(parts, 1):
        yield r"{\footnotesize\setlength{\tabcolsep}{4pt}\setlength{\LTcapwidth}{\linewidth}"
        yield rf"\begin{{longtable}}{{{_column_kinds(part)}}}"
        yield _caption(name, table, " (further columns)" if number > 1 else "", number) + r"\\*"
        yield _widest_row(part.table)
        yield from _head(part)
        yield r"\midrule\endfirsthead"
        yield from _head(part)
        yield r"\midrule\endhead\bottomrule\endfoot"
        yield from _body(part.table)
        yield r"\end{longtable}"
        yield rf"{escape(table.full_note())}\par}}" if number == len(parts) else "}"


def fits_in_a_float(table: Table) -> bool:
    return len(table.rows) <= _LINES_A_FLOAT


def _parts(table: Table, page: Page) -> list[Part]:
    """Split a table to the page's width. In a column of numbers, a hyphen is a minus sign."""
    rows = [
        [
            cell if column.prose else replace(cell, text=cell.text.replace("-", "−"))
            for cell, column in zip(row, table.columns, strict=True)
        ]
        for row in table.rows
    ]
    return fit(replace(table, rows=rows), page.width, _GAP, measure=_width)


def _width(cell: Cell) -> int:
    return width_in_digits(cell.text, cell.bold)


def _by_pages(part: Part) -> list[Part]:
    """Split a part's rows into as few equal shares as fit on a page each."""
    rows = part.table.rows
    heights = [max(math.ceil(_width(c) / width) for c, width in zip(row, part.widths, strict=True)) for row in rows]
    pages = max(1, math.ceil(sum(heights) / _LINES_A_FLOAT))
    size = math.ceil(len(rows) / pages)
    shares = [rows[start : start + size] for start in range(0, len(rows), size)]
    return [replace(part, table=replace(part.table, rows=share)) for share in shares]


def _caption(name: str, table: Table, remark: str, number: int) -> str:
    # LaTeX numbers the tables itself.
    title = re.sub(r"^(Table \w+)\. (.*)", r"\2 (the paper's \1)", table.title)
    label = f"{name}-part{number}" if number > 1 else name
    return rf"\caption{{{escape(title + remark)}}}\label{{tab:{label}}}"


def _column_kinds(part: Part) -> str:
    kinds = []
    for place, (column, width) in enumerate(zip(part.table.columns, part.widths, strict=True)):
        if not column.prose:
            kinds.append("r")
        elif any(_width(row[place]) > width for row in part.table.rows):
            kinds.append(rf">{{\raggedright\arraybackslash}}p{{{_ems(width)}}}")
        else:
            kinds.append("l")
    return "@{}" + "".join(kinds) + "@{}"


def _ems(width: int) -> str:
    return f"{width * _EM_A_DIGIT:.1f}em"


def _row(cells: list[Cell]) -> str:
    return " & ".join(rf"\textbf{{{escape(cell.text)}}}" if cell.bold else escape(cell.text) for cell in cells)


def _widest_row(table: Table) -> str:
    """Return a row that is measured but not printed, so that the head lines up with the body after one pass."""
    return _row([max(cells, key=_width) for cells in zip(*table.rows, strict=True)]) + r" \kill"


def _head(part: Part) -> Iterator[str]:
    yield r"\toprule"
    groups = spans(part.table.columns)
    if any(heading for heading, _ in groups):
        yield " & ".join(_group_heading(heading, [part.widths[p] for p in span]) for heading, span in groups) + r" \\"
        yield "".join(rf"\cmidrule(l){{{span[0] + 1}-{span[-1] + 1}}}" for heading, span in groups if heading)
    yield " & ".join(map(_column_heading, part.table.columns, part.widths)) + r" \\"


def _group_heading(text: str, widths: list[int]) -> str:
    width = sum(widths) + _GAP * (len(widths) - 1)
    return rf"\multicolumn{{{len(widths)}}}{{c}}{{{_wrapped(text, width, 'centering')}}}"


def _column_heading(column: Column, width: int) -> str:
    return _wrapped(column.name, width, "raggedright" if column.prose else "raggedleft")


def _wrapped(text: str, width: int, alignment: str) -> str:
    if width_in_digits(text) <= width:
        return escape(text)
    return rf"\parbox[b]{{{_ems(width)}}}{{\{alignment} {escape(text)}}}"


def _body(table: Table) -> Iterator[str]:
    for number, row in enumerate(table.rows, 1):
        keeps_next_row = number < len(table.rows) <= _SHORT_TABLE or number < 3
        yield _row(row) + (r" \\*" if keeps_next_row else r" \\")
