"""A program, pickles, journals and results of release 1.5.2."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cnrga_cli import load_evaluations

from support import cnrga, results_in


@pytest.fixture
def home(tmp_path):
    return shutil.copytree(Path(__file__).with_name("release-1.5"), tmp_path / "home")


def test_its_program_goes_on_from_its_pickles_and_its_journal(home):
    before = (home / "beam.csv").read_bytes()
    done = subprocess.run([sys.executable, "program.py"], cwd=home, capture_output=True, text=True)
    assert done.stderr == ""
    # The least mass is the root of 10.
    assert done.stdout.split() == ["6", "3.162", "True", "3.162"]
    assert (home / "beam.csv").read_bytes().startswith(before)


def test_its_results_report_and_go_on_with_all_their_rows(home):
    before = results_in(home / "results")
    report = cnrga("report", "results", cwd=home)
    assert report.stderr == ""
    assert "better than 8," in " ".join(report.stdout.split())
    assert "Finished 0 runs" in cnrga("run", "stored.yaml", "--out", "results", cwd=home).stderr
    assert results_in(home / "results") == before

    journals = {path: path.read_bytes() for path in home.glob("results/journals/*/*.csv")}
    (home / "stored.yaml").write_text((home / "stored.yaml").read_text().replace("max_fes: 7", "max_fes: 14"))
    cnrga("run", "stored.yaml", "--out", "results", cwd=home)
    for path, rows in journals.items():
        assert path.read_bytes().startswith(rows)
    # Round-off kept that release from the best mixture, 0.1 and 0.2.
    best = load_evaluations(home / "results").query("function == 'mixture'").groupby("algorithm")["value"].min()
    assert best.tolist() == pytest.approx([-0.004] * 2)
