"""`cnrga status`, `cnrga stop`, `--workers` and `patience`."""

import re
import subprocess
from contextlib import ExitStack, contextmanager
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnrga_cli import load_results, minimize
from cnrga_cli.run.convergence import Convergence

from experiment.dask_cluster import Cluster
from experiment.held_runs import held, started
from support import COMMAND, cnrga, journal_rows, read_csv, results_in, sphere, wait_for, write

#: Each call leaves a file with its design. From the fourth on, they wait at the gate.
GATED = """\
import os, time
from pathlib import Path

HOME = Path({home!r})

def cost(x):
    (HOME / f"started-{{float(x[0])!r}}-{{float(x[1])!r}}").touch()
    while (HOME / "gate").exists() and len([*HOME.glob("started-*")]) > 3:
        time.sleep(0.02)
    return float(x @ x)
"""
CONFIG = """\
max_fes: 24
seeds: 2
jobs: 1
journal: true
algorithms: [{algorithm}]
problems: [{{name: bowl, objective: "model.py:cost", bounds: [[0, 1], [0, 1]]}}]
"""


@contextmanager
def eight_under_way(home, algorithm, *options):
    write(home, {"model.py": GATED.format(home=str(home)), "c.yaml": CONFIG.format(algorithm=algorithm), "gate": ""})
    with started([*COMMAND, "run", "c.yaml", "--workers", "8", *options], cwd=home, stderr=subprocess.PIPE) as runner:

        def are_all_waiting():
            assert runner.poll() is None, runner.stderr.read()
            journals = [*home.glob("results/c/journals/*/*.csv")]
            return journals and len([*home.glob("started-*")]) == len(journal_rows(journals[0])) + 8

        wait_for(are_all_waiting)
        yield runner


def stop_and_check_the_journal(home, runner):
    assert "cnrga status results/c" in cnrga("stop", "results/c", cwd=home).stderr
    assert cnrga("status", "results/c", cwd=home).stdout.startswith("c is stopping.")
    (home / "gate").unlink()
    said = runner.stderr.read()
    assert runner.wait(60) == 0, said
    assert "cnrga stop results/c" in said
    assert "Stopped on request, with 2 runs unfinished." in said
    (journal,) = home.glob("results/c/journals/*/*.csv")
    rows = journal_rows(journal)
    assert {f"started-{row['x0']}-{row['x1']}" for row in rows} == {path.name for path in home.glob("started-*")}
    assert 8 <= len(rows) < 24
    return rows


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["cnrbo", "{name: rga, population: 20}"])
def test_stop_records_every_evaluation_that_has_started(tmp_path, algorithm):
    with eight_under_way(tmp_path, algorithm) as runner:
        live = cnrga("status", "results/c", cwd=tmp_path).stdout
        assert live.startswith("c is running. Runs: 1 under way, 1 to do.")
        assert "0 failed, 8 under way" in live
        rows = stop_and_check_the_journal(tmp_path, runner)

    stopped = cnrga("status", "results/c", cwd=tmp_path).stdout
    best = min(rows, key=lambda row: float(row["value"]))
    assert stopped.startswith("c is stopped. Runs: 1 paused, 1 to do.\nTime left: about ")
    assert f"{len(rows)}/24 evaluations, best {float(best['value']):.7g}, 0 failed\n" in stopped
    assert f"at {best['x0']} {best['x1']}" in stopped

    cnrga("run", "c.yaml", cwd=tmp_path)
    assert [len(journal_rows(path)) for path in tmp_path.glob("results/c/journals/*/*.csv")] == [24, 24]
    assert cnrga("status", "results/c", cwd=tmp_path).stdout.startswith("c is finished. Runs: 2 done.\n")


@pytest.mark.slow
def test_stop_records_them_on_a_cluster_too(tmp_path, tmp_path_factory):
    with ExitStack() as stack:
        cluster = Cluster(stack, tmp_path_factory.mktemp("cluster"))
        cluster.start("worker", cluster.address, "--nthreads", "8", "--no-nanny")
        cluster.client.wait_for_workers(1, timeout=120)
        with eight_under_way(tmp_path, "cnrbo", "--scheduler", cluster.address) as runner:
            stop_and_check_the_journal(tmp_path, runner)


@pytest.mark.slow
def test_stop_finishes_the_runs_that_have_no_journal(tmp_path, unbroken):
    with held(tmp_path) as (runner, _):
        before = len(results_in(tmp_path / "out"))
        cnrga("stop", "out", cwd=tmp_path)
        (tmp_path / "gate").unlink()
        assert runner.wait(60) == 0
    stored = results_in(tmp_path / "out")
    assert before + 2 <= len(stored) < len(unbroken)
    assert stored == {name: unbroken[name] for name in stored}


@pytest.mark.slow
def test_a_stop_with_no_runner_does_not_stop_the_next(tmp_path):
    write(tmp_path, {"model.py": GATED.format(home=str(tmp_path)), "c.yaml": CONFIG.format(algorithm="random")})
    for command in ("status", "stop"):
        assert "has no manifest.json" in cnrga(command, "results/c", cwd=tmp_path, status=2).stderr
    write(tmp_path, {"results/c/.stop": "", "results/c/.activity.json": '{"time": []}'})
    cnrga("run", "c.yaml", cwd=tmp_path)
    assert len(results_in(tmp_path / "results/c")) == 2
    assert "Nothing is running" in cnrga("stop", "results/c", cwd=tmp_path).stderr
    assert not (tmp_path / "results/c/.stop").exists()


@pytest.mark.slow
def test_status_names_the_cause_of_a_failed_run(tmp_path):
    model = "def cost(x):\n    raise ValueError('no [bold]mesh')"
    write(tmp_path, {"model.py": model, "c.yaml": CONFIG.format(algorithm="random")})
    cnrga("run", "c.yaml", cwd=tmp_path, status=1)
    status = cnrga("status", "results/c", cwd=tmp_path).stdout
    assert status.startswith("c is stopped. Runs: 2 failed.")
    assert "no [bold]mesh" in status


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from([0, 0, 0, 0.04, 0.07, 5]), max_size=15), st.integers(1, 5), st.sampled_from([100, -100])
)
def test_convergence_compares_the_best_with_that_of_patience_evaluations_ago(gains, patience, start):
    bests = start - np.cumsum(gains)
    convergence = Convergence(patience)
    for count, best in enumerate(bests):
        convergence.note(count + 1, np.array([[best]]))
        old = bests[count - patience] if count >= patience else None
        assert convergence.is_reached == (old is not None and old - best <= abs(old) / 1000)


def test_patience_counts_from_the_first_feasible_design():
    calls = []

    def fun(x):
        calls.append(x)
        return 1.0, [1.0 if len(calls) < 12 else -1.0]

    result = minimize(fun, [(0, 1)] * 2, algorithm="cnrbo", constraints=["g"], patience=5, max_fes=50, seed=1)
    assert result.nfev == 17
    assert result.success
    assert "converged" in result.message


def test_with_several_objectives_patience_watches_the_whole_front():
    def fun(x):
        return [x[0], 1 - x[0] ** 0.5 + x[1]]

    options = {"objectives": {"a": "min", "b": "min"}, "algorithm": "nsga2", "population": 20, "seed": 1}
    result = minimize(fun, [(0, 1)] * 2, patience=100, max_fes=100_000, **options)
    assert "converged" in result.message
    assert result.nfev < 10_000
    # The area under the true front is 1/3.
    first, second = result.fun.T
    assert np.trapezoid(second, first) == pytest.approx(1 / 3, abs=0.02)


def test_a_run_does_not_converge_short_of_what_its_journal_holds(tmp_path):
    options = {"algorithm": "rga", "population": 10, "seed": 1, "journal": tmp_path / "j.csv"}
    first = minimize(lambda x: 1 + sphere(x), [(-1, 1)] * 2, max_fes=400, **options)
    second = minimize(lambda x: 1 + sphere(x), [(-1, 1)] * 2, max_fes=1000, patience=10, **options)
    assert 400 <= second.nfev < 500
    assert second.fun <= first.fun


def test_an_optimizer_gets_a_patience_of_its_own_through_partial():
    def search(fun, bounds, max_fes, rng, patience):
        for _ in range(3 * patience):
            fun(rng.random(1))

    assert minimize(lambda _: 1.0, [(0, 1)], algorithm=partial(search, patience=4), max_fes=50).nfev == 12


@pytest.mark.parametrize("patience", [0, 2.5, "long", True])
def test_patience_is_a_count(patience):
    with pytest.raises(ValueError, match="patience: expected a whole number"):
        minimize(sphere, [(0, 1)], patience=patience)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["cnrbo", "{name: rga, population: 4}"])
def test_a_converged_run_resumes_with_more_patience(tmp_path, algorithm):
    model = "def cost(x):\n    print(x, file=open('calls', 'a'))\n    return 10 + x @ x"

    def run(patience):
        problem = f"{{name: p, objective: 'model.py:cost', bounds: [[-1, 1], [-1, 1]], {patience}}}"
        write(tmp_path, {"model.py": model, "c.yaml": f"max_fes: 60\nalgorithms: [{algorithm}]\nproblems: [{problem}]"})
        said = cnrga("run", "c.yaml", cwd=tmp_path).stderr
        (path,) = tmp_path.glob("results/c/runs/*/*.csv")
        last = read_csv(path)[-1]
        assert int(last["evaluations"]) == len((tmp_path / "calls").read_text().splitlines())
        return said, last["status"], int(last["evaluations"])

    said, status, first = run("patience: 8")
    assert status == "converged"
    assert "raise `patience`" in said
    assert load_results(tmp_path / "results/c").status.iloc[-1] == "converged"
    report = cnrga("report", "results/c", cwd=tmp_path).stdout
    assert re.search(rf"converged\s+after\s+{first}\s+evaluations", report)
    assert "seed 1: converged" in cnrga("status", "results/c", cwd=tmp_path).stdout

    assert "1 already done" in run("patience: 8")[0]
    assert first < run("patience: 20")[2] < 60
    assert run("")[1:] == ("done", 60)
