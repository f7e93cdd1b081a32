"""A program, pickles, journals, results and a report of release 1.10.1."""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cnrga_cli import load_evaluations, load_results

from support import cnrga, results_in, write


@pytest.fixture
def home(tmp_path):
    return shutil.copytree(Path(__file__).with_name("release-1.10"), tmp_path / "home")


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.slow
def test_its_program_goes_on_from_its_pickles_and_journals_which_then_know_their_function(home):
    before = {path: path.read_bytes() for path in home.glob("cnr*.csv")}
    done = subprocess.run([sys.executable, "program.py"], cwd=home, capture_output=True, text=True)
    assert done.stderr == ""
    assert done.stdout.split() == ["4", "2.0", "True", "2.0", "30", "20"]
    assert [path.read_bytes().startswith(rows) for path, rows in before.items()] == [True, True]
    edit(home / "program.py", "Load(2)", "Load(8)")
    done = subprocess.run([sys.executable, "program.py"], cwd=home, capture_output=True, text=True)
    assert "args[0].size has changed" in done.stderr


@pytest.mark.slow
def test_its_results_report_replay_and_go_on(home):
    before = results_in(home / "results")
    assert cnrga("report", "results", cwd=home).stderr == ""
    assert "Finished 0 runs" in cnrga("run", "stored.yaml", "--out", "results", cwd=home).stderr
    journals = {path: path.read_bytes() for path in home.glob("results/journals/*/*.csv")}
    shutil.rmtree(home / "results/runs")
    assert "Finished 6 runs" in cnrga("run", "stored.yaml", "--out", "results", cwd=home).stderr
    assert results_in(home / "results") == before

    edit(home / "stored.yaml", "max_fes: 8", "max_fes: 10")
    cnrga("run", "stored.yaml", "--out", "results", cwd=home)
    assert all(path.read_bytes().startswith(rows) for path, rows in journals.items())
    assert len(load_evaluations(home / "results")) == 60
    write(home, {"load.txt": "8\n"})
    assert "load.txt" in cnrga("run", "stored.yaml", "--out", "results", cwd=home, status=2).stderr


def test_its_fingerprint_line_accepts_no_later_edit(home):
    kept = [line for line in (home / "stored.yaml").read_text().splitlines() if "name: function" not in line]
    cnrga("run", "stored.yaml", "--out", "results", cwd=write(home, {"stored.yaml": "\n".join(kept)}))
    edit(home / "model.py", "** 2", "** 4")
    assert "vouched: the file behind" in cnrga("run", "stored.yaml", "--out", "results", cwd=home, status=2).stderr


@pytest.mark.slow
def test_the_stale_values_that_it_took_from_x0_are_results_no_longer(home):
    """Its run files have 2 as the best, which is an older model's. Today's has no value below 5."""
    assert load_results(home / "stale")["best_fitness"].min() >= 5
    journals = {path: path.read_bytes() for path in home.glob("stale/journals/*/*.csv")}
    edit(home / "stale.yaml", "max_fes: 6", "max_fes: 16")
    cnrga("run", "stale.yaml", "--out", "stale", cwd=home)
    assert all(path.read_bytes().startswith(rows) for path, rows in journals.items())
    assert len(load_evaluations(home / "stale")) == 32
    best = sorted(float(rows[-1]["best_fitness"]) for rows in results_in(home / "stale").values())
    assert best == sorted(load_evaluations(home / "stale").groupby("algorithm")["value"].min())


@pytest.mark.slow
def test_its_report_is_replaced(home):
    old = (home / "report/report.md").read_text()
    cnrga("report", "stale", "--out", "report", cwd=home)
    assert (home / "report/report.md").read_text() != old


def test_a_pickled_benchmark_function_and_a_result_still_open():
    """They are CEC 2013's f8 at D = 10, and what `minimize` returned for it under 1.10.1."""
    stored = Path(__file__).parent / "release-1.10/function-and-result.pickle"
    function, result = pickle.loads(stored.read_bytes())
    assert (result.nfev, function(result.x)) == (300, pytest.approx(result.fun, abs=1e-12))
    assert "nfev: 300" in repr(result)
