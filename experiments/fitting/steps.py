"""What long arrays add to a step of cNrBO, and to its memory. It needs an idle machine."""

import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.driver import Driver
from cnrga_cli.problem.array_returns import read_results
from cnrga_cli.problem.bounds import read_variables
from cnrga_cli.problem.fit import Fit, read_fit
from cnrga_cli.problem.outputs import PLAIN, Outputs
from cnrga_cli.problem.problem import Problem
from experiments.bench.measure import Row
from experiments.costly import problem as studied
from experiments.costly.designs import DESIGNS
from experiments.costly.steps import figures_row, in_turn, print_rows, take
from experiments.fitting.arrays import IDLE_ENTRIES, among_idle

_EARLY = 600
_LATE = 2400


def _steps(fun: Callable[[Floats], Any], variables: Any, outputs: Outputs, fit: Fit | None = None) -> Iterator[None]:
    """Each one plans a design, calls the function, and reads and learns what that returns."""
    driver = Driver(Problem(read_variables(variables), outputs, fit), 10_000, np.random.default_rng(1))
    while evaluation := driver.ask():
        design = np.array(evaluation.design)
        with np.errstate(all="ignore"):
            results = read_results(fun(design), 1, outputs, fit)
        driver.tell(design, outputs.table(results.outcomes)[0], arrays=results.arrays_of(0))
        yield


def _with_limits(problem: studied.Problem, idle: int) -> Iterator[None]:
    array = among_idle(problem, seed=1, idle=idle)

    def fun(design: Floats) -> Any:
        value, constraints = problem.fun(design)
        return value, {"g": array(design, np.array(constraints))}

    return _steps(fun, problem.variables, Outputs.read(constraints=["g"]))


def _of_a_fit(residuals: int) -> Iterator[None]:
    """A damped wave over a drifting base line, with noise."""
    times = np.linspace(0, 10, residuals)

    def wave(b: Floats) -> Floats:
        return b[0] * np.exp(-b[1] * times) * np.cos(b[2] * times + b[3]) + b[4] + b[5] * times

    measured = wave(np.array([2, 0.3, 1.7, 0.4, 1, 0.05])) + np.random.default_rng(1).normal(0, 0.05, residuals)
    bounds = [(0.5, 4), (0.05, 1), (1, 3), (-1, 1), (0, 3), (-0.2, 0.2)]
    return _steps(wave, bounds, PLAIN, read_fit(measured, PLAIN, None, {}))


def idle_entries() -> Iterator[Row]:
    times = {name: in_turn(_with_limits(each, IDLE_ENTRIES), _with_limits(each, 0)) for name, each in DESIGNS.items()}
    worst = max(times, key=lambda name: times[name][0] / times[name][1])
    yield figures_row(
        "Sixteen designs: a step with 1,000 idle entries over one with none", np.mean([*times.values()], axis=0)
    )
    yield figures_row(f"Its worst, {worst}", times[worst])


def long_curves() -> Iterator[Row]:
    yield figures_row(
        "A fit of six parameters: 10,000 residuals over 1,000", in_turn(_of_a_fit(10_000), _of_a_fit(1000))
    )


def memory() -> Iterator[Row]:
    steps = _of_a_fit(10_000)
    peaks = []
    tracemalloc.start()
    for count in (_EARLY, _LATE - _EARLY):
        take(steps, count)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
    tracemalloc.stop()
    what = f"With 10,000, the most memory that Python and NumPy hold: by step {_LATE:,} over step {_EARLY}"
    yield figures_row(what, np.array(peaks[::-1]), "MB")


if __name__ == "__main__":
    print_rows(idle_entries, long_curves, memory)
