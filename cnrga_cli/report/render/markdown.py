"""GitHub-flavoured Markdown."""

import re
import textwrap
from collections.abc import Collection, Iterator

from cnrga_cli.escapes import printable
from cnrga_cli.report.content import Report, Table


def escape(text: str) -> str:
    text = printable(text).replace("\n", " ").replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|~$#]|:(?=//)|(?<=www)\.)", r"\\\1", text)


def render(report: Report, figures: Collection[str] = ()) -> str:
    """Render the report as Markdown. `figures` names those that lie in a folder `figures` beside the text."""
    blocks = ["# cnrga report", *(f"Note: {escape(text)}" for text in report.warnings)]
    for section in report.everything:
        blocks += [f"## {escape(report.heading(section))}", escape(section.lead)]
        for table in section.tables:
            blocks += [f"### {escape(table.title)}", "\n".join(_lines(table)), escape(table.full_note())]
        for passage in section.passages:
            code = textwrap.indent(printable(passage.code), "    ")
            blocks += [f"### {escape(passage.title)}", escape(passage.text), code]
        for figure in section.figures:
            if (stem := section.file_stem(figure)) in figures:
                title = escape(figure.title)
                blocks += [f"### {title}", f"![{title}](figures/{stem}.png)", escape(figure.note)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _lines(table: Table) -> Iterator[str]:
    yield _row([escape(f"{column.group} {column.name}".strip()) for column in table.columns])
    yield _row([":--" if column.prose else "--:" for column in table.columns])
    for row in table.rows:
        yield _row([f"**{escape(cell.text)}**" if cell.bold else escape(cell.text) for cell in row])


def _row(texts: list[str]) -> str:
    return f"| {' | '.join(texts)} |"
