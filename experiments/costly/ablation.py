"""What each mechanism of cNrBO gains on the problems that it was made for.

A mechanism is turned off, and the runs are paired with those of the whole optimizer. Seeds are added until its gain
exceeds three standard errors, or MOST_SEEDS are used. It has earned its place if the gain then exceeds one.
"""

import math
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import islice
from typing import Any, NamedTuple
from unittest import mock

import pandas as pd

from cnrga_cli.cnrbo.models import equalities, excess_scales, kinks, local_surrogate
from cnrga_cli.cnrbo.models.smoothing import Smoother
from cnrga_cli.cnrbo.models.surrogate import Surrogate
from cnrga_cli.cnrbo.retries import Retries
from cnrga_cli.cnrbo.strategies import front, noisy
from cnrga_cli.cnrbo.strategies.exact import local_search, restarts, strategy
from cnrga_cli.cnrbo.strategies.exact.global_search import GlobalSearch
from cnrga_cli.cnrbo.strategies.exact.plateaus import PlateauSearch
from cnrga_cli.gp import transforms
from cnrga_cli.gp.training_set import TrainingSet
from experiments.costly import noise, runs, workers
from experiments.costly.rows import ROWS
from experiments.costly.runs import Job, kept_or_run
from experiments.fronts import runs as front_runs
from experiments.fronts.problems import OPTIONS

#: No other study, and no tuning, has used these seeds.
FIRST_SEED = 1001
FEWEST_SEEDS = 2
MOST_SEEDS = 8
WHOLE = "whole"


class ProblemSet(NamedTuple):
    row: str
    problems: Sequence[Any]
    budget: int
    #: Quick problems get this many seeds for each one of the others.
    repeats: int = 1


def _from_row(row: str, part: slice = slice(None), repeats: int = 1) -> ProblemSet:
    return ProblemSet(row, ROWS[row].names[part], ROWS[row].budget, repeats)


_EVERY_SECOND = slice(None, None, 2)
PROBLEM_SETS = {
    "designs": _from_row("designs", _EVERY_SECOND),
    "four workers": ProblemSet("workers", ROWS["designs"].names, 160),
    "valleys": _from_row("bbob-5", slice(7, 14)),
    "many optima": _from_row("bbob-5", slice(14, 24)),
    "two choices": _from_row("choices"),
    "D = 30": _from_row("wide-30", slice(None, None, 4)),
    "lab data": _from_row("lab", repeats=10),
    "rough": _from_row("rough"),
    "one in six fails": _from_row("flaky", _EVERY_SECOND),
    "a third fails": _from_row("failing"),
    "no output if infeasible": _from_row("cliff"),
    "only the worst constraint": _from_row("worst", _EVERY_SECOND),
    "equalities": _from_row("plants"),
    "noise": ProblemSet("noise", noise.PROBLEMS[_EVERY_SECOND], 100),
    "fronts": ProblemSet("fronts", [*OPTIONS], 60),
}

Switch = Callable[[], AbstractContextManager[Any]]


def _replace(owner: Any, name: str, value: Any) -> Switch:
    return lambda: mock.patch.object(owner, name, value)


def _returning(owner: Any, name: str, result: Any) -> Switch:
    return _replace(owner, name, lambda *_, **__: result)


def _no_transforms() -> AbstractContextManager[Any]:
    of_objective, of_excess = transforms.of_objective, transforms.of_excess
    return mock.patch.multiple(
        transforms,
        of_objective=lambda values: islice(of_objective(values), 1),
        of_excess=lambda values: islice(of_excess(values), 1),
    )


def _no_logarithms_of_variables() -> AbstractContextManager[Any]:
    build = TrainingSet.__init__

    def build_with_one_form(training_set: TrainingSet, *arguments: Any) -> None:
        build(training_set, *arguments)
        del training_set.forms[1:]

    return mock.patch.object(TrainingSet, "__init__", build_with_one_form)


def _only_the_plain_scale(*arguments: Any) -> dict[int, excess_scales.Scaled]:
    return {excess_scales.PLAIN: excess_scales.on_each_scale(*arguments)[excess_scales.PLAIN]}


_GREEDY_STEPS = tuple(kind for kind in front.STEP_KINDS if kind is not front.EXPLORE)
_NO_KINKS = _replace(local_surrogate, "KINK_ERROR", math.inf)
#: By mechanism and problem set, what turns the mechanism off.
SWITCHES: dict[tuple[str, str], Switch] = {
    ("Roots and logarithms of outputs", "designs"): _no_transforms,
    ("Logarithms of variables", "designs"): _no_logarithms_of_variables,
    ("A full metric", "valleys"): _replace(Surrogate, "_wants_full_metric", False),
    ("Exploring local steps", "valleys"): _replace(local_search, "LCB_KAPPAS", (0,)),
    ("Restarts at the models' best chance", "many optima"): _returning(GlobalSearch, "best_chance", None),
    ("Global steps among choices", "two choices"): _returning(strategy.TrustRegionStrategy, "_global_step", None),
    ("Jumps to a sure gain", "four workers"): _returning(GlobalSearch, "sure_gain", None),
    ("The coordinate search", "D = 30"): _returning(strategy, "CoordinateSearch", None),
    ("The search on plateaus", "lab data"): _returning(PlateauSearch, "step", None),
    ("Leaving rough ground", "rough"): _replace(restarts, "MOST_FOR_ROUGH_GROUND", -1),
    ("Retries", "one in six fails"): _returning(Retries, "_is_worth_a_retry", False),
    ("A model of failures", "a third fails"): _returning(Surrogate, "_failure_models", []),
    ("Following edges", "no output if infeasible"): _replace(local_search, "FAILURES_FOR_AN_EDGE", math.inf),
    ("Kinks", "only the worst constraint"): _NO_KINKS,
    ("Pieces on a log scale", "only the worst constraint"): _replace(kinks, "on_each_scale", _only_the_plain_scale),
    ("Equalities", "equalities"): _replace(equalities, "NARROW", 0),
    ("Repeats of the best design", "noise"): _returning(noisy, "is_allowed", False),
    ("Local models of noisy results", "noise"): _replace(Smoother, "local_view", lambda _, view: view),
    ("Exploring a front", "fronts"): _replace(front.FrontStrategy, "_step_kinds", _GREEDY_STEPS),
    # Its three other kinds of step stand in for each other, so they go off together.
    ("Greedy steps on a front", "fronts"): _replace(front.FrontStrategy, "_step_kinds", (front.EXPLORE,)),
    # Its constraints are smooth, so this shows what false kinks cost.
    ("Kinks", "two choices"): _NO_KINKS,
}


def run(job: Job) -> dict[str, Any]:
    """The job's contender is the mechanism that is off, and its row is a problem set."""
    row = PROBLEM_SETS[job.row].row
    with nullcontext() if job.contender == WHOLE else SWITCHES[job.contender, job.row]():
        if row == "noise":
            # The share of six decades by which the true error lies below the spread.
            score = -math.log10(min(noise.run(job._replace(contender="noisy", row="0.01"))["error"], 1)) / 6
        elif row == "workers":
            score = workers.run(job._replace(row="designs"))["score"]
        else:
            work = front_runs.run if row == "fronts" else runs.run
            score = work(job._replace(contender="cNrBO", settings='{"algorithm": "cnrbo"}', row=row))["score"]
    return job._asdict() | {"score": score}


def scores(mechanism: str, name: str, seeds: int) -> pd.DataFrame:
    """A row for each seed, and a column for each problem."""
    _, problems, budget, repeats = PROBLEM_SETS[name]
    own_seeds = range(FIRST_SEED, FIRST_SEED + seeds * repeats)
    jobs = [Job(mechanism, "{}", name, problem, seed, budget) for seed in own_seeds for problem in problems]
    return kept_or_run("ablation", jobs, run).pivot_table("score", "seed", "problem", sort=False)


class Gain(NamedTuple):
    seeds: int
    whole: float
    mean: float
    #: From the spread between the seeds of each problem.
    standard_error: float


def gain(mechanism: str, name: str, seeds: int) -> Gain:
    whole = scores(WHOLE, name, seeds)
    differences = whole - scores(mechanism, name, seeds)
    standard_error = math.sqrt(differences.var().mean() / differences.size)
    return Gain(len(whole), whole.to_numpy().mean(), differences.to_numpy().mean(), standard_error)


def main() -> None:
    gains: dict[tuple[str, str], Gain] = {}
    for seeds in range(FEWEST_SEEDS, MOST_SEEDS + 1):
        for key in SWITCHES:
            if key not in gains or abs(gains[key].mean) <= 3 * gains[key].standard_error:
                gains[key] = gain(*key, seeds)
                print(key, gains[key], file=sys.stderr, flush=True)
    print("| mechanism | problems | seeds | score with it | its gain |\n|---|---|--:|--:|--:|")
    for (mechanism, name), (seeds, whole, mean, standard_error) in gains.items():
        print(f"| {mechanism} | {name} | {seeds} | {whole:.3f} | {mean:.3f} ± {standard_error:.3f} |")


if __name__ == "__main__":
    main()
