"""`cases`, as `minimize` takes them."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnrga_cli import minimize

from support import journal_rows, recording

CASES = {
    "light": {"load": 1, "steel": "S235"},
    "heavy": {"load": 3, "steel": "S355"},
    "gust": {"load": 2.5, "steel": "S235"},
}
PROBLEM = {"objectives": {"mass": "min"}, "constraints": {"stress": {"max": 1}}, "cases": CASES, "seed": 1}
WIDTH = {"width": (0.1, 9)}


def beam(x):
    strength = {"S235": 2, "S355": 3}[x["steel"]]
    # Each case has another number of entries.
    return {
        "mass": x["width"] + x["load"],
        "stress": np.linspace(0.5, 1, int(x["load"])) * x["load"] / strength / x["width"],
    }


def test_a_limit_holds_in_every_case_and_the_objective_counts_by_its_worst():
    seen, function = recording(beam)
    result = minimize(function, WIDTH, algorithm="cnrbo", max_fes=12, **PROBLEM)
    assert (result.nfev, len(seen)) == (12, 36)
    assert result.x == {"width": pytest.approx(1.25, rel=1e-4)}
    assert result.fun == result.x["width"] + 3
    for name, values in CASES.items():
        outputs = beam(result.x | values)
        assert result.cases[name] == {"mass": outputs["mass"], "stress": outputs["stress"].max()}


@pytest.mark.slow
def test_workers_a_map_a_batch_and_a_table_make_no_difference(tmp_path):
    def in_batches(x):
        return [beam(dict(zip(x, row, strict=True))) for row in zip(*x.values(), strict=True)]

    options = PROBLEM | {"algorithm": "cnrga", "population": 10, "max_fes": 50}
    table = pd.DataFrame.from_dict(CASES, orient="index").rename_axis("case")
    table.to_csv(tmp_path / "cases.csv", sep=";", decimal=",")
    plain = minimize(beam, WIDTH, **options)
    with ThreadPoolExecutor(3) as threads:
        others = [
            minimize(beam, WIDTH, workers=2, **options),
            minimize(beam, WIDTH, workers=threads.map, **options),
            minimize(in_batches, WIDTH, batch=True, **options),
            minimize(beam, WIDTH, **options | {"cases": table}),
            minimize(beam, WIDTH, **options | {"cases": tmp_path / "cases.csv"}),
        ]
    for other in others:
        assert (other.x, other.fun, other.cases) == (plain.x, plain.fun, plain.cases)


def test_the_cases_of_one_design_run_side_by_side():
    together = threading.Barrier(3, timeout=60)

    def meeting(x):
        together.wait()
        return beam(x)

    with ThreadPoolExecutor(3) as threads:
        assert minimize(meeting, WIDTH, workers=threads.map, algorithm="cnrbo", max_fes=2, **PROBLEM).nfev == 2


def test_with_plain_bounds_the_values_follow_the_design():
    seen, function = recording(lambda x: (x[0] - x[1]) ** 2)
    result = minimize(function, [(0, 4)], cases={"a": {"at": 1}, "b": {"at": 2}}, algorithm="cnrbo", max_fes=12, seed=1)
    assert [x[1] for x in seen] == [1, 2] * 12
    assert result.x == pytest.approx([1.5], abs=1e-3)


class PowerCutError(BaseException):
    pass


@pytest.mark.slow
@settings(max_examples=15)
@given(st.lists(st.integers(1, 8), max_size=6), st.sampled_from(["cnrbo", "random"]))
def test_a_broken_run_repeats_no_case_that_had_ended(tmp_path_factory, calls_until_cuts, algorithm):
    journal = tmp_path_factory.mktemp("cuts") / "run.csv"
    options = PROBLEM | {"algorithm": algorithm, "max_fes": 7}
    ended = []

    def run(calls):
        last = len(ended) + calls

        # The power fails in the map, so that the model itself stays the same.
        def until_the_cut(function, tasks):
            for task in tasks:
                if len(ended) == last:
                    raise PowerCutError
                ended.append(repr(task))
                yield function(task)

        return minimize(beam, WIDTH, journal=journal, workers=until_the_cut, **options)

    for calls in calls_until_cuts:
        with suppress(PowerCutError):
            run(calls)
    result = run(99)
    assert len(ended) == len({*ended}) == 21
    unbroken = minimize(beam, WIDTH, **options)
    assert (result.x, result.fun, result.cases) == (unbroken.x, unbroken.fun, unbroken.cases)
    assert not journal.with_name("run.csv.cases").exists()


def test_a_case_that_ended_under_another_model_is_not_used(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = tmp_path / "offset.txt"

    def model(x):
        if x["load"] == 3 and data.read_text() == "100":
            raise PowerCutError
        return {"mass": float(data.read_text()) + x["load"], "stress": 0}

    options = PROBLEM | {"algorithm": "random", "max_fes": 1, "journal": tmp_path / "run.csv"}
    data.write_text("100")
    with pytest.raises(PowerCutError):
        minimize(model, WIDTH, **options)
    assert len([*tmp_path.glob("run.csv.cases/*")]) == 1
    data.write_text("0")
    assert minimize(model, WIDTH, **options).fun == 3


def test_a_failing_case_fails_the_design_is_named_and_spares_the_rest(tmp_path):
    def brittle(x):
        if x["load"] == 3 and x["width"] < 4:
            raise ZeroDivisionError
        return beam(x)

    options = PROBLEM | {"algorithm": "random", "max_fes": 20}
    with pytest.raises(ZeroDivisionError) as caught:
        minimize(brittle, WIDTH, **options)
    assert "in the case heavy" in caught.value.__notes__
    seen, function = recording(brittle)
    assert minimize(function, WIDTH, on_error="worst", journal=tmp_path / "run.csv", **options).x["width"] >= 4
    failed = [row for row in journal_rows(tmp_path / "run.csv") if float(row["width"]) < 4]
    assert {(row["failure"].partition(": Z")[0], row["mass"]) for row in failed} == {("case heavy", "nan")}
    assert len(seen) == 60 - len(failed)


def test_other_cases_refuse_a_journal_and_make_it_stale_as_x0(tmp_path):
    options = PROBLEM | {"algorithm": "cnrbo", "max_fes": 4}
    minimize(beam, WIDTH, journal=tmp_path / "run.csv", **options)
    assert minimize(beam, WIDTH, x0=tmp_path / "run.csv", **options).cases
    harder = options | {"cases": CASES | {"gust": {"load": 9, "steel": "S235"}}}
    with pytest.raises(ValueError, match="other settings: cases"):
        minimize(beam, WIDTH, journal=tmp_path / "run.csv", **harder)
    result = minimize(beam, WIDTH, x0=tmp_path / "run.csv", **harder)
    assert result.fun == result.x["width"] + 9


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ({"a": {"width": 1}}, "width is a variable"),
        ({"a": {"mass": 1}}, "mass is an output"),
        ({"a": {"load": 1, "steel": "x"}, "b": {"load": 2}}, "the case b lacks a value for steel"),
        ({"a": {"load": 1}, "b": {}}, "the case b lacks a value for load"),
        ({"a": {"load": np.nan}}, "not finite"),
        ({"a": {}}, "no case sets a value"),
        ({"a": {"load": 1}, "A": {"load": 2}}, "listed twice"),
        ({"a": {"load": 1}, "b": {"load": "1"}}, "two different values"),
        ([1, 2], "expected names with their values"),
        ({number: {"load": number} for number in range(1001)}, "1,001 cases are over the limit of 1,000"),
        (pd.DataFrame({"load": [1]}), "no column `case`"),
        (
            pd.DataFrame({"case": ["a", "b"], "load": [1, np.nan], "wind": [1, 2]}),
            ":2: the case lacks a value for load",
        ),
    ],
)
def test_faulty_cases_are_refused_before_any_call(cases, message):
    with pytest.raises(ValueError, match=message):
        minimize(pytest.fail, WIDTH, **PROBLEM | {"cases": cases})


@pytest.mark.slow
def test_a_thousand_cases_with_a_journal(tmp_path):
    options = {
        "cases": {f"hour {hour}": {"sun": np.sin(hour)} for hour in range(1000)},
        "journal": tmp_path / "run.csv",
    }
    for budget in (1, 2):
        result = minimize(lambda x: x["width"] * x["sun"], WIDTH, algorithm="random", max_fes=budget, seed=1, **options)
    assert result.fun == result.x["width"] * np.sin(np.arange(1000)).max()
