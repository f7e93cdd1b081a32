"""A real Dask scheduler and real workers, on loopback."""

import json
import os
import subprocess
import sys

from distributed import Client

from experiment.held_runs import started
from support import wait_for

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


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
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *arguments, *LOOPBACK]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return self.stack.enter_context(started(command, cwd=self.folder, env=os.environ | variables, **quiet))

    def add_workers(self, count, nanny=False, **variables):
        wanted = len(self.client.nthreads()) + count
        for _ in range(count):
            options = ["--nthreads", "1", "--nanny" if nanny else "--no-nanny"]
            self.workers.append(self.start("worker", self.address, *options, **variables))
        self.client.wait_for_workers(wanted, timeout=120)
