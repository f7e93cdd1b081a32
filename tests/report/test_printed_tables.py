"""Every format says what the terminal says, and LaTeX's tables fit their page."""

import re
import subprocess
from collections import Counter
from html.parser import HTMLParser

import pytest
from markdown_it import MarkdownIt

from cnrga_cli.report.assemble import analyse, build_report
from cnrga_cli.report.content import Cell, Column, ReportOptions, Table, group, keys
from cnrga_cli.report.load.folders import load_studies
from cnrga_cli.report.render.latex_text import escape
from cnrga_cli.report.render.layout import fit

from support import cnrga, program, read_csv, write

SIX = """\
suite: cec2013
functions: [1, 4, 11, 21]
dimension: 30
max_fes: [1000, 11000]
seeds: 8
algorithms: [cNrGA, LRU, R, random, L-SHADE, SPSO2011]
"""
TWO_DIMENSIONS = """\
suite: bbob
functions: [1, 8]
instances: 1-5
dimension: [2, 3]
max_fes: 600
algorithms: [RGA, ipop, L-SHADE, random]
"""
NUMBER_OR_SIGN = r"[†‡]?-?\d[\d.,/]*(e-?\d+)?%?|[-+=±/]|inf"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = write(tmp_path_factory.mktemp("printed"), {"six.yaml": SIX, "two.yaml": TWO_DIMENSIONS})
    cnrga("run", "six.yaml", cwd=home)
    cnrga("run", "two.yaml", cwd=home)
    terminal = cnrga("report", "results", "--all", "--out", "one", cwd=home, env={"COLUMNS": "140"})
    (home / "terminal.txt").write_text(terminal.stdout, encoding="utf-8")
    cnrga("report", "results", "--format", "latex", "--columns", 2, "--out", "two", cwd=home)
    return home


@pytest.fixture(scope="module")
def cells(home):
    """How often each cell of numbers and signs stands in the report's tables."""
    studies, warnings = load_studies([home / "results"])
    report = build_report(studies, analyse(studies, ReportOptions()), warnings)
    tables = [table for section in report.everything for table in section.tables]
    texts = [plain(cell.text) for table in tables for row in table.rows for cell in row[table.keys :]]
    return Counter(text for text in texts if text and all(re.fullmatch(NUMBER_OR_SIGN, x) for x in text.split()))


def plain(text):
    """pdftotext drops the narrow spaces beside a slash."""
    return " ".join(text.replace("−", "-").replace("/", " / ").split())


def missing_from(text, cells):
    text = f" {plain(text)} "
    return [cell for cell, count in cells.items() if len(re.findall(rf"(?<= ){re.escape(cell)}(?= )", text)) < count]


def compiled(folder, name):
    """The PDF's text, and the log."""
    command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", f"{name}.tex"]
    for _ in range(2):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-2000:]
    command = [program("pdftotext"), "-layout", "-enc", "UTF-8", f"{name}.pdf", "-"]
    text = subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout.decode()
    return text, (folder / f"{name}.log").read_text(errors="replace")


def complaints(log):
    return re.findall(r"Missing character.*|.*invalid in math mode.*|Overfull \\hbox.*|.*Float too large.*", log)


def text_of(html):
    texts = []
    parser = HTMLParser()
    parser.handle_data = texts.append
    parser.feed(html)
    return " ".join(texts)


@pytest.mark.slow
def test_the_study_has_every_sign(cells):
    signs = {cell.split()[-1] for cell in cells if "±" in cell}
    assert signs >= {"+", "=", "-"}
    assert {"+", "0", "-", "inf"} <= set(cells)
    assert {cell[0] for cell in cells} >= {"†", "‡"}


def test_the_terminal(home, cells):
    assert missing_from((home / "terminal.txt").read_text(encoding="utf-8").replace("*", ""), cells) == []


def test_the_page(home, cells):
    assert missing_from(text_of((home / "one/report.html").read_text(encoding="utf-8")), cells) == []


def test_the_markdown(home, cells):
    html = MarkdownIt().enable("table").render((home / "one/report.md").read_text(encoding="utf-8"))
    assert missing_from(text_of(html), cells) == []


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["one", "two"])
def test_the_compiled_report(home, cells, folder):
    text, log = compiled(home / folder, "report")
    assert missing_from(text, cells) == []
    assert complaints(log) == []


@pytest.mark.slow
@pytest.mark.parametrize(("folder", "option"), [("one", "onecolumn"), ("two", "twocolumn")])
def test_the_tables_in_an_article(home, cells, folder, option):
    body = "\n".join(rf"\input{{tables/{path.name}}}\clearpage" for path in home.glob(f"{folder}/tables/*.tex"))
    (home / folder / "paper.tex").write_text(
        rf"\documentclass[a4paper,{option}]{{article}}\usepackage[T1]{{fontenc}}"
        rf"\usepackage{{lmodern,array,booktabs,longtable}}\begin{{document}}{body}\end{{document}}"
    )
    text, log = compiled(home / folder, "paper")
    assert missing_from(text, cells) == []
    assert complaints(log) == []


@pytest.mark.parametrize(("count", "sizes"), [(5, [5]), (6, [3, 3]), (7, [4, 3]), (11, [4, 4, 3])])
def test_a_split_table_strands_no_algorithm(count, sizes):
    columns = [*keys("f"), *(column for n in range(count) for column in group(f"A{n}", "mean", "SD"))]
    table = Table("", columns, [[Cell("f1"), *[Cell("1234")] * (2 * count)]])
    parts = fit(table, width=2 + 5 * 12, gap=2)
    assert [len(part.table.columns) // 2 for part in parts] == sizes
    assert [column for part in parts for column in part.table.columns if column != Column("f", prose=True)] == columns[
        1:
    ]


@pytest.mark.slow
def test_a_new_name_stands_everywhere(home, tmp_path):
    formats = [f"--format={name}" for name in ("terminal", "markdown", "latex", "csv", "html", "coco")]
    names = "--rename", "random=Blind=draws", "--reference", "Blind=draws"
    done = cnrga("report", "results/two", *names, "--all", *formats, "--out", tmp_path, cwd=home)
    files = [path for path in tmp_path.rglob("*") if path.suffix in (".md", ".tex", ".csv", ".html", ".info")]
    texts = [done.stdout, *(path.read_text(encoding="utf-8") for path in files)]
    assert not any("Random search" in text for text in texts)
    assert "Blind=draws" in done.stdout
    algorithms = {row["algorithm"] for row in read_csv(tmp_path / "final-values.csv")}
    assert algorithms == {"rga", "ipop", "lshade", "Blind=draws"}
    assert {row["reference"] for row in read_csv(tmp_path / "results.csv")} == {"", "Blind=draws"}
    assert any("algId = 'Blind=draws'" in text for text in texts)
    figure = subprocess.run([program("pdftotext"), tmp_path / "figures/two-d2-anytime.pdf", "-"], capture_output=True)
    assert b"Blind=draws" in figure.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("requests", "cause"),
    [
        (["random"], "expected OLD=NEW"),
        (["random="], "expected OLD=NEW"),
        (["randon=x"], "did you mean|Known"),
        (["random=L-SHADE"], "two algorithms of two would be called 'L-SHADE'"),
        (["random=a", "lshade=a"], "would be called 'a'"),
        (["random=a", "random=b"], "two new names"),
    ],
)
def test_a_bad_renaming_is_refused(home, requests, cause):
    done = cnrga("report", "results/two", *(f"--rename={request}" for request in requests), cwd=home, status=2)
    assert re.search(cause, done.stderr)


@pytest.mark.slow
def test_an_engineers_units_are_printed(tmp_path):
    (tmp_path / "units.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{escape('cm³ kΩ W·m⁻¹ CO₂ ΔT')}\end{{document}}", encoding="utf-8"
    )
    text, _ = compiled(tmp_path, "units")
    assert re.fullmatch(r"cm3k[\u03a9\u2126]W·m−1CO2[Δ∆]T1?", "".join(text.split()))
