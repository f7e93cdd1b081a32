"""What a pruning rule, a mutation and the diagnostics cost, on f11 at D = 30 with 1e5 evaluations."""

import multiprocessing
import statistics
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from cnrga_cli import cec2013, minimize
from cnrga_cli.arrays import Floats
from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.experiment.execute import execute
from cnrga_cli.experiment.tasks import RunTask
from cnrga_cli.storage.plan import AlgorithmEntry, PlannedRun, ProblemEntry
from experiments.bench.growth import peak_megabytes
from experiments.bench.measure import Row, seconds

ROUNDS = 30
BUDGET = 100_000
RULES: dict[str, Callable[..., Any]] = {
    "by stamps": lambda leaves, rng: np.argsort(leaves.stamps),
    "by values": lambda leaves, rng: np.argsort(-leaves.values),
    "by depths": lambda leaves, rng: np.argsort(-leaves.depths),
    "by widths": lambda leaves, rng: np.argsort((leaves.high - leaves.low).sum(axis=1)),
}


def triangular(point: Floats, low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    gene = rng.integers(len(point))
    point[gene] = rng.triangular(low[gene], point[gene], high[gene])
    return point


def _run(seed: int, budget: int = BUDGET, **rules: Any) -> int:
    """Return the number of revisits."""
    function = cec2013(11)
    options = {"algorithm": "cnrga", "pruning": "lru", "batch": True} | rules
    return int(minimize(function, function.bounds, max_fes=budget, seed=seed, **options).revisits)  # type: ignore[arg-type]


def _run_of_config(name: str, diagnostics: bool, seed: int) -> None:
    """Make a run as a worker does, with its checkpoints and the text of its file."""
    algorithm = AlgorithmEntry(name, name, {"name": name} | ALGORITHMS[name].settings({}), needs_budget=False)
    problem = ProblemEntry("f11", 30, {"suite": "cec2013", "function": 11})
    execute(RunTask(PlannedRun(algorithm, problem, seed, (BUDGET,), False, diagnostics=diagnostics)))


def _quartiles(numbers: list[float]) -> str:
    low, _, high = statistics.quantiles(numbers)
    return f"quartiles {low:.2f} to {high:.2f}"


def _ratio_row(what: str, ours: Callable[[int], Any], plain: Callable[[int], Any]) -> Row:
    ours(0)
    rounds = [(seconds(ours, seed), seconds(plain, seed)) for seed in range(1, ROUNDS + 1)]
    ratios = [first / second for first, second in rounds]
    first, second = (1000 * statistics.median(side) for side in zip(*rounds, strict=True))
    return Row(what, f"{first:.0f} ms / {second:.0f} ms; {_quartiles(ratios)}", statistics.median(ratios))


def _call_often(count: int) -> None:
    point, rng = np.zeros(30), np.random.default_rng(0)
    low, high = np.full((2, 30), [[-1e9], [1e9]])
    for _ in range(count):
        triangular(point, low, high, rng)


def _mutation_row() -> Row:
    calls = [_run(seed, mutation=triangular) for seed in range(ROUNDS)]
    own, added = [], []
    for seed, count in enumerate(calls):
        own.append(1e6 * seconds(_call_often, count) / count)
        extra = seconds(partial(_run, seed, mutation=triangular)) - seconds(_run, seed)
        added.append(1e6 * extra / count - own[-1])
    figures = f"{statistics.median(added):.2f} µs / {statistics.median(own):.2f} µs; {_quartiles(added)} µs"
    ratio = statistics.median(added) / statistics.median(own)
    return Row("A mutation in Python: what a call adds, over its own time", figures, ratio)


def _peak_with_own_rule(budget: int) -> float:
    _run(1, budget, pruning=RULES["by values"])
    return peak_megabytes()


def rows() -> Iterator[Row]:
    for name, rule in RULES.items():
        yield _ratio_row(f"A pruning rule in Python, {name}, over LRU", partial(_run, pruning=rule), _run)
    yield _mutation_row()
    for name, title in (("cnrga-lru", "LRU"), ("cnrga", "cNrGA")):
        with_them, without = (partial(_run_of_config, name, diagnostics) for diagnostics in (True, False))
        yield _ratio_row(f"{title} with `diagnostics` over without", with_them, without)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        short, long = (pool.apply(_peak_with_own_rule, (budget,)) for budget in (10**5, 10**7))
    yield Row("A pruning rule in Python, 1e7 over 1e5: peak memory", f"{long:.0f} MB / {short:.0f} MB", long / short)
