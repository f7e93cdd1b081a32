"""cNrBO on edges, kinks, equalities and rough ground. Each mechanism has a test that fails without it."""

import zlib

import numpy as np
import pytest
from scipy.stats import truncnorm

from cnrga_cli import CNrBO, minimize
from cnrga_cli.cnrbo.models.edges import Edges
from cnrga_cli.cnrbo.models.kinks import Kinks
from cnrga_cli.cnrbo.models.taylor_model import CONSTANT, Prior, Sites, TaylorModel, offsets_from
from cnrga_cli.cnrbo.strategies.exact import restarts
from cnrga_cli.cnrbo.strategies.exact.local_search import LocalSearch
from cnrga_cli.cnrbo.strategies.exact.step import LocalStep

from support import Recorder, sphere


def run(fun, size, max_fes, seed=1, **options):
    recorder = Recorder(fun)
    result = minimize(recorder, [(0, 1)] * size, algorithm="cnrbo", max_fes=max_fes, seed=seed, **options)
    return result, recorder.points


def test_one_bound_gives_a_piece_the_moments_of_a_truncated_normal():
    centre = np.zeros((1, 2))
    piece = TaylorModel.fit(Prior(), centre, np.array([0.1]), np.array([1.0]), Sites.blank(1), sweeps=40)
    truth = truncnorm(0.1 / CONSTANT, np.inf, scale=CONSTANT)
    assert np.ravel(piece.predict(centre)) == pytest.approx([truth.mean(), truth.std()], rel=1e-6)


def test_edges_keep_the_corner_in_which_they_meet():
    rng = np.random.default_rng(1)
    offsets = rng.uniform(-0.2, 0.2, (120, 2))
    offsets = offsets[np.linalg.norm(offsets, axis=1).argsort()]
    edges = Edges()
    for _ in range(5):
        pieces = edges.fit(np.arange(120.0), offsets, (offsets > 0).any(axis=1))
    probes = rng.uniform(-0.15, 0.15, (500, 2))
    fails = np.any([piece.predict(probes)[0] > 0 for piece in pieces], axis=0)
    assert (fails == (probes > 0).any(axis=1)).mean() > 0.93


def in_a_corner(x):
    """The best design is (0.6, 0.5, 0.4), where three edges meet."""
    u = x - [0.6, 0.5, 0.4]
    return np.nan if max(u[0] + 0.4 * u[1], u[1] - 0.3 * u[2], u[2] + 0.5 * u[0]) > 0 else 1.5 - x.sum()


def in_a_wedge(x):
    """The best design is (0.6, 0.5), where two edges meet."""
    u = x - [0.6, 0.5]
    return np.nan if max(u[0] - 0.4 * u[1], u[1] - 0.3 * u[0]) > 0 else 1.1 - x.sum()


@pytest.mark.slow
def test_it_follows_the_edges_of_a_failing_region_into_their_corner():
    errors = [run(in_a_wedge, 2, 70, seed, x0=[0.1, 0.2])[0].fun for seed in (1, 2, 3)]
    # With one smooth surface for all failures, the best of these is 2e-3.
    assert min(errors) < 5e-4


@pytest.mark.slow
def test_on_an_edge_it_keeps_to_grids_choices_and_rules():
    variables = {"a": (0, 1), "b": (0, 1), "c": {"low": 0, "high": 1, "step": 0.1}, "d": {"choices": ["x", "y"]}}
    designs = []

    def fun(x):
        designs.append(x)
        return in_a_corner(np.array([x["a"], x["b"], x["c"]])) + 0.2 * (x["d"] == "x")

    result = minimize(fun, variables, rules=["a - b <= 0.05"], algorithm="cnrbo", max_fes=60, seed=1)
    assert len({tuple(design.values()) for design in designs}) == 60
    assert max(design["a"] - design["b"] for design in designs) <= 0.05 + 1e-9
    assert {round(design["c"] * 10, 9) % 1 for design in designs} == {0}
    assert result.x["d"] == "y"


def test_the_pieces_of_a_maximum_are_found_from_its_values_alone():
    rng = np.random.default_rng(1)
    points = 0.5 + np.vstack([np.zeros(2), rng.uniform(-0.1, 0.1, (29, 2))])
    slopes = np.array([[1, 0.2], [-0.7, 1], [-0.3, -1]])
    values = ((points - 0.5) @ slopes.T).max(axis=1) + 0.01
    kinks = Kinks()
    for _ in range(6):
        pieces = kinks.pieces(np.arange(30.0), points, values, np.full(2, np.inf))
    found = [np.diff(piece.predict(np.array([[0, 0], [0.01, 0]]))[0])[0] / 0.01 * values.max() for piece in pieces]
    assert sorted(found) == pytest.approx([-0.7, -0.3, 1], abs=0.01)


@pytest.mark.parametrize("excess_of", [lambda ratio: ratio - 1, lambda ratio: 1 - ratio])
def test_pieces_that_are_power_laws_are_learnt_from_far_away(excess_of):
    def parts(points):
        a, b = (points + 0.1).T
        return excess_of(np.array([0.6 * a**2 / b**3, 0.6**3 * b / a**4]))

    rng = np.random.default_rng(1)
    points = np.vstack([np.full(2, 0.5), rng.uniform(0.2, 0.9, (24, 2))])
    zeros = np.full(2, 0.1)
    kinks = Kinks()
    for _ in range(6):
        pieces = kinks.pieces(np.arange(25.0), points, parts(points).max(axis=0), zeros)
    probes = rng.uniform(0.2, 0.9, (2000, 2))
    offsets = {True: offsets_from(points[0], probes, zeros), False: probes - points[0]}
    for part in parts(probes):
        agreements = [(piece.predict(offsets[piece.prior.is_logarithmic])[0] > 0) == (part > 0) for piece in pieces]
        assert np.mean(agreements, axis=1).max() > 0.999


def test_while_nothing_is_feasible_a_search_does_not_cling_to_an_edge():
    lab = CNrBO([(0, 1)] * 2, constraints=["g"], seed=1)
    history = lab._driver.history
    search = LocalSearch(history, first_arrival=0, radius=0.1)
    lab.tell([[0.5, 0.5]], [1], [[1]])
    for place in (0.6, 0.7, 0.8):
        lab.tell([[place, 0.5]], [np.nan], [[np.nan]])
        search.learn(LocalStep(history.points[-1], reach=0.5), search.incumbent)
    assert not search.follows_an_edge
    lab.tell([[0.4, 0.5]], [1], [[-1]])
    search.learn(LocalStep(history.points[-1], reach=0.5), search.incumbent)
    assert search.follows_an_edge


def worst_of_three(x):
    """The best design is (0.6, 0.5, 0.4), where all three are 0."""
    u = x - [0.6, 0.5, 0.4]
    return 1.5 - x.sum(), [max(u[0] + u[1] ** 2, 5 * u[1] - u[2], 0.3 * u[2] + 0.1 * u[0] + u[2] ** 2)]


@pytest.mark.slow
def test_it_reaches_the_kinks_of_a_limit_that_is_the_worst_of_several():
    results = [run(worst_of_three, 3, 70, seed, constraints=["worst"])[0] for seed in range(1, 7)]
    assert all(result.maxcv == 0 for result in results)
    # About three runs in five get there; which ones, depends on round-off. With one smooth model, none does.
    assert min(result.fun for result in results) < 1e-6


def residuals_in_watts(x):
    return 1e6 * np.array(
        [x[0] * np.exp(x[1]) - 0.3 * np.exp(0.6), np.sin(x[2] - x[0]) - x[3] * x[1] + 0.3 - np.sin(0.1)]
    )


def balance(x):
    """Its least value is 0, at a design that meets both equalities."""
    return sphere(x - [0.3, 0.6, 0.4, 0.5])


EQUALS_0 = {"equals": 0, "tolerance": 1e-4}


@pytest.mark.slow
@pytest.mark.parametrize("limit", [EQUALS_0, {"min": -1e-4, "max": 1e-4}])
def test_it_meets_equalities_to_ten_digits_and_still_moves_along_them(limit):
    def fun(x):
        return balance(x), residuals_in_watts(x)

    result, _ = run(fun, 4, 50, constraints={"heat": limit, "mass": limit})
    assert abs(residuals_in_watts(result.x)).max() <= 1e-4
    assert result.fun < 1e-5


def test_the_entries_of_an_array_may_be_equalities():
    def fun(x):
        return balance(x), {"balances": residuals_in_watts(x)}

    result, _ = run(fun, 4, 50, constraints={"balances": EQUALS_0})
    assert abs(residuals_in_watts(result.x)).max() <= 1e-4
    assert result.fun < 1e-5


@pytest.mark.slow
def test_it_leaves_a_basin_once_only_the_roughness_is_left(monkeypatch):
    def jagged(x):
        return sphere(x - 0.3) + 1e-3 * zlib.crc32(x.tobytes()) / 2**32

    def wasted(seed):
        _, points = run(jagged, 2, 60, seed)
        nearest = [abs(points[:count] - points[count]).max(axis=1).min() for count in range(1, 60)]
        return np.sum(np.array(nearest) < 1e-4)

    leaving = sum(map(wasted, (1, 2, 3)))
    monkeypatch.setattr(restarts, "MOST_FOR_ROUGH_GROUND", -1)
    staying = sum(map(wasted, (1, 2, 3)))
    assert leaving < 0.75 * staying


def test_x0_is_the_start_of_a_local_search_in_few_variables_too():
    _, points = run(lambda x: sphere(x - 0.1), 3, 5, x0=[0.4, 0.4, 0.4])
    assert (points[1:3, 1:] == 0.4).all()
    assert sorted(points[1:3, 0]) == pytest.approx([0.15, 0.65])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fun", "size", "options"),
    [
        (in_a_corner, 3, {"x0": [0.1, 0.2, 0.1]}),
        (worst_of_three, 3, {"constraints": ["worst"]}),
        (lambda x: (balance(x), residuals_in_watts(x)), 4, {"constraints": {"heat": EQUALS_0, "mass": EQUALS_0}}),
    ],
)
def test_a_run_that_is_resumed_again_and_again_is_the_unbroken_one(tmp_path, fun, size, options):
    _, whole = run(fun, size, 28, **options)
    resumed = []
    for budget in (1, *range(10, 29, 2)):
        resumed += run(fun, size, budget, journal=tmp_path / "j.csv", **options)[1].tolist()
    assert resumed == whole.tolist()
