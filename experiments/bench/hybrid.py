"""cNrMA and our CMA-ES, against cNrGA/CM/LRU and other libraries' CMA-ES, on CEC 2013 at D = 30."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

import cma
import minionpy
import numpy as np

from cnrga_cli import cec2013, minimize
from experiments.bench.growth import peak
from experiments.bench.measure import Row, micro, race

#: Too few for any of the three to converge on f2, so that all run one strategy of the same size.
_SHORT = 14_000


def _ours(algorithm: str, function: int, budget: int, seed: int) -> None:
    problem = cec2013(function)
    minimize(problem, problem.bounds, algorithm=algorithm, max_fes=budget, seed=seed, batch=True)


def _pycma(seed: int) -> None:
    problem, start = cec2013(2), np.random.default_rng(seed).uniform(-100, 100, 30)
    strategy = cma.CMAEvolutionStrategy(start, 50, {"bounds": [-100, 100], "seed": seed, "verbose": -9})
    while strategy.countevals < _SHORT and not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, problem(points).tolist())
    assert strategy.countevals == _SHORT


def _minionpy(seed: int) -> None:
    problem, options = cec2013(2), {"population_size": 14, "x_tol": -1.0}
    optimizer = minionpy.ACMAES(
        lambda x: problem(x).tolist(), [(-100, 100)] * 30, maxevals=_SHORT, seed=seed, options=options
    )
    assert optimizer.optimize().nfev >= _SHORT - 14


def rows() -> Iterator[Row]:
    _ours("cnrma", 1, 100_000, 0)
    totals: Counter[str] = Counter()
    for function in range(1, 29):
        totals.update(race({name: partial(_ours, name, function, 100_000) for name in ("cnrma", "cnrga-lru")}, 1))
    figures = " / ".join(micro(totals[name], 2_800_000) for name in ("cnrma", "cnrga-lru"))
    yield Row("28 functions: cNrMA over cNrGA/CM/LRU", figures, totals["cnrma"] / totals["cnrga-lru"])

    times = race({"ipop": partial(_ours, "ipop", 2, _SHORT), "pycma": _pycma, "minionpy's active CMA-ES": _minionpy}, 5)
    ours = times.pop("ipop")
    for peer, theirs in times.items():
        yield Row(f"f2: {peer} over `ipop`", f"{micro(theirs, _SHORT)} / {micro(ours, _SHORT)}", theirs / ours)

    short, long = (peak("cnrma", 12, budget) for budget in (10**6, 10**7))
    yield Row("cNrMA on f12, 1e7 over 1e6: peak memory", f"{long:.0f} MB / {short:.0f} MB", long / short)
