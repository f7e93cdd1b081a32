"""The command itself: start-up, a second worker, and ten times the paper's number of runs."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from cnrga_cli.compiled.cache import VARIABLE
from experiments.bench.measure import Row, race, seconds

_FIVE = "algorithms: [cnrga, lru, r, rga, spso]\nsuite: cec2013\n"


def _cnrga(*arguments: object, status: int = 0, **options: Any) -> None:
    command = [sys.executable, "-m", "cnrga_cli", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr


def start_up() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "wrong.yaml")
        config.write_text(f"{_FIVE}max_fes: 1e4\ndimension: 25\n")
        times = race({"help": lambda _: _cnrga("--help"), "refusal": lambda _: _cnrga("run", config, status=2)}, 9)
    refusal, help_text = times["refusal"], times["help"]
    yield Row(
        "Refusing a bad config over printing `--help`", f"{refusal:.2f} s / {help_text:.2f} s", refusal / help_text
    )


def first_run() -> Iterator[Row]:
    """The commands of `make quick`, with an empty cache of compiled code and then a full one."""
    with tempfile.TemporaryDirectory() as folder:

        def quick(cache: str) -> None:
            environment = os.environ | {VARIABLE: cache}
            out = tempfile.mkdtemp(dir=folder)
            _cnrga("run", "quick", "--out", out, env=environment)
            _cnrga("report", out, "--out", Path(out, "report"), env=environment)

        caches = [tempfile.mkdtemp(dir=folder) for _ in range(3)]
        first = statistics.median(seconds(quick, cache) for cache in caches)
        later = statistics.median(seconds(quick, cache) for cache in caches)
    yield Row(
        "The first `make quick`, which compiles, over a later one", f"{first:.1f} s / {later:.1f} s", first / later
    )


def workers() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "slice.yaml")
        config.write_text(f"{_FIVE}max_fes: 1e5\nseeds: 3\n")

        def run(jobs: int, number: int) -> None:
            _cnrga("run", config, "--jobs", jobs, "--out", Path(folder, f"{jobs}-{number}"))

        times = race({1: lambda number: run(1, number), 2: lambda number: run(2, number)}, 3)
    figures = f"{times[1]:.1f} s / {times[2]:.1f} s"
    yield Row("420 of the paper's runs: one worker over two", figures, times[1] / times[2])


def simulator() -> Iterator[Row]:
    """One run of cNrMA, start-up included, on a program that only waits."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "solver.sh").write_text("sleep 0.2\nawk '{print $1 * $1 + $2 * $2}'\n")
        problem = "{name: p, command: [sh, solver.sh], bounds: {low: -1, high: 1}, dimension: 4, copy: []}"
        times = {}
        for count in (4, 1, 4):  # The first run warms the kernels, and its time is replaced.
            config = Path(folder, f"{count}.yaml")
            config.write_text(
                f"problems: [{problem}]\nalgorithms: [cnrma]\nmax_fes: 200\njournal: true\nworkers: {count}"
            )
            times[count] = seconds(_cnrga, "run", config, "--out", tempfile.mkdtemp(dir=folder))
    figures = f"{times[1]:.1f} s / {times[4]:.1f} s"
    yield Row("A simulator that takes 0.2 s: `workers: 1` over `workers: 4`", figures, times[1] / times[4])


def journalling() -> Iterator[Row]:
    """Whole runs, start-up included, of a function that takes one design at a time."""
    yield _journalling("a sum of squares", "pass")
    yield _journalling("a function of 0.1 ms", "while time.perf_counter() < began + 1e-4: pass")


def _journalling(title: str, work: str) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        source = f"import time\ndef f(x):\n    began = time.perf_counter()\n    {work}\n    return (x**2).sum()"
        Path(folder, "m.py").write_text(source)
        problem = "{name: p, objective: 'm.py:f', bounds: {low: -1, high: 1}, dimension: 10}"

        def run(journal: bool, seed: int) -> None:
            config = Path(folder, "c.yaml")
            config.write_text(
                f"problems: [{problem}]\nalgorithms: [lru]\nmax_fes: 50000\nseeds: [{seed}]\njournal: {journal}"
            )
            _cnrga("run", config, "--out", tempfile.mkdtemp(dir=folder))

        run(False, 0)
        times = race({True: partial(run, True), False: partial(run, False)}, 7)
    figures = f"{times[True]:.1f} s / {times[False]:.1f} s"
    return Row(f"50,000 calls of {title}: with a journal over without", figures, times[True] / times[False])


def large_data() -> Iterator[Row]:
    """Resuming a finished run, whose model reads the start of a data file."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {VARIABLE: str(Path(folder, "cache"))}
        for size in (1, 1000):
            home = Path(folder, str(size))
            home.mkdir()
            with Path(home, "data.bin").open("wb") as data:
                for _ in range(size):
                    data.write(os.urandom(10**6))
            Path(home, "m.py").write_text("def f(x):\n    return x[0] + open('data.bin', 'rb').read(1)[0]")
            Path(home, "c.yaml").write_text("problems: [{name: p, objective: 'm.py:f', bounds: [[0, 1]]}]\nmax_fes: 3")
            _cnrga("run", "c.yaml", cwd=home, env=environment)

        def resume(size: int, _: int) -> None:
            Path(folder, str(size), "data.bin").touch()
            _cnrga("run", "c.yaml", cwd=Path(folder, str(size)), env=environment)

        times = race({1: partial(resume, 1), 1000: partial(resume, 1000)}, 5)
    figures = f"{times[1000]:.1f} s / {times[1]:.1f} s"
    yield Row("Resuming after a data file was touched: 1 GB over 1 MB", figures, times[1000] / times[1])


def long_journal() -> Iterator[Row]:
    """The whole report, with its figures and its table of evaluations."""
    times = []
    for rows in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "m.py").write_text("def f(x):\n    return abs(x - 0.3).sum(axis=1), x.sum(axis=1)")
            problem = "name: p, objective: 'm.py:f', batch: true, bounds: {low: 0, high: 1}, constraints: {g: {min: 2}}"
            config, out = Path(folder, "c.yaml"), Path(folder, "out")
            config.write_text(f"problems: [{{{problem}, dimension: 5}}]\nmax_fes: {rows}")
            _cnrga("run", config, "--out", out)
            times.append(seconds(_cnrga, "report", out, "--out", Path(folder, "report")))
    yield Row(
        "Reporting a journal of 100,000 rows over 10,000", f"{times[1]:.1f} s / {times[0]:.1f} s", times[1] / times[0]
    )


def many_runs() -> Iterator[Row]:
    """The budgets are tiny, so that only the bookkeeping is measured."""
    times: dict[str, list[float]] = {"Planning": [], "Resuming": [], "Reporting": []}
    for seeds in (30, 300):
        with tempfile.TemporaryDirectory() as folder:
            config, out = Path(folder, "many.yaml"), Path(folder, "out")
            config.write_text(f"{_FIVE}max_fes: 10:10:100\ndimension: 2\nseeds: {seeds}\n")
            times["Planning"].append(seconds(_cnrga, "run", config, "--out", out, "--dry-run"))
            _cnrga("run", config, "--out", out)
            times["Resuming"].append(seconds(_cnrga, "run", config, "--out", out))
            times["Reporting"].append(seconds(_cnrga, "report", out))
    for what, (few, many) in times.items():
        yield Row(f"{what} 42,000 runs over 4,200", f"{many:.1f} s / {few:.1f} s", many / few)
