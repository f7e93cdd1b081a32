"""Arrays as outputs: how they are returned, judged and modelled."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from cnrga_cli import CNrBO, minimize
from cnrga_cli.cnrbo import held_arrays, optimizer
from cnrga_cli.cnrbo.models import worst_entries
from cnrga_cli.cnrbo.models.surrogate import Surrogate
from cnrga_cli.problem.array_returns import read_results
from cnrga_cli.problem.outputs import Outputs

LIMITS = [{"max": 1}, {"min": -1}, {"min": -1, "max": 3}, {"equals": 0, "tolerance": 2}]


@given(st.lists(st.integers(-4, 4), min_size=2, max_size=5), st.sampled_from(LIMITS), st.sampled_from(["min", "max"]))
def test_a_limit_holds_for_every_entry_and_an_objective_counts_by_its_worst(entries, limit, direction):
    outputs = Outputs.read({"s": direction}, {"s": limit})
    outcomes = read_results({"s": entries}, 1, outputs).outcomes
    holds = all(limit.get("min", -9) <= entry <= limit.get("max", 9) for entry in entries)
    holds &= max(map(abs, entries)) <= limit.get("tolerance", 9)
    assert outputs.feasible(outcomes)[0] == holds
    if holds:
        assert outcomes[0] == (max(entries) if direction == "min" else min(entries))


A = np.array([1.0, 7, 2])
B = np.array([9.0, 0, 4])
NAMED = Outputs.read({"mass": "min"}, {"s": {"max": 5}})
UNNAMED = Outputs.read(None, {"s": {"max": 5}})


@pytest.mark.parametrize(
    ("returned", "outputs"),
    [
        ({"mass": 3, "s": A, "log": "text"}, NAMED),
        ({"mass": 3, "s": A.reshape(3, 1).tolist()}, NAMED),
        (pd.Series({"mass": 3, "s": A}), NAMED),
        ((3, A), NAMED),
        ((3, {"s": pd.Series(A)}), NAMED),
        ((3, {"s": A}), UNNAMED),
        ((3, [A]), UNNAMED),
        ((3, A), UNNAMED),
    ],
)
def test_the_ways_to_return_an_array(returned, outputs):
    results = read_results(returned, 1, outputs)
    assert results.outcomes.tolist() == [[3, 7]]
    assert results.arrays[0]["s"].tolist() == A.tolist()


@pytest.mark.parametrize(
    ("returned", "outputs"),
    [
        ({"mass": [3, 4], "s": np.array([A, B])}, NAMED),
        ([{"mass": 3, "s": A}, {"mass": 4, "s": B}], NAMED),
        ([[3, A], [4, B]], NAMED),
        ((np.array([3, 4]), np.array([A, B])), NAMED),
        (([3, 4], {"s": [A, B]}), UNNAMED),
        (([3, 4], np.array([A, B])), UNNAMED),
    ],
)
def test_in_a_batch_the_first_axis_is_the_design(returned, outputs):
    assert read_results(returned, 2, outputs).outcomes.tolist() == [[3, 7], [4, 9]]


@pytest.mark.parametrize(
    ("returned", "outputs", "cause"),
    [
        ((3, [1, 2]), UNNAMED, "expected"),
        ((A, [1]), UNNAMED, "expected a number"),
        ({"mass": 3, "s": []}, NAMED, "without entries"),
        ({"mass": 3, "s": [1, None]}, NAMED, "expected"),
    ],
)
def test_what_is_no_array_is_still_refused(returned, outputs, cause):
    with pytest.raises(ValueError, match=cause):
        read_results(returned, 1, outputs)


def test_a_nan_among_the_entries_is_a_failure():
    assert NAMED.failed(read_results({"mass": 3, "s": [1, np.nan, 9]}, 1, NAMED).outcomes)[0]


@pytest.mark.parametrize("workers", [1, 2])
def test_too_many_entries_are_refused_whatever_on_error_says(workers):
    def fun(x):
        return x[0], {"a": np.zeros(60_000), "b": np.zeros(40_001)}

    with pytest.raises(ValueError, match="at most 100,000 entries"):
        minimize(fun, [(0, 1)], constraints=["a", "b"], on_error="worst", algorithm="cnrbo", workers=workers)


@pytest.mark.parametrize("batch", [False, True])
def test_another_algorithm_sees_the_worst_entry(batch):
    def entries(x):
        return np.stack([x[..., 0] - x[..., 1], 0.3 - x[..., 0], x[..., 1] - 2], axis=-1)

    options = {"constraints": ["g"], "algorithm": "cnrga-lru", "max_fes": 500, "seed": 1, "batch": batch}
    by_array = minimize(lambda x: (x.sum(axis=-1), {"g": entries(x)}), [(0, 1)] * 2, **options)
    by_worst = minimize(lambda x: (x.sum(axis=-1), {"g": entries(x).max(axis=-1)}), [(0, 1)] * 2, **options)
    assert by_array.x.tolist() == by_worst.x.tolist()
    assert by_array.constraints == by_worst.constraints


LOADS = np.array([1.0, 2, 3, 4, 5])


def bars(x):
    """The lightest has each stress at its limit of 1, and weighs 15."""
    return {"mass": x.sum(), "stress": np.concatenate([LOADS / x, 0.4 + 0.3 * np.sin(np.arange(1000) + x[0])])}


def lightest(fun, limit, **options):
    problem = {"objectives": {"mass": "min"}, "constraints": {"stress": limit}}
    return minimize(fun, [(0.5, 8)] * 5, **problem, algorithm="cnrbo", max_fes=35, seed=1, **options)


@pytest.mark.slow
@pytest.mark.parametrize(("sign", "limit"), [(1, {"max": 1}), (-1, {"min": -1, "max": 1})])
def test_cnrbo_finds_the_corner_where_five_entries_meet_their_limit(sign, limit):
    result = lightest(lambda x: bars(x) | {"stress": sign * bars(x)["stress"]}, limit)
    assert result.maxcv == 0
    assert result.fun == pytest.approx(15, rel=1e-5)


def lab_with(fun, count, size=5):
    lab = CNrBO([(0.5, 8)] * size, objectives={"mass": "min"}, constraints={"stress": {"max": 1}}, seed=1)
    designs = np.random.default_rng(0).uniform(0.5, 4, (count, size)) ** 1.5
    designs = designs.clip(0.5, 8)
    lab.tell(designs, [*map(fun, designs)])
    return lab


def models_of(lab):
    history = lab._driver.history
    return Surrogate(history).fit_globally(np.arange(len(history))).count


def test_idle_entries_get_no_model():
    assert models_of(lab_with(bars, 40)) == 1 + 5


def test_of_thousands_that_break_the_limit_only_the_hot_spots_get_one():
    def mesh(x):
        return {"mass": x.sum(), "stress": np.outer(3 / x, np.linspace(0.9, 1, 1000)).ravel()}

    assert models_of(lab_with(mesh, 40)) == 1 + 5


def test_the_models_of_one_array_are_bounded_in_number():
    def unlike(x):
        return {"mass": x.sum(), "stress": 1 + np.sin(np.arange(1000) * x[0])}

    assert models_of(lab_with(unlike, 20)) == 1 + worst_entries.MOST_MODELLED


def test_a_changing_length_is_said_once_and_the_worst_entry_serves(caplog):
    def remeshed(x):
        return {"mass": x[0], "stress": np.linspace(0.5, 1, int(10 * x[0]) + 2) * 3 / x[0]}

    problem = {"objectives": {"mass": "min"}, "constraints": {"stress": {"max": 1}}}
    result = minimize(remeshed, [(0.5, 8)], **problem, algorithm="cnrbo", max_fes=20, seed=1)
    assert result.fun == pytest.approx(3, rel=1e-4)
    assert caplog.text.count("models only the worst") == 1


@pytest.mark.slow
@pytest.mark.parametrize(("direction", "sign"), [("min", 1), ("max", -1)])
def test_the_worst_entry_of_an_objective_is_minimised_exactly(direction, sign):
    """Chebyshev's best cubic is a linear program."""
    places = np.linspace(0, 1, 41)
    powers = np.vander(places, 4)
    slopes = np.vstack([powers, -powers])
    offsets = np.concatenate([np.exp(2 * places), -np.exp(2 * places)])
    exact = linprog([0, 0, 0, 0, 1], np.column_stack([slopes, -np.ones(82)]), offsets, bounds=(None, None)).fun

    def errors(x):
        return {"error": sign * (slopes @ x - offsets)}

    result = minimize(errors, [(-5, 5)] * 4, objectives={"error": direction}, algorithm="cnrbo", max_fes=45, seed=1)
    assert sign * result.fun == pytest.approx(exact, rel=1e-3)


@pytest.mark.slow
def test_several_objectives_keep_a_limit_on_every_entry():
    def fun(x):
        return {"a": x[0], "b": 1 - x[0] + x[1], "g": [0.2 - x[1], x[0] - 0.8, -1]}

    problem = {"objectives": {"a": "min", "b": "min"}, "constraints": ["g"]}
    result = minimize(fun, [(0, 1)] * 2, **problem, algorithm="cnrbo", max_fes=25, seed=1)
    assert len(result.x) > 8
    assert np.median(result.x[:, 1]) == pytest.approx(0.2, abs=1e-3)
    assert result.x[:, 0].max() <= 0.8


def test_only_so_many_rows_keep_their_arrays_and_the_best_is_one(monkeypatch):
    monkeypatch.setattr(held_arrays, "LEAST_ROWS", 5)
    monkeypatch.setattr(held_arrays, "MOST_ENTRIES", 10 * 1005)
    lab = lab_with(bars, 0)
    lab.tell([LOADS], [bars(LOADS)])
    designs = np.random.default_rng(0).uniform(5, 8, (30, 5))
    lab.tell(designs, [*map(bars, designs)])
    history = lab._driver.history
    assert np.flatnonzero(history.arrays.have("stress", history.arrivals)).tolist() == [0, *range(22, 31)]
    assert len(lab.ask()) == 1


def test_a_pickle_keeps_its_arrays_under_another_release(monkeypatch):
    stored = pickle.dumps(lab_with(bars, 40))
    monkeypatch.setattr(optimizer, "__version__", "99")
    assert models_of(pickle.loads(stored)) == 1 + 5
