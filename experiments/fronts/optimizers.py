"""Each optimizer as a function that spends a budget on a trial. All get the constraints."""

import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize as pymoo_minimize

from cnrga_cli import CNrBO, minimize
from cnrga_cli.arrays import Floats
from experiments.fronts.problems import Trial


def _as_ours(trial: Trial) -> dict[str, Any]:
    return {"objectives": dict.fromkeys(trial.objectives, "min"), "constraints": trial.constraints or None}


def ours(trial: Trial, seed: int, budget: int, **options: Any) -> None:
    bounds = np.column_stack(trial.problem.bounds())
    minimize(trial, bounds, max_fes=budget, seed=seed, batch=True, **_as_ours(trial), **options)


def cnrbo_steps(trial: Trial, seed: int) -> Iterator[None]:
    lab = CNrBO(np.column_stack(trial.problem.bounds()), seed=seed, **_as_ours(trial))
    while True:
        designs = lab.ask()
        lab.tell(designs, trial(designs))
        yield


def random_search(trial: Trial, seed: int, budget: int) -> None:
    low, high = trial.problem.bounds()
    trial(np.random.default_rng(seed).uniform(low, high, (budget, len(low))))


def pymoo_nsga2(trial: Trial, seed: int, budget: int, population: int) -> None:
    original = trial.problem

    class Recorded(Problem):
        def _evaluate(self, designs: Floats, out: dict[str, Floats], *_: Any, **__: Any) -> None:
            out["F"], out["G"] = np.hsplit(trial(designs), [original.n_obj])

    problem = Recorded(original.n_var, original.n_obj, original.n_ieq_constr, xl=original.xl, xu=original.xu)
    pymoo_minimize(problem, NSGA2(pop_size=population), ("n_eval", budget), seed=seed)


def optuna_steps(trial: Trial, seed: int, sampler: str, **options: Any) -> Iterator[None]:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    count = len(trial.objectives)
    study = optuna.create_study(
        directions=["minimize"] * count, sampler=getattr(optuna.samplers, sampler)(seed=seed, **options)
    )
    ranges = np.column_stack(trial.problem.bounds()).tolist()
    while True:
        asked = study.ask()
        design = [asked.suggest_float(f"x{place}", low, high) for place, (low, high) in enumerate(ranges)]
        outputs = trial(np.array([design]))[0].tolist()
        for name, constraint in zip(trial.constraints, outputs[count:], strict=True):
            asked.set_constraint(name, constraint)
        study.tell(asked, outputs[:count])
        yield


def optuna_sampler(trial: Trial, seed: int, budget: int, **options: Any) -> None:
    for _ in islice(optuna_steps(trial, seed, **options), budget):
        pass
