"""The problems and the bookkeeping of the study with few evaluations."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from experiments.costly import rows, runs, scores
from experiments.costly.problem import OverError, Problem, Trial


def is_best(problem, x):
    """To the digits that the literature prints."""
    value, constraints = problem.fun(np.array(x, float))
    return value == pytest.approx(problem.best, rel=1e-3) and max(constraints) < 0.1


@pytest.mark.parametrize("name", rows.SMALL)
def test_a_third_of_the_box_fails_but_not_the_best_design(name):
    problem, rng = rows.failing(name, 1), np.random.default_rng(0)
    failed = [np.isnan(problem.fun(x)[0]) for x in rng.uniform(problem.low, problem.high, (2000, len(problem.low)))]
    assert (np.mean(failed), is_best(problem, rows.SMALL[name])) == (pytest.approx(1 / 3, abs=0.04), True)


def test_one_pair_of_choices_costs_nothing():
    problem, plain = rows.with_choices("g04", 1), rows.design("g04", 1)
    # The choices do not bend a corner.
    pairs = itertools.product(range(4), range(3))
    extra = sorted(problem.fun(np.append(plain.low, pair))[0] - plain.fun(plain.low)[0] for pair in pairs)
    assert extra[:3] == pytest.approx([0, 0.03 * abs(plain.best), 0.05 * abs(plain.best)])


@pytest.mark.slow
@pytest.mark.parametrize("name", rows.PLANTS)
def test_a_plant_has_the_best_value_that_slsqp_finds(name):
    problem = rows.PLANTS[name]

    def outputs(shares):
        return np.append(*problem.fun(problem.at(shares)))

    def solve(start):
        equalities = {"type": "eq", "fun": lambda shares: (outputs(shares) / sizes)[1:]}
        options = {"bounds": [(0, 1)] * len(start), "constraints": equalities, "tol": 1e-13}
        return outputs(optimize.minimize(lambda shares: outputs(shares)[0] / sizes[0], start, **options).x)

    starts = np.random.default_rng(0).uniform(0.1, 0.9, (6, len(problem.low)))
    sizes = np.median(abs(np.array([*map(outputs, starts)])), axis=0)
    values = [found[0] for found in map(solve, starts) if abs(found[1:] / sizes[1:]).max() < 1e-9]
    assert min(values) == pytest.approx(problem.best, rel=1e-6)


def test_a_trial_scores_feasible_designs_and_charges_nothing_for_a_repeat():
    one = np.ones(1)
    trial = Trial(Problem(lambda x: (x[0], [0.2 - x[0]]), 0 * one, one, 0 * one, 0.2, np.array([1, 0.2, 0.01])), 3)
    for x in (0.9, 0.1, 0.9, 0.3):
        trial([x])
    assert (trial.bests, trial.problem.score(trial.best)) == ([0.9, 0.9, 0.3], 2 / 3)
    with pytest.raises(OverError):
        trial([0.2])


@pytest.mark.parametrize("name", ["SLSQP", "COBYQA", "lq-CMA-ES", "random"])
def test_a_peer_spends_its_budget_on_a_function_with_many_optima(name):
    contender, trial = runs.CONTENDERS[name], Trial(rows.bbob(2, 15, 1), 150)
    with pytest.raises(OverError):
        contender.run(trial, 1, **contender.settings[0])
    assert len(trial.known) == 150


def test_kept_runs_are_not_made_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = runs.results("random", {}, "choices", [1], processes=1)
    both = runs.results("random", {}, "choices", [1, 2], processes=1)
    assert (len(both), both.seconds[:9].tolist()) == (18, first.seconds.tolist())


def test_a_loss_names_the_best_peer():
    means = {"cNrBO": [0.5, 0.5], "a": [0.4, 0.6], "b": [0.5, 0.7]}
    lines = [(name, "row", place, score) for name, own in means.items() for place, score in enumerate(own)]
    losses = scores.losses(pd.DataFrame(lines, columns=["contender", "row", "problem", "score"]))
    assert losses.reset_index().to_numpy().tolist() == [["row", 1, 0.5, "b", 0.7]]
