"""Quick evaluations go to a worker in batches, and the worker journals them."""

import pytest

from cnrga_cli import load_evaluations

from support import COMMAND, cnrga, results_in, write

MODEL = """
import os, signal, time
import psutil

calls = os.open("calls.log", os.O_WRONLY | os.O_APPEND | os.O_CREAT)
load = float(open("load.txt").read())


def f(x):
    number = os.fstat(calls).st_size + 1
    if number >= 750 and "QUIET" not in os.environ:
        {event}
    os.write(calls, b".")
    return x[0] + float(open("load.txt").read())
"""
CONFIG = "algorithms: [lru]\nmax_fes: 1000\nproblems: [{name: p, objective: 'model.py:f', bounds: [[0, 1]]}]\n"


def study(home, event, more=""):
    return write(home, {"model.py": MODEL.format(event=event), "load.txt": "2", "c.yaml": CONFIG + more})


def calls(home):
    return (home / "calls.log").stat().st_size


@pytest.mark.slow
def test_a_kill_in_the_middle_of_a_batch_loses_no_evaluation_that_has_ended(tmp_path):
    kill_all = (
        "[each.kill() for each in (psutil.Process().parent().parent(), psutil.Process().parent(), psutil.Process())]"
    )
    study(tmp_path, kill_all)
    cnrga("run", "c.yaml", cwd=tmp_path, command=[*COMMAND], status=-9)
    assert calls(tmp_path) == len(load_evaluations(tmp_path / "results")) == 749
    cnrga("run", "c.yaml", cwd=tmp_path, env={"QUIET": "1"})
    assert calls(tmp_path) == 1000


def test_an_edit_in_the_middle_of_a_batch_leaves_no_row_of_the_new_model(tmp_path):
    study(tmp_path, "os.system('printf 80 > lo' + 'ad.t' + 'xt') if number == 750 else None")
    assert "load.txt" in cnrga("run", "c.yaml", cwd=tmp_path, status=1).stderr
    values = load_evaluations(tmp_path / "results")["value"]
    assert len(values) == 749
    assert values.max() <= 3


@pytest.mark.slow
def test_a_batch_that_turns_slow_does_not_hold_up_the_end_of_the_time(tmp_path):
    cnrga("run", "c.yaml", cwd=study(tmp_path, "time.sleep(3)", "max_time: 3s"))
    assert calls(tmp_path) <= 750


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 3])
def test_the_rows_that_workers_write_replay(tmp_path, workers):
    cnrga("run", "c.yaml", cwd=study(tmp_path, "pass", f"workers: {workers}"))
    before = results_in(tmp_path / "results/c")
    assert sorted(load_evaluations(tmp_path / "results")["evaluation"]) == [*range(1, 1001)]
    for path in tmp_path.glob("results/c/runs/*/*.csv"):
        path.unlink()
    cnrga("run", "c.yaml", cwd=tmp_path)
    assert calls(tmp_path) == 1000
    assert results_in(tmp_path / "results/c") == before
