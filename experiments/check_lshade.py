"""Check our L-SHADE against minionpy's, an independent implementation: CEC 2013, D = 30, 1e5 evaluations, 30 seeds.

minionpy is given the published settings, since its defaults differ: a first population of 18 D, not 5 D, and no early
stop. It has no midpoint repair, so it redraws a gene that leaves the box between the bound and the overshoot's mirror.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import minionpy
import numpy as np
from scipy.stats import mannwhitneyu

from cnrga_cli import cec2013, minimize
from cnrga_cli.report.competition import floored
from cnrga_cli.report.stats import holm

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


def errors(function: int) -> np.ndarray:
    """Ours and theirs, a row each."""
    problem, values = cec2013(function), []
    box = [tuple(pair) for pair in problem.bounds.tolist()]
    for seed in SEEDS:
        ours = minimize(problem, box, algorithm="lshade", max_fes=BUDGET, seed=seed, batch=True)
        theirs = minionpy.LSHADE(lambda x: problem(x).tolist(), box, maxevals=BUDGET, seed=seed, options=dict(OPTIONS))
        values.append((ours.fun, theirs.optimize().fun))
    return floored(np.array(values).T - problem.optimum_value)


def main() -> None:
    sphere = cec2013(1)
    minimize(sphere, sphere.bounds, algorithm="lshade", max_fes=2000, batch=True)  # compile once, here
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(errors, FUNCTIONS))
    p_values = [float(mannwhitneyu(*pair).pvalue) if np.ptp(pair) else 1.0 for pair in results]
    corrected = [float(p) for p in holm(p_values)]
    print("   f  median error: ours   minionpy  p, Holm")
    for function, pair, p in zip(FUNCTIONS, results, corrected, strict=True):
        print(f"{function:4} {np.median(pair[0]):19.4g} {np.median(pair[1]):10.4g} {p:8.4f}{' differs' * (p < 0.05)}")
    alike = sum(p >= 0.05 for p in corrected)
    print(f"No significant difference on {alike} of {len(FUNCTIONS)} functions; at least {NEEDED} are expected.")
    sys.exit(alike < NEEDED)


if __name__ == "__main__":
    main()
