"""The files of a report, in the formats asked for."""

from collections.abc import Collection

from cnrga_cli.errors import InputError
from cnrga_cli.escapes import file_name
from cnrga_cli.report.content import Picture, Report
from cnrga_cli.report.load import competition
from cnrga_cli.report.load.study import Study
from cnrga_cli.report.render import coco, html, latex, markdown, tidy
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.storage.cec_protocols import CEC2024

#: Each format's main file: what goes to standard output when there is no folder to write to.
MAIN_FILES = {"markdown": "report.md", "latex": "report.tex", "csv": "results.csv", "html": "report.html"}
#: The formats of competitions: any fixed layout, the suites that it is for, and a config that makes such runs.
COMPETITIONS = {"cec": (None, "CEC 2013 or 2017", "competition"), "cec2024": (CEC2024, "CEC 2017", "cec2024")}


def documents(
    report: Report, studies: list[Study], analyses: list[Analysis], formats: Collection[str], alone: bool, columns: int
) -> dict[str, bytes]:
    """Render the report's files, keyed by relative path.

    A document that is to stand `alone` refers to no other file.
    """
    kinds, illustrated = (["png"], {"html"}) if alone else (["png", "pdf"], {"html", "markdown", "latex"})
    pictures = _draw(report, kinds) if illustrated & {*formats} else {}
    images = {stem: picture.images for stem, picture in pictures.items()}
    beside = () if alone else images
    texts = {}
    if "markdown" in formats:
        texts[MAIN_FILES["markdown"]] = markdown.render(report, beside)
    if "latex" in formats:
        texts[MAIN_FILES["latex"]] = latex.render(report, beside, columns)
        texts |= latex.table_files(report, columns) if not alone else {}
    if "html" in formats:
        texts[MAIN_FILES["html"]] = html.render(report, pictures)
    if "csv" in formats:
        texts[MAIN_FILES["csv"]] = tidy.results(analyses)
        texts |= {"final-values.csv": tidy.final_values(analyses), "tables.csv": tidy.table_cells(report)}
        texts |= {} if alone else tidy.evaluations(studies) | tidy.fronts(studies)
    for name in (name for name in COMPETITIONS if name in formats):
        texts |= _competition_files(studies, name)
    if "coco" in formats:
        texts |= coco.export(studies)
    figures = {f"figures/{stem}.{kind}": data for stem, image in images.items() for kind, data in image.items()}
    return {name: text.encode(errors="replace") for name, text in texts.items()} | figures


def _draw(report: Report, kinds: list[str]) -> dict[str, Picture]:
    from cnrga_cli.report.plotting.style import render

    return {section.file_stem(f): render(f, kinds) for section in report.everything for f in section.figures}


def _competition_files(studies: list[Study], name: str) -> dict[str, str]:
    layout, suites, config = COMPETITIONS[name]
    exports = {study.title: files for study in studies if (files := competition.export(study, layout))}
    if not exports:
        raise InputError(
            f"--format {name}: the competition's files hold {suites} runs of exactly 10,000 D evaluations, and there "
            f"are none here. See the shipped config `{config}`."
        )
    return {
        f"{file_name(title)}/{file}" if len(exports) > 1 else file: text
        for title, files in exports.items()
        for file, text in files.items()
    }
