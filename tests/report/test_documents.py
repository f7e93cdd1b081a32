"""The documents in the programs that read them, with names that try to be something else."""

import csv
import json
import os
import re
import subprocess
from html.parser import HTMLParser

import pytest
from markdown_it import MarkdownIt

from support import COMMAND, cnrga, program, read_csv

NAMES = ["../../up", "<b>x</b> & [red]y", "=1+1", "a_b%c&d#e$f^\\g{|}*h*", "café $\\oops$ 東京", "/abs :smile:"]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("names") / "deep" / "down"
    home.mkdir(parents=True)
    (home / "model.py").write_text("def cost(x):\n    return x.sum()\n")
    config = {
        "name": "../<i>[bold]",
        "functions": [1],
        "max_fes": [100, 300],
        "memory_threshold": 100,
        "seeds": 2,
        "algorithms": ["cnrga", *({"name": "lru", "label": name} for name in NAMES[:3])],
        "problems": [{"name": name, "objective": "model.py:cost", "bounds": [[0, 1]]} for name in NAMES[2:]],
    }
    (home / "names.yaml").write_text(json.dumps(config, ensure_ascii=False), encoding="utf-8")
    cnrga("run", "names.yaml", "--jobs", 1, cwd=home)
    terminal = cnrga("report", "results", "--out", "report", "--all", cwd=home, env={"COLUMNS": "140"})
    (home / "terminal.txt").write_text(terminal.stdout, encoding="utf-8")
    assert "damaged" not in terminal.stderr
    return home


@pytest.mark.slow
def test_no_name_leads_outside_the_results_folder(home):
    (folder,) = (home / "results").iterdir()
    runs = list(home.parents[1].rglob("*_seed*.csv"))
    assert len(runs) == 40 + 32
    assert {path.parents[1] for path in runs} == {folder / "runs", folder / "journals"}


def test_names_are_text_in_the_terminal_and_in_spreadsheets(home):
    assert all(name in (home / "terminal.txt").read_text(encoding="utf-8") for name in NAMES)
    tables = (csv.reader(path.read_text(encoding="utf-8").splitlines()) for path in home.rglob("*.csv"))
    cells = {cell for table in tables for row in table for cell in row}
    assert "'=1+1" in cells
    assert not any(cell.startswith("=") for cell in cells)


def test_names_are_text_in_markdown(home):
    page = Page(MarkdownIt().enable("table").render((home / "report/report.md").read_text(encoding="utf-8")))
    assert set(NAMES) <= set(page.texts)
    assert not page.tags & {"b", "i", "em", "a"}
    assert page.links
    assert all((home / "report" / link).read_bytes().startswith(b"\x89PNG") for link in page.links)


@pytest.mark.slow
def test_the_latex_compiles_with_its_figures(home):
    command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "report.tex"]
    log = subprocess.run(command, cwd=home / "report", capture_output=True, text=True, errors="replace")
    assert log.returncode == 0, log.stdout[-2000:]
    assert "convergence.pdf" in log.stdout.replace("\n", "")
    assert r"a\_b\%c\&d\#e\$f" in (home / "report/report.tex").read_text(encoding="utf-8")


@pytest.mark.slow
def test_each_table_has_a_file_with_a_caption_and_a_label_that_a_paper_can_input(home, tmp_path):
    files = sorted(home.glob("report/tables/*.tex"))
    assert len(files) == len({(row["section"], row["table"]) for row in read_csv(home / "report/tables.csv")})
    body = "".join(rf"\input{{{path}}}\clearpage" for path in files)
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage[T1]{{fontenc}}\usepackage{{lmodern,array,booktabs,longtable}}"
        rf"\begin{{document}}{body}\end{{document}}"
    )
    command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert log.returncode == 0, log.stdout[-2000:]
    labels = re.findall(r"\\newlabel\{tab:(.*?)\}\{\{\d+\}", (tmp_path / "paper.aux").read_text())
    assert {path.stem for path in files} <= set(labels)
    assert len(labels) == len(set(labels))


@pytest.mark.slow
def test_the_page_stands_alone_in_a_browser(home, tmp_path):
    html = (home / "report/report.html").read_text(encoding="utf-8")
    assert all(link.startswith(("#", "data:")) for link in Page(html).links)
    probe = "<script>onload = () => document.title = [...document.images].map(i => i.naturalWidth).join()</script>"
    (tmp_path / "alone.html").write_text(html + probe, encoding="utf-8")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    flags += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        program("chromium", "chromium-browser", "google-chrome"),
        *flags,
        "--dump-dom",
        (tmp_path / "alone.html").as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    widths = re.search(r"<title>(.*)</title>", dom)[1].split(",")
    assert len(widths) == len(list(home.glob("report/figures/*.png"))) > 0
    assert min(map(int, widths)) > 500
    page = Page(dom)
    headings = re.findall(r"<h3>(.*?)</h3>", dom)
    assert headings[0] == "Mean ranks over all dimensions"
    assert "Best design for =1+1" in headings
    assert set(NAMES) <= set(page.texts)
    assert not page.tags & {"b", "i"}


@pytest.mark.slow
def test_the_files_are_written_although_the_tables_have_no_reader(home, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "report", "results", "--format", "terminal", "--format", "csv", "--out", tmp_path]
    with open(writer, "wb") as pipe:
        subprocess.run(command, cwd=home, stdout=pipe, check=True, timeout=200)
    assert read_csv(tmp_path / "results.csv") == read_csv(home / "report/results.csv")
