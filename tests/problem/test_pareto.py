"""Dominance, crowding and hypervolume, against their definitions."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

from cnrga_cli.cnrbo.acquisition.hypervolume_gain import HypervolumeGain
from cnrga_cli.core.algorithms.nsga2 import rank_and_crowding
from cnrga_cli.gp import transforms
from cnrga_cli.problem import pareto
from cnrga_cli.problem.bounds import read_variables
from cnrga_cli.problem.front import Front
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.problem.problem import Problem

from support import dominates, undominated


def tables(cells, least=0):
    rows = st.integers(2, 4).map(lambda width: st.lists(cells, min_size=width, max_size=width))
    return rows.flatmap(lambda row: st.lists(row, min_size=max(least, 1), max_size=12)).map(np.array)


WHOLE = st.integers(0, 4).map(float)
ANY = WHOLE | st.sampled_from([math.inf, -math.inf, math.nan, -0.0, 1e300])


def dominated_cells(costs, side=5):
    """The hypervolume of whole numbers, by counting."""
    corners = itertools.product(range(side), repeat=costs.shape[1])
    return sum((costs <= corner).all(axis=1).any() for corner in corners)


@given(tables(ANY), st.data())
def test_the_front_is_the_feasible_undominated_rows(objectives, data):
    directions = {f"f{place}": data.draw(st.sampled_from(["min", "max"])) for place in range(objectives.shape[1])}
    loads = np.array([data.draw(st.sampled_from([0, 1, 2, math.nan])) for _ in objectives])
    outputs = Outputs.read(directions, {"load": {"max": 1}})
    outcomes = np.column_stack([objectives, loads])
    costs = objectives * [1 if direction == "min" else -1 for direction in directions.values()]
    sound = {row: costs[row] for row in range(len(costs)) if loads[row] <= 1 and not np.isnan(costs[row]).any()}
    assert sorted(outputs.front(outcomes)) == undominated(sound)
    order = outputs.order(outcomes)
    assert sorted(order[: len(sound)]) == [*sound]


@given(tables(WHOLE))
def test_hypervolume_counts_the_dominated_cells(costs):
    assert pareto.hypervolume(costs, 5) == pytest.approx(dominated_cells(costs))


@given(tables(WHOLE, least=2))
def test_the_gain_is_the_difference_of_two_hypervolumes(costs):
    size = costs.shape[1]
    criterion = HypervolumeGain([transforms.Inverse()] * size, np.zeros(size), np.ones(size), costs[1:], 5, 1)
    gain = dominated_cells(costs) - dominated_cells(costs[1:])
    assert max(-criterion.costs(costs[0]), 0) ** size == pytest.approx(gain)


@pytest.mark.parametrize("at", [(0.3, 0.2, 0.4), (0.9, 0.8, 0.95)], ids=["with a gain", "without"])
def test_the_gains_gradient_agrees_with_differences(at):
    inverses = [transforms.Inverse(), transforms.Inverse(0, offset=-1), transforms.Inverse(0.5, unit=2)]
    front = np.random.default_rng(0).dirichlet([1, 1, 1], 15)
    criterion = HypervolumeGain(inverses, np.zeros(3), np.ones(3), front, 1.2, 1)
    differences = approx_fprime(np.array(at), criterion.costs, 1e-7)
    assert criterion.gradient(np.array(at), np.eye(3)) == pytest.approx(differences, abs=1e-5)


def test_the_expected_gain_agrees_with_sampling():
    front = np.array([[0.0, 1], [0.5, 0.5], [1, 0]])
    criterion = HypervolumeGain([transforms.Inverse()] * 2, np.zeros(2), np.ones(2), front, 1.5, overshoot=9, doubt=2)
    samples = np.random.default_rng(0).normal([0.6, 0.5], [0.4, 0.2], (20_000, 2))
    sampled = np.mean(np.minimum(criterion.costs(samples), 0) ** 2)
    (expected,) = criterion.expected_costs(np.array([[0.6, 0.5]]), np.array([[0.2, 0.1]]))
    assert expected**2 == pytest.approx(sampled, rel=0.15)


def test_a_prediction_is_believed_only_a_little_beyond_the_ideal():
    criterion = HypervolumeGain([transforms.Inverse()] * 2, np.zeros(2), np.ones(2), np.eye(2), 1.1, overshoot=0.1)
    assert criterion.costs(np.array([-5, 1.0])) ** 2 == pytest.approx(0.1 * 0.1)


def test_round_off_at_an_objectives_floor_gives_no_knee():
    values = np.concatenate([1e-17 * np.arange(10), np.linspace(0.1, 1, 10)])
    for transformed, *_ in transforms.of_one_of_several(values):
        assert np.ptp(transformed[:10]) < 1e-6 * np.ptp(transformed)


def test_each_transform_of_an_objective_is_inverted_exactly():
    values = np.array([3.0, 4, 10, 250, 1e4])
    for transformed in transforms.of_objective(values / 1e4):
        assert transformed.inverse.between(1e4, 7)(transformed.values / 7) == pytest.approx(values, rel=1e-10)


@pytest.mark.slow
@given(tables(WHOLE))
def test_nsga2s_fronts_are_those_of_peeling(merits):
    ranks, _ = rank_and_crowding(merits)
    left = dict(enumerate(merits))
    for rank in range(ranks.max() + 1):
        peeled = undominated(left)
        assert np.flatnonzero(ranks == rank).tolist() == peeled
        left = {row: costs for row, costs in left.items() if row not in peeled}


def test_crowding_distances_by_hand():
    costs = np.array([[0.0, 10], [1, 6], [3, 5], [4, 0]])
    expected = [math.inf, 3 / 4 + 5 / 10, 3 / 4 + 6 / 10, math.inf]
    assert pareto.crowding_distances(costs) == pytest.approx(expected)
    assert rank_and_crowding(costs)[1] == pytest.approx(expected)


def test_thinning_removes_the_most_crowded_one_at_a_time():
    costs = np.random.default_rng(0).dirichlet([1, 1, 1], 60)
    costs = np.vstack([np.eye(3), costs])
    rows = np.arange(len(costs))
    while len(rows) > 15:
        rows = np.delete(rows, pareto.crowding_distances(costs[rows]).argmin())
    assert pareto.thinned(costs, 15).tolist() == rows.tolist()


def test_constraint_domination():
    outputs = Outputs.read({"a": "min", "b": "max"}, ["g"])
    feasible, near, far, failed = outputs.merit_columns(np.array([[9, 0, 0], [1, 5, 1], [0, 9, 2], [0, math.nan, 0]]))
    assert dominates(feasible, near)
    assert dominates(near, far)
    assert dominates(far, failed)


def test_a_front_stays_within_its_capacity_and_keeps_its_ends():
    front = Front(Problem(read_variables([(0, 1)]), Outputs.read({"a": "min", "b": "max"})), capacity=20)
    designs = np.random.default_rng(0).random((5000, 1))
    for start in range(0, 5000, 100):
        part = designs[start : start + 100]
        front.add(range(start + 1, start + 101), part, np.hstack([part, part]))
    kept = front.members.designs[:, 0]
    assert len(kept) == 20
    assert front.dropped == 4980
    assert [kept[0], kept[-1]] == [designs.min(), designs.max()]
    assert np.diff(kept).max() < 0.12
