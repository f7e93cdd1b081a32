"""Steps that were computed, large whole numbers, booleans, and what format specs round."""

from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnrga_cli import minimize
from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.problem.formats import formatted
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.variable import read_variable
from cnrga_cli.problem.variables import Variables
from cnrga_cli.run.dispatch import open_run
from cnrga_cli.run.engine import Goal, RunOptions
from cnrga_cli.simulator.objective import Objective

from support import recording


def values_of(spec, **options):
    seen, fun = recording(lambda x: 0)
    result = minimize(fun, {"a": spec}, max_fes=90, seed=1, **options)
    assert "optimum" not in result.message
    return sorted(x["a"] for x in seen)


@given(st.floats(-100, 100), st.floats(1e-3, 100), st.integers(1, 60))
def test_a_computed_step_ends_at_high(low, width, steps):
    variable = read_variable("a", {"low": low, "high": low + width, "step": (low + width - low) / steps})
    values = [variable.number_at(place) for place in range(variable.count)]
    assert values == pytest.approx(np.linspace(low, low + width, steps + 1).tolist(), abs=1e-12)
    assert (values[0], values[-1]) == (low, low + width)


def test_a_small_grid_is_tried_whole_and_brings_no_warning(caplog):
    assert values_of({"low": 0.1, "high": 0.4, "step": (0.4 - 0.1) / 3})[-1] == 0.4
    assert values_of({"low": 0, "high": 0.9999999, "step": 0.5}) == [0, 0.5]
    assert caplog.text == ""


@pytest.mark.parametrize(("low", "step"), [(0, 10**15 + 1), (7, 10**21), (-(2**62), 2**60)])
def test_large_whole_numbers_are_exact(low, step, tmp_path):
    spec, expected = {"low": low, "high": low + 20 * step, "step": step}, [low + k * step for k in range(21)]
    assert values_of(spec, journal=tmp_path / "run.csv") == expected
    assert values_of(spec, journal=tmp_path / "run.csv") == []


def test_or_refused():
    with pytest.raises(ValueError, match="more digits than a float keeps"):
        values_of({"low": 0, "high": 10**18, "step": 10**17 + 1})


@pytest.mark.parametrize("spec", [(False, True), [True, False], np.array([False, True]), {"low": False, "high": True}])
def test_two_booleans_are_a_choice(spec):
    assert [*map(repr, values_of(spec))] == ["False", "True"]


def test_also_among_plain_bounds():
    seen, fun = recording(sum)
    minimize(fun, [(False, True), (0, 1)], algorithm="random", max_fes=30, seed=1)
    assert [len({x[d] for x in seen}) for d in (0, 1)] == [2, 30]


@pytest.mark.parametrize(
    ("options", "remark"),
    [
        ({"memory_threshold": 5, "population": 4}, "pay again for those that it forgets"),
        ({"algorithm": "random"}, "no archive"),
    ],
)
def test_designs_that_are_paid_for_again_are_announced(caplog, options, remark):
    assert len(values_of({"low": 0, "high": 9, "step": 1}, **options)) == 90
    assert caplog.text.count(remark) == 1


def rounded(spec, *formats):
    return formatted(read_variable("a", spec), [("deck:1", each) for each in formats])


def designs_tried(variable, algorithm, budget):
    seen, fun = recording(lambda x: abs(x["a"] - 2))
    goal = Goal(Objective(fun, Problem(Variables((variable,), named=True))))
    with open_run(goal, ALGORITHMS[algorithm].load(), {}, RunOptions(budget, 1)) as run:
        run.advance(budget)
    return [x["a"] for x in seen]


@pytest.mark.slow
@settings(max_examples=100)
@given(
    st.sampled_from([(1, 5), (-3.33, 7.77), (0, 1e-3), (1e-9, 1e9), (-1e12, -0.5), (0.123456, 0.2)]),
    st.sampled_from(["19.4f", ".3f", "12.3e", ".2g", ".6", "E", ".15e", "+020.3f"]),
    st.booleans(),
    st.sampled_from(["cnrma", "cnrga-lru"]),
)
def test_the_design_is_what_is_written_and_none_comes_twice(ends, spec, log, algorithm):
    variable = rounded({"low": ends[0], "high": ends[1], "scale": "log" if log and ends[0] > 0 else "linear"}, spec)
    tried = designs_tried(variable, algorithm, 250)
    assert all(ends[0] <= a <= ends[1] and float(format(a, spec)) == a for a in tried)
    assert len(set(tried)) == len(tried) == min(250, variable.count)


@pytest.mark.parametrize(
    ("spec", "formats", "values"),
    [
        ((0.96, 1.52), [".0f", "5.1f"], [1.0, 1.1, 1.2, 1.3, 1.4, 1.5]),
        ((0.7, 30), [".1g"], [0.7, 0.8, 0.9, *range(1, 11), 20, 30]),
        ({"low": 0, "high": 1, "step": 1 / 3}, [".2f"], [0, 0.33, 0.67, 1]),
        ({"low": 1, "high": 3, "step": 1}, ["4d", "6.2f"], [1, 2, 3]),
    ],
)
def test_the_finest_spec_decides_which_designs_there_are(spec, formats, values):
    assert sorted(designs_tried(rounded(spec, *formats), "cnrma", 100)) == values


@pytest.mark.parametrize(
    ("spec", "form", "cause"),
    [
        ((1, 5), "9.4q", "no format for a"),
        ((1, 5), "d", "no format for a"),
        ((1e-6, 1e-5), ".3f", "too few digits"),
        ({"low": 0, "high": 1, "step": 0.01}, ".1f", "too few digits"),
        ({"choices": [1.25, 2.5]}, ".1f", "too few digits"),
        ({"choices": ["S235", "S275"]}, ".2s", "cuts a choice short"),
        ({"choices": ["S235", "S275"]}, ".2", "cuts a choice short"),
        ({"choices": ["S235"]}, ".2f", "no format for a"),
    ],
)
def test_a_spec_that_would_falsify_a_value_is_refused(spec, form, cause):
    with pytest.raises(ValueError, match=f"deck:1: .*{cause}"):
        rounded(spec, form)


@pytest.mark.parametrize(
    ("spec", "ends", "widest"),
    [
        ("7.4f", (-5, 5), None),
        ("7.4f", (-50, 5), "-50.0000"),
        ("6.2f", (0, 999.999), "1000.00"),
        ("7.3g", (0, 1), r"\d.\d\de-\d\d"),
        ("8.3g", (0, 1), None),
        ("10", (0, 1), r"[\d.e-]{20,}"),
        ("0.3f", (0, 100), None),
    ],
)
def test_a_field_that_can_overflow_is_refused(spec, ends, widest):
    with pytest.raises(ValueError, match=f"{widest}, which is wider") if widest else nullcontext():
        assert rounded(ends, spec).low == ends[0]
