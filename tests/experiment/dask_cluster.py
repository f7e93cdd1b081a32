"""A real Dask scheduler and real workers, on loopback."""

import json
import multiprocessing
import os
import subprocess
import sys

import psutil
from distributed import Client

from experiment.dask_node import serve
from experiment.held_runs import owned, started
from support import wait_for

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["distributed.cli.dask_scheduler", "distributed.cli.dask_worker"])


class Cluster:
    def __init__(self, stack, folder, **variables):
        self.stack, self.folder, self.workers = stack, folder, []
        file = folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", str(file), **variables)
        self.address = json.loads(
            wait_for(lambda: file.exists() and file.read_text().endswith("}") and file.read_text())
        )["address"]
        self.client = stack.enter_context(Client(self.address, set_as_default=False))

    def start(self, kind, *arguments, **variables):
        """A nanny, and a variable that is read on import, need a fresh process."""
        if "--nanny" not in arguments and not any(name.startswith(("PYTHON", "DASK")) for name in variables):
            node = FORKS.Process(
                target=serve, args=(kind, [*arguments, *LOOPBACK], self.folder, os.environ | variables)
            )
            node.start()
            return self.stack.enter_context(owned(psutil.Process(node.pid)))
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *arguments, *LOOPBACK]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return self.stack.enter_context(started(command, cwd=self.folder, env=os.environ | variables, **quiet))

    def add_workers(self, count, nanny=False, **variables):
        wanted = len(self.client.nthreads()) + count
        for _ in range(count):
            options = ["--nthreads", "1", "--nanny" if nanny else "--no-nanny"]
            self.workers.append(self.start("worker", self.address, *options, **variables))
        self.client.wait_for_workers(wanted, timeout=120)
