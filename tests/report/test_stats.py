import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats as scipy_stats

from cnrga_cli.report import cells
from cnrga_cli.report.statistics import hypothesis_tests

INF = math.inf


def a(*values):
    return np.array(values, dtype=float)


def test_mann_whitney_by_hand():
    # One of the 20 ways to choose three ranks, on either side.
    assert (
        hypothesis_tests.mann_whitney(a(1, 2, 3), a(4, 5, 6))
        == hypothesis_tests.mann_whitney(a(0, 0, 0), a(1, 1, 1))
        == 2 / 20
    )
    # Ranks 1, 3, 3 | 3, 5.5, 5.5: three ways give a sum of 7, and none less.
    assert hypothesis_tests.mann_whitney(a(1, 2, 2), a(2, 3, 3)) == pytest.approx(6 / 20)
    # U = 0 against a mean of 50 and a variance of 175: z = 49.5 / 13.229.
    assert hypothesis_tests.mann_whitney(np.arange(10.0), np.arange(10.0) + 10) == pytest.approx(1.8267e-4, rel=1e-4)


def test_a12_by_hand():
    assert hypothesis_tests.a12(a(1, 2, 2), a(2, 3, 3)) == 8 / 9
    assert (hypothesis_tests.a12(a(1), a(2, 3)), hypothesis_tests.a12(a(INF, INF), a(INF))) == (1, 0.5)


def test_wilcoxon_by_hand():
    assert hypothesis_tests.wilcoxon(a(0, 0, 0, 0, 0, 7), a(1, 2, 3, 4, 5, 7)) == (2 / 32, 1)
    assert hypothesis_tests.wilcoxon(a(0, 2, 3, 4, 5), a(1, 0, 0, 0, 0)) == (4 / 32, -1)
    assert hypothesis_tests.wilcoxon(a(0, 0, 0, 0, 0), a(1, 1, 1, 1, 1)) == (0.0625, 1)


def test_holm_by_hand():
    assert hypothesis_tests.holm([0.01, 0.04, "1 run", 0.03, 0.005]) == pytest.approx([0.03, 0.06, "1 run", 0.06, 0.02])
    assert hypothesis_tests.holm([0.6, 0.6]) == [1, 1]


EVERY_ORDER = scipy_stats.PermutationMethod(np.inf)
NUMBERS = st.integers(0, 5).map(float) | st.floats(-1e6, 1e6, allow_subnormal=False).map(lambda x: round(x, 6))


@given(st.lists(st.tuples(NUMBERS, NUMBERS, NUMBERS), min_size=2, max_size=60))
def test_scipy_agrees(rows):
    table = np.array(rows)
    x, y, z = table.T
    if len(x) <= 5:
        assert hypothesis_tests.mann_whitney(x, y) == pytest.approx(
            scipy_stats.mannwhitneyu(x, y, method=EVERY_ORDER).pvalue
        )
    elif len(x) > 8 and np.ptp(table[:, :2]):
        assert hypothesis_tests.mann_whitney(x, y) == pytest.approx(
            scipy_stats.mannwhitneyu(x, y, method="asymptotic").pvalue
        )
    gains = (x - y)[x != y]
    tied = len(set(abs(gains))) < len(gains)
    if len(gains) and not (tied and 8 < len(gains) <= 50):  # SciPy would need too long for those.
        method = "asymptotic" if len(gains) > 50 else EVERY_ORDER if tied else "exact"
        assert hypothesis_tests.wilcoxon(x, y)[0] == pytest.approx(
            scipy_stats.wilcoxon(gains, method=method, correction=True).pvalue
        )
    assert hypothesis_tests.a12(x, z[1:]) == pytest.approx(np.mean((x[:, None] < z[1:]) + 0.5 * (x[:, None] == z[1:])))
    assert [hypothesis_tests.mean(x), hypothesis_tests.sd(x), hypothesis_tests.median(x)] == pytest.approx(
        [x.mean(), x.std(ddof=1), np.median(x)], abs=1e-8
    )


@given(*[st.lists(st.floats(allow_nan=False) | st.sampled_from([INF, -INF, 1.0]), max_size=5).map(np.array)] * 2)
def test_every_sample_gives_a_number_or_a_reason(x, y):
    pairs = min(len(x), len(y))
    results = [
        hypothesis_tests.mean(x),
        hypothesis_tests.sd(x),
        hypothesis_tests.median(x),
        hypothesis_tests.mann_whitney(x, y),
        hypothesis_tests.a12(x, y),
    ]
    for result in [*results, hypothesis_tests.wilcoxon(x[:pairs], y[:pairs])[0]]:
        assert "nan" not in cells.number(result).text


def test_identical_samples_and_single_runs():
    same = a(*[-1399.87] * 30)
    assert (
        hypothesis_tests.mann_whitney(same, same),
        hypothesis_tests.wilcoxon(same, same),
        hypothesis_tests.sd(same),
    ) == (1, (1, 0), 0)
    assert hypothesis_tests.mann_whitney(a(1), a(2, 3)) == hypothesis_tests.sd(a(1)) == "1 run"


@pytest.mark.parametrize(
    ("value", "text"),
    [(-1399.87, "-1399.87"), (-1400.0, "-1400.00"), (2.03e7, "2.03000e7"), (1.2e-9, "1.20000e-9"), (0.0, "0")],
)
def test_digits(value, text):
    assert cells.number(value, 6).text == text


def test_more_digits_where_six_would_hide_a_difference():
    assert cells.digits_to_tell_apart([-1399.87, -1399.95, "no runs"]) == 6
    assert cells.digits_to_tell_apart([-1399.9991, -1399.9994]) == 8
