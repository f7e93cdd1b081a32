import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import Bounds, OptimizeResult

from cnrga_cli import CNrGALRU, cec2013, minimize

from support import ALGORITHMS, VARIANTS, Recorder, sphere

BOX = [(-5, 5)] * 3


def same(one, other):
    return (one.fun, one.x.tolist(), one.nfev) == (other.fun, other.x.tolist(), other.nfev)


@pytest.fixture(params=ALGORITHMS)
def run(request):
    def run(fun, bounds=BOX, **options):
        defaults = {"algorithm": request.param, "max_fes": 450, "memory_threshold": 200, "seed": 1}
        return minimize(fun, bounds, **defaults | options)

    run.algorithm = request.param
    return run


def test_scipys_habits(run):
    plain = run(lambda x: sphere(x - 1))
    assert isinstance(plain, OptimizeResult)
    assert plain.success
    assert same(plain, run(lambda x, centre: sphere(x - centre), Bounds([-5] * 3, [5] * 3), args=(1,)))
    assert same(plain, run(lambda x: sphere(x - 1), batch=True, seed=np.random.default_rng(1)))
    assert not same(*(run(sphere, seed=seed, max_fes=20) for seed in (1, 2)))


def test_x0_is_evaluated_first(run):
    recorder = Recorder()
    assert run(recorder, x0=[0, 0, 0]).fun == 0
    assert recorder.points[0].tolist() == [0, 0, 0]


def test_the_global_random_state_is_left_alone(run):
    np.random.seed(5)
    expected = np.random.normal(size=4).tolist()
    np.random.seed(5)
    drawn = [np.random.normal()]
    run(sphere, seed=None)
    assert drawn + np.random.normal(size=3).tolist() == expected


def test_a_target_or_a_callback_stops_the_run():
    seen = []
    reached = minimize(sphere, BOX, target=0.01, seed=1, callback=lambda result: seen.append(result.fun))
    assert reached.success
    assert seen[-1] == reached.fun <= 0.01 < seen[-2]
    assert not minimize(sphere, BOX, target=-1, max_fes=200).success

    def raising(result):
        raise StopIteration

    for callback, spent in ((lambda result: result.nit == 3, 300), (raising, 100)):
        stopped = minimize(sphere, BOX, callback=callback)
        assert (stopped.nfev, stopped.success, stopped.message) == (spent, False, "The callback stopped the run.")


@pytest.mark.slow
@pytest.mark.parametrize("batch", [False, True])
def test_workers_give_the_same_result(batch):
    def run(workers):
        return minimize(lambda x: (x**2).sum(axis=-1), BOX, max_fes=350, seed=1, batch=batch, workers=workers)

    with ThreadPoolExecutor(3) as threads:
        assert all(same(run(1), run(workers)) for workers in (2, map, threads.map))


def test_nan_is_never_the_best_and_ranks_below_infinity(run):
    result = run(lambda x: np.nan if x[0] < 0 else np.inf if x[1] < 0 else sphere(x))
    assert np.isfinite(result.fun)
    assert min(result.x[:2]) >= 0
    infinite = run(lambda x: np.nan if x[0] < 2 else np.inf)
    assert infinite.fun == np.inf
    assert infinite.x[0] >= 2
    assert run(lambda x: -np.inf if x[0] > 1 else -x[0] * 1e307).fun == -np.inf


def test_an_all_nan_run_reports_failure(run):
    result = run(lambda x: np.nan)
    assert (result.success, result.x, result.nfev) == (False, None, 450)
    assert "NaN" in result.message


@pytest.mark.slow
@pytest.mark.parametrize(
    "bounds",
    [[(2, 2), (-1, 1), (0, 0)], [(-1, 1)], [(-1e150, 1e150)] * 2, [(0, 1e-300), (1e-320, 1e-310)], [(1, 1 + 1e-12)]],
)
@pytest.mark.parametrize("fun", [sphere, lambda x: 7])
def test_odd_boxes_and_a_constant_function(run, bounds, fun):
    recorder = Recorder(fun)
    result, (low, high) = run(recorder, bounds), np.transpose(bounds)
    assert (result.success, result.nfev) == (True, 450)
    assert ((low <= recorder.points) & (recorder.points <= high)).all()


@pytest.mark.parametrize(("bounds", "floats"), [([(3, 3)] * 2, 1), ([(1, 1 + 2 * np.spacing(1.0))] * 2, 9)])
def test_a_box_that_runs_out_ends_the_run(run, bounds, floats):
    result = run(sphere, bounds)
    assert result.nfev == (floats if run.algorithm in (*VARIANTS, "cnrma") else 450)
    assert ("no unvisited point" in result.message) == (run.algorithm in (*VARIANTS, "cnrma"))


@pytest.mark.slow
@pytest.mark.parametrize("batch", [False, True])
def test_an_objective_may_overwrite_its_argument(run, batch):
    def vandal(x):
        value = sphere(x)
        x[...] = 99
        return value

    assert same(run(vandal, batch=batch), run(sphere))


@pytest.mark.parametrize("wrap", [np.float32, np.array, lambda v: np.array([v]), lambda v: [[v]], int])
def test_anything_that_is_one_number_will_do(wrap):
    assert minimize(lambda x: wrap(3.0), BOX, max_fes=5).fun == 3


@pytest.mark.parametrize(
    ("returned", "batch", "named"),
    [
        (None, False, "None"),
        ("1.5", False, "the str '1.5'"),
        (1j, False, "complex"),
        ([1, 2], False, r"shape \(2,\)"),
        (1.0, True, r"shape \(\); expected 100"),
        (np.ones((10, 10)), True, r"shape \(10, 10\)"),
        ([None] * 100, True, "None"),
    ],
)
def test_what_is_no_number_is_named(returned, batch, named):
    with pytest.raises(ValueError, match=f"the objective returned .*{named}"):
        minimize(lambda x: returned, BOX, batch=batch)


@pytest.mark.parametrize("batch", [False, True])
def test_an_exception_stops_the_run_or_counts_as_worst(batch):
    def brittle(x):
        if np.any(x[..., 0] < 0):
            raise KeyError("no mesh")
        return sphere(x)

    with pytest.raises(KeyError, match=r"(?s)no mesh.*x = \["):
        minimize(brittle, BOX, batch=batch)
    options = {"max_fes": 500, "seed": 1}
    as_nan = minimize(lambda x: np.nan if x[0] < 0 else sphere(x), BOX, **options)
    assert same(minimize(brittle, BOX, batch=batch, on_error="worst", **options), as_nan)


@pytest.mark.parametrize("pair", [(1, 0), (np.nan, 1), (0, np.inf), (None, 1), (-1e308, 1e308)])
def test_bad_bounds_are_refused_by_index(run, pair):
    with pytest.raises(ValueError, match=r"bounds\[1\]: "):
        run(sphere, [(0, 1), pair])


@pytest.mark.parametrize(
    "wrong",
    [
        {"bounds": []},
        {"bounds": (0, 1)},
        {"fun": 3},
        {"max_fes": 0},
        {"max_fes": 1.5},
        {"max_fes": True},
        {"seed": -1},
        {"x0": [0, 0]},
        {"x0": [0, 0, 9]},
        {"workers": 0},
        {"target": "low"},
        {"callback": 1},
        {"journal": True},
        {"on_error": "skip"},
        {"population": 1},
        {"memory_threshold": 1},
        {"algorithm": "cnrgaa"},
        {"overlap": 1},
    ],
)
def test_a_wrong_argument_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        minimize(**{"fun": sphere, "bounds": BOX} | wrong)


@pytest.mark.parametrize(
    ("algorithm", "value"),
    {
        "cnrga": -262.97061173256367,
        "cnrga-lru": -259.66255818190893,
        "cnrga-r": -261.84578358266026,
        "rga": -286.6600269899729,
        "spso2011": -272.59394899806404,
        "lshade": -274.7917329159561,
        "random": -165.3067701836137,
        "cnrma": -295.0252047145336,
        "ipop": -291.04537352397944,
        "lsrtde": -254.91824351563065,
    }.items(),
)
def test_seeded_results_are_those_of_the_release_that_brought_the_algorithm(algorithm, value):
    problem = cec2013(12, 10)
    options = {"max_fes": 5000, "memory_threshold": 700, "seed": 1, "batch": True}
    assert minimize(problem, problem.bounds, algorithm=algorithm, **options).fun == value


def test_an_objective_that_is_infinite_everywhere_is_no_success(run):
    assert not run(lambda x: np.inf).success


def test_a_tensor_that_tracks_gradients_is_read():
    class Tensor:
        """As PyTorch's behaves."""

        def __init__(self, value):
            self.tolist = value.tolist

        def __array__(self, *arguments, **options):
            raise RuntimeError("Can't call numpy() on Tensor that requires grad.")

    plain = minimize(sphere, BOX, max_fes=200, seed=1)
    for fun, batch in [
        (lambda x: Tensor(sphere(x)), False),
        (lambda x: Tensor(sphere(x)), True),
        (lambda x: [Tensor(value) for value in sphere(x)], True),
    ]:
        assert same(minimize(fun, BOX, max_fes=200, seed=1, batch=batch), plain)


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_sys_exit_is_a_failed_evaluation(workers):
    def leaves(x):
        return sys.exit() if x[0] > 0 else (x**2).sum()

    options = {"max_fes": 200, "seed": 1, "workers": workers}
    with pytest.raises(ValueError, match=r"(?s)called sys.exit.*x = \["):
        minimize(leaves, BOX, **options)
    tolerated = minimize(leaves, BOX, on_error="worst", **options)
    assert same(tolerated, minimize(lambda x: np.nan if x[0] > 0 else (x**2).sum(), BOX, **options))
    assert "of 200 evaluations failed" in tolerated.message


@pytest.mark.slow
def test_any_exception_comes_back_from_a_worker_as_it_would_without():
    class MeshError(Exception):
        def __init__(self, code, part):
            super().__init__(f"error {code} in {part}")
            self.code = code

    def brittle(x):
        raise MeshError(7, "flange")

    seen = []
    for workers in (1, 2):
        with pytest.raises(MeshError) as caught:
            minimize(brittle, BOX, seed=1, workers=workers)
        seen.append((str(caught.value), caught.value.code, caught.value.__notes__))
    assert seen[0] == seen[1]


@pytest.mark.slow
def test_a_worker_that_crashes_costs_one_evaluation():
    def crashes(x):
        return os._exit(9) if x[0] > 4.8 else (x**2).sum()

    options = {"max_fes": 200, "seed": 1, "workers": 2}
    with pytest.raises(ValueError, match=r"(?s)ended with status 9.*x = \[4\.[89]"):
        minimize(crashes, BOX, **options)
    as_nan = minimize(lambda x: np.nan if x[0] > 4.8 else sphere(x), BOX, max_fes=200, seed=1)
    assert same(minimize(crashes, BOX, on_error="worst", **options), as_nan)


@pytest.mark.slow
@pytest.mark.parametrize("scale", [2.0**-50, 2.0**40])
def test_cmaes_does_not_depend_on_the_units_of_the_values(scale):
    plain, scaled = (
        minimize(lambda x, k: k * sphere(x - 1), BOX, args=k, algorithm="cmaes", max_fes=2000, seed=1)
        for k in (1, scale)
    )
    assert scaled.fun / scale == plain.fun < 1e-14


@pytest.mark.slow
def test_cmaes_beside_a_thread_that_draws_random_numbers():
    options = {"algorithm": "cmaes", "max_fes": 1000, "seed": 1}
    alone, done = minimize(sphere, BOX, **options), threading.Event()

    def draw():
        while not done.wait(1e-5):
            np.random.normal()

    (thread := threading.Thread(target=draw)).start()
    try:
        assert same(minimize(sphere, BOX, **options), alone)
    finally:
        done.set()
        thread.join()


@pytest.mark.slow
def test_a_covariance_matrix_too_large_for_memory_is_refused():
    with pytest.raises(ValueError, match="covariance matrix would not fit"):
        minimize(sphere, [(0, 1)] * 100_000, algorithm="cmaes")


def test_an_archive_too_large_for_memory_is_refused():
    with pytest.raises(ValueError, match=r"would not fit in memory.*cnrga-lru"):
        minimize(sphere, BOX, algorithm="cnrga", max_fes=1e12)


def test_a_subclass_with_its_own_tell_is_told_everything_and_searches_as_its_base_does():
    told = []

    class Listening(CNrGALRU):
        def tell(self, points, values):
            told.extend(values)
            super().tell(points, values)

    ours, stock = (
        minimize(lambda x: x @ x, [(-1, 2)] * 3, algorithm=kind, max_fes=250, seed=1) for kind in (Listening, CNrGALRU)
    )
    assert (len(told), min(told), ours.x.tolist()) == (250, stock.fun, stock.x.tolist())
