"""One page that holds its own styles and pictures, and so works offline."""

import base64
from collections.abc import Mapping

import jinja2

from cnrga_cli.report.content import Report
from cnrga_cli.report.render.layout import spans, without_repeats


def render(report: Report, pngs: Mapping[str, bytes]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pictures = {stem: base64.b64encode(png).decode() for stem, png in pngs.items()}
    template = environment.get_template("page.html")
    return template.render(report=report, pictures=pictures, spans=spans, without_repeats=without_repeats)
