"""The command, forked from a process that has its imports and kernels: those take longer than most tests' own work.

Each line of input asks for one call, and is answered with its exit status. Its workers are forked likewise.
"""

import atexit
import gc
import json
import os
import signal
import subprocess
import sys
import threading
import traceback
import warnings
from importlib import import_module

from cnrga_cli.cli.app import main
from cnrga_cli.experiment import kernels
from cnrga_cli.workers import messages, process_pool, processes

MODULES = (
    *("cli.run", "cli.check", "cli.report", "experiment.execute", "run.generation_run", "run.cnrbo_run"),
    *("report.sections.comparison.panel_figures", "report.sections.best_design.estimates"),
)
LIBRARIES = (
    "cma",
    "distributed",
    "fontTools.subset",
    *(f"matplotlib.backends.backend_{kind}" for kind in ("agg", "pdf")),
)
POPEN, ON_SIGTERM = subprocess.Popen, signal.getsignal(signal.SIGTERM)


def live_out(work):
    """As a program would, but without taking its modules apart."""
    status = 0
    atexit._clear()
    try:
        work()
    except SystemExit as end:
        status = end.code
    except BaseException:
        status = traceback.print_exc() or 1
    atexit._run_exitfuncs()
    sys.stdout.flush()
    os._exit(status)


class Forked:
    """In place of the Popen that starts a worker."""

    def __init__(self, command, env, **_):
        (calls, to_calls), (from_replies, replies) = os.pipe(), os.pipe()
        with warnings.catch_warnings(action="ignore"):  # about threads that only wait
            self.pid, self.returncode = os.fork(), None
        if not self.pid:
            gc.freeze()
            os.setsid()
            os.dup2(calls, 0)
            os.dup2(replies, 1)
            os.closerange(3, 4096)
            os.environ.update(env)
            signal.signal(signal.SIGTERM, ON_SIGTERM)
            subprocess.Popen, sys.argv, sys.path[:] = POPEN, command[-4:-1], json.loads(command[-1])
            messages.scratch.clear()
            messages.to_parent.clear()
            processes._ending = threading.Lock()
            live_out(processes.serve)
        os.close(calls)
        os.close(replies)
        self.stdin, self.stdout = os.fdopen(to_calls, "wb"), os.fdopen(from_replies, "rb")

    def wait(self):
        self.returncode = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])


class ForkedWorker(processes.Worker):
    def __init__(self, inbox):
        subprocess.Popen = Forked
        super().__init__(inbox)
        subprocess.Popen = POPEN


def call(arguments, folder, environment, streams, seconds):
    for number, path in enumerate(streams):
        os.dup2(os.open(path, os.O_RDWR | os.O_APPEND), number)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    signal.alarm(seconds)
    sys.argv, sys.path[0] = ["cnrga", *arguments], folder
    if "--scheduler" not in arguments:  # Dask's client does not survive a fork.
        process_pool.Worker = processes.Worker = ForkedWorker
    live_out(main)


del __file__  # Or a model's spawned processes would run this.
for module in (*(f"cnrga_cli.{name}" for name in MODULES), *LIBRARIES):
    import_module(module)
kernels.load((name, 0) for name in ("archive", "grids", "cnrga", "cnrma", "rga", "spso2011", "random"))
kernels.load([("cec2013", 1)])
gc.freeze()
for line in sys.stdin:
    if not (child := os.fork()):
        call(*json.loads(line))
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
