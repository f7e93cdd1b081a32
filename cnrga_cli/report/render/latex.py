"""A LaTeX document of booktabs tables, for pdflatex. Each table also has a file of its own."""

import re
import unicodedata
from collections.abc import Collection, Iterator

from cnrga_cli.report.content import Cell, Report, Section, Table
from cnrga_cli.report.render.layout import fit, spans

#: What fits across the page, in digits of the tables' type size.
_WIDTH, _GAP, _EM_A_DIGIT = 112, 2, 0.53
_ROWS_A_PAGE = 45
_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[T1]{fontenc}
\usepackage[utf8]{inputenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage[margin=15mm,bottom=22mm]{geometry}
\usepackage{array,booktabs,longtable,graphicx}
\setlength{\parindent}{0pt}
\setlength{\tabcolsep}{4pt}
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
    "−": "$-$",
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
    lines = [_PREAMBLE, *(f"{escape(text)}\\par" for text in report.warnings)]
    tables = _named_tables(report)
    for section in report.everything:
        lines += [f"\\section*{{{escape(report.heading(section))}}}", f"{escape(section.lead)}\\par"]
        for name, (home, table) in tables.items():
            lines += ["", *_table(name, table, floating=False)] if home is section else []
        for passage in section.passages:
            lines += [f"\\subsection*{{{escape(passage.title)}}}", f"{escape(passage.text)}\\par"]
            lines.append(f"{{\\raggedright\\footnotesize\\texttt{{{escape(passage.code)}}}\\par}}")
        for figure in section.figures:
            if (stem := section.file_stem(figure)) in figures:
                size = f"width={0.6 if section in report.answers else 1}\\linewidth,height=0.85\\textheight"
                lines += [
                    r"\par\bigskip\begin{minipage}{\linewidth}",
                    f"\\textbf{{{escape(figure.title)}}}\\par\\smallskip",
                    f"\\includegraphics[{size},keepaspectratio]{{figures/{stem}.pdf}}\\par",
                    f"{{\\footnotesize {escape(figure.note)}}}\\end{{minipage}}",
                ]
    return "\n".join([*lines, r"\end{document}", ""])


def table_files(report: Report) -> dict[str, str]:
    """For `\\input` in a paper. A table that fits on a page is a float."""
    head = r"% Needs \usepackage{array,booktabs,longtable}"
    return {
        f"tables/{name}.tex": "\n".join([head, *_table(name, table, len(table.rows) <= _ROWS_A_PAGE), ""])
        for name, (_, table) in _named_tables(report).items()
    }


def _named_tables(report: Report) -> dict[str, tuple[Section, Table]]:
    """By a name that serves for a file and a label."""
    named: dict[str, tuple[Section, Table]] = {}
    for section in report.everything:
        for table in section.tables:
            name = "-".join([section.name, *re.findall("[a-z0-9]+", table.title.lower())[:6]])[:90]
            named[f"{name}-{len(named)}" if name in named else name] = section, table
    return named


def _table(name: str, table: Table, floating: bool) -> Iterator[str]:
    # LaTeX numbers the tables itself.
    title = re.sub(r"^(Table \w+)\. (.*)", r"\2 (the paper's \1)", table.title)
    for number, part in enumerate(parts := fit(table, _WIDTH, _GAP), 1):
        more, suffix = (" (further columns)", f"-part{number}") if number > 1 else ("", "")
        caption = f"\\caption{{{escape(title + more)}}}\\label{{tab:{name}{suffix}}}"
        kinds = "@{}" + "".join(_kind(part.table, place, width) for place, width in enumerate(part.widths)) + "@{}"
        note = f"{escape(table.note)}\\par" if number == len(parts) else ""
        if floating:
            yield from (r"\begin{table}[tbp]\centering\footnotesize\setlength{\tabcolsep}{4pt}", caption, r"\smallskip")
            yield from (f"\\begin{{tabular}}{{{kinds}}}", *_head(part.table), r"\midrule", *_body(part.table))
            yield from (r"\bottomrule\end{tabular}\par\smallskip\raggedright", note, r"\end{table}")
        else:
            yield f"{{\\footnotesize\\setlength{{\\LTcapwidth}}{{\\linewidth}}\\begin{{longtable}}{{{kinds}}}"
            yield from (caption + r"\\*", _widest(part.table), *_head(part.table), r"\midrule\endfirsthead")
            yield from (*_head(part.table), r"\midrule\endhead\bottomrule\endfoot")
            yield from (*_body(part.table), r"\end{longtable}", f"{note}}}")


def _cell(cell: Cell, prose: bool) -> str:
    text = escape(cell.text)
    if not prose:
        text = text.replace("-", r"\textminus{}")
    return f"\\textbf{{{text}}}" if cell.bold else text


def _widest(table: Table) -> str:
    """A row that is measured but not printed, so that the head lines up with the body after one pass."""
    widest = (max(cells, key=lambda cell: (len(cell.text), cell.bold)) for cells in zip(*table.rows, strict=True))
    return " & ".join(_cell(cell, column.prose) for cell, column in zip(widest, table.columns, strict=True)) + r" \kill"


def _head(table: Table) -> Iterator[str]:
    yield r"\toprule"
    groups = spans(table.columns)
    if any(heading for heading, _ in groups):
        yield " & ".join(_heading(heading, len(span)) for heading, span in groups) + r" \\"
        yield "".join(f"\\cmidrule(l){{{span[0] + 1}-{span[-1] + 1}}}" for heading, span in groups if heading)
    yield " & ".join(escape(c.name) if len(c.name) <= 24 else _heading(c.name, 1) for c in table.columns) + r" \\"


def _body(table: Table) -> Iterator[str]:
    for number, row in enumerate(table.rows, 1):
        # A short table stays on one page.
        ending = r" \\*" if number < len(table.rows) <= 12 or number < 3 else r" \\"
        yield " & ".join(_cell(cell, c.prose) for cell, c in zip(row, table.columns, strict=True)) + ending


def _kind(table: Table, place: int, width: int) -> str:
    if not table.columns[place].prose:
        return "r"
    wrapped = any(len(row[place].text) > width for row in table.rows)
    return f">{{\\raggedright\\arraybackslash}}p{{{width * _EM_A_DIGIT:.1f}em}}" if wrapped else "l"


def _heading(text: str, columns: int) -> str:
    body = escape(text) if len(text) <= 24 else f"\\parbox[b]{{11em}}{{\\centering {escape(text)}}}"
    return f"\\multicolumn{{{columns}}}{{c}}{{{body}}}"
