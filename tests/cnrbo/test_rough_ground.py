"""cNrBO with many variables, flat patches and failures. Each mechanism has a test that fails without it."""

import pickle
import zlib

import numpy as np
import pytest

from cnrga_cli import CNrBO, minimize
from cnrga_cli.cnrbo.models.surrogate import Surrogate
from cnrga_cli.cnrbo.strategies.exact.trust_region import TrustRegion
from cnrga_cli.core import auto
from cnrga_cli.problem.problem import Problem

from support import Recorder, sphere


def run(fun, size, max_fes, seed=1, **options):
    recorder = Recorder(fun)
    result = minimize(recorder, [(0, 1)] * size, algorithm="cnrbo", max_fes=max_fes, seed=seed, **options)
    return result, recorder.points


@pytest.mark.parametrize("x0", [None, [0.0] * 10 + [0.9] * 10])
def test_in_many_variables_it_steps_along_each_axis_from_the_best_so_far(x0):
    bottom = np.linspace(0.1, 0.8, 20)
    result, points = run(lambda x: sphere(x - bottom), 20, 55, x0=x0)
    assert points[0].tolist() == (x0 or [0.5] * 20)
    for axis in range(20):
        earlier = points[: 1 + 2 * axis]
        best = earlier[sphere(earlier - bottom).argmin()]
        for point in points[1 + 2 * axis : 3 + 2 * axis]:
            assert np.flatnonzero(point != best).tolist() == [axis]
    assert result.fun < sphere(points[0] - bottom) / 100


def test_with_many_variables_workers_grids_and_rules_get_new_designs():
    variables = {f"v{place}": {"low": 0, "high": 2, "step": 1} if place < 3 else (0, 1) for place in range(18)}
    lab = CNrBO(variables, rules=["v3 + v4 <= 0.7"], seed=1)
    designs = []
    for _ in range(6):
        designs += (batch := lab.ask(8))
        lab.tell(batch, [sum(design.values()) for design in batch])
    assert len({tuple(design.values()) for design in designs}) == 48
    assert max(design["v3"] + design["v4"] for design in designs) <= 0.7 + 1e-9
    assert lab.fun < sum(designs[0].values()) / 2


def test_the_metric_becomes_full_once_the_evaluations_are_as_many_as_its_entries():
    lab = CNrBO([(0, 1)] * 16, seed=1)
    history = lab._driver.history
    surrogate = Surrogate(history)
    designs = np.random.default_rng(0).random((136, 16))
    is_slanted = []
    for some in (designs[:135], designs[135:]):
        lab.tell(some, np.sin(some.sum(axis=1)))
        surrogate.fit_globally(np.arange(len(history)))
        is_slanted.append(bool(np.triu(surrogate.unit_metric, 1).any()))
    assert is_slanted == [False, True]


def test_a_wide_region_does_not_wait_for_a_failure_in_each_variable():
    region = TrustRegion(0.1, variables=100)
    for _ in range(9):
        region.update(reach=1, improved=False)
    assert region.radius == 0.05


@pytest.mark.parametrize(("size", "budget", "picked"), [(100, 1000, "cnrbo"), (60, 1001, "cnrma"), (101, 50, "cnrma")])
def test_auto_gives_it_many_variables_with_a_small_budget(size, budget, picked):
    assert auto.pick(Problem.from_arguments([(0, 1)] * size), budget) == picked


@pytest.mark.slow
def test_on_flat_patches_it_seldom_pays_for_a_result_twice():
    def patches(x):
        return sphere(np.round(x * 6) / 6 - [0.31, 0.72, 0.55])

    different = 0
    for seed in (1, 2, 3):
        _, points = run(patches, 3, 40, seed)
        different += len({*map(patches, points)})
    # A local search alone gets about 65.
    assert different >= 80


def test_a_narrow_basin_beside_a_plateau_is_still_polished():
    lab = CNrBO([(0, 1)] * 2, seed=1)

    def fun(x):
        return min(sphere(x - 0.7), 0.03)

    designs = np.array([[0.1, 0.1], [0.1, 0.9], [0.9, 0.1], [0.3, 0.3], [0.4, 0.1]])
    lab.tell(designs, [*map(fun, designs)])
    for _ in range(70):
        (design,) = lab.ask()
        lab.tell([design], [fun(design)])
    assert lab.fun < 1e-4


def flaky(x):
    fails = zlib.crc32(x.tobytes()) % 4 == 0
    return np.nan if fails else sphere(np.exp(x) - 1.5)


def are_retries(points):
    return np.append(False, abs(np.diff(points, axis=0)).max(axis=1) < 2e-3)


def test_a_random_failure_is_tried_again_and_then_disregarded():
    result, points = run(flaky, 4, 70)
    first = np.flatnonzero(np.isnan([*map(flaky, points)]))[0]
    assert are_retries(points)[first + 1]
    assert result.fun < 1e-8


def test_the_models_do_not_see_a_failure_that_proved_random():
    lab = CNrBO([(0, 1)] * 2, seed=1)
    for value in (1, 2, np.nan, 3, 4):
        lab.tell(lab.ask(), [value])
    assert lab._driver.history.regarded(np.arange(5)).tolist() == [0, 1, 3, 4]
    assert pickle.loads(pickle.dumps(lab)).ask().tolist() == lab.ask().tolist()


def regarded_after(values):
    lab = CNrBO([(0, 1)] * 8, seed=1)
    for value in values:
        lab.tell(lab.ask(), [value])
    return lab._driver.history.regarded(np.arange(len(values))).tolist()


def test_two_failures_in_a_row_are_forgiven_once_another_proves_random():
    assert regarded_after([1, np.nan, np.nan, 2]) == [0, 1, 2, 3]
    assert regarded_after([1, np.nan, np.nan, 2, np.nan, 3]) == [0, 3, 5]


def test_one_lucky_retry_does_not_erase_a_region_that_fails():
    values = [1, *[np.nan] * 12, 2]
    assert regarded_after(values) == [*range(12), 13]


def test_where_failures_are_random_a_run_of_bad_luck_is_no_region():
    assert regarded_after([1, np.nan, 2, *[np.nan] * 4, 3]) == [0, 2, 7]


def test_a_failure_with_nothing_to_vary_is_not_tried_again():
    assert minimize(lambda _: np.nan, [(1, 1)], algorithm="cnrbo", max_fes=3).nfev == 1


def test_where_a_region_fails_retries_become_rare():
    def fun(x):
        return np.nan if x.sum() < 2.2 else sphere(x)

    _, points = run(fun, 4, 30)
    has_failed = np.isnan([*map(fun, points)])
    retries = (are_retries(points)[1:] & has_failed[:-1]).sum()
    assert 2 <= retries <= min(3, has_failed.sum() / 3)


@pytest.mark.slow
@pytest.mark.parametrize("keeps_cache", [True, False])
def test_a_run_that_is_resumed_between_a_failure_and_its_retry_is_the_unbroken_one(tmp_path, keeps_cache):
    _, whole = run(flaky, 2, 16)
    assert np.isnan([*map(flaky, whole[:-1])]).any()
    resumed = []
    for budget in range(4, 17):
        resumed += run(flaky, 2, budget, journal=tmp_path / "j.csv")[1].tolist()
        if not keeps_cache:
            (tmp_path / ".j.csv.search").unlink()
    assert resumed == whole.tolist()
