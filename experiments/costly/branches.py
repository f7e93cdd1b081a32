"""Conditional variables: cNrBO beside Optuna's TPE sampler, which is made for them."""

import math
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from cnrga_cli import minimize
from experiments.costly.runs import Job, kept_or_run

BUDGET = 60
SEEDS = range(1, 21)
#: Gives a variable's value by its name, and a choice's from its options.
Ask = Callable[..., Any]
#: A run scores the share of these errors that it reaches.
TARGETS = np.logspace(0, -4, 21)


def tree(ask: Ask) -> float:
    """The four leaves of Jenatton et al. (2017). Each has a variable of its own, and shares one with its sibling."""
    if ask("root", ["left", "right"]) == "left":
        leaf, floor = ("a", 0.0) if ask("left", ["a", "b"]) == "a" else ("b", 0.1)
        return float((2 * ask(leaf) - 1) ** 2 + floor + ask("left_share"))
    leaf, floor = ("c", 0.2) if ask("right", ["c", "d"]) == "c" else ("d", 0.3)
    return float((2 * ask(leaf) - 1) ** 2 + floor + ask("right_share"))


def three_processes(ask: Ask) -> float:
    """The best branch has the most variables, and is the worst on average."""
    heat = ask("heat")
    process = ask("process", ["cast", "forge", "print"])
    if process == "cast":
        return float(0.5 + (heat - 0.8) ** 2 + (ask("mould") - 0.3) ** 2)
    if process == "forge":
        return float(0.2 + 2 * (heat - 0.6) ** 2 + math.sin(3 * ask("force") - 2 * heat) ** 2 + ask("blows") ** 2)
    speed = ask("speed")
    return float(
        4 * (heat - 0.25) ** 2
        + 6 * (ask("power") - speed**2 - 0.2) ** 2
        + 3 * (speed - 0.7) ** 2
        + 2 * (ask("layer") - 0.15) ** 2
    )


def _share(when: str) -> dict[str, Any]:
    return {"low": 0, "high": 1, "when": when}


PROBLEMS: dict[str, tuple[Callable[[Ask], float], dict[str, Any]]] = {
    "tree": (
        tree,
        {
            "root": {"choices": ["left", "right"]},
            "left": {"choices": ["a", "b"], "when": "root == 'left'"},
            "right": {"choices": ["c", "d"], "when": "root == 'right'"},
            **{f"{side}_share": _share(f"root == '{side}'") for side in ("left", "right")},
            # Their best lies at 0.5, away from the centre at which an inactive variable is held.
            **{leaf: _share(f"left == '{leaf}'") | {"low": 0.2, "high": 1.2} for leaf in "ab"},
            **{leaf: _share(f"right == '{leaf}'") | {"low": 0.2, "high": 1.2} for leaf in "cd"},
        },
    ),
    "three processes": (
        three_processes,
        {
            "heat": {"low": 0, "high": 1},
            "process": {"choices": ["cast", "forge", "print"]},
            "mould": _share("process == 'cast'"),
            **{name: _share("process == 'forge'") for name in ("force", "blows")},
            **{name: _share("process == 'print'") for name in ("speed", "power", "layer")},
        },
    ),
}


def _ours(job: Job) -> float:
    fun, variables = PROBLEMS[job.problem]
    result = minimize(
        lambda x: fun(lambda name, *_: x[name]), variables, algorithm="cnrbo", max_fes=job.budget, seed=job.seed
    )
    return float(result.fun)


def _tpe(job: Job) -> float:
    """It asks for just the variables that it needs, as Optuna's own examples do."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    fun, variables = PROBLEMS[job.problem]

    def objective(trial: Any) -> float:
        def ask(name: str, options: list[str] | None = None) -> Any:
            if options:
                return trial.suggest_categorical(name, options)
            return trial.suggest_float(name, variables[name]["low"], variables[name]["high"])

        return fun(ask)

    options = {"multivariate": True, "group": True} if job.contender == "TPE, grouped" else {}
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=job.seed, **options))
    study.optimize(objective, n_trials=job.budget)
    return float(study.best_value)


def run(job: Job) -> dict[str, Any]:
    with threadpool_limits(1):
        error = _ours(job) if job.contender == "cNrBO" else _tpe(job)
    return job._asdict() | {"score": float(np.mean(error <= TARGETS))}


def main(seeds: range = SEEDS) -> None:
    plan = product(("cNrBO", "TPE", "TPE, grouped"), seeds, PROBLEMS)
    runs = kept_or_run("branches", [Job(who, "{}", "branches", name, seed, BUDGET) for who, seed, name in plan], run)
    scores = runs.groupby(["problem", "contender"]).score
    print(pd.DataFrame({"score": scores.mean(), "standard error": scores.sem()}).round(3))


if __name__ == "__main__":
    main()
