"""cNrBO where the results are noisy."""

import math

import numpy as np
import pytest

from cnrga_cli import CNrBO, load_results, minimize

from support import ALGORITHMS, cnrga, recording, write

BOX = [(-2, 3)] * 2


def solve(fun, bounds=BOX, max_fes=50, seed=1, **options):
    return minimize(fun, bounds, algorithm="auto", noisy=True, max_fes=max_fes, seed=seed, **options)


def test_one_design_gives_the_mean_and_its_standard_error():
    draws = np.random.default_rng(1).normal(5, 2, 200)
    lab = CNrBO([(1, 1)], noisy=True)
    lab.tell([[1]] * 200, draws)
    assert (lab.fun, lab.standard_error) == pytest.approx((draws.mean(), draws.std(ddof=1) / 200**0.5), rel=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_luckiest_draw_is_not_recommended(sign):
    lab = CNrBO({"k": {"choices": ["steady", "lucky"]}}, noisy=True, maximize=sign < 0)
    lab.tell([{"k": "steady"}] * 8, sign * np.array([1.0, 1.6, 0.4, 1.3, 0.7, 1.1, 0.9, 1.0]))
    lab.tell([{"k": "lucky"}] * 8, sign * np.array([0.1, 2.4, 2.2, 2.5, 1.9, 2.3, 2.6, 2.0]))
    assert (lab.x, sign * lab.fun) == ({"k": "steady"}, pytest.approx(1, abs=0.2))


@pytest.mark.slow
def test_it_sees_through_the_noise_and_its_error_covers_the_truth():
    rng = np.random.default_rng(1)
    results = [solve(lambda x: x @ x + rng.normal(0, 0.5), seed=seed) for seed in range(10)]
    assert np.median([result.x @ result.x for result in results]) < 0.5 / 5
    assert sum(abs(result.fun - result.x @ result.x) <= 2 * result.standard_error for result in results) >= 8
    assert max(result.standard_error for result in results) < 0.5


@pytest.mark.slow
def test_a_noisy_limit_is_judged_by_its_mean_with_a_margin():
    rng = np.random.default_rng(1)

    def fun(x):
        return x @ x, [x.sum() + rng.normal(0, 0.2)]

    results = [solve(fun, seed=seed, constraints={"sum": {"min": 1}}) for seed in range(5)]
    assert sum(1 <= result.x.sum() < 1.4 for result in results) >= 4
    # The value never changed at a repeat, so it is taken as given.
    assert [(result.fun, result.standard_error) for result in results] == [(r.x @ r.x, 0) for r in results]


def test_few_designs_are_repeated_and_the_best_most_often():
    rng, means = np.random.default_rng(1), {"a": 1, "b": 0.5, "c": 1.3, "d": 2}
    seen, fun = recording(lambda x: rng.normal(means[x["k"]], 0.3))
    result = solve(fun, {"k": {"choices": [*means]}})
    assert (result.x, result.nfev, seen.count({"k": "b"}) > 25) == ({"k": "b"}, 50, True)


@pytest.mark.slow
def test_where_it_sees_nothing_it_looks_elsewhere():
    seen, fun = recording(lambda x: float(x @ x > 0.5))
    assert (solve(fun, max_fes=80).fun, len({*map(tuple, seen)}) > 60) == (0, True)


def test_one_result_shows_no_standard_error():
    assert math.isnan(solve(sum, max_fes=1).standard_error)


def test_more_results_than_a_model_takes_all_count():
    rng, lab = np.random.default_rng(1), CNrBO([(-1, 1)], noisy=True)
    points = rng.uniform(-1, 1, (1000, 1))
    lab.tell(points, 3 + points[:, 0] ** 2 + rng.normal(0, 1, 1000))
    assert (lab.fun, lab.standard_error < 0.15) == (pytest.approx(3 + lab.x[0] ** 2, abs=0.2), True)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_other_algorithms_refuse_it(algorithm):
    with pytest.raises(ValueError, match="Use cnrbo"):
        minimize(pytest.fail, BOX, algorithm=algorithm, noisy=True)


@pytest.mark.slow
def test_a_config_stores_and_reports_the_estimate_and_goes_on(tmp_path):
    model = "import numpy as np\ndef f(x):\n    return 7 + x @ x + np.random.normal()"
    config = "problems: [{name: p, objective: 'm.py:f', bounds: [[-2, 3]], noisy: true}]\nmax_fes: "
    for budget in (25, 40):
        cnrga("run", "c.yaml", cwd=write(tmp_path, {"m.py": model, "c.yaml": f"{config}{budget}"}))
    runs, report = load_results(tmp_path / "results/c"), cnrga("report", "results/c", cwd=tmp_path)
    last = runs.iloc[-1]
    assert (last.evaluations, report.stderr) == (40, "")
    assert last.best_fitness == pytest.approx(7 + float(last.best_x) ** 2, abs=3 * last.standard_error)
    assert f"standard error of {last.standard_error:.2g}" in " ".join(report.stdout.split())
