"""Named objectives, outputs by label, and the one definition of better."""

import math
import pickle
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cnrga_cli import CNrBO, load_evaluations, minimize
from cnrga_cli.problem.outputs import Outputs

from support import ALGORITHMS, cnrga, journal_rows, read_csv, write

BOX = {"a": (0, 10), "b": (0, 10)}
LIMITS = {"stress": {"max": 100}, "mass": {"max": 5}}
ARM = """\
problems:
  - name: arm
    command: [awk, '{{print "mass =", $1; print "sag =", 100 / $1}}']
    variables: {{depth: [1, 5]}}
    {keys}
max_fes: {budget}
"""
MASS = r"mass: 'mass = (\S+)'"
SAG = r"sag: 'sag = (\S+)'"
numbers = st.sampled_from([-math.inf, -2.0, 0.0, 1.0, 3.0, 7.0, math.inf, math.nan])


@given(st.lists(st.tuples(numbers, numbers, numbers), min_size=1, max_size=6), st.sampled_from(["min", "max"]))
def test_failed_feasible_and_better_by_their_definitions(rows, direction):
    outputs = Outputs.read({"f": direction}, {"g": {"min": 1, "max": 4}, "note": {}, "f": {"max": 3}})
    sign = 1 if direction == "min" else -1

    def rank(row):
        f, g, _ = row
        if math.isnan(f) or math.isnan(g):
            return 2, 0
        violation = max(1 - g, 0) + max((g - 4) / 4, 0) + max((f - 3) / 3, 0)
        return (1, violation) if violation else (0, sign * f)

    outcomes = np.array(rows)
    assert outputs.failed(outcomes).tolist() == [rank(row)[0] == 2 for row in rows]
    assert [outputs.has_failed(row) for row in rows] == [rank(row)[0] == 2 for row in rows]
    assert outputs.feasible(outcomes).tolist() == [rank(row)[0] == 0 for row in rows]
    assert outputs.order(outcomes).tolist() == sorted(range(len(rows)), key=lambda place: rank(rows[place]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "pack",
    [
        lambda gain, load: {"load": load, "gain": gain, "note": "ignored"},
        lambda gain, load: pd.Series({"load": load, "gain": gain, "other": 0}),
        lambda gain, load: namedtuple("Result", "load gain")(load, gain),
        lambda gain, load: [gain, load],
        lambda gain, load: np.array([gain, load]),
        lambda gain, load: (gain, {"load": load}),
        lambda gain, load: (gain, [load]),
    ],
)
def test_every_form_of_named_outputs(pack):
    limits = {"load": {"max": 4}, "gain": {"min": 1}}
    problem = {"objectives": {"gain": "max"}, "constraints": limits, "units": {"gain": "dB"}}
    result = minimize(
        lambda x: pack(2 * x["a"], x["a"]), {"a": (0, 10)}, algorithm="cnrbo", max_fes=8, seed=1, **problem
    )
    assert result.fun == pytest.approx(8, abs=1e-4)
    assert result.constraints == {"load": result.x["a"], "gain": result.fun}


@pytest.mark.parametrize(
    "pack", [lambda *both: both, lambda *both: np.column_stack(both), lambda f, g: pd.DataFrame({"g": g, "f": f})]
)
def test_a_batch_of_two_is_not_transposed(pack):
    problem = {"objectives": {"f": "min"}, "constraints": {"g": {}}, "x0": [[1], [2]], "population": 2, "max_fes": 2}
    result = minimize(lambda x: pack(x[:, 0], -10 * x[:, 0]), [(0, 5)], batch=True, algorithm="cnrga", **problem)
    assert result.fun == 1
    assert result.constraints == {"g": -10}


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", [*ALGORITHMS, "cnrbo"])
def test_a_named_objective_changes_no_design(algorithm, tmp_path):
    keys = {"algorithm": algorithm, "max_fes": 20 if algorithm == "cnrbo" else 250, "seed": 1}
    plain = minimize(lambda x: (x[0] - 1) ** 2 + x[1] ** 2, [(-5, 5)] * 2, **keys)
    keys |= {"objectives": {"yield": "max"}, "journal": tmp_path / "j.csv"}
    named = minimize(lambda x: {"yield": -((x[0] - 1) ** 2 + x[1] ** 2)}, [(-5, 5)] * 2, **keys)
    assert named.x.tolist() == plain.x.tolist()
    assert named.fun == -plain.fun
    assert [*journal_rows(tmp_path / "j.csv")[0]] == ["evaluation", "yield", "x0", "x1", "failure"]
    assert (
        minimize(lambda x: 1 / 0, [(-5, 5)] * 2, **keys | {"units": {"yield": "%"}, "fingerprint": "a"}).fun
        == named.fun
    )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"objectives": {"mass": "least"}}, "unknown direction 'least'"),
        ({"objectives": ["mass"]}, "expected a name with min or max"),
        ({"objectives": {"a": "min"}}, "'a' is used twice"),
        ({"objectives": {"failure": "min"}}, "a column of the journal"),
        ({"objectives": {"mass": "max"}, "maximize": True}, "gives the direction already"),
        ({"objectives": {"mass": "min"}, "units": {"mas": "kg"}}, "did you mean 'mass'"),
    ],
)
def test_bad_objectives_are_refused(keys, cause):
    with pytest.raises(ValueError, match=cause):
        CNrBO(BOX, **keys)


def test_labels_are_matched_and_others_go_by_position():
    lab = CNrBO(BOX, constraints=LIMITS)
    lab.tell([pd.Series({"b": 1.0, "a": 3.0})], [3.0], pd.DataFrame({"mass": [90.0], "stress": [2.0]}))
    lab.tell(pd.DataFrame({"b": [4.0], "a": [2.0]}), [5.0], [pd.Series({"mass": 1.0, "stress": 50.0})])
    lab.tell([pd.Series([7.0, 8.0])], [9.0], pd.DataFrame([[50.0, 1.0]]))
    assert lab.x == {"a": 2.0, "b": 4.0}
    lab.forget([lab.x])
    assert lab.x == {"a": 7.0, "b": 8.0}
    with pytest.raises(ValueError, match="with the label mass, but without stress"):
        lab.tell([{"a": 1, "b": 1}], [1.0], pd.DataFrame({"mass": [1.0], "Stress": [2.0]}))
    with pytest.raises(ValueError, match="with the label b, but without a"):
        lab.tell([pd.Series({"b": 1.0, "A": 3.0})], [1.0], [[1.0, 2.0]])


def test_named_outputs_can_be_told_in_one_argument_and_survive_a_pickle():
    lab = CNrBO(BOX, objectives={"mass": "min"}, constraints=LIMITS, units={"mass": "kg"})
    lab.tell(lab.ask(2), [{"stress": 200, "mass": 1, "note": "torn"}, {"stress": 20, "mass": 4}])
    lab = pickle.loads(pickle.dumps(lab))
    lab.tell(lab.ask(2), ([3, 50], [2, 101]))
    assert lab.fun == 3


def test_a_slip_can_be_forgotten(caplog):
    lab = CNrBO({"heat": (150, 250)}, seed=1)
    first, second = lab.ask(2)
    lab.tell([first, second], [0.41, 3.0])
    lab.tell([first], [4.1])
    assert "forget" in caplog.text
    lab.forget([first])
    lab.tell([first], [4.1])
    assert lab.fun == 3.0
    assert lab.nfev == 2
    with pytest.raises(ValueError, match="no result is held"):
        lab.forget([second, {"heat": 150}])
    assert lab.nfev == 2


def test_a_rounded_design_settles_the_one_under_way():
    lab = CNrBO({"heat": (150, 250), "flour": {"choices": ["rye", "wheat"]}}, seed=1)
    (asked,) = lab.ask()
    inwards = 1 if asked["heat"] < 200 else -1
    other_flour = asked | {"flour": "rye" if asked["flour"] == "wheat" else "wheat"}
    lab.tell([other_flour, asked | {"heat": asked["heat"] + 2.1 * inwards}], [1, 2])
    assert len(lab.__getstate__()["under_way"]) == 1
    lab.tell([asked | {"heat": asked["heat"] + 1.9 * inwards}], [3])
    assert lab.__getstate__()["under_way"] == []


def arm(home, name, *keys, budget=8):
    return cnrga(
        "run", f"{name}.yaml", cwd=write(home, {f"{name}.yaml": ARM.format(keys="\n    ".join(keys), budget=budget)})
    )


@pytest.fixture(scope="module")
def lightest(tmp_path_factory):
    home = tmp_path_factory.mktemp("arm")
    keys = "objectives: {mass: min}", "constraints: {sag: {max: 50}}", f"result: {{{SAG}, {MASS}}}"
    arm(home, "first", *keys, budget=12)
    # Units may be added to a finished run.
    assert "Finished 0 runs" in arm(home, "first", *keys, "units: {mass: kg, depth: mm, sag: '%'}", budget=12).stderr
    return home


@pytest.mark.slow
def test_a_report_has_the_names_and_units(lightest):
    text = cnrga("report", "results/first", "--all", "--out", "out", cwd=lightest, env={"COLUMNS": "140"}).stdout
    assert "The best design has mass (kg) = 2" in text
    assert "best fitness" not in text
    rows = {cell["row"] for cell in read_csv(lightest / "out/tables.csv")}
    assert {"mass (kg)", "depth (mm)", "sag (%)"} <= rows
    assert "value" not in rows
    evaluations = load_evaluations(lightest / "results/first")
    assert evaluations["value"].equals(evaluations["mass"].rename("value"))
    assert evaluations["mass"].to_numpy() == pytest.approx(evaluations["depth"].to_numpy(), rel=1e-5)


def test_a_constraint_becomes_the_objective_at_no_cost(lightest):
    journal = "results/first/journals/cnrbo/arm_D1_seed1.csv"
    keys = "objectives: {sag: min}", "constraints: {mass: {max: 4}}", f"result: {{{SAG}, {MASS}}}", f"x0: {journal}"
    assert "x0:" not in arm(lightest, "second", *keys, budget=1).stderr
    known = [float(row["sag"]) for row in journal_rows(lightest / journal) if float(row["mass"]) <= 4]
    new = [
        float(row["sag"])
        for row in journal_rows(lightest / journal.replace("first", "second"))
        if float(row["mass"]) <= 4
    ]
    assert float(read_csv(lightest / "results/second/runs/cnrbo/arm_D1_seed1.csv")[-1]["best_fitness"]) == min(
        known + new
    )


@pytest.mark.slow
@pytest.mark.parametrize("journal_knows", [True, False])
def test_a_column_goes_to_the_output_that_is_now_read_as_it_was(tmp_path, journal_knows):
    arm(tmp_path, "first", "constraints: {sag: {max: 50}}", f"result: {{{MASS.replace('mass:', 'value:')}, {SAG}}}")
    journal = tmp_path / "results/first/journals/cnrbo/arm_D1_seed1.csv"
    if journal_knows:
        (tmp_path / "results/first/manifest.json").unlink()
    else:
        journal.write_text(journal.read_text().replace('"result":', '"unread":'))
    done = arm(tmp_path, "second", f"result: {{{SAG.replace('sag:', 'value:')}}}", f"x0: {journal}", budget=3)
    assert "value is now read as sag was" in done.stderr
    assert float(read_csv(tmp_path / "results/second/runs/cnrbo/arm_D1_seed1.csv")[-1]["best_fitness"]) >= 20

    changed = arm(tmp_path, "third", "objectives: {weight: min}", r"result: {weight: 'sag += (\S+)'}", f"x0: {journal}")
    assert "column `value` is taken for that" in changed.stderr
    assert "reads weight in another way" in changed.stderr
    final = read_csv(tmp_path / "results/third/runs/cnrbo/arm_D1_seed1.csv")[-1]
    made = journal_rows(tmp_path / "results/third/journals/cnrbo/arm_D1_seed1.csv")
    assert final["best_fitness"] in [row["weight"] for row in made]
