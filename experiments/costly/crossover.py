"""The budget from which cNrMA finds better designs than cNrBO. It is where `auto` changes from one to the other."""

from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from experiments.costly import optimizers, rows
from experiments.costly.designs import DESIGNS
from experiments.costly.problem import OverError, Problem, Trial

#: It sets a constant, so its seed is none of the study's.
_SEED = 101
_CASES: dict[str, tuple[Callable[[Any, int], Problem], Sequence[Any], Sequence[int]]] = {
    "BBOB, D = 2": (partial(rows.bbob, 2), range(1, 25), (100, 200, 400, 800)),
    "BBOB, D = 5": (partial(rows.bbob, 5), range(1, 25), (250, 500, 1000, 2000)),
    "BBOB's even functions, D = 10": (partial(rows.bbob, 10), range(2, 25, 2), (500, 1000, 2000)),
    "sixteen designs": (rows.design, [*DESIGNS], (250, 500, 1000, 2000)),
}


def _scores(case: str, name: Any) -> pd.DataFrame:
    """cNrBO does not plan for its budget, so one run of it serves them all."""
    build, _, budgets = _CASES[case]
    problem = build(name, _SEED)

    def bests(algorithm: str, budget: int) -> list[float]:
        trial = Trial(problem, budget)
        with threadpool_limits(1), suppress(OverError):
            optimizers.ours(trial, _SEED, algorithm=algorithm)
        return trial.bests

    longest = bests("cnrbo", budgets[-1])
    found = {budget: {"cNrBO": longest[:budget][-1], "cNrMA": bests("cnrma", budget)[-1]} for budget in budgets}
    return pd.DataFrame(found).map(problem.score)


def main(processes: int | None = None) -> None:
    with ProcessPoolExecutor(processes) as pool:
        for case, (_, names, _) in _CASES.items():
            scores = pd.concat(pool.map(partial(_scores, case), names)).groupby(level=0).mean()
            print(f"\n{case}, by budget\n{scores.round(2)}", flush=True)


if __name__ == "__main__":
    main()
