"""A user's optimizer that handles constraints itself."""

import math
from functools import partial

import numpy as np
import pytest

from cnrga_cli import minimize

from support import cnrga, write

BOX = [(-4, 4)] * 2
LIMITS = {"stress": {"max": 2}, "gap": {"min": -0.5, "max": 0.25}}


def model(x):
    return math.nan if x[0] > 3 else x[0] + 10 * x[1], {"stress": x[0], "gap": x[1]}


def expected(points):
    """An excess is scaled by the size of its limit."""
    x, y = points.T
    excesses = np.column_stack([(x - 2) / 2, (-0.5 - y) / 0.5, (y - 0.25) / 0.25])
    return np.where(x > 3, np.inf, x + 10 * y), np.where(x[:, None] > 3, np.inf, excesses)


def sampler(told):
    class Sampler:
        wants_constraints = True

        def __init__(self, bounds, rng):
            self.bounds = bounds
            self.rng = rng

        def ask(self):
            return self.rng.uniform(*self.bounds.T, (7, 2))

        def tell(self, points, values, excesses):
            told.append((points, values, excesses))

    return Sampler


@pytest.mark.parametrize("more", [{}, {"x0": [[1, 1], [0, 0], [-1, 2]]}, {"non_revisiting": "lru"}])
def test_a_class_is_told_true_values_and_excesses(more):
    told = []
    minimize(model, BOX, constraints=LIMITS, algorithm=sampler(told), max_fes=70, seed=1, **more)
    points, values, excesses = map(np.concatenate, zip(*told, strict=True))
    wanted_values, wanted_excesses = expected(points)
    assert len(points) == 70
    assert np.isinf(values).any()
    assert values == pytest.approx(wanted_values)
    assert excesses == pytest.approx(wanted_excesses)


def test_a_function_gets_them_for_one_point_or_many():
    points = np.array([[1.0, 0.0], [3.5, 0.0], [2.5, -1.0]])
    answers = []

    def search(fun, bounds, max_fes, rng, unused=None):
        answers.extend([fun(points[0]), fun(points)])

    search.wants_constraints = True
    result = minimize(model, BOX, constraints=LIMITS, algorithm=partial(search, unused=1), x0=[0, 0.2], max_fes=20)
    values, excesses = expected(points)
    assert answers[0][0] == values[0]
    assert answers[0][1] == pytest.approx(excesses[0])
    assert answers[1][0] == pytest.approx(values)
    assert answers[1][1] == pytest.approx(excesses)
    assert result.fun == 1.0


def test_without_constraints_the_excesses_have_no_column():
    told = []
    minimize(lambda x: x[0], BOX, algorithm=sampler(told), max_fes=7, seed=1)
    ((points, values, excesses),) = told
    assert values.tolist() == points[:, 0].tolist()
    assert excesses.shape == (7, 0)


@pytest.mark.slow
def test_a_maximised_value_is_negated_and_checkpoints_inside_a_generation_change_nothing(tmp_path):
    checker = """\
import numpy as np

def cost(x):
    return -x[0], [x[1]]

class Checker:
    wants_constraints = True
    def __init__(self, bounds, rng):
        self.rng = rng
    def ask(self):
        return self.rng.random((23, 2))
    def tell(self, points, values, excesses):
        assert np.array_equal(np.column_stack([values, excesses]), points)
        open("told", "a").write("x")
"""
    problem = "{name: p, objective: mine.py:cost, bounds: [[0, 1], [0, 1]], constraints: [g], maximize: true}"
    config = f"problems: [{problem}]\nmax_fes: 100\nalgorithms: [mine.py:Checker]"
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"mine.py": checker, "c.yaml": config}))
    assert (tmp_path / "told").read_text() == "xxxx"
