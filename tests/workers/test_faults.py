"""Signals, kills and a full disk, with real processes."""

import os
import resource
import signal
import subprocess
from pathlib import Path

import pytest

from experiment.held_runs import held, prepare, started
from support import COMMAND, cnrga, is_alive, results_in, wait_for


def assert_completes(home, unbroken):
    stored = results_in(home / "out")
    assert stored.items() <= unbroken.items()
    (home / "gate").unlink(missing_ok=True)
    assert f"Finished {8 - len(stored)} run" in cnrga("run", "held.yaml", "--out", "out", cwd=home).stderr
    assert results_in(home / "out") == unbroken


@pytest.mark.slow
@pytest.mark.parametrize(
    ("send", "number", "status"),
    [(os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGTERM, 130), (os.kill, signal.SIGKILL, -9)],
    ids=["ctrl-c", "sigterm", "kill-9"],
)
def test_the_runner_is_ended(tmp_path, unbroken, send, number, status):
    with held(tmp_path) as (runner, _):
        family = [child.pid for child in runner.children(recursive=True)]
        send(runner.pid, number)
        # The gate stays shut, so nothing here ends by finishing its work.
        _, message = runner.communicate(timeout=60)
        assert runner.returncode == status
        wait_for(lambda: not any(map(is_alive, family)), 30)
    assert "Traceback" not in message
    assert ("Run the same command again" in message) == (status == 130)
    assert_completes(tmp_path, unbroken)


@pytest.mark.slow
def test_a_killed_workers_run_is_redone(tmp_path, unbroken):
    with held(tmp_path) as (runner, workers):
        os.kill(workers[0], signal.SIGKILL)
        (tmp_path / "gate").unlink()
        _, message = runner.communicate(timeout=120)
    assert runner.returncode == 0, message
    assert results_in(tmp_path / "out") == unbroken


@pytest.mark.slow
def test_a_second_runner_is_told_so(tmp_path):
    with held(tmp_path):
        assert "already working here" in cnrga("run", "held.yaml", "--out", "out", cwd=tmp_path, status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.killpg, signal.SIGTERM), (os.kill, signal.SIGKILL)]
)
def test_a_users_program_ends_with_the_runner(tmp_path, send, number):
    entry = "{name: slow, command: [sh, -c, 'sleep 600 & echo $! > pid; mv pid child; wait'], bounds: [[0, 1]]}"
    (tmp_path / "slow.yaml").write_text(f"max_fes: 5\njournal: false\nalgorithms: [random]\nproblems: [{entry}]")
    with started([*COMMAND, "run", "slow.yaml"], cwd=tmp_path, stderr=subprocess.DEVNULL) as runner:
        wait_for((tmp_path / "child").exists)
        send(runner.pid, number)
        wait_for(lambda: not is_alive(int((tmp_path / "child").read_text())), 30)


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's always-full device")
def test_a_disk_that_fills_up_midway(tmp_path, unbroken):
    prepare(tmp_path)
    (tmp_path / "out/runs/spso2011").mkdir(parents=True)
    (tmp_path / "out/runs/spso2011/.quick_D2_seed2.csv.partial").symlink_to("/dev/full")
    assert "No space left" in cnrga("run", "held.yaml", "--out", "out", cwd=tmp_path, status=1).stderr
    assert 0 < len(results_in(tmp_path / "out")) < 8
    assert_completes(tmp_path, unbroken)


@pytest.mark.slow
def test_a_write_that_stops_halfway_leaves_no_half_file(tmp_path, unbroken):
    with held(tmp_path) as (runner, _):
        resource.prlimit(runner.pid, resource.RLIMIT_FSIZE, (500, 500))
        (tmp_path / "gate").unlink()
        _, message = runner.communicate(timeout=120)
    assert (runner.returncode, "cannot write in out" in message) == (1, True)
    assert list(tmp_path.rglob("*.partial")) == []
    assert_completes(tmp_path, unbroken)
