"""How time and memory grow with the budget and the dimension. Peak memory is that of a fresh process."""

import multiprocessing
import re
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from cnrga_cli import cec2013, minimize
from cnrga_cli.core.limits import archive_bytes
from cnrga_cli.core.registry import ALGORITHMS
from experiments.bench.measure import Row, race


def peak_megabytes() -> float:
    """Not `ru_maxrss`, which a process inherits from its parent."""
    found = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) * 1024 / 1e6


def _sphere(points: Any) -> Any:
    return np.einsum("ij,ij->i", points, points)


def _run(algorithm: str, function: int, budget: int, dimension: int, seed: int) -> None:
    """Function 0 is a plain NumPy sphere."""
    fun = cec2013(function) if function else _sphere
    minimize(fun, [(-100, 100)] * dimension, algorithm=algorithm, max_fes=budget, seed=seed, batch=True)


def _peak_of_run(algorithm: str, function: int, budget: int) -> float:
    _run(algorithm, function, budget, 30, 1)
    return peak_megabytes()


@cache
def peak(algorithm: str, function: int, budget: int) -> float:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_peak_of_run, (algorithm, function, budget))


def _time_row(what: str, algorithm: str, function: int, budget: int, dimension: int, rounds: int) -> Row:
    """Against runs of 1e5 at D = 30: ten a round, so that they too last long enough to average over noise."""

    def short(number: int) -> None:
        for seed in range(10 * number, 10 * number + 10):
            _run(algorithm, function, 10**5, 30, seed)

    times = race({"short": short, "long": partial(_run, algorithm, function, budget, dimension)}, rounds)
    base, grown = times["short"] / 10**6 * 1e6, times["long"] / budget * 1e6
    return Row(f"{what}: time an evaluation", f"{grown:.2f} µs / {base:.2f} µs", grown / base)


def rows() -> Iterator[Row]:
    for algorithm, name in (("cnrga-lru", "LRU"), ("cnrga-r", "R")):
        for function in (1, 11):
            what = f"{name} on f{function}, 1e7 over 1e5"
            short, long = (peak(algorithm, function, budget) for budget in (10**5, 10**7))
            yield Row(f"{what}: peak memory", f"{long:.0f} MB / {short:.0f} MB", long / short)
            yield _time_row(what, algorithm, function, 10**7, 30, 2)
    yield _time_row("cNrGA on f1, 1e6 over 1e5", "cnrga", 1, 10**6, 30, 5)
    grown, one_copy = (peak("cnrga", 1, 10**6) - peak("cnrga", 1, 10**5)) * 1e6 / 900_000, archive_bytes(1, 30)
    figures = f"{grown:.0f} B / {one_copy} B"
    yield Row("cNrGA: memory a further point, over one copy with its node", figures, grown / one_copy)
    for algorithm, name in (("cnrga", "cNrGA"), ("cnrga-lru", "LRU")):
        yield _time_row(f"{name} on a sphere, D = 1,000 over D = 30", algorithm, 0, 10**5, 1000, 3)


def plot_memory(path: Path) -> None:
    from matplotlib.figure import Figure

    from cnrga_cli.report.plotting.style import COLOURS

    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.add_subplot()
    for algorithm, colour, marker in zip(("cnrga", "cnrga-lru", "cnrga-r"), COLOURS, "osx", strict=False):
        budgets = [10**4, 10**5, 3 * 10**5, 10**6, *[10**7] * (algorithm != "cnrga")]
        peaks = [peak(algorithm, 1, budget) for budget in budgets]
        axes.plot(budgets, peaks, color=colour, marker=marker, fillstyle="none", label=ALGORITHMS[algorithm].title)
    axes.set(xscale="log", xlabel="evaluations (f1, D = 30)", ylabel="peak memory of the process, MB", ylim=(0, None))
    axes.legend(frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)
