"""Results and journals stored by each release that brought a format."""

import csv
import shutil
import statistics
from pathlib import Path

import pytest

from support import cnrga, journal_rows, read_csv, results_in


@pytest.fixture
def home(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "home")


def test_they_report_whole(home):
    report = cnrga("report", "results", "--format", "csv", cwd=home)
    rows = list(csv.DictReader(report.stdout.splitlines()))
    stored = [row for path in home.glob("results/runs/*/*.csv") for row in read_csv(path) if row["best_x"]]
    assert (report.stderr, len(rows), len(stored)) == ("", 8, 12)
    for row in rows:
        wanted = row["algorithm"], row["function"], row["max_fes"]
        values = [
            float(r["best_fitness"]) for r in stored if (r["algorithm"], r["function"], r["evaluations"]) == wanted
        ]
        assert float(row["mean"]) == pytest.approx(statistics.mean(values), rel=1e-15)


def test_they_resume_and_their_journals_replay(home):
    assert "Finished 0 runs" in cnrga("run", "stored.yaml", "--out", "results", cwd=home).stderr
    before = results_in(home / "results")
    journals = {path: path.read_bytes() for path in home.glob("results/journals/*/*.csv")}
    for path in journals:
        (home / "results/runs" / path.parent.name / path.name).unlink()
    assert "Finished 2 runs" in cnrga("run", "stored.yaml", "--out", "results", cwd=home).stderr
    assert results_in(home / "results") == before
    assert journals == {path: path.read_bytes() for path in journals}


def test_a_format_1_journal_is_continued_in_its_own_form(home):
    journals = {path: path.read_bytes() for path in home.glob("results/journals/*/*.csv")}
    config = (home / "stored.yaml").read_text()
    (home / "stored.yaml").write_text(config.replace("[150, 300]", "[150, 300, 400]"))
    cnrga("run", "stored.yaml", "--out", "results", cwd=home)
    for path, before in journals.items():
        assert path.read_bytes().startswith(before)
        assert [[*row] for row in journal_rows(path)] == [["evaluation", "value", "x0"]] * 400


def test_format_2_reports_resumes_and_replays(tmp_path):
    home = shutil.copytree(Path(__file__).with_name("format-2"), tmp_path / "home")
    before = results_in(home / "results")
    best = min((rows[-1] for rows in before.values()), key=lambda row: float(row["best_fitness"]))
    report = cnrga("report", "results", cwd=home)
    lines = [line.split() for line in report.stdout.splitlines()]
    assert (report.stderr, best["best_x"].split()[0].split("=") in lines) == ("", True)
    assert "Finished 0 runs" in cnrga("run", "stored.yaml", "--out", "results", cwd=home).stderr
    journals = {path: path.read_bytes() for path in home.glob("results/journals/*/*.csv")}
    shutil.rmtree(home / "results/runs")
    assert "Finished 2 runs" in cnrga("run", "stored.yaml", "--out", "results", cwd=home).stderr
    assert results_in(home / "results") == before
    assert journals == {path: path.read_bytes() for path in journals}
