"""A LaTeX document of booktabs tables, for pdflatex. Each table can be copied out as it is."""

import unicodedata
from collections.abc import Collection, Iterator

from cnrga_cli.report.content import Cell, Report, Table
from cnrga_cli.report.render.layout import Part, fit, spans

#: What fits across the page, in digits of the tables' type size.
_WIDTH, _GAP, _EM_A_DIGIT = 112, 2, 0.53
_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[T1]{fontenc}
\usepackage[utf8]{inputenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage[margin=15mm,bottom=22mm]{geometry}
\usepackage{array,booktabs,longtable,graphicx}
\setlength{\parindent}{0pt}
\setlength{\tabcolsep}{4pt}
\setlength{\LTleft}{0pt}
\setlength{\LTpost}{4pt}
\begin{document}"""
_SPECIAL = {
    **{c: f"\\{c}" for c in "&%$#_{}"},
    # Braces keep these from being read as part of the line break before them, or joined into a ligature.
    **{c: f"{{{c}}}" for c in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    '"': r"\textquotedbl{}",
    "\n": " ",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "±": r"$\pm$",
    "²": r"$^2$",
    "×": r"$\times$",
    "µ": r"$\mu$",
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "°": r"\textdegree{}",
    "€": r"\texteuro{}",
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma sigma tau upsilon"
_SPECIAL |= {
    chr(0x3B1 + n): f"$\\{name}$" for n, name in enumerate(f"{_GREEK} phi chi psi omega".split()) if name != "-"
}


def _character(c: str) -> str:
    if c in _SPECIAL:
        return _SPECIAL[c]
    accented = "\u00c0" <= c <= "\u017e" and unicodedata.normalize("NFD", c) != c
    # pdflatex stops at a character that its fonts lack.
    return c if " " <= c <= "~" or accented or c in "ÆæÐðØøÞþßŁłŒœ" else f"{{[}}U+{ord(c):04X}{{]}}"


def escape(text: str) -> str:
    return "".join(map(_character, text.replace("--", "-\0-"))).replace("{[}U+0000{]}", "{}")


def render(report: Report, figures: Collection[str] = ()) -> str:
    """`figures` names those that lie in a folder `figures` beside the text."""
    lines = [_PREAMBLE]
    for section in [report.summary, *report.sections]:
        lines += [f"\\section*{{{escape(section.title)}}}", *(f"{escape(text)}\\par" for text in section.paragraphs)]
        for table in section.tables:
            lines += ["", r"{\footnotesize"]
            for number, part in enumerate(fit(table, _WIDTH, _GAP)):
                lines += _longtable(part, table.title + " (further columns)" * (number > 0))
            lines.append(f"{escape(table.note)}\\par}}")
        for figure in section.figures:
            if (stem := section.file_stem(figure)) in figures:
                lines += [
                    r"\par\bigskip\begin{minipage}{\linewidth}",
                    f"\\textbf{{{escape(figure.title)}}}\\par\\smallskip",
                    f"\\includegraphics[width=\\linewidth,height=0.85\\textheight,keepaspectratio]{{figures/{stem}.pdf}}\\par",
                    f"{{\\footnotesize {escape(figure.note)}}}\\end{{minipage}}",
                ]
    return "\n".join([*lines, r"\end{document}", ""])


def _cell(cell: Cell, prose: bool) -> str:
    text = escape(cell.text)
    if not prose:
        text = text.replace("-", r"\textminus{}")
    return f"\\textbf{{{text}}}" if cell.bold else text


def _longtable(part: Part, title: str) -> Iterator[str]:
    table = part.table
    kinds = "".join(_kind(table, place, width) for place, width in enumerate(part.widths))
    yield f"\\begin{{longtable}}{{@{{}}{kinds}@{{}}}}"
    caption = f"\\makebox[0pt][l]{{\\parbox[b]{{\\textwidth}}{{\\normalsize\\bfseries {escape(title)}\\strut}}}}"
    yield f"\\multicolumn{{{len(table.columns)}}}{{@{{}}l}}{{{caption}}} \\\\"
    yield r"\toprule"
    groups = spans(table.columns)
    if any(heading for heading, _ in groups):
        yield " & ".join(_heading(heading, len(span)) for heading, span in groups) + r" \\"
        yield "".join(f"\\cmidrule(l){{{span[0] + 1}-{span[-1] + 1}}}" for heading, span in groups if heading)
    yield " & ".join(escape(c.name) if len(c.name) <= 24 else _heading(c.name, 1) for c in table.columns) + r" \\"
    yield r"\midrule\endhead\bottomrule\endfoot"
    for number, row in enumerate(table.rows, 1):
        # A short table stays on one page.
        ending = r" \\*" if number < len(table.rows) <= 12 or number < 3 else r" \\"
        yield " & ".join(_cell(cell, c.prose) for cell, c in zip(row, table.columns, strict=True)) + ending
    yield r"\end{longtable}"


def _kind(table: Table, place: int, width: int) -> str:
    if not table.columns[place].prose:
        return "r"
    wrapped = any(len(row[place].text) > width for row in table.rows)
    return f">{{\\raggedright\\arraybackslash}}p{{{width * _EM_A_DIGIT:.1f}em}}" if wrapped else "l"


def _heading(text: str, columns: int) -> str:
    body = escape(text) if len(text) <= 24 else f"\\parbox[b]{{11em}}{{\\centering {escape(text)}}}"
    return f"\\multicolumn{{{columns}}}{{c}}{{{body}}}"
