"""Our speed against pygmo, minionpy, SciPy and pymoo, at D = 30 on one core."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import minionpy
import numpy as np
import pygmo
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize as pymoo_minimize
from scipy.optimize import differential_evolution

from cnrga_cli import cec2013, cec2017, minimize
from cnrga_cli.suites.registry import SUITES
from experiments.bench.measure import Row, micro, race

BUDGET, POPULATION, FUNCTIONS = 100_000, 100, range(1, 29)
FIVE = ("cnrga", "cnrga-lru", "cnrga-r", "rga", "spso2011")


def _ours(algorithm: str, function: int, seed: int, budget: int = BUDGET) -> None:
    problem = cec2013(function)
    minimize(problem, problem.bounds, algorithm=algorithm, max_fes=budget, seed=seed, batch=True)


def _sga(function: int, seed: int, budget: int = BUDGET) -> None:
    start = pygmo.population(pygmo.cec2013(function, 30), POPULATION, seed=seed)
    end = pygmo.algorithm(pygmo.sga(gen=budget // POPULATION - 1, seed=seed)).evolve(start)
    assert end.problem.get_fevals() == budget


def _scipy(seed: int, budget: int = BUDGET) -> None:
    problem, generations = cec2013(1), budget // POPULATION - 1
    start = np.random.default_rng(seed).uniform(-100, 100, (POPULATION, 30))
    # A negative tolerance keeps it from stopping early.
    options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0, "atol": -1}
    result = differential_evolution(
        lambda x: problem(x.T), problem.bounds, init=start, maxiter=generations, rng=seed, **options
    )
    assert result.nit == generations


class _Sphere(PymooProblem):
    def __init__(self) -> None:
        super().__init__(n_var=30, n_obj=1, xl=-100, xu=100)
        self.problem = cec2013(1)

    def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = self.problem(x)


def _pymoo(seed: int, budget: int = BUDGET) -> None:
    result = pymoo_minimize(_Sphere(), GA(pop_size=POPULATION), ("n_eval", budget), seed=seed)
    assert result.algorithm.evaluator.n_eval == budget


def warm_up() -> None:
    for algorithm in FIVE:
        _ours(algorithm, 1, 0, 20_000)
    for peer in (partial(_sga, 1), _scipy, _pymoo):
        peer(0, 1000)


def _evaluation_times(function: int, batches: Any) -> tuple[float, float]:
    ours, theirs, evaluator = cec2013(function), pygmo.problem(pygmo.cec2013(function, 30)), pygmo.bfe()
    contenders = {
        "ours": lambda _: [ours(batch) for batch in batches],
        "singly": lambda _: [theirs.fitness(x) for batch in batches for x in batch],
        "batched": lambda _: [evaluator(theirs, batch.ravel()) for batch in batches],
    }
    times = race(contenders, 7)
    # pygmo gets whichever of its two ways is faster.
    return times["ours"], min(times["singly"], times["batched"])


def _cec2017_times(function: int, batches: Any) -> tuple[float, float]:
    # minionpy gets lists, which it takes fastest, and its C++ object is called directly.
    ours, theirs, lists = cec2017(function), minionpy.CEC2017Functions(function, 30).cpp_func, batches.tolist()
    ours(batches[0])
    times = race({"ours": lambda _: [ours(b) for b in batches], "theirs": lambda _: [theirs(b) for b in lists]}, 7)
    return times["ours"], times["theirs"]


def _function_rows(suite: str, peer: str, measure: Callable[[int, Any], tuple[float, float]]) -> Iterator[Row]:
    batches, title = np.random.default_rng(0).uniform(-100, 100, (20, POPULATION, 30)), SUITES[suite].title
    times = {function: measure(function, batches) for function in SUITES[suite].functions}
    ours, theirs = map(sum, zip(*times.values(), strict=True))
    count = len(times) * batches[..., 0].size
    figures = f"{micro(theirs, count)} / {micro(ours, count)}"
    yield Row(f"All functions of {title}: {peer} over ours", figures, theirs / ours)
    least = min(times, key=lambda function: times[function][1] / times[function][0])
    yield Row(f"The function of {title} with the least gain", f"f{least}", times[least][1] / times[least][0])


def functions() -> Iterator[Row]:
    yield from _function_rows("cec2013", "pygmo", _evaluation_times)
    yield from _function_rows("cec2017", "minionpy", _cec2017_times)


def whole_suite() -> Iterator[Row]:
    totals: Counter[str] = Counter()
    for function in FUNCTIONS:
        totals.update(race({"sga": partial(_sga, function), **{a: partial(_ours, a, function) for a in FIVE}}, 1))
    ours, count = sum(totals[algorithm] for algorithm in FIVE) / len(FIVE), len(FUNCTIONS) * BUDGET
    figures = f"{micro(totals['sga'], count)} / {micro(ours, count)}"
    yield Row("Five algorithms on 28 functions: pygmo's `sga` over ours", figures, totals["sga"] / ours)


def sphere() -> Iterator[Row]:
    def row(what: str, times: dict[str, float], above: str, below: str) -> Row:
        return Row(what, f"{micro(times[above])} / {micro(times[below])}", times[above] / times[below])

    ours = {algorithm: partial(_ours, algorithm, 1) for algorithm in FIVE[:3]}
    times = race({"sga": partial(_sga, 1), **ours}, 31)
    yield row("f1: cNrGA over pygmo's `sga`", times, "cnrga", "sga")
    yield row("f1: LRU over cNrGA", times, "cnrga-lru", "cnrga")
    yield row("f1: R over cNrGA", times, "cnrga-r", "cnrga")
    times = race({"scipy": _scipy, "cnrga": ours["cnrga"], "pymoo": _pymoo}, 5)
    yield row("f1: SciPy's `differential_evolution` over cNrGA", times, "scipy", "cnrga")
    yield row("f1: pymoo's `GA` over cNrGA", times, "pymoo", "cnrga")
