"""Plain aligned tables for a terminal, or for a pipe."""

import textwrap
from collections.abc import Iterator
from itertools import zip_longest

from rich.cells import cell_len, chop_cells
from rich.console import Console
from rich.text import Text

from cnrga_cli.escapes import printable
from cnrga_cli.phrases import counted
from cnrga_cli.report.content import Report, Table
from cnrga_cli.report.render.layout import Part, fit, spans, without_repeats

_WIDEST = 140


def print_report(report: Report, everything: bool) -> None:
    """Print the report. The answers of a comparison come last, where the eye is when the output stops."""
    console = Console(highlight=False, markup=False, emoji=False)
    width = min(max(console.width, 40), _WIDEST)
    rule = "─" if console.encoding.startswith("utf") else "-"
    plain = {} if console.encoding.startswith("utf") else str.maketrans({"−": "-", "±": "~"})

    def show(lines: list[str], style: str = "") -> None:
        if lines:
            console.print(Text(printable("\n".join(lines)).translate(plain), style), soft_wrap=True)

    hidden = 0
    for section in report.everything if report.answers_first else [*report.sections, *report.answers[::-1]]:
        tables = [table for table in section.tables if everything or not table.detail]
        passages = [passage for passage in section.passages if everything or not passage.detail]
        hidden += len(section.tables) - len(tables)
        if tables or passages or section.lead:
            title = report.heading(section) if report.answers_first else section.title
            show([*_wrap(title, width), "=" * min(width, cell_len(title))], "bold")
            show([*_wrap(section.lead, width), ""])
        for table in tables:
            show(_wrap(table.title, width), "bold")
            parts, gap = _parts(table, width)
            for part in parts:
                show([*_lines(part, gap, rule), ""] if part is not parts[-1] else [*_lines(part, gap, rule)])
            show([*_wrap(table.full_note("A *"), width), ""], "dim")
        for passage in passages:
            show(_wrap(passage.title, width), "bold")
            show([*_wrap(passage.text, width), *(f"  {line}" for line in passage.code.split("\n") if line), ""])
    for warning in report.warnings:
        show([*_wrap(warning, width), ""], "yellow")
    if hidden:
        show(_wrap(f"--all shows {counted(hidden, 'more table')}.", width), "dim")


def _parts(table: Table, width: int) -> tuple[list[Part], int]:
    """Fit a table to the width, and return its parts and their gap. Columns move closer if that saves a split."""
    table = without_repeats(table)
    return min(((fit(table, width, gap, bold_width=1), gap) for gap in (2, 1)), key=lambda choice: len(choice[0]))


def _wrap(text: str, width: int) -> list[str]:
    if cell_len(text) <= width:
        return [text] if text else []
    return [piece for line in textwrap.wrap(text, width, break_on_hyphens=False) for piece in chop_cells(line, width)]


def _row(texts: list[str], widths: list[int], left: list[bool], gap: int) -> Iterator[str]:
    for pieces in zip_longest(*map(_wrap, texts, widths), fillvalue=""):
        pads = [" " * (width - cell_len(piece)) for piece, width in zip(pieces, widths, strict=True)]
        padded = (piece + pad if flush else pad + piece for piece, pad, flush in zip(pieces, pads, left, strict=True))
        yield (" " * gap).join(padded).rstrip()


def _lines(part: Part, gap: int, rule: str) -> Iterator[str]:
    table, widths = part.table, part.widths
    left = [column.prose for column in table.columns]
    groups = spans(table.columns)
    group_widths = [sum(widths[place] + gap for place in span) - gap for _, span in groups]
    headings = [heading for heading, _ in groups]
    if any(headings):
        rules = [rule * size if heading else "" for heading, size in zip(headings, group_widths, strict=True)]
        for texts in (headings, rules):
            yield from _row(texts, group_widths, [False] * len(groups), gap)
    # Digits stay aligned in a column where some cells have a star.
    blanks = [" " if not flush and any(row[p].bold for row in table.rows) else "" for p, flush in enumerate(left)]
    names = [column.name + blank for column, blank in zip(table.columns, blanks, strict=True)]
    yield from _row(names, widths, left, gap)
    yield rule * part.width(gap)
    for row in table.rows:
        texts = [cell.text + ("*" if cell.bold and blank else blank) for cell, blank in zip(row, blanks, strict=True)]
        yield from _row(texts, widths, left, gap)
