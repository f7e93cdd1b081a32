"""This checkout against the last release, which is taken from git."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from cnrga_cli.compiled.cache import VARIABLE
from experiments.bench.measure import Row

RELEASE = "1.10.1"
COMMIT = "ece34ec"

_CHECKOUT = Path(__file__).parents[2]
_PAPER = "algorithms: [cnrga, lru, r, rga, spso]\nsuite: cec2013\nmax_fes: 1e4:1e4:1e5\nseeds: 3\n"


def _seconds(arguments: list[str], source: Path, folder: Path, core: int) -> float:
    """Time the command of the package in `source` on one core. The folder holds its results and compiled code."""
    environment = os.environ | {"PYTHONPATH": str(source), VARIABLE: str(folder / "cache")}
    command = ["taskset", "--cpu-list", str(core), sys.executable, "-m", "cnrga_cli", *arguments]
    began = time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - began


def _side_by_side(sources: list[Path], folders: list[Path], number: int, *arguments: str) -> list[float]:
    """Run both at once, so that a slow spell of the machine hits both. They change cores with each round's number."""
    cores = sorted(os.sched_getaffinity(0))[:2]
    if number % 2:
        cores.reverse()
    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(partial(_seconds, [*arguments]), sources, folders, cores))


def _row(what: str, rounds: list[list[float]]) -> Row:
    ours, theirs = (statistics.mean(times) for times in zip(*rounds, strict=True))
    ratios = [now / then for now, then in rounds]
    figures = f"{ours:.2f} s / {theirs:.2f} s; {min(ratios):.2f} to {max(ratios):.2f} in {len(ratios)} rounds"
    return Row(f"{what}: now over {RELEASE}", figures, ours / theirs)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        archive = subprocess.run(["git", "archive", COMMIT, "cnrga_cli", "configs"], cwd=_CHECKOUT, capture_output=True)
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=root, check=True)
        sources = [_CHECKOUT, root]
        for source in sources:
            subprocess.run([sys.executable, "-m", "compileall", "-q", source / "cnrga_cli"], check=True)

        first_results = []
        for number in range(4):
            folders = [Path(tempfile.mkdtemp(dir=root)) for _ in sources]
            first_results.append(_side_by_side(sources, folders, number, "run", "quick", "--jobs", "1"))
        yield _row("The first `cnrga run quick`, which compiles", first_results)

        race = partial(_side_by_side, sources, folders)
        yield _row("A later one", [race(n, "run", "quick", "--jobs", "1", "--out", f"quick-{n}") for n in range(6)])
        yield _row("`cnrga --help`", [race(number, "--help") for number in range(20)])

        config = root / "paper.yaml"
        config.write_text(_PAPER.replace("1e4:1e4:1e5", "11000").replace("seeds: 3", "seeds: 1"))
        race(0, "run", str(config), "--jobs", "1", "--out", "warm-up")
        config.write_text(_PAPER)
        rounds = [race(number, "run", str(config), "--jobs", "1", "--out", f"paper-{number}") for number in range(4)]
        race(0, "report", "paper-0", "--out", "report", "--format", "csv")
        ours, theirs = (Path(folder, "report", "final-values.csv").read_bytes() for folder in folders)
        assert ours == theirs, "The final values differ."
        yield _row("420 of the paper's runs, with the same final values", rounds)
