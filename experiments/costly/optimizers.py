"""Each optimizer as a function that goes on until its trial is over. Other libraries are imported only when used."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import optimize

from cnrga_cli import minimize
from cnrga_cli.arrays import Floats
from experiments.costly.problem import OverError, Trial

#: SciPy's solvers end a hair on either side of a limit, so they aim this far inside it.
_INSIDE = 1e-8


def ours(trial: Trial, seed: int, **options: Any) -> Any:
    names = trial.problem.constraints

    def fun(x: dict[str, Any]) -> Any:
        value, constraints = trial([*x.values()])
        return (value, constraints) if names else value

    variables = trial.problem.variables
    return minimize(
        fun,
        variables,
        constraints=trial.problem.limits or None,
        max_fes=trial.budget,
        seed=seed,
        x0=trial.problem.start,
        **options,
    )


def random_search(trial: Trial, seed: int) -> None:
    problem, rng = trial.problem, np.random.default_rng(seed)
    margin = problem.step / (problem.high - problem.low) / 2
    if problem.start is not None:
        trial(problem.start)
    while True:
        trial(problem.at(rng.uniform(-margin, 1 + margin)))


def _starts(trial: Trial, rng: np.random.Generator) -> Iterator[Floats]:
    """As shares of the ranges: the problem's own start or one near the centre, and then anywhere."""
    problem = trial.problem
    if problem.start is None:
        yield rng.uniform(0.4, 0.6, len(problem.low))
    else:
        yield (problem.start - problem.low) / (problem.high - problem.low)
    while True:
        yield rng.random(len(trial.problem.low))


def scipy_solver(trial: Trial, seed: int, method: str, scaled: bool, **options: Any) -> None:
    """In the unit cube, with restarts. If `scaled`, each output is divided by its size at the start."""
    problem = trial.problem
    if method == "SLSQP":
        # A difference within one step of a grid would be 0.
        options["eps"] = np.maximum(problem.step / (problem.high - problem.low), 1.5e-8)

    def outputs(shares: Floats) -> Floats:
        return np.nan_to_num(np.append(*trial(problem.at(np.nan_to_num(shares)))), nan=1e100, posinf=1e100)

    def solve(start: Floats) -> None:
        sizes = np.where(scaled & (outputs(start) != 0), abs(outputs(start)), 1)
        within = (0, 0) if problem.tolerance else (-np.inf, -_INSIDE)
        limits = optimize.NonlinearConstraint(lambda u: (outputs(u) / sizes)[1:], *within)
        known = {"bounds": [(0, 1)] * len(start), "constraints": [limits] if problem.constraints else []}
        optimize.minimize(lambda u: outputs(u)[0] / sizes[0], start, method=method, options=options, **known)

    for start in _starts(trial, np.random.default_rng(seed)):
        solve(start)


def lq_cma(trial: Trial, seed: int, sigma: float) -> None:
    import cma

    problem, starts = trial.problem, _starts(trial, np.random.default_rng(seed))
    options = {"bounds": [problem.low, problem.high], "seed": seed, "verbose": -9}
    cma.fmin_lq_surr2(lambda x: trial(x)[0], lambda: problem.at(next(starts)), sigma, options, restarts=20)


def nomad(trial: Trial, seed: int, hypercube: bool) -> None:
    """With the progressive barrier and restarts. It starts near the centre, or else from a Latin hypercube."""
    import PyNomad

    problem, rng = trial.problem, np.random.default_rng(seed)
    is_whole = problem.step > 0
    # All ranges are alike, except that a grid is given as whole numbers.
    tops = np.where(is_whole, np.round((problem.high - problem.low) / np.where(is_whole, problem.step, 1)), 10.0)

    def black_box(point: Any) -> int:
        try:
            outputs = np.append(*trial(problem.at(np.array([point.get_coord(d) for d in range(len(tops))]) / tops)))
        except OverError:
            return 0
        point.setBBO(" ".join(map(repr, outputs.tolist())).encode())
        return int(np.isfinite(outputs).all())

    for start in _starts(trial, rng):
        if trial.is_over:
            return
        settings = [
            f"DIMENSION {len(tops)}",
            f"BB_INPUT_TYPE ( {' '.join(np.where(is_whole, 'I', 'R'))} )",
            f"BB_OUTPUT_TYPE OBJ{' PB' * len(problem.constraints)}",
            f"MAX_BB_EVAL {trial.budget - len(trial.known)}",
            f"SEED {rng.integers(1, 1000)}",
            "DISPLAY_DEGREE 0",
            *([f"LH_SEARCH {2 * len(tops)} 0"] if hypercube else []),
        ]
        x0 = np.where(is_whole, np.round(start * tops), start * tops)
        PyNomad.optimize(black_box, x0.tolist(), [0.0] * len(tops), tops.tolist(), settings)


def optuna_steps(trial: Trial, seed: int, sampler: str, mark_failures: bool = False, **options: Any) -> Iterator[None]:
    """Optuna ignores a failed trial. With `mark_failures` it gets the worst outputs so far and a broken constraint."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=seed, **options))
    worst = np.full(1 + len(trial.problem.constraints), math.nan)
    if trial.problem.start is not None:
        study.enqueue_trial(dict(zip(trial.problem.variables, trial.problem.start.tolist(), strict=True)))
    while True:
        asked = study.ask()
        design = [
            asked.suggest_categorical(name, **spec) if "choices" in spec else asked.suggest_float(name, **spec)
            for name, spec in trial.problem.variables.items()
        ]
        outputs = np.append(*trial(design))
        worst, failed = np.fmax(worst, outputs), np.isnan(outputs).any()
        if mark_failures:
            outputs = np.append(worst if failed else outputs, 1 if failed else -1)
        if np.isnan(outputs).any():
            study.tell(asked, state=optuna.trial.TrialState.FAIL)
        else:
            for place, constraint in enumerate(outputs[1:]):
                asked.set_constraint(f"g{place}", constraint)
            study.tell(asked, outputs[0])
        yield


def optuna_sampler(trial: Trial, seed: int, **options: Any) -> None:
    """A design that it repeats teaches it nothing, so it is stopped after twice its budget of trials."""
    for _ in zip(range(2 * trial.budget), optuna_steps(trial, seed, **options), strict=False):
        pass
