"""Results and a journal of release 1.11, which hold the digests of their models."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cnrga_cli import load_evaluations, load_results

from support import cnrga, write


@pytest.fixture
def home(tmp_path):
    return shutil.copytree(Path(__file__).with_name("release-1.11"), tmp_path / "home")


def with_budget(home, budget):
    config = (home / "stored.yaml").read_text()
    return write(home, {"stored.yaml": config.replace("max_fes: 6", f"max_fes: {budget}")})


@pytest.mark.slow
def test_its_results_report_and_go_on(home):
    assert cnrga("report", "results", cwd=home).stderr == ""
    journals = {path: path.read_bytes() for path in home.glob("results/journals/*/*.csv")}
    cnrga("run", "stored.yaml", "--out", "results", cwd=with_budget(home, 8))
    assert all(path.read_bytes().startswith(rows) for path, rows in journals.items())
    assert len(load_evaluations(home / "results")) == 16


@pytest.mark.parametrize("name", ["load.txt", "sim.sh"])
def test_its_results_know_their_files_from_before_the_next_evaluation(home, name):
    write(home, {name: (home / name).read_text() + "\n"})
    assert name in cnrga("run", "stored.yaml", "--out", "results", cwd=home, status=2).stderr


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="A function's digest is that of its bytecode.")
def test_its_journal_goes_on_and_knows_its_data(home):
    def call():
        return subprocess.run([sys.executable, "program.py", "12"], cwd=home, capture_output=True, text=True)

    assert call().stdout == "12\n"
    write(home, {"load.txt": "8\n"})
    assert "load.txt has changed" in call().stderr


@pytest.mark.slow
def test_a_killed_run_keeps_its_cases_that_had_ended(home, monkeypatch):
    """Two designs are in the journal, and two of the third's three cases beside it."""
    monkeypatch.setenv("CALLS", str(home / "calls"))
    cnrga("run", "cases.yaml", "--out", "killed", cwd=home / "cases")
    assert [line.split()[1] for line in (home / "calls").read_text().splitlines()] == ["6", "4", "5", "6"]
    assert load_evaluations(home / "cases/killed")["gain"].tolist() == [18] * 4
    assert "f = 300" in cnrga("report", "killed", cwd=home / "cases").stdout


@pytest.mark.slow
def test_runs_with_a_rule_and_diagnostics_take_another_seed(home):
    folder = write(home / "cases", {"rules.yaml": (home / "cases/rules.yaml").read_text() + "seeds: 2\n"})
    stored = (folder / "research/runs/worst/f1_D2_seed1.csv").read_bytes()
    cnrga("run", "rules.yaml", "--out", "research", cwd=folder)
    assert (folder / "research/runs/worst/f1_D2_seed1.csv").read_bytes() == stored
    assert load_results(folder / "research").groupby("seed")["repeats"].max().notna().tolist() == [True, True]
