"""A real Dask scheduler and real workers, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest
from distributed import Client

from experiment.held_runs import held, prepare, started
from support import cnrga, results_in, wait_for

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, stack, folder):
        self.stack, self.folder = stack, folder
        file = folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", str(file))
        self.address = json.loads(
            wait_for(lambda: file.exists() and file.read_text().endswith("}") and file.read_text())
        )["address"]
        self.client = stack.enter_context(Client(self.address, set_as_default=False))

    def start(self, *arguments, **variables):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return self.stack.enter_context(started(command, cwd=self.folder, env=os.environ | variables, **quiet))

    def add_workers(self, count, **variables):
        wanted = len(self.client.nthreads()) + count
        for _ in range(count):
            self.start("worker", self.address, "--nthreads", "1", "--no-nanny", **variables)
        self.client.wait_for_workers(wanted, timeout=120)


@pytest.fixture
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.mktemp("cluster"))


def test_a_worker_is_killed_midway_and_the_results_are_the_local_ones(cluster, tmp_path, unbroken):
    cluster.add_workers(2)
    with held(tmp_path, "--scheduler", cluster.address) as (runner, workers):
        # Workers cannot be reading the objective from the runner's disk.
        (tmp_path / "model.py").unlink()
        assert cluster.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)) <= 2 * 2 + 2
        os.kill(workers[0], signal.SIGKILL)
        (tmp_path / "gate").unlink()
        _, message = runner.communicate(timeout=200)
    assert runner.returncode == 0, message
    assert results_in(tmp_path / "out") == unbroken


def test_a_suite_and_a_program_run_as_they_do_locally(cluster, tmp_path):
    cluster.add_workers(1)
    (tmp_path / "first").write_text('#!/bin/sh\nread x rest\necho "$x"\n')
    (tmp_path / "first").chmod(0o755)
    problem = "{name: p, command: [./first], bounds: [[0, 1]]}"
    config = f"functions: [9]\nmax_fes: 50\nalgorithms: [r, cmaes]\nproblems: [{problem}]"
    (tmp_path / "c.yaml").write_text(config)
    cnrga("run", "c.yaml", "--out", "here", cwd=tmp_path)
    cnrga("run", "c.yaml", "--out", "there", "--scheduler", cluster.address, cwd=tmp_path)
    assert results_in(tmp_path / "there") == results_in(tmp_path / "here") != {}


def test_a_lost_scheduler_ends_the_run_with_a_message(cluster, tmp_path):
    cluster.add_workers(2)
    with held(tmp_path, "--scheduler", cluster.address) as (runner, _):
        cluster.client.close()
        cluster.scheduler.kill()
        _, message = runner.communicate(timeout=120)
    assert (runner.returncode, "lost the Dask scheduler" in message, "Traceback" in message) == (1, True, False), (
        message
    )


def test_a_worker_with_another_version_is_refused(cluster, tmp_path):
    (tmp_path / "old/cnrga_cli").mkdir(parents=True)
    (tmp_path / "old/cnrga_cli/__init__.py").write_text("__version__ = '0.0.1'")
    cluster.add_workers(1, PYTHONPATH=str(tmp_path / "old"))
    prepare(tmp_path)
    assert (
        "has cnrga version 0.0.1"
        in cnrga("run", "held.yaml", "--scheduler", cluster.address, cwd=tmp_path, status=2).stderr
    )


def test_an_unreachable_scheduler(tmp_path):
    prepare(tmp_path)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # bound, so nobody else's, but not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert (
            f"cannot reach a Dask scheduler at {address}"
            in cnrga("run", "held.yaml", "--scheduler", address, cwd=tmp_path, status=2).stderr
        )
