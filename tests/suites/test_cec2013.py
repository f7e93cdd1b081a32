"""The reference values in data/ were computed with the organisers' own code."""

import hashlib
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cnrga_cli import cec2013

from support import read_csv

DATA = Path(__file__).with_name("data")
DIMENSIONS = [2, 5, *range(10, 101, 10)]


@pytest.fixture(scope="module")
def packed():
    return np.load(files("cnrga_cli.suites.cec2013") / "data.npz")


def test_all_2940_reference_values():
    points = {(r["dimension"], r["point"]): list(map(float, r["x"].split())) for r in read_csv(DATA / "points.csv")}
    rows = read_csv(DATA / "values.csv")
    values = [cec2013(int(r["function"]), int(r["dimension"]))(points[r["dimension"], r["point"]]) for r in rows]
    assert len(rows) == 2940
    assert [
        r for r, v in zip(rows, values, strict=True) if not abs(v - float(r["value"])) <= float(r["tolerance"])
    ] == []


def test_the_data_matches_its_checksums(packed):
    expected = {
        r["file"].removesuffix(".txt"): r["sha256_of_float64_little_endian"] for r in read_csv(DATA / "checksums.csv")
    }
    assert {name: hashlib.sha256(packed[name].astype("<f8").tobytes()).hexdigest() for name in packed} == expected


@pytest.mark.parametrize("dimension", DIMENSIONS)
def test_the_optimum_is_at_the_first_shift_and_nothing_is_lower(packed, dimension):
    optima = [*range(-1400, 0, 100), *range(100, 1401, 100)]
    elsewhere = np.random.default_rng(0).uniform(-100, 100, (20, dimension))
    for number, optimum in enumerate(optima, 1):
        problem = cec2013(number, dimension)
        assert problem.optimum_value == optimum
        assert problem(packed["shift_data"][:dimension]) == pytest.approx(optimum, abs=1e-10, rel=0)
        assert (problem(elsewhere) > optimum).all()
        assert problem.bounds.tolist() == [[-100, 100]] * dimension


@given(st.integers(1, 28), st.sampled_from(DIMENSIONS), st.integers(1, 40), st.integers(0, 2**32))
def test_a_value_does_not_depend_on_its_batch(number, dimension, count, seed):
    rng, problem = np.random.default_rng(seed), cec2013(number, dimension)
    points = rng.uniform(-100, 100, (count, dimension)) * rng.choice([1, 1, 1, 0.01, 1e6, np.nan], (count, 1))
    np.testing.assert_array_equal(problem(points), [problem(point) for point in points])
    np.testing.assert_array_equal(problem(np.asfortranarray(points)[::-1]), problem(points)[::-1])


def test_ackley_has_no_false_plateau_far_from_its_optimum():
    """Exact cosines of huge whole numbers are all 1, for an error of 20. Scattered ones give about 21.7."""
    errors = cec2013(8)(np.random.default_rng(0).choice([-100.0, 100.0], (5000, 30))) + 700
    assert errors.min() > 20.7
    assert errors.mean() == pytest.approx(19 + np.e, abs=0.03)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: cec2013(29), "no function 29"),
        (lambda: cec2013(1, 25), "not defined for 25"),
        (lambda: cec2013(1, 10)(np.zeros(30)), r"got \(30,\)"),
        (lambda: cec2013(1, 10)(np.zeros((1, 1, 10))), "shape"),
    ],
)
def test_wrong_arguments(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
