"""One page that holds its own styles and pictures, and so works offline."""

import base64
from collections.abc import Mapping

import jinja2

from cnrga_cli.report.content import Picture, Report
from cnrga_cli.report.render.layout import spans, without_repeats


def render(report: Report, pictures: Mapping[str, Picture]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pngs = {stem: base64.b64encode(picture.images["png"]).decode() for stem, picture in pictures.items()}
    template = environment.get_template("page.html")
    return template.render(report=report, pictures=pictures, pngs=pngs, spans=spans, without_repeats=without_repeats)
