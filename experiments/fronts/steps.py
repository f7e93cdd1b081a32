"""What cNrBO's steps and a run of NSGA-II cost, each in turn with its peer. It needs an idle machine."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from experiments.bench.measure import Row, one_core, seconds
from experiments.costly.runs import GP
from experiments.fronts import optimizers
from experiments.fronts.problems import OPTIONS, Trial, problem_of

STEPS = 60
EVALUATIONS = 10_000
REPEATS = 3


def _rows(what: str, times: dict[str, np.ndarray]) -> Iterator[Row]:
    """From each problem's seconds, for ours and the peer's."""
    worst = max(times, key=lambda name: times[name][0] / times[name][1])
    for label, (ours, theirs) in ((what, np.mean([*times.values()], axis=0)), (f"Its worst, {worst}", times[worst])):
        yield Row(label, f"{1000 * ours:,.0f} ms / {1000 * theirs:,.0f} ms", ours / theirs)


def cnrbo_against_optuna() -> Iterator[Row]:
    optimizers.optuna_sampler(Trial(problem_of("tnk")), seed=1, budget=12, **GP)  # It loads PyTorch.
    times = {}
    for name in OPTIONS:
        ours = optimizers.cnrbo_steps(Trial(problem_of(name)), seed=1)
        theirs = optimizers.optuna_steps(Trial(problem_of(name)), seed=1, **GP)
        times[name] = np.mean([[seconds(next, ours), seconds(next, theirs)] for _ in range(STEPS)], axis=0)
    return _rows("A step: cNrBO over Optuna's GP sampler", times)


def nsga2_against_pymoo() -> Iterator[Row]:
    both = partial(optimizers.ours, algorithm="nsga2"), partial(optimizers.pymoo_nsga2, population=100)
    for run in both:
        run(Trial(problem_of("tnk")), 1, 300)  # It loads the compiled code.
    times = {}
    for name in OPTIONS:
        laps = [[seconds(run, Trial(problem_of(name)), seed, EVALUATIONS) for run in both] for seed in range(REPEATS)]
        times[name] = np.median(laps, axis=0)
    return _rows("10,000 evaluations: `nsga2` over pymoo's NSGA-II", times)


def main() -> None:
    print("\n| what | figures | ratio |\n|:--|--:|--:|")
    with one_core():
        for rows_of in (nsga2_against_pymoo, cnrbo_against_optuna):
            for row in rows_of():
                print(row, flush=True)


if __name__ == "__main__":
    main()
