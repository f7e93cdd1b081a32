"""`data/cec2017.npz` holds what minionpy 1.9.1 gives at random points, and at and near each component's optimum."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cnrga_cli import cec2017, minimize

FUNCTIONS = [1, *range(3, 31)]
STORED = np.load(Path(__file__).with_name("data") / "cec2017.npz")


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [10, 30, 50, 100])
@pytest.mark.parametrize("function", FUNCTIONS)
def test_values_are_minionpys(function, dimension):
    optima, problem = STORED[f"optima_{function}_D{dimension}"], cec2017(function, dimension)
    points = np.vstack([STORED[f"random_D{dimension}"], *(x + STORED[f"steps_D{dimension}"] for x in optima)])
    assert problem(points) == pytest.approx(STORED[f"values_{function}_D{dimension}"], rel=1e-9, abs=0)
    assert problem(optima[0]) == pytest.approx(problem.optimum_value, abs=1e-8)
    assert problem.optimum_value == 100 * function


@pytest.mark.slow
@pytest.mark.parametrize("function", FUNCTIONS)
def test_no_search_gets_below_the_optimum(function):
    problem = cec2017(function, 10)
    for start in (None, STORED[f"optima_{function}_D10"][0]):
        found = minimize(problem, problem.bounds, algorithm="lshade", max_fes=20_000, seed=1, batch=True, x0=start)
        assert found.fun >= problem.optimum_value - 1e-10


@given(st.sampled_from(FUNCTIONS), st.integers(1, 20), st.integers(0, 99))
def test_a_value_does_not_depend_on_its_batch(function, count, seed):
    problem, points = cec2017(function, 10), np.random.default_rng(seed).uniform(-100, 100, (count, 10))
    assert problem(points).tolist() == [problem(x) for x in points]


@pytest.mark.parametrize(
    ("arguments", "cause"), [((2,), "no function 2. Use 1, 3 to 30"), ((1, 20), "10, 30, 50, 100")]
)
def test_what_the_suite_lacks_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        cec2017(*arguments)
