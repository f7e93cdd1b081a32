"""An experiment whose later runs wait at a gate, so that a test can strike while it is surely under way."""

import subprocess
from contextlib import contextmanager, suppress

import psutil

from support import COMMAND, wait_for

MODEL = """\
import os, time
from pathlib import Path

HOME = Path({home!r})

def quick(x):
    return (x**2).sum(axis=1)

def gated(x):
    while (HOME / "gate").exists():
        (HOME / f"waiting-{{os.getpid()}}").touch()
        time.sleep(0.02)
    return abs(x).sum(axis=1)
"""
CONFIG = """\
max_fes: 500
memory_threshold: 200
seeds: 2
journal: false
algorithms: [lru, spso]
problems:
  - {name: quick, objective: model.py:quick, batch: true, bounds: [[-1, 1], [-1, 1]]}
  - {name: gated, objective: model.py:gated, batch: true, bounds: [[-1, 1], [-1, 1]]}
"""


def prepare(home):
    (home / "model.py").write_text(MODEL.format(home=str(home)))
    (home / "held.yaml").write_text(CONFIG)


def started(command, **options):
    return owned(psutil.Popen(command, text=True, start_new_session=True, **options))


@contextmanager
def owned(process):
    """A process of our own, which is gone afterwards with all that it started."""
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()


@contextmanager
def held(home, *options):
    """Yields the runner once some runs are stored and two workers wait at the gate; and those workers' ids."""
    prepare(home)
    (home / "gate").touch()
    command = [*COMMAND, "run", "held.yaml", "--out", "out", "--jobs", "2", *options]
    with started(command, cwd=home, stderr=subprocess.PIPE) as runner:

        def under_way():
            assert runner.poll() is None, runner.stderr.read()
            return len(list(home.glob("waiting-*"))) == 2 and any(home.glob("out/runs/*/*.csv"))

        wait_for(under_way)
        yield runner, [int(path.name.removeprefix("waiting-")) for path in home.glob("waiting-*")]
