"""Check our L-SHADE against minionpy's, an independent implementation: CEC 2013, D = 30, 1e5 evaluations, 30 seeds.

minionpy is given the published settings and no early stop. One setting cannot be matched on its side. A gene that
leaves the box goes halfway from its parent's to the bound in the published algorithm, and in ours; minionpy redraws it
near the bound. So ours is compared twice: as shipped, and with minionpy's repair, which is the like-for-like check.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import minionpy
import numpy as np
from scipy.stats import mannwhitneyu

from cnrga_cli import LSHADE, cec2013, minimize
from cnrga_cli.report.load.competition import floored
from cnrga_cli.report.statistics.hypothesis_tests import holm

BUDGET, SEEDS, FUNCTIONS, NEEDED = 100_000, range(1, 31), range(1, 29), 24
OPTIONS = {
    "population_size": 18 * 30,
    "minimum_population_size": 4,
    "memory_size": 6,
    "archive_size_ratio": 2.6,
    "bound_strategy": "reflect-random",
    "x_tol": -1.0,
    "f_tol": -1.0,
}


class RedrawingLSHADE(LSHADE):
    """Puts a gene that overshot a bound back inside, by a uniform share of the overshoot."""

    def _start(self) -> None:
        super()._start()
        self._rng = np.random.default_rng(self._stream)

    def _trials(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        free = super()._trials(low - np.inf, high + np.inf)
        on_bound = np.clip(free, low, high)
        return on_bound - self._rng.random(free.shape) * np.clip(free - on_bound, low - high, high - low)


def errors(function: int) -> np.ndarray:
    """A row each: minionpy's, ours as shipped, and ours with its repair."""
    problem, values = cec2013(function), []
    box = [tuple(pair) for pair in problem.bounds.tolist()]
    for seed in SEEDS:
        theirs = minionpy.LSHADE(lambda x: problem(x).tolist(), box, maxevals=BUDGET, seed=seed, options=dict(OPTIONS))
        ours = (
            minimize(problem, box, algorithm=a, max_fes=BUDGET, seed=seed, batch=True)
            for a in (LSHADE, RedrawingLSHADE)
        )
        values.append([theirs.optimize().fun, *(result.fun for result in ours)])
    return floored(np.array(values).T - problem.optimum_value)


def _corrected_p(pairs: list[tuple[np.ndarray, np.ndarray]]) -> list[float]:
    return [float(p) for p in holm([float(mannwhitneyu(*pair).pvalue) if np.ptp(pair) else 1.0 for pair in pairs])]


def main() -> None:
    sphere = cec2013(1)
    minimize(sphere, sphere.bounds, algorithm="lshade", max_fes=2000, batch=True)  # compile once, here
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(errors, FUNCTIONS))
    shipped, matched = (_corrected_p([(rows[0], rows[ours]) for rows in results]) for ours in (1, 2))
    print("   f  median error: minionpy    shipped  p, Holm    matched  p, Holm")
    for function, rows, p, q in zip(FUNCTIONS, results, shipped, matched, strict=True):
        medians = np.median(rows, axis=1)
        print(f"{function:4} {medians[0]:23.4g} {medians[1]:10.4g} {p:8.4f} {medians[2]:10.4g} {q:8.4f}")
    alike = [sum(p >= 0.05 for p in column) for column in (shipped, matched)]
    print(
        f"No significant difference on {alike[0]} of 28 functions as shipped, and on {alike[1]} with the same repair."
    )
    sys.exit(0 if alike[1] >= NEEDED else f"Expected at least {NEEDED} with the same repair.")


if __name__ == "__main__":
    main()
