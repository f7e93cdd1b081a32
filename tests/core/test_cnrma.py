import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import kstest

from cnrga_cli import CNrMA, cec2013, minimize

from support import Recorder, cnrga, results_in, sphere, write


def run(fun, bounds, max_fes, **options):
    return minimize(fun, bounds, algorithm="cnrma", max_fes=max_fes, **{"seed": 1, "batch": True} | options)


def bumpy(x):
    return np.sum((x - 0.3) ** 2 + 0.05 * (1 - np.cos(40 * (x - 0.3))), axis=-1)


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(1, 4), st.integers(0, 99), st.sampled_from([bumpy, lambda x: np.floor(4 * x).sum(axis=-1)]))
def test_no_point_that_the_archive_holds_is_evaluated_again(size, seed, fun):
    recorder = Recorder(fun)
    run(recorder, [(0, 1)] * size, 9000, seed=seed)
    assert len(np.unique(recorder.points, axis=0)) == len(recorder.points) == 9000


@pytest.mark.slow
@settings(max_examples=10)
@given(st.lists(st.integers(-60, 60), min_size=4, max_size=4))
def test_units_make_no_difference(powers):
    """Powers of two, so that even the rounding is the same."""
    *units, value_unit = 2.0 ** np.array(powers)
    plain = run(bumpy, [(-1, 2)] * 3, 9000)
    scaled = run(lambda x: value_unit * bumpy(x / units), np.outer(units, [-1, 2]), 9000)
    assert (scaled.fun / value_unit, (scaled.x / units).tolist()) == (plain.fun, plain.x.tolist())
    assert scaled.revisits == plain.revisits


def test_it_starts_anywhere_and_finds_an_optimum_anywhere():
    starts = [CNrMA([(0, 1)], seed=seed).ask(1).item() for seed in range(400)]
    assert kstest(starts, "uniform").pvalue > 0.001
    for optimum in (0.0, 0.01, 0.5, 0.97, 1.0):
        assert run(lambda x, at=optimum: sphere(x - at), [(0, 1)] * 6, 1500).fun < 1e-12


@pytest.mark.parametrize(
    ("fun", "bounds"),
    [
        (bumpy, [(-2, 5)]),
        (bumpy, [(0.3, 0.3), (-2, 5), (0.3, 0.3), (0, 1)]),
        (lambda x: np.where(x[:, 0] > 0.35, np.nan, bumpy(x)), [(0, 3)] * 3),
        (lambda x: np.minimum(sphere(x - 0.3), 0.02), [(0, 1)] * 3),
    ],
    ids=["one variable", "fixed variables", "mostly NaN", "mostly a plateau"],
)
def test_awkward_problems(fun, bounds):
    assert run(fun, bounds, 10_000).fun < 1e-12


def test_a_long_runs_seeded_result_is_that_of_its_first_release():
    problem = cec2013(12, 10)
    result = run(problem, problem.bounds, 40_000)
    assert (result.fun, result.nit) == (-297.01512282872005, 851)


def test_it_goes_on_from_x0():
    needle = np.array([0.1, 0.9, 0.2, 0.8])
    assert run(lambda x: np.minimum(sphere(x - needle), 1e-3), [(0, 1)] * 4, 11_000, x0=needle + 0.01).fun < 1e-12


@pytest.mark.slow
def test_a_thousand_variables():
    assert run(lambda x: sphere(x - 1), [(-5, 5)] * 1000, 30_000).fun < 100  # a random point has 9,000


@pytest.mark.slow
def test_memory_does_not_grow_with_the_budget():
    def peak(budget):
        tracemalloc.start()
        run(lambda x: np.sin(1e4 * x).sum(axis=1), [(0, 1)] * 2, budget)
        _, highest = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return highest

    peak(6000)
    assert peak(600_000) < 1.05 * peak(60_000)


@pytest.mark.slow
@pytest.mark.parametrize("budgets", [(100, 250, 251), (6000, 6100, 14_000), (300, 7000)])
def test_a_raised_budget_costs_only_the_difference(tmp_path, budgets):
    path, recorder, found = tmp_path / "run.csv", Recorder(bumpy), []
    for budget in budgets:
        found.append(run(recorder, [(0, 1)] * 2, budget, journal=path).fun)
        assert len(recorder.points) == budget
    assert found == sorted(found, reverse=True)
    whole = path.read_bytes()
    path.write_bytes(whole[:-1000])
    assert [run(recorder, [(0, 1)] * 2, budget, journal=path).fun for budget in budgets] == found
    assert path.read_bytes() == whole


@pytest.mark.slow
def test_so_it_does_in_a_config_and_later_seeds_follow_the_same_plans(tmp_path):
    model = "def f(x):\n    open('calls', 'a').write('.' * len(x))\n    return abs(x[:, 0]) + x[:, 0] % 0.1"
    config = "problems: [{name: p, objective: 'm.py:f', batch: true, bounds: [[-1, 1]]}]\n"
    config += "algorithms: [cnrma]\njournal: true\n"

    def made(out, *steps):
        for budget, seeds in steps:
            write(tmp_path, {"m.py": model, "c.yaml": f"{config}max_fes: {budget}\nseeds: {seeds}"})
            cnrga("run", "c.yaml", "--out", out, cwd=tmp_path)
        return results_in(tmp_path / out)

    together = made("together", (400, 2), (3100, 2))
    assert len((tmp_path / "calls").read_text()) == 2 * 3100
    assert made("later", (400, 1), (3100, 2)) == together
    rows = cnrga("report", "later", "--format", "csv", cwd=tmp_path).stdout.splitlines()[1:]
    assert [row.split(",")[4:7] for row in rows] == [[budget, "fitness", "2"] for budget in ("400", "3100")]


@pytest.mark.slow
@pytest.mark.parametrize(("function", "rival"), [(2, "lshade"), (14, "ipop"), (12, "cnrga-lru")])
def test_each_searcher_covers_anothers_weakness(function, rival):
    problem = cec2013(function, 20)
    for seed in range(2):
        theirs = minimize(problem, problem.bounds, algorithm=rival, max_fes=60_000, seed=seed, batch=True)
        assert run(problem, problem.bounds, 60_000, seed=seed).fun < theirs.fun


def mixed_valley(x):
    """Each real variable is best at a value that depends on a whole one. The least value is 0."""
    whole, real = x[:, :3], x[:, 3:]
    return ((whole - [3, -2, 7]) ** 2).sum(axis=1) + ((real - whole / 7) ** 2 * [1, 30, 900]).sum(axis=1)


def test_real_variables_are_finished_beside_whole_ones():
    options = {"integrality": [True] * 3 + [False] * 3}
    values = [run(mixed_valley, [(-10, 10)] * 6, 2000, seed=seed, **options).fun for seed in range(1, 10)]
    assert np.median(values) < 1e-12
