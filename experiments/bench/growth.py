"""How time and memory grow with the budget and the dimension. Each run has a fresh process, for its peak memory."""

import multiprocessing
import re
import statistics
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from cnrga_cli import cec2013, minimize
from cnrga_cli.core.limits import archive_bytes
from cnrga_cli.core.registry import ALGORITHMS
from experiments.bench.measure import Row


def _peak_megabytes() -> float:
    """Not `ru_maxrss`, which a process inherits from its parent."""
    found = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) * 1024 / 1e6


def _sphere(points: Any) -> Any:
    return np.einsum("ij,ij->i", points, points)


def _in_child(algorithm: str, function: int, budget: int, dimension: int) -> tuple[float, float]:
    fun, bounds = cec2013(function) if function else _sphere, [(-100, 100)] * dimension
    minimize(fun, bounds, algorithm=algorithm, max_fes=1000, memory_threshold=100, seed=0, batch=True)
    times = []
    for seed in range(1, 4 if budget > 100_000 else 10):
        started = time.perf_counter()
        minimize(fun, bounds, algorithm=algorithm, max_fes=budget, seed=seed, batch=True)
        times.append((time.perf_counter() - started) / budget * 1e6)
        if seed == 1:
            peak = _peak_megabytes()
    return statistics.median(times), peak


@cache
def measure(algorithm: str, function: int, budget: int, dimension: int = 30) -> tuple[float, float]:
    """Median microseconds an evaluation, and the first run's peak megabytes. Function 0 is a plain NumPy sphere."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_in_child, (algorithm, function, budget, dimension))


def rows() -> Iterator[Row]:
    for algorithm, name in (("cnrga-lru", "LRU"), ("cnrga-r", "R")):
        for function in (1, 11):
            (t0, m0), (t1, m1) = (measure(algorithm, function, budget) for budget in (10**5, 10**7))
            what = f"{name} on f{function}, 1e7 over 1e5"
            yield Row(f"{what}: peak memory", f"{m1:.0f} MB / {m0:.0f} MB", m1 / m0, at_most=1.05)
            yield Row(f"{what}: time an evaluation", f"{t1:.2f} µs / {t0:.2f} µs", t1 / t0, at_most=2)
    (t0, m0), (t1, m1) = (measure("cnrga", 1, budget) for budget in (10**5, 10**6))
    yield Row("cNrGA on f1, 1e6 over 1e5: time an evaluation", f"{t1:.2f} µs / {t0:.2f} µs", t1 / t0, at_most=5)
    grown, one_copy = (m1 - m0) * 1e6 / 900_000, archive_bytes(1, 30)
    figures = f"{grown:.0f} B / {one_copy} B"
    yield Row("cNrGA: memory a further point, over one copy with its node", figures, grown / one_copy, at_most=1.1)
    for algorithm, name in (("cnrga", "cNrGA"), ("cnrga-lru", "LRU")):
        (t0, _), (t1, _) = (measure(algorithm, 0, 10**5, dimension) for dimension in (30, 1000))
        what = f"{name} on a sphere, D = 1,000 over D = 30: time an evaluation"
        yield Row(what, f"{t1:.2f} µs / {t0:.2f} µs", t1 / t0, at_most=round(1000 / 30, 1))


def plot_memory(path: Path) -> None:
    from matplotlib.figure import Figure

    from cnrga_cli.report.plots import COLOURS

    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.add_subplot()
    for algorithm, colour, marker in zip(("cnrga", "cnrga-lru", "cnrga-r"), COLOURS, "osx", strict=False):
        budgets = [10**4, 10**5, 3 * 10**5, 10**6, *[10**7] * (algorithm != "cnrga")]
        peaks = [measure(algorithm, 1, budget)[1] for budget in budgets]
        axes.plot(budgets, peaks, color=colour, marker=marker, fillstyle="none", label=ALGORITHMS[algorithm].title)
    axes.set(xscale="log", xlabel="evaluations (f1, D = 30)", ylabel="peak memory of the process, MB", ylim=(0, None))
    axes.legend(frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)
