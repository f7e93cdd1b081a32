"""The rows of the study: problems, and the evaluations that each run gets. A seed also picks a problem's instance."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from experiments.costly import rough
from experiments.costly.balances import BALANCES
from experiments.costly.designs import DESIGNS
from experiments.costly.plants import PLANTS
from experiments.costly.problem import Outcome, Problem

#: The designs with at most five variables, and where their best lies.
SMALL = {
    "spring": [0.051689, 0.356718, 11.288966],
    "vessel": [0.8125, 0.4375, 42.098446, 176.636596],
    "welded_beam": [0.20573, 3.470489, 9.036624, 0.20573],
    "three_bars": [0.788675, 0.408248],
    "cantilever": [6.016, 5.309, 4.494, 3.502, 2.153],
    "g04": [78, 33, 29.995256, 45, 36.775813],
    "g06": [14.095, 0.84296],
    "g08": [1.227971, 4.245373],
    "g24": [2.32952, 3.178493],
}
#: What each option of the two choices adds to the value, as a share of the best value.
_SURCHARGES = ([0, 0.03, 0.1, 0.3], [0, 0.05, 0.2])


def design(name: str, seed: int) -> Problem:
    return DESIGNS[name]


def bbob(dimension: int, function: int, seed: int) -> Problem:
    import ioh

    f, edge = ioh.get_problem(function, instance=seed, dimension=dimension), np.full(dimension, 5.0)
    return Problem(lambda x: (f(x.tolist()), []), -edge, edge, 0 * edge, f.optimum.y, np.logspace(2, -8, 51))


def wide(dimension: int, function: int, seed: int) -> Problem:
    return rough.from_the_centre(bbob(dimension, function, seed))


def jagged(function: int, seed: int) -> Problem:
    return rough.jagged(bbob(2, function, seed))


def failing(name: str, seed: int) -> Problem:
    """It fails in the third of the box where three random waves are highest; or lowest, if the best lies there."""
    problem, rng = DESIGNS[name], np.random.default_rng([seed, *name.encode()])
    size = len(problem.low)
    waves, phases = rng.normal(size=(size, 3)) * 5 / np.sqrt(size), rng.uniform(0, 2 * np.pi, 3)

    def height(x: Floats) -> Floats:
        return np.cos((x - problem.low) / (problem.high - problem.low) @ waves + phases).sum(axis=-1)

    lower, upper = np.quantile(height(rng.uniform(problem.low, problem.high, (20_000, size))), [1 / 3, 2 / 3])
    sign, edge = (-1, lower) if height(np.array(SMALL[name])) > upper else (1, upper)

    def fun(x: Floats) -> Outcome:
        return (np.nan, [np.nan] * len(problem.constraints)) if sign * (height(x) - edge) > 0 else problem.fun(x)

    return replace(problem, fun=fun)


def with_choices(name: str, seed: int) -> Problem:
    """Two choices, of four and three options in random order. Each bends the real variables, and all but one cost."""
    problem, rng = DESIGNS[name], np.random.default_rng([seed, *name.encode()])
    size, span = len(problem.low), problem.high - problem.low
    surcharges = [rng.permutation(each) * abs(problem.best) for each in _SURCHARGES]
    bends = [rng.uniform(-0.2, 0.2, (len(each), size)) * (problem.step == 0) for each in _SURCHARGES]

    def fun(x: Floats) -> Outcome:
        shares, (a, b) = (x[:size] - problem.low) / span, x[size:].astype(int)
        value, constraints = problem.fun(x[:size] + span * (bends[0][a] + bends[1][b]) * shares * (1 - shares))
        return value + surcharges[0][a] + surcharges[1][b], constraints

    low, high, step = np.hstack([[problem.low, problem.high, problem.step], [[0, 0], [3, 2], [1, 1]]])
    return replace(problem, fun=fun, low=low, high=high, step=step, choices=2)


class Row(NamedTuple):
    problem: Callable[[Any, int], Problem]
    names: Sequence[Any]
    budget: int
    #: How many seeds every optimizer gets, with one more to choose its settings. If 0, that depends on its speed.
    seeds: int = 0


ROWS = {
    "designs": Row(design, [*DESIGNS], 100),
    "bbob-5": Row(partial(bbob, 5), range(1, 25), 100),
    "bbob-10": Row(partial(bbob, 10), range(1, 25), 300),
    "failing": Row(failing, [*SMALL], 100),
    "choices": Row(with_choices, [*SMALL], 100),
    "wide-30": Row(partial(wide, 30), range(1, 25), 150, seeds=5),
    "wide-60": Row(partial(wide, 60), range(1, 25), 300, seeds=5),
    "lab": Row(rough.lab, [*rough.LABS], 50, seeds=20),
    "jagged": Row(jagged, range(1, 25), 150, seeds=5),
    "flaky": Row(rough.flaky, [*DESIGNS], 100, seeds=5),
    "cliff": Row(rough.cliff, rough.WITH_ROOM, 100, seeds=5),
    "worst": Row(rough.worst_only, [*DESIGNS], 100, seeds=5),
    "balances": Row(lambda name, _: BALANCES[name], [*BALANCES], 200, seeds=5),
    "plants": Row(lambda name, _: PLANTS[name], [*PLANTS], 200, seeds=5),
    "rough": Row(lambda function, seed: rough.rough(bbob(2, function, seed)), [3, 4, *range(15, 25)], 150, seeds=5),
}
