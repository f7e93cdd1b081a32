"""cNrBO on stock values, against rounding a continuous optimum and against unordered choices."""

from collections.abc import Callable, Iterator
from itertools import islice, product
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from cnrga_cli import minimize
from cnrga_cli.problem.variable import Variable, read_variable
from experiments.costly.runs import Job, kept_or_run
from experiments.stock.problems import PROBLEMS, StockProblem

SEEDS = range(1, 11)
BUDGET = 80
#: Rounding keeps this many of the evaluations, to try designs round the continuous optimum.
ROUNDINGS = 20


def _variables(problem: StockProblem) -> list[Variable]:
    return [read_variable(name, spec) for name, spec in problem.variables.items()]


def _run_cnrbo(problem: StockProblem, variables: dict[str, Any], budget: int, seed: int) -> Any:
    constraints = [f"g{place}" for place in range(problem.constraints)]
    return minimize(problem.function, variables, constraints=constraints, algorithm="cnrbo", max_fes=budget, seed=seed)


def _value(result: Any) -> float:
    return np.inf if result.maxcv else float(result.fun)


def with_stock_values(problem: StockProblem, seed: int) -> float:
    return _value(_run_cnrbo(problem, problem.variables, BUDGET, seed))


def as_choices(problem: StockProblem, seed: int) -> float:
    choices = {each.name: {"choices": each.values} for each in _variables(problem) if each.values}
    return _value(_run_cnrbo(problem, problem.variables | choices, BUDGET, seed))


def _roundings(variables: list[Variable], optimum: dict[str, float]) -> Iterator[tuple[float, ...]]:
    """Yield the optimum rounded all up and all down, and then each way of rounding it, from the nearest."""
    sides = []
    for variable in variables:
        number = optimum[variable.name]
        below = max((value for value in variable.values if value <= number), default=number)
        above = min((value for value in variable.values if value >= number), default=number)
        sides.append((above, below))

    def distance(design: tuple[float, ...]) -> float:
        pairs = zip(variables, design, strict=True)
        return sum((each.share(number) - each.share(optimum[each.name])) ** 2 for each, number in pairs)

    yield from dict.fromkeys([*zip(*sides, strict=True), *sorted(product(*sides), key=distance)])


def by_rounding(problem: StockProblem, seed: int) -> float:
    variables = _variables(problem)
    real = {
        each.name: {"low": each.low, "high": each.high, "scale": "log" if each.log else "linear"} for each in variables
    }
    optimum = _run_cnrbo(problem, real, BUDGET - ROUNDINGS, seed).x
    designs = islice(_roundings(variables, optimum), ROUNDINGS)
    outcomes = [problem.function(dict(zip(real, design, strict=True))) for design in designs]
    return min((value for value, constraints in outcomes if max(constraints) <= 0), default=np.inf)


CONTENDERS: dict[str, Callable[[StockProblem, int], float]] = {
    "stock values": with_stock_values,
    "rounding": by_rounding,
    "choices": as_choices,
}


def run(job: Job) -> dict[str, Any]:
    with threadpool_limits(1):
        value = CONTENDERS[job.contender](PROBLEMS[job.problem], job.seed)
    return job._asdict() | {"value": value if np.isfinite(value) else None}


def main() -> None:
    jobs = [
        Job(contender, "{}", "stock", name, seed, BUDGET)
        for seed, name, contender in product(SEEDS, PROBLEMS, CONTENDERS)
    ]
    runs = kept_or_run("stock values", jobs, run).fillna({"value": np.inf})
    values = runs.pivot(index=["problem", "seed"], columns="contender", values="value")[[*CONTENDERS]]
    ours = values["stock values"]
    table = {f"median, {name}": values[name].groupby("problem").median() for name in CONTENDERS}
    for name in [*CONTENDERS][1:]:
        table[f"wins over {name}"] = (ours < values[name]).groupby("problem").sum()
        table[f"losses to {name}"] = (ours > values[name]).groupby("problem").sum()
    table["best of all"] = values.min(axis=1).groupby("problem").min()
    print(pd.DataFrame(table).T.to_string())
    print(f"\nRuns that end feasible:\n{np.isfinite(values).sum().to_string()}")


if __name__ == "__main__":
    main()
