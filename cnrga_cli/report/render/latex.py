"""A LaTeX document of the whole report, for pdflatex. Each table also has a file of its own."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from cnrga_cli.report.content import Figure, Report, Section, Table
from cnrga_cli.report.render import latex_tables
from cnrga_cli.report.render.latex_tables import ARTICLE, REPORT, TWO_COLUMN_ARTICLE
from cnrga_cli.report.render.latex_text import escape

_PREAMBLE = r"""\usepackage[T1]{fontenc}
\usepackage[utf8]{inputenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage[margin=15mm,bottom=22mm]{geometry}
\usepackage{array,booktabs,longtable,graphicx}
\setlength{\parindent}{0pt}
\setlength{\LTpost}{4pt}"""
_NEEDS = r"% Needs \usepackage[T1]{fontenc} and \usepackage{array,booktabs,longtable}"


def render(report: Report, figures: Collection[str], columns: int) -> str:
    """Render the report as LaTeX. `figures` names those that lie in a folder `figures` beside the text."""
    tables = _named_tables(report)
    body = [rf"{escape(text)}\par" for text in report.warnings]
    for section in report.everything:
        # In two columns, tables and figures float away from their heading, so each names its section.
        place = f": {section.title}" if columns == 2 else ""
        if columns == 1 or section.lead or section.passages:
            body += [rf"\section*{{{escape(report.heading(section))}}}", rf"{escape(section.lead)}\par"]
        for name, (home, table) in tables.items():
            if home is section and columns == 2:
                body += latex_tables.floats(name, replace(table, title=table.title + place), TWO_COLUMN_ARTICLE)
            elif home is section:
                body += ["", *latex_tables.longtables(name, table, REPORT)]
        for passage in section.passages:
            body += [rf"\subsection*{{{escape(passage.title)}}}", rf"{escape(passage.text)}\par"]
            body += map(_code_line, passage.code.split("\n"))
        for figure in section.figures:
            if (stem := section.file_stem(figure)) in figures:
                body += _figure(replace(figure, title=figure.title + place), stem, section in report.answers, columns)

    head = [rf"\documentclass[a4paper{',twocolumn' if columns == 2 else ''}]{{article}}", _PREAMBLE]
    if columns == 2:
        # LaTeX gives up at some fifty floats that wait for their page, unless it is told of more.
        floats = sum(line.startswith((r"\begin{table", r"\begin{figure")) for line in body)
        head += [rf"\extrafloats{{{floats}}}", rf"\maxdeadcycles={100 + 4 * floats}", r"\sloppy"]
    return "\n".join([*head, r"\begin{document}", *body, r"\end{document}", ""])


def _code_line(line: str) -> str:
    indent = r"\ " * (len(line) - len(line.lstrip(" ")))
    return rf"{{\raggedright\footnotesize\texttt{{\leavevmode{indent}{{}}{escape(line.lstrip(' '))}}}\par}}"


def _figure(figure: Figure, stem: str, is_small: bool, columns: int) -> Iterator[str]:
    spans_both_columns = columns == 2 and not is_small
    share = 0.6 if is_small and columns == 1 else 1
    yield r"\begin{figure*}[tp]" if spans_both_columns else r"\par\bigskip\begin{minipage}{\linewidth}"
    yield rf"\textbf{{{escape(figure.title)}}}\par\smallskip"
    yield rf"\includegraphics[width={share}\linewidth,height=0.85\textheight,keepaspectratio]{{figures/{stem}.pdf}}\par"
    yield rf"{{\footnotesize {escape(figure.note)}}}"
    yield r"\end{figure*}" if spans_both_columns else r"\end{minipage}"


def table_files(report: Report, columns: int) -> dict[str, str]:
    r"""Render each table as a file for `\input`, in an article with this number of `columns`."""
    files = {}
    for name, (_, table) in _named_tables(report).items():
        if columns == 2:
            lines = latex_tables.floats(name, table, TWO_COLUMN_ARTICLE)
        elif latex_tables.fits_in_a_float(table):
            lines = latex_tables.floats(name, table, ARTICLE)
        else:
            lines = latex_tables.longtables(name, table, ARTICLE)
        files[f"tables/{name}.tex"] = "\n".join([_NEEDS, *lines, ""])
    return files


def _named_tables(report: Report) -> dict[str, tuple[Section, Table]]:
    """Return the report's tables by a name that serves for a file and a label."""
    named: dict[str, tuple[Section, Table]] = {}
    for section in report.everything:
        for table in section.tables:
            name = "-".join([section.name, *re.findall("[a-z0-9]+", table.title.lower())[:6]])[:90]
            named[f"{name}-{len(named)}" if name in named else name] = section, table
    return named
