"""Runs on a Dask cluster."""

import json
import os
import signal
import socket
from contextlib import ExitStack

import pytest

from experiment.dask_cluster import Cluster
from experiment.held_runs import held, prepare, started
from simulator import test_simulators as simulators
from support import COMMAND, cnrga, is_alive, journal_rows, read_csv, results_in, wait_for, write


def one_problem(entry, budget=3):
    return f"max_fes: {budget}\nalgorithms: [random]\nproblems: [{{name: p, bounds: [[0, 1]], {entry}}}]"


def best_on(cluster, home, out="out"):
    cnrga("run", "c.yaml", "--out", out, "--scheduler", cluster.address, cwd=home)
    return float(read_csv(home / out / "runs/random/p_D1_seed1.csv")[-1]["best_fitness"])


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """A cluster of one worker, for the tests that leave it whole."""
    with ExitStack() as stack:
        cluster = Cluster(stack, write(tmp_path_factory.mktemp("cluster"), {"helper.py": "VALUE = -1.0"}))
        cluster.add_workers(1)
        yield cluster


@pytest.mark.slow
def test_every_experiment_gets_its_own_code_afresh(shared, tmp_path):
    write(tmp_path, {"c.yaml": one_problem("objective: 'pkg.model:f'"), "pkg/__init__.py": ""})
    for value in (1.0, 2000.0):
        write(tmp_path, {"pkg/model.py": f"def f(x):\n    return {value}\n"})
        assert best_on(shared, tmp_path, f"out{value}") == value
    for value in (3.0, 4.0):
        files = {"model.py": "def f(x):\n    import helper\n    return helper.VALUE", "helper.py": f"VALUE = {value}"}
        assert (
            best_on(shared, write(tmp_path / str(value), files | {"c.yaml": one_problem("objective: 'model.py:f'")}))
            == value
        )


@pytest.mark.slow
def test_what_works_locally_works_under_a_nanny(tmp_path, tmp_path_factory):
    model = """
import ctypes, multiprocessing
def double(x):
    return 2 * x
def pooled(x):
    with multiprocessing.Pool(1) as pool:
        return pool.apply(double, (21,))
def greedy(x):
    ctypes.PyDLL(None).sleep(12)  # holds the GIL
    return 42
"""
    write(
        tmp_path,
        {"model.py": model, "sim.sh": 'echo $(($(cat "$1") + $(cat mesh.dat)))', "params.txt": "40", "mesh.dat": "2"},
    )
    with ExitStack() as stack:
        cluster = Cluster(stack, tmp_path_factory.mktemp("cluster"), DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL="5s")
        cluster.add_workers(1, nanny=True)
        entries = ["command: [sh, sim.sh, params.txt]", "objective: 'model.py:pooled'", "objective: 'model.py:greedy'"]
        for number, entry in enumerate(entries):
            assert best_on(cluster, write(tmp_path, {"c.yaml": one_problem(entry, 1)}), f"out{number}") == 42


@pytest.mark.slow
def test_a_second_ctrl_c_stops_the_users_program_and_frees_the_worker(shared, tmp_path):
    pid = tmp_path / "pid"
    write(tmp_path, {"c.yaml": one_problem(f"command: [sh, -c, 'echo $$ > {pid}.new; mv {pid}.new {pid}; sleep 600']")})
    with started([*COMMAND, "run", "c.yaml", "--scheduler", shared.address], cwd=tmp_path) as runner:
        wait_for(pid.exists)
        os.killpg(runner.pid, signal.SIGINT)
        wait_for((tmp_path / "results/c/.stop").exists)
        os.killpg(runner.pid, signal.SIGINT)
        assert runner.wait(60) == 130
    wait_for(lambda: not is_alive(int(pid.read_text())), 30)
    assert best_on(shared, write(tmp_path, {"c.yaml": one_problem("command: [echo, '5']")})) == 5


@pytest.mark.slow
def test_the_runner_says_when_all_workers_have_left_and_records_the_versions_of_the_next(cluster, tmp_path):
    cluster.add_workers(2)
    other = write(tmp_path / "site", {"cma-0.1.dist-info/METADATA": "Metadata-Version: 2.1\nName: cma\nVersion: 0.1\n"})
    with held(tmp_path, "--scheduler", cluster.address) as (runner, _):
        for worker in cluster.workers:
            worker.kill()
        assert any("has no workers" in line for line in runner.stderr)
        (tmp_path / "gate").unlink()
        cluster.add_workers(1, PYTHONPATH=str(other))
        assert "A worker has cma 0.1" in runner.stderr.read()
        assert runner.wait() == 0
    environments = json.loads((tmp_path / "out/manifest.json").read_text())["environments"]
    assert [used["versions"]["cma"] == "0.1" for used in environments] == [False, True]


@pytest.mark.slow
def test_a_worker_is_killed_midway_and_the_results_are_the_local_ones(cluster, tmp_path, unbroken):
    cluster.add_workers(2)
    with held(tmp_path, "--scheduler", cluster.address) as (runner, _):
        # Workers cannot be reading the objective from the runner's disk.
        (tmp_path / "model.py").unlink()
        assert (
            cluster.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)) <= 2 * os.cpu_count() + 2
        )
        cluster.workers[0].kill()
        (tmp_path / "gate").unlink()
        _, message = runner.communicate(timeout=200)
    assert runner.returncode == 0, message
    assert results_in(tmp_path / "out") == unbroken


@pytest.mark.slow
def test_a_worker_and_then_the_runner_are_killed_and_the_resumed_result_is_the_local_one(cluster, tmp_path):
    (hold := tmp_path / "hold").mkdir()
    cluster.add_workers(2, HOLD=str(hold))
    simulators.prepare(
        tmp_path, simulators.CONFIG + "functions: 1\ndimension: 2", solver=simulators.SOLVER + "sleep 0.1"
    )
    arguments = ["run", "c.yaml", "--out", "there", "--scheduler", cluster.address]
    journal = tmp_path / f"there/journals/{simulators.RUN}.csv"
    with started([*COMMAND, *arguments], cwd=tmp_path) as runner:
        wait_for((tmp_path / "hold.reached").exists)
        cluster.workers[0].kill()
        paid = len(journal_rows(journal))
        hold.rename(tmp_path / "released")
        wait_for(lambda: len(journal_rows(journal)) > paid + 2)
        family = runner.children(recursive=True)
        runner.kill()
        wait_for(lambda: not any(is_alive(child.pid) for child in family))
    kept = journal.read_bytes()
    assert not (tmp_path / f"there/runs/{simulators.RUN}.csv").exists()
    cnrga(*arguments, cwd=tmp_path)
    cnrga("run", "c.yaml", "--out", "here", cwd=tmp_path)
    assert results_in(tmp_path / "there") == results_in(tmp_path / "here")
    assert (journal.read_bytes().startswith(kept), len(journal_rows(journal))) == (True, 40)
    assert "mass = 30.1" in (tmp_path / "there/evaluations" / simulators.RUN / "best/out.txt").read_text()


@pytest.mark.slow
def test_a_suite_and_a_program_run_as_they_do_locally(shared, tmp_path):
    (tmp_path / "first").write_text('#!/bin/sh\nread x rest\necho "$x"\n')
    (tmp_path / "first").chmod(0o755)
    problem = "{name: p, command: [./first], bounds: [[0, 1]]}"
    config = f"functions: [9]\nmax_fes: 50\nalgorithms: [r, cmaes]\njobs: 1\nproblems: [{problem}]"
    (tmp_path / "c.yaml").write_text(config)
    cnrga("run", "c.yaml", "--out", "here", cwd=tmp_path)
    cnrga("run", "c.yaml", "--out", "there", "--scheduler", shared.address, cwd=tmp_path)
    assert results_in(tmp_path / "there") == results_in(tmp_path / "here") != {}


@pytest.mark.slow
def test_a_lost_scheduler_ends_the_run_with_a_message(cluster, tmp_path):
    cluster.add_workers(2)
    with held(tmp_path, "--scheduler", cluster.address) as (runner, _):
        cluster.client.close()
        cluster.scheduler.kill()
        _, message = runner.communicate(timeout=120)
    assert (runner.returncode, "lost the Dask scheduler" in message, "Traceback" in message) == (1, True, False), (
        message
    )


@pytest.mark.slow
def test_a_worker_with_another_version_is_refused(cluster, tmp_path):
    (tmp_path / "old/cnrga_cli").mkdir(parents=True)
    (tmp_path / "old/cnrga_cli/__init__.py").write_text("__version__ = '0.0.1'")
    cluster.add_workers(1, PYTHONPATH=str(tmp_path / "old"))
    prepare(tmp_path)
    assert (
        "has cnrga version 0.0.1"
        in cnrga("run", "held.yaml", "--scheduler", cluster.address, cwd=tmp_path, status=2).stderr
    )


@pytest.mark.slow
def test_an_unreachable_scheduler(tmp_path):
    prepare(tmp_path)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # bound, so nobody else's, but not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert (
            f"cannot reach a Dask scheduler at {address}"
            in cnrga("run", "held.yaml", "--scheduler", address, cwd=tmp_path, status=2).stderr
        )


@pytest.mark.slow
def test_a_function_that_writes_a_file_is_not_evaluated_side_by_side_unasked(cluster, tmp_path):
    cluster.add_workers(2)
    model = """
import time
def f(x):
    print(x[0], file=open("deck", "w"))
    time.sleep(0.05)
    return float(open("deck").read())
"""
    write(tmp_path, {"model.py": model, "c.yaml": one_problem("objective: 'model.py:f'", 30) + "\njournal: true"})
    assert "one at a time" in cnrga("run", "c.yaml", "--scheduler", cluster.address, cwd=tmp_path).stderr
    rows = journal_rows(tmp_path / "results/c/journals/random/p_D1_seed1.csv")
    assert (len(rows), [row["value"] for row in rows]) == (30, [row["x0"] for row in rows])
