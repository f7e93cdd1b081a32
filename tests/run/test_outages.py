"""Telling an objective that has stopped working from one that fails in places."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnrga_cli import minimize

from support import Recorder, sphere

BOX = [(-1, 1)] * 2


class Licensed:
    def __init__(self, calls):
        self.left, self.paid = calls, 0

    def __call__(self, x):
        count = len(np.atleast_2d(x))
        if self.left < count:
            raise OSError("no licence")
        self.left, self.paid = self.left - count, self.paid + count
        return sphere(x)


@pytest.mark.slow
@settings(max_examples=40)
@given(st.integers(0, 280), st.sampled_from(["cnrga-lru", "lshade"]), st.booleans(), st.integers(1, 2))
def test_an_outage_pauses_the_run_which_then_ends_as_if_unbroken(tmp_path_factory, start, algorithm, batch, times):
    options = {"algorithm": algorithm, "max_fes": 300, "seed": 1, "on_error": "worst", "batch": batch}
    journal, fun = tmp_path_factory.mktemp("outage") / "run.csv", Licensed(start)
    for _ in range(times):
        paused = minimize(fun, BOX, journal=journal, **options)
        assert (paused.success, "no licence" in paused.message) == (False, True)
    fun.left = 1000
    result, unbroken = minimize(fun, BOX, journal=journal, **options), minimize(sphere, BOX, **options)
    assert (result.success, result.fun, result.message, fun.paid) == (True, unbroken.fun, unbroken.message, 300)


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.1, 0.5, 0.95])
@pytest.mark.parametrize("algorithm", ["cnrga-lru", "lshade", "cmaes", "random"])
def test_a_region_that_always_fails_is_no_outage(tmp_path, share, algorithm):
    def brittle(x):
        assert x[0] > 2 * share - 1
        return x[0]

    recorder = Recorder(brittle)
    options = {"algorithm": algorithm, "max_fes": 1000, "seed": 1}
    result = minimize(recorder, BOX, on_error="worst", journal=tmp_path / "run.csv", **options)
    as_nan = minimize(lambda x: x[0] if x[0] > 2 * share - 1 else np.nan, BOX, **options)
    assert (result.success, result.fun) == (True, as_nan.fun)
    assert len(recorder.batches) <= 1003


def test_failures_alone_do_not_tie_a_journal_to_its_settings(tmp_path):
    journal = tmp_path / "run.csv"
    minimize(Licensed(0), BOX, max_fes=5, seed=1, on_error="worst", journal=journal)
    before = journal.read_bytes()
    assert minimize(sphere, BOX, max_fes=5, seed=2, journal=journal).success
    assert (tmp_path / "run.csv.1").read_bytes() == before
