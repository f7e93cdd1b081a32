"""Results and journals stored by each release that brought a format."""

import csv
import pickle
import shutil
import statistics
from pathlib import Path

import pytest

from cnrga_cli import load_results
from cnrga_cli.cnrbo import optimizer

from support import cnrga, journal_rows, read_csv, results_in


@pytest.fixture
def home(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "home")


def assert_replays(home, journals, before, runs):
    """Without their run files, the journals give the same results again, and stay as they are."""
    shutil.rmtree(home / "results/runs")
    assert f"Finished {runs} runs" in cnrga("run", "stored.yaml", "--out", "results", cwd=home).stderr
    assert results_in(home / "results") == before
    assert journals == {path: path.read_bytes() for path in journals}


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


@pytest.mark.slow
def test_they_resume_and_their_journals_replay(home):
    assert "Finished 0 runs" in cnrga("run", "stored.yaml", "--out", "results", cwd=home).stderr
    before = results_in(home / "results")
    journals = {path: path.read_bytes() for path in home.glob("results/journals/*/*.csv")}
    for path in journals:
        (home / "results/runs" / path.parent.name / path.name).unlink()
    assert "Finished 2 runs" in cnrga("run", "stored.yaml", "--out", "results", cwd=home).stderr
    assert results_in(home / "results") == before
    assert journals == {path: path.read_bytes() for path in journals}


@pytest.mark.slow
def test_a_format_1_journal_is_continued_in_its_own_form(home):
    journals = {path: path.read_bytes() for path in home.glob("results/journals/*/*.csv")}
    config = (home / "stored.yaml").read_text()
    (home / "stored.yaml").write_text(config.replace("[150, 300]", "[150, 300, 400]"))
    cnrga("run", "stored.yaml", "--out", "results", cwd=home)
    for path, before in journals.items():
        assert path.read_bytes().startswith(before)
        assert [[*row] for row in journal_rows(path)] == [["evaluation", "value", "x0"]] * 400


@pytest.mark.slow
def test_format_2_reports_resumes_and_replays(tmp_path):
    home = shutil.copytree(Path(__file__).with_name("format-2"), tmp_path / "home")
    before = results_in(home / "results")
    best = min((rows[-1] for rows in before.values()), key=lambda row: float(row["best_fitness"]))
    report = cnrga("report", "results", cwd=home)
    assert (report.stderr, best["best_x"].split()[0].replace("=", ": ") in report.stdout) == ("", True)
    assert "Finished 0 runs" in cnrga("run", "stored.yaml", "--out", "results", cwd=home).stderr
    journals = {path: path.read_bytes() for path in home.glob("results/journals/*/*.csv")}
    assert_replays(home, journals, before, runs=2)


@pytest.mark.slow
def test_format_3_reports_replays_and_goes_on(tmp_path):
    home = shutil.copytree(Path(__file__).with_name("format-3"), tmp_path / "home")
    before, report = results_in(home / "results"), cnrga("report", "results", "noisy", "--all", cwd=home)
    assert report.stderr == ""
    said = " ".join(report.stdout.split())
    assert all(text in said for text in ("3.60000008", "80 ± 5", "0.36, with a standard error of 0.46"))
    journals = {path: path.read_bytes() for path in home.glob("*/journals/*/*.csv")}
    assert_replays(home, journals, before, runs=3)
    (home / "noisy.yaml").write_text((home / "noisy.yaml").read_text().replace("max_fes: 20", "max_fes: 24"))
    cnrga("run", "noisy.yaml", "--out", "noisy", cwd=home)
    (journal,) = home.glob("noisy/journals/*/*.csv")
    assert (journal.read_bytes().startswith(journals[journal]), len(journal_rows(journal))) == (True, 24)
    assert load_results(home / "noisy").evaluations.max() == 24


def test_run_files_with_target_hits_report_and_run_again_alike(tmp_path):
    home = shutil.copytree(Path(__file__).with_name("target-hits"), tmp_path / "home")
    before = results_in(home / "results")
    report = cnrga("report", "results", "--targets", "1e2", cwd=home)
    first_hits = [int(rows[-1]["target_hits"].split("=")[0]) for rows in before.values()]
    assert report.stderr == ""
    assert f"{statistics.mean(first_hits):.1f}" in report.stdout
    cnrga("run", "stored.yaml", "--out", "again", cwd=home)
    again = results_in(home / "again")
    for row in (row for rows in again.values() for row in rows):
        row["target_hits"] = " ".join(hit for hit in row["target_hits"].split() if float(hit.split("=")[1]) <= 100)
    assert again == before


def test_format_4_reports_replays_and_goes_on(tmp_path):
    home = shutil.copytree(Path(__file__).with_name("format-4"), tmp_path / "home")
    before = results_in(home / "results")
    report = cnrga("report", "results", cwd=home)
    assert report.stderr == ""
    assert "gain (dB) = 64. That is 77.8% better than 36," in " ".join(report.stdout.split())
    journals = {path: path.read_bytes() for path in home.glob("results/journals/*/*.csv")}
    assert_replays(home, journals, before, runs=2)


@pytest.mark.slow
def test_format_5_reports_replays_and_stays_converged(tmp_path):
    home = shutil.copytree(Path(__file__).with_name("format-5"), tmp_path / "home")
    before = results_in(home / "results")
    report = cnrga("report", "results", cwd=home)
    assert report.stderr == ""
    assert "x0: {heat: 220, leaven: yeast}" in report.stdout
    assert "Finished 0 runs" in cnrga("run", "stored.yaml", "--out", "results", cwd=home).stderr
    journals = {path: path.read_bytes() for path in home.glob("results/journals/*/*.csv")}
    assert_replays(home, journals, before, runs=3)


def test_a_pickle_keeps_its_limits_rules_and_repeats_under_a_later_release(monkeypatch):
    monkeypatch.setattr(optimizer, "__version__", "99")
    lab = pickle.loads((Path(__file__).with_name("format-3") / "lab.pickle").read_bytes())
    assert (lab.nfev, lab.x, lab.fun) == (6, {"a": 0.2, "b": 0.4}, pytest.approx(3.05, abs=0.05))
    assert all(x["a"] < x["b"] for x in lab.ask(4))
