"""What a step of cNrBO costs, beside one of Optuna's GP sampler and late in a run. It needs an idle machine."""

import math
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from cnrga_cli import CNrBO
from cnrga_cli.arrays import Floats
from experiments.bench.measure import Row, one_core, seconds
from experiments.costly import optimizers, rows
from experiments.costly.designs import DESIGNS
from experiments.costly.problem import Outcome, Problem, Trial
from experiments.costly.runs import GP

_STEPS, _EARLY, _LATE = 100, 300, 3000


def _ours(problem: Problem) -> Iterator[None]:
    lab = CNrBO(problem.variables, constraints=problem.constraints or None, seed=1)
    while True:
        (design,) = lab.ask()
        with np.errstate(all="ignore"):
            value, constraints = problem.fun(np.array([*design.values()], float))
        lab.tell([design], [value], [constraints] if problem.constraints else None)
        yield


def _optunas(problem: Problem) -> Iterator[None]:
    return optimizers.optuna_steps(Trial(replace(problem, best=-math.inf), _LATE), 1, **GP)


def take(steps: Iterator[None], count: int) -> None:
    for _ in islice(steps, count):
        pass


def in_turn(*both: Iterator[None]) -> Floats:
    """The mean milliseconds of each one's next steps."""
    return 1000 * np.mean([[seconds(next, steps) for steps in both] for _ in range(_STEPS)], axis=0)


def figures_row(what: str, figures: Floats, unit: str = "ms") -> Row:
    return Row(what, f"{figures[0]:,.0f} {unit} / {figures[1]:,.0f} {unit}", figures[0] / figures[1])


def _large() -> Problem:
    """A bowl in 30 variables, whose bottom is cut off by ten curved constraints."""
    rng, edge = np.random.default_rng(1), np.ones(30)
    bottom, directions = rng.uniform(-1, 1, 30), rng.normal(size=(10, 30)) / 5

    def fun(x: Floats) -> Outcome:
        return np.cosh(x - bottom).sum(), [*(np.exp(directions @ x) + x @ x / 10 - 1.5)]

    return Problem(fun, -edge, edge, 0 * edge, 0.0, edge)


def against_optuna() -> Iterator[Row]:
    take(_optunas(DESIGNS["spring"]), 12)  # It loads PyTorch.
    times = {name: in_turn(_ours(problem), _optunas(problem)) for name, problem in DESIGNS.items()}
    worst = max(times, key=lambda name: times[name][0] / times[name][1])
    yield figures_row("Sixteen designs: cNrBO over Optuna's GP sampler", np.mean([*times.values()], axis=0))
    yield figures_row(f"The design with the least gain, {worst}", times[worst])
    yield figures_row("D = 30 with 10 constraints: the same", in_turn(_ours(_large()), _optunas(_large())))


def late_against_early() -> Iterator[Row]:
    problem, peaks = rows.bbob(5, 15, 1), []
    early, late = _ours(problem), _ours(problem)
    take(early, _EARLY)
    tracemalloc.start()
    for count in (_EARLY, _LATE - _EARLY):
        take(late, count - _STEPS)
        tracemalloc.reset_peak()
        take(late, _STEPS)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1000)
    tracemalloc.stop()
    yield figures_row("BBOB's f15 at D = 5: step 3,000 over step 300", in_turn(late, early))
    yield figures_row("The same, in the most memory that Python and NumPy hold", np.array(peaks[::-1]), "kB")


def print_rows(*measurements: Callable[[], Iterator[Row]]) -> None:
    print("\n| what | figures | ratio |\n|:--|--:|--:|")
    with one_core():
        for rows_of in measurements:
            for row in rows_of():
                print(row, flush=True)


if __name__ == "__main__":
    print_rows(late_against_early, against_optuna)
