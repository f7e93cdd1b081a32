"""Functions as optimizers."""

import copy
import runpy
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cnrga_cli import minimize

from support import ROOT, Recorder, cnrga, read_csv, sphere, write

BOX = [(-5, 5)] * 3
PEERS = runpy.run_path(str(ROOT / "configs/peers.py"))


def greedy(fun, bounds, max_fes, rng, size=7):
    best = rng.uniform(*bounds.T)
    value = fun(best)
    while True:
        points = best + rng.normal(size=(size, len(best))) * 3
        if (values := fun(points)).min() < value:
            best, value = points[values.argmin()], values.min()


@pytest.mark.slow
@given(st.integers(1, 60), st.integers(1, 20))
def test_the_budget_is_exact_and_the_box_is_kept(budget, size):
    recorder = Recorder()
    result = minimize(recorder, BOX, algorithm=greedy, size=size, max_fes=budget, seed=1)
    assert len(recorder.points) == result.nfev == budget
    assert (abs(recorder.points).max() <= 5, result.fun) == (True, sphere(recorder.points).min())


def test_its_journal_resumes(tmp_path):
    options = {"algorithm": greedy, "max_fes": 100, "seed": 1, "journal": tmp_path / "run.csv", "x0": [1, 1, 1]}
    whole = minimize(Recorder(), BOX, **options)
    options["journal"].write_text("".join(options["journal"].read_text().splitlines(keepends=True)[:42]))
    recorder = Recorder()
    assert (minimize(recorder, BOX, **options).fun, len(recorder.points)) == (whole.fun, 60)


def test_errors_on_either_side_come_through():
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: 1 / 0, BOX, algorithm=greedy)
    with pytest.raises(KeyError):
        minimize(sphere, BOX, algorithm=lambda fun, bounds, max_fes, rng: {}[fun([0, 0, 0])])
    with pytest.raises(ValueError, match="called fun: expected one or more points of 3"):
        minimize(sphere, BOX, algorithm=lambda fun, bounds, max_fes, rng: fun([0, 0]))
    with pytest.raises(ValueError, match="did you mean 'size'"):
        minimize(sphere, BOX, algorithm=greedy, sise=3)


UNRULY = """
import ctypes
from concurrent.futures import ThreadPoolExecutor

def swallows(fun, bounds, max_fes, rng):
    while True:
        try:
            fun(rng.uniform(*bounds.T))
        except BaseException:
            pass

def threads(fun, bounds, max_fes, rng):
    with ThreadPoolExecutor(3) as pool:
        for _ in range(3):
            pool.submit(swallows, fun, bounds, max_fes, rng)

def compiled(fun, bounds, max_fes, rng):
    # A C callback cannot pass an exception on.
    callback = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(lambda x: fun([x] * len(bounds)))
    while True:
        callback(rng.random())

def quits(fun, bounds, max_fes, rng):
    fun(rng.uniform(*bounds.T, size=(17, len(bounds))))
"""


@pytest.mark.slow
def test_no_function_overspends_or_hangs_a_script():
    script = f"""{UNRULY}
from cnrga_cli import minimize
for algorithm in (swallows, threads, compiled):
    calls = []
    minimize(lambda x: calls.append(x) or 1, [(0, 1)], algorithm=algorithm, max_fes=50)
    print(len(calls))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout.split()) == (0, ["50"] * 3)


@pytest.mark.slow
def test_nor_does_a_thread_that_first_calls_after_the_run():
    script = f"""{UNRULY}
import time
from cnrga_cli import minimize

def late(fun, bounds, max_fes, rng):
    with ThreadPoolExecutor(2) as pool:
        pool.submit(lambda: time.sleep(1) or swallows(fun, bounds, max_fes, rng))
        pool.submit(swallows, fun, bounds, max_fes, rng)

minimize(sum, [(0, 1)], algorithm=late, max_fes=5)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


@pytest.mark.slow
def test_nor_an_experiment_and_one_that_stops_early_is_reported(tmp_path):
    config = "functions: 1\ndimension: 2\nmax_fes: 50\nalgorithms: [u.py:swallows, u.py:threads, u.py:quits]"
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"u.py": UNRULY, "c.yaml": config}))
    last = {path.parent.name: read_csv(path)[-1] for path in tmp_path.glob("results/c/runs/*/*.csv")}
    assert {name: row["evaluations"] for name, row in last.items()} == {
        "swallows": "50",
        "threads": "50",
        "quits": "17",
    }
    cnrga("report", "results", "--format", "csv", "--out", "out", cwd=tmp_path)
    assert read_csv(tmp_path / "out/results.csv")[-1]["mean"] == last["quits"]["best_fitness"]
    cells = {(cell["row"], cell["column"]): cell["value"] for cell in read_csv(tmp_path / "out/tables.csv")}
    assert cells["quits, it stopped itself", "median"] == "17"


def peer(name):
    if name in ("rdex", "lsrtde", "bipop") and sys.version_info >= (3, 15):
        pytest.importorskip("minionpy")
    return PEERS[name]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["scipy_de", "rdex", "lsrtde", "bipop"])
def test_the_shipped_peers_solve_a_sphere_repeat_and_never_stop_early(name):
    first, second = (
        minimize(lambda x: sphere(x - 1) + 7, BOX[:2], algorithm=peer(name), max_fes=5000, seed=1, batch=True)
        for _ in range(2)
    )
    assert (first.nfev, first.fun) == (5000, pytest.approx(7, abs=1e-10))
    assert np.array_equal(first.x, second.x)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "settings", "budget"),
    [
        ("bipop", {"f_tol": 1e-14}, 6000),
        ("lq_cma", {}, 600),
        ("rdex", {"population_size": 25}, 250),
        ("lsrtde", {}, 250),
    ],
)
def test_on_many_flat_optima_each_peer_spends_its_budget_and_cma_es_restarts(name, settings, budget):
    recorder = Recorder(lambda x: 100 + np.maximum(np.sin(3 * x) ** 2 - 0.1, 0).sum(axis=-1))
    options = {"algorithm": peer(name), "max_fes": budget, "seed": 1, "batch": True}
    assert minimize(recorder, BOX[:2], **options, **settings).nfev == len(recorder.points) == budget
    if name in ("bipop", "lq_cma"):
        # Without a restart, it would stay in the optimum that it had by half time.
        late = recorder.points[budget // 2 :]
        assert len(np.unique(np.round(late[recorder.function(late) == 100] * 3 / np.pi), axis=0)) > 3


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_of_fun_shares_the_budget(duplicate):
    def search(fun, bounds, max_fes, rng):
        while True:
            duplicate(fun)(rng.random(2))

    recorder = Recorder()
    assert minimize(recorder, [(0, 1)] * 2, algorithm=search, max_fes=20).nfev == len(recorder.points) == 20


@pytest.mark.slow
@pytest.mark.parametrize(
    "use",
    [
        "with context.Pool(2) as pool: pool.map(call, rng.random((4, 2)))",
        "with context.Pool(2) as pool: pool.map(fun, rng.random((4, 2)))",
        "out = context.Queue(); context.Process(target=lambda: out.put(fun([0, 0]))).start(); out.get()",
    ],
)
def test_fun_in_another_process_fails_with_the_cause(use):
    script = f"""
import multiprocessing
from cnrga_cli import minimize
context = multiprocessing.get_context("fork")
def call(x):
    return objective(x)
def search(fun, bounds, max_fes, rng):
    global objective
    objective = fun
    {use}
try:
    minimize(sum, [(0, 1)] * 2, algorithm=search, max_fes=20)
except ValueError as error:
    print(error)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=200)
    assert "works only in the process that was given it" in done.stdout
