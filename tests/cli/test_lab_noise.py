"""Lab work is noisy by default, and its report gives estimates and not the luckiest measurements."""

import itertools
import re

import numpy as np
import pytest

from cnrga_cli import CNrBO, minimize

from support import cnrga, read_csv, write

ONE = "problems: [{name: p, table: t.csv, variables: {x: [0, 1]}, objectives: {y: max}, constraints: {g: {max: 0.6}}}]"
TWO = "problems: [{name: p, table: t.csv, variables: {x: [0, 1]}, objectives: {y: max, g: min}}]"
SETTINGS = np.linspace(0, 1, 21)


def table(lucky_row=2):
    """y and g both rise with x. One low design has had much luck."""
    rng = np.random.default_rng(1)
    results = 10 * SETTINGS + rng.normal(0, 1.5, 21) + 6 * (np.arange(21) == lucky_row)
    rows = zip(SETTINGS, results, SETTINGS + rng.normal(0, 0.05, 21), strict=True)
    return "x,y,g\n" + "".join(f"{x:.2f},{y:.2f},{g:.2f}\n" for x, y, g in rows)


def report(home, config, rows):
    write(home, {"c.yaml": config, "t.csv": rows})
    arguments = "--format", "terminal", "--format", "csv", "--out", "r"
    return " ".join(cnrga("report", "c.yaml", *arguments, cwd=home).stdout.split())


def test_the_best_is_an_estimate_beside_its_measurement_and_keeps_its_limit(tmp_path):
    text = report(tmp_path, ONE, table())
    found = re.search(r"estimated mean y of (\S+), with a standard error of (\S+)\. It was measured as (\S+)\. ", text)
    estimate, error, measured = map(float, found.groups())
    x, y, _ = map(float, table().splitlines()[int(re.search(r"From line (\d+)", text)[1]) - 1].split(","))
    assert 0.45 <= x <= 0.6
    assert abs(estimate - 10 * x) < 2 * error < 3
    assert measured == y


def test_noisy_false_takes_the_results_as_they_are(tmp_path):
    text = report(tmp_path, ONE.replace("table:", "noisy: false, table:"), table())
    assert "From line 4 " in text


def test_too_few_results_give_the_best_as_a_single_measurement(tmp_path):
    text = report(tmp_path, ONE, "x,y,g\n0.1,3,0.1\n0.5,7.25,0.5\n0.9,9,0.9\n")
    assert "y = 7.25 as measured. That is a single measurement" in text


def test_a_front_is_that_of_the_estimates_with_their_errors(tmp_path):
    assert "estimated means, ± their standard errors" in report(tmp_path, TWO, table())
    front = read_csv(tmp_path / "r/front.csv")
    measured = {float(row["x"]): float(row["y"]) for row in read_csv(tmp_path / "t.csv")}
    assert len(front) > 15
    assert (
        np.mean([abs(float(row["y"]) - 10 * float(row["x"])) < 2 * float(row["y standard error"]) for row in front])
        > 0.8
    )
    assert all(float(row["y measured"]) == measured[float(row["x"])] for row in front)


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 4])
def test_minimize_and_ask_and_tell_estimate_a_front(count):
    rng = np.random.default_rng(1)
    centres = np.linspace(0, 1, count)
    objectives = dict.fromkeys("abcd"[:count], "min")

    def fun(x):
        return (x[0] - centres) ** 2 + rng.normal(0, 0.03, count)

    result = minimize(fun, [(0, 1)], objectives=objectives, noisy=True, algorithm="auto", max_fes=25, seed=1)
    lab = CNrBO([(0, 1)], objectives=objectives, noisy=True)
    lab.tell(SETTINGS[:, None], [fun([x]) for x in SETTINGS])
    for each in (result, lab):
        assert each.fun.shape == each.standard_error.shape == (len(each.x), count)
        assert np.mean(abs(each.fun - (each.x - centres) ** 2) < 2 * each.standard_error) > 0.8
        assert each.standard_error.max() < 0.03


@pytest.mark.slow
def test_a_config_stores_a_noisy_front_and_goes_on(tmp_path):
    model = "from random import gauss\ndef f(x):\n    return {'a': gauss(x['x'], 0.1), 'b': gauss(-x['x'], 0.1)}"
    config = (
        "problems: [{name: p, objective: 'm.py:f', variables: {x: [0, 1]}, objectives: {a: min, b: min}, noisy: true}]"
    )
    for budget in (12, 20):
        cnrga("run", "c.yaml", cwd=write(tmp_path, {"m.py": model, "c.yaml": f"{config}\nmax_fes: {budget}"}))
    assert cnrga("report", "results", "--format", "csv", "--out", "r", cwd=tmp_path).stderr.startswith("Wrote")
    (stored,) = tmp_path.glob("results/c/runs/*/*.front.csv")
    final = {row["evaluation"]: float(row["a"]) for row in read_csv(stored) if row["last_checkpoint"] == "20"}
    assert {row["evaluation"]: float(row["a"]) for row in read_csv(tmp_path / "r/front.csv")} == pytest.approx(final)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "noisy"), [(1, "true"), (2, "true"), (3, "false")])
def test_mixtures_of_two_of_four_parts_are_spread_over_all_pairs(tmp_path, seed, noisy):
    at_most_two = " and ".join(f"min({', '.join(three)}) <= 0" for three in itertools.combinations("abcd", 3))
    config = f"""\
problems:
  - name: p
    table: t.csv
    variables: {{a: [0, 1], b: [0, 1], c: [0, 1], d: [0, 1]}}
    rules: ["a + b + c + d == 1", "{at_most_two}"]
    noisy: {noisy}
seeds: [{seed}]
"""
    cnrga("suggest", "c.yaml", "-n", 8, cwd=write(tmp_path, {"c.yaml": config}))
    designs = np.array([[float(row[name]) for name in "abcd"] for row in read_csv(tmp_path / "t.csv")])
    assert len({tuple(design > 0) for design in designs}) == 6
    assert min(abs(first - second).max() for first, second in itertools.combinations(designs, 2)) > 0.05
