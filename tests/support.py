"""What the tests share."""

import atexit
import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
import psutil
import pytest

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "cnrga_cli"]
VARIANTS = ["cnrga", "cnrga-lru", "cnrga-r"]
ALGORITHMS = [*VARIANTS, "rga", "spso2011", "lshade", "cmaes", "random", "cnrma", "ipop", "lsrtde"]
SMALL = """\
suite: cec2013
functions: [1, 11]
dimension: 5
max_fes: [250, 1000]
memory_threshold: 300
seeds: 4
algorithms: [cNrGA, LRU, R, RGA, SPSO2011]
"""


_READ_ONCE = "PYTHON", "LC_", "LANG", "CNRGA", "OMP"


def _at_start_up(environment):
    """A call that changes one of these needs a fresh process."""
    return {name: value for name, value in environment.items() if name.startswith(_READ_ONCE)}


_AT_START_UP, _SECONDS = _at_start_up(os.environ), 400


@cache
def _preloaded():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    server = subprocess.Popen([sys.executable, ROOT / "tests/preloaded.py"], env=environment, **pipes)
    atexit.register(server.communicate)
    return server


def _forked(arguments, cwd, environment):
    with tempfile.NamedTemporaryFile("r") as out, tempfile.NamedTemporaryFile("r") as errors:
        call = arguments, os.path.abspath(cwd or "."), environment, (os.devnull, out.name, errors.name), _SECONDS
        print(json.dumps(call), file=_preloaded().stdin, flush=True)
        return subprocess.CompletedProcess(arguments, int(_preloaded().stdout.readline()), out.read(), errors.read())


def cnrga(*arguments, cwd=None, status=0, env=None, command=COMMAND, **options):
    """Run the real command. Whatever happens, it may not show a traceback. With a `status` of None, any will do."""
    environment, arguments = os.environ | {"COLUMNS": "80"} | (env or {}), [*map(str, arguments)]
    if command is COMMAND and not options and _at_start_up(environment) == _AT_START_UP:
        done = _forked(arguments, cwd, environment)
    else:
        options |= {"cwd": cwd, "env": environment, "timeout": _SECONDS}
        done = subprocess.run([*command, *arguments], capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert status in (done.returncode, None), done.stderr
    return done


def write(folder, files):
    """Those that start with #! are made executable. Returns the folder."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
        (folder / name).chmod(0o755 if text.startswith("#!") else 0o644)
    return folder


def journal_rows(path):
    return list(csv.DictReader(line for line in path.read_text().splitlines() if not line.startswith("#")))


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def results_in(folder):
    """Every run's rows without the times, by file."""
    return {
        str(path.relative_to(folder)): [{k: v for k, v in row.items() if "seconds" not in k} for row in read_csv(path)]
        for path in Path(folder, "runs").rglob("*.csv")
    }


def wait_for(condition, seconds=120):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def program(*names):
    """A program that a developer may lack, but CI may not."""
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")
    return found


def sphere(x):
    return np.sum(np.square(x), axis=-1)


def dominates(first, second):
    return all(a <= b for a, b in zip(first, second, strict=True)) and [*first] != [*second]


def undominated(costs):
    """The keys of the rows that no other dominates, sorted."""
    return sorted(key for key, row in costs.items() if not any(dominates(other, row) for other in costs.values()))


def recording(fun):
    seen = []
    return seen, lambda x: seen.append(x) or fun(x)


class Recorder:
    """An objective that keeps what it was given."""

    def __init__(self, function=sphere):
        self.function, self.batches = function, []

    def __call__(self, x):
        self.batches.append(np.atleast_2d(x).copy())
        return self.function(x)

    @property
    def points(self):
        return np.vstack(self.batches)
