"""A program, pickles, journals and results of release 1.5.2."""

import pickle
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


@pytest.mark.slow
def test_its_program_goes_on_from_its_pickles_and_its_journal(home):
    before = (home / "beam.csv").read_bytes()
    done = subprocess.run([sys.executable, "program.py"], cwd=home, capture_output=True, text=True)
    assert done.stderr == ""
    evaluations, from_the_pickle, is_the_same, from_the_journal = done.stdout.split()
    # The least mass is the root of 10. The pickle has a design under way right there, which the search keeps clear of.
    assert (evaluations, is_the_same, from_the_journal) == ("6", "True", "3.162")
    assert 3.162 <= float(from_the_pickle) < 3.2
    assert (home / "beam.csv").read_bytes().startswith(before)


@pytest.mark.slow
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


def test_its_pickle_reaches_the_optimum_once_its_pending_design_is_told(home):
    lab = pickle.loads((home / "lab.pickle").read_bytes())
    designs = [{"depth": 3.1634539214225175, "width": 1.0}]
    for _ in range(15):
        (x,) = designs
        lab.tell(designs, [x["depth"] * x["width"]], [{"sag": 100 / (x["width"] * x["depth"] ** 2)}])
        designs = lab.ask()
    assert lab.fun == pytest.approx(10**0.5, rel=1e-5)
