"""Limits in the simulator's own units."""

import math

import pytest

from cnrga_cli import CNrBO, load_results, minimize

from support import ALGORITHMS, cnrga, journal_rows, program, read_csv, recording, write


@pytest.mark.parametrize(
    ("limit", "output", "violation"),
    [
        ({"max": 250}, 275, 0.1),
        ({"max": 250}, 250, 0),
        ({"min": 80}, 60, 0.25),
        ({"min": -4}, -5, 0.25),
        ({"min": 0}, -3, 3),
        ({"min": 95, "max": 100}, 110, 0.1),
        ({"equals": 1, "tolerance": 0.1}, 0.7, 2),
        ({"equals": 0.7, "tolerance": 0.1}, 0.8, 0),
        ({}, 1e9, 0),
    ],
)
def test_a_violation_is_the_excess_over_the_limits_size(limit, output, violation):
    result = minimize(lambda x: (0, {"g": output}), [(0, 1)], constraints={"g": limit}, algorithm="random", max_fes=1)
    assert (result.maxcv, result.constraints) == (pytest.approx(violation), {"g": output})
    assert result.success == (violation == 0)


def test_a_stress_in_pascals_does_not_outweigh_a_ratio():
    lab = CNrBO([(0, 1)], constraints={"stress": {"max": 250e6}, "ratio": {"min": 2}})
    lab.tell([[0], [1]], [0, 0], [[200e6, 1], [251e6, 2]])
    assert lab.x.tolist() == [1]


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, "cnrbo"])
def test_every_algorithm_meets_a_band_and_passes_over_what_is_only_recorded(algorithm):
    limits, budget = {"hertz": {"min": 600, "max": 900}, "cost": {}}, 15 if algorithm == "cnrbo" else 600
    options = {"constraints": limits, "algorithm": algorithm, "max_fes": budget, "seed": 1}
    result = minimize(lambda x: (x[0], [1000 * x[0], math.nan]), [(0, 1)], **options)
    assert 0.6 <= result.fun < 0.62


def test_a_list_of_names_means_at_most_zero():
    def points(constraints):
        seen, fun = recording(lambda x: (x[0], [0.3 - x[0] * x[1]]))
        minimize(fun, [(0, 1)] * 2, constraints=constraints, algorithm="cnrma", max_fes=200, seed=1)
        return [x.tolist() for x in seen]

    assert points(["g"]) == points({"g": {"max": 0}})


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        (80, "expected a limit such as"),
        ({"minimum": 1}, "unknown key 'minimum'"),
        ({"min": 2, "max": 1}, "is above max"),
        ({"equals": 1}, "goes with a `tolerance`"),
        ({"max": math.nan}, "finite number"),
    ],
)
def test_a_bad_limit_is_refused(limit, cause):
    with pytest.raises(ValueError, match=f"g: .*{cause}"):
        minimize(pytest.fail, [(0, 1)], constraints={"g": limit})


@pytest.mark.slow
def test_after_tightening_a_limit_the_old_journal_is_judged_anew_and_not_paid_for(tmp_path):
    def run(limit, more="", **options):
        problem = f"{{name: p, objective: 'm.py:f', variables: {{a: [0, 1]}}, constraints: {{gain: {limit}}}{more}}}"
        write(tmp_path, {"c.yaml": f"problems: [{problem}]\nmax_fes: {1 if more else 12}"})
        return cnrga("run", "c.yaml", "--out", "new" if more else "old", cwd=tmp_path, **options).stderr

    write(tmp_path, {"m.py": "def f(x):\n    print(file=open('calls', 'a'))\n    return x['a'], [100 * x['a']]"})
    run("{min: 20}")
    refusal = " ".join(run("{min: 60}", status=2).split())
    assert ("the limit of gain" in refusal, "x0" in refusal) == (True, True)
    run("{min: 60}", f", x0: {(journal := 'old/journals/cnrbo/p_D1_seed1.csv')}")
    gains = [float(row["gain"]) for row in journal_rows(tmp_path / journal)]
    best = load_results(tmp_path / "new").iloc[-1]
    assert 0.6 <= best.best_fitness <= min(gain for gain in gains if gain >= 60) / 100
    assert (min(gains) < 21, (tmp_path / "calls").stat().st_size) == (True, 13)


@pytest.mark.slow
def test_ngspice_tunes_the_shipped_preamplifier(tmp_path):
    program("ngspice")
    cnrga("run", "preamp", cwd=tmp_path)
    best = read_csv(tmp_path / "results/preamp/runs/cnrbo/preamp_D8_seed1.csv")[-1]
    # Long runs find 0.352 mA, and cNrBO's run differs between machines.
    assert (float(best["best_fitness"]), best["violation"]) == (pytest.approx(0.352, rel=0.1), "0.0")
    assert "26 to 27" in cnrga("report", "results/preamp", cwd=tmp_path).stdout
