"""`lhs`, and the Sobol' indices that a report gives for it."""

import numpy as np
import pytest

from cnrga_cli import minimize

from support import Recorder, cnrga, journal_rows, read_csv, recording, write

MODEL = """\
import zlib
from math import sin

def outputs(x):
    a, b, c = x["a"], x["b"], x["c"]
    return {
        "ishigami": sin(a) + 7 * sin(b) ** 2 + 0.1 * c**4 * sin(a),
        "noise": zlib.crc32(repr(x).encode()),
        "holes": float("nan") if a > 2 else a,
        "flat": 3,
    }

def mixed(x):
    return {"y": (x["wood"] == "oak") + x["count"] / 2}
"""
ISHIGAMI = """\
max_fes: 200
algorithms: [lhs]
problems:
  - name: p
    objective: model.py:outputs
    variables: {a: &range [-3.14159265, 3.14159265], held: [1, 1], b: *range, c: *range}
    objectives: {ishigami: min}
    constraints: {noise: {}, holes: {}, flat: {}}
"""


def reported(home, config):
    """The terminal's text on one line, and the shares by output, variable and column."""
    write(home, {"model.py": MODEL, "c.yaml": config})
    cnrga("run", "c.yaml", cwd=home)
    text = cnrga("report", "results/c", "--format", "terminal", "--format", "csv", "--out", "r", cwd=home).stdout
    rows = [row for row in read_csv(home / "r/tables.csv") if row["group"] == "share"]
    return " ".join(text.split()), {(*row["row"].split(", "), row["column"]): float(row["value"]) for row in rows}


def test_each_slice_of_each_range_gets_one_point():
    recorder = Recorder()
    minimize(recorder, [(0, 1), (-10, 30)], algorithm="lhs", max_fes=40, seed=1)
    assert np.sort(np.floor(recorder.points * [40, 1]), axis=0).T.tolist() == [[*range(40)], [*range(-10, 30)]]
    assert abs(np.corrcoef(recorder.points.T)[0, 1]) < 0.5


def test_steps_choices_and_logarithms_are_covered_evenly():
    variables = {"n": {"low": 1, "high": 4, "step": 1}, "c": {"choices": [*"xyz"]}}
    variables["r"] = {"low": 1, "high": 1000, "scale": "log"}
    seen, fun = recording(lambda _: 0.0)
    minimize(fun, variables, algorithm="lhs", max_fes=24, seed=1)
    assert sorted(design["n"] for design in seen) == sorted([1, 2, 3, 4] * 6)
    assert sorted(design["c"] for design in seen) == sorted("xyz" * 8)
    assert sorted(int(np.log10(design["r"])) for design in seen) == sorted([0, 1, 2] * 8)


def test_under_rules_it_fills_the_inside_and_not_the_edge():
    recorder = Recorder()
    minimize(recorder, [(0, 1)] * 2, algorithm="lhs", rules=["x0 + x1 <= 0.6"], max_fes=100, seed=1)
    sums = recorder.points.sum(axis=1)
    assert sums.max() <= 0.6
    # Evenly within a triangle, the mean lies two thirds of the way to its long side.
    assert sums.mean() == pytest.approx(0.4, abs=0.04)


@pytest.mark.slow
def test_ishigamis_indices_are_found_and_what_no_model_predicts_is_left_out(tmp_path):
    text, rows = reported(tmp_path, ISHIGAMI)
    assert {output for output, *_ in rows} == {"ishigami"}
    for variable, first_order, total in (("a", 0.3139, 0.5576), ("b", 0.4424, 0.4424), ("c", 0, 0.2437)):
        assert rows["ishigami", variable, "alone"] == pytest.approx(first_order, abs=0.05)
        assert rows["ishigami", variable, "in all"] == pytest.approx(total, abs=0.05)
    assert "estimated from a model" in text
    assert "no indices for noise, because its model explains only" in text
    assert "no indices for holes, because 18% of its evaluations have no finite value" in text
    assert "no indices for flat, because it never changed" in text

    (journal,) = tmp_path.glob("results/c/journals/*/*.csv")
    config = ISHIGAMI.replace("200", "6").replace("lhs", "cnrbo") + f"    x0: {journal}\n"
    cnrga("run", "next.yaml", cwd=write(tmp_path, {"next.yaml": config}))
    (later,) = tmp_path.glob("results/next/journals/*/*.csv")
    assert len(journal_rows(later)) == 6
    best_of_sample, best = (min(float(row["ishigami"]) for row in journal_rows(path)) for path in (journal, later))
    assert best < best_of_sample


MIXED = """\
max_fes: 60
algorithms: [lhs]
problems:
  - name: p
    objective: model.py:mixed
    variables: {wood: {choices: [ash, oak, elm]}, idle: [0, 1], count: {low: 0, high: 2, step: 1}}
    objectives: {y: min}
"""


@pytest.mark.slow
def test_choices_and_steps_get_their_own_shares(tmp_path):
    _, rows = reported(tmp_path, MIXED)
    # The two variances are 2/9 and 1/6.
    for variable, share in (("wood", 4 / 7), ("idle", 0), ("count", 3 / 7)):
        assert rows["y", variable, "in all"] == pytest.approx(share, abs=0.02)


@pytest.mark.slow
def test_under_rules_the_report_says_why_there_are_no_indices(tmp_path):
    text, rows = reported(tmp_path, MIXED + "    rules: [idle + count <= 2.5]\n")
    assert not rows
    assert "they assume independent variables" in text
