"""What cnrga's Python adds to each generation, and to each call of an objective that takes one point."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from cnrga_cli import cec2013, minimize
from experiments.bench.measure import Row, micro, race

_BUDGET, _BOX = 30_000, [(-100, 100)] * 30


def _first(x: Any) -> Any:
    return x[..., 0]


def _run(algorithm: str, population: int, seed: int) -> None:
    minimize(cec2013(1), _BOX, algorithm=algorithm, population=population, max_fes=_BUDGET, seed=seed, batch=True)


def _one_number(x: Any) -> float:
    return 1.0


def rows() -> Iterator[Row]:
    for algorithm, name in (("cnrga-lru", "cNrGA/CM/LRU"), ("rga", "RGA")):
        times = race({size: partial(_run, algorithm, size) for size in (10, 100)}, 21)
        generation = micro(times[10] - times[100], _BUDGET // 10 - _BUDGET // 100)
        figures = f"{micro(times[10], _BUDGET)} / {micro(times[100], _BUDGET)}; {generation} a generation"
        yield Row(f"{name} on f1: a population of 10 over one of 100", figures, times[10] / times[100])

    points = np.zeros((_BUDGET, 30))
    run = partial(minimize, bounds=_BOX, algorithm="random", max_fes=_BUDGET)
    contenders = {
        "singly": lambda seed: run(_one_number, seed=seed),
        "batched": lambda seed: run(_first, seed=seed, batch=True),
        "loop": lambda _: [_one_number(x) for x in points],
    }
    calls = race(contenders, 21)
    ours = calls["singly"] - calls["batched"]
    figures = f"{micro(ours, _BUDGET)} / {micro(calls['loop'], _BUDGET)}"
    yield Row("Calling a one-point objective: ours over a bare Python loop", figures, ours / calls["loop"])
