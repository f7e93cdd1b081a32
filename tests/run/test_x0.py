"""`x0` as several points or a file, `max_time`, and budgets that are too small."""

import time

import numpy as np
import pytest

from cnrga_cli import minimize

from support import ALGORITHMS, Recorder, journal_rows, recording, sphere

BOX = [(-5, 5)] * 2
VARIABLES = {"wall size": (0, 2000), "steel": {"choices": ["S235", "Cr–Mo", 4.5]}}
TABLE = "steel,remark,wall size,value\nS235,old,1200.5,7.25\n4.5,,0.25,-3\nCr–Mo,to try,3,\n"


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("count", [3, 130])
def test_all_the_points_come_first_and_once(algorithm, count, tmp_path):
    starts, recorder = np.random.default_rng(0).uniform(-5, 5, (count, 2)), Recorder()
    options = {"algorithm": algorithm, "x0": starts, "max_fes": 300, "seed": 1, "journal": tmp_path / "run.csv"}
    result = minimize(recorder, BOX, **options)
    assert recorder.points[:count].tolist() == starts.tolist()
    assert (len(recorder.points), result.nfev, result.fun) == (300, 300, sphere(recorder.points).min())
    options["journal"].write_bytes(options["journal"].read_bytes()[:-3000])
    assert minimize(Recorder(), BOX, **options).fun == result.fun


@pytest.mark.parametrize(
    "data",
    [
        TABLE.encode(),
        (
            "Earlier designs\r\n\r\n" + TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n") + ";;;\r\n"
        ).encode("cp1252"),
        TABLE.replace(",", "\t").replace("wall size", "Wall_Size").encode("utf-16"),
        TABLE.replace("1200.5", '"1,200.5"').encode("utf-8-sig"),
    ],
)
def test_a_table_as_a_spreadsheet_saves_it(tmp_path, data):
    (tmp_path / "old.csv").write_bytes(data)
    seen, fun = recording(lambda x: x["wall size"])
    result = minimize(fun, VARIABLES, x0=tmp_path / "old.csv", algorithm="cnrma", max_fes=20, seed=1)
    assert (seen[0], len(seen), result.nfev) == ({"wall size": 3, "steel": "Cr–Mo"}, 20, 20)
    assert (result.fun, result.x) == (-3, {"wall size": 0.25, "steel": 4.5})


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("wall size", "wall", "has no column wall size"),
        ("to try,3", "to try,2001", "old.csv:4: wall size is 2001.0, outside"),
        ("Cr–Mo", "Cr-Mo", "old.csv:4: steel: unknown choice"),
        ("7.25", "7.2.5", "old.csv:2: value is '7.2.5'"),
        ("1200.5", "1200,5", "old.csv:2: there are more cells"),
        (TABLE, 'steel,wall size\nS235,"1,200"', "ambiguous"),
        (TABLE, "steel,wall size\n", "no design"),
    ],
)
def test_a_wrong_table_is_explained(tmp_path, old, new, cause):
    (tmp_path / "old.csv").write_text(TABLE.replace(old, new), encoding="utf-8")
    with pytest.raises(ValueError, match=cause):
        minimize(len, VARIABLES, x0=tmp_path / "old.csv")


@pytest.mark.parametrize("algorithm", ["cnrma", "cnrga", "lshade"])
def test_nothing_in_another_runs_journal_is_paid_for_again(tmp_path, algorithm):
    variables = {"a": {"low": 0, "high": 1, "step": 0.1}, "b": {"choices": [*"uvwxyz"]}}
    seen, fun = recording(lambda x: (x["a"] + ord(x["b"]), [0.25 - x["a"]]))
    minimize(fun, variables, constraints=["g"], max_fes=40, seed=1, journal=tmp_path / "old.csv")
    result = minimize(
        fun, variables, constraints=["g"], algorithm=algorithm, max_fes=500, seed=2, x0=tmp_path / "old.csv"
    )
    assert not any(x in seen[:40] for x in seen[40:])
    assert result.x == {"a": 0.3, "b": "u"}
    assert algorithm == "lshade" or (len(seen), result.nfev) == (66, 26)


def test_designs_outside_narrower_bounds_are_left_out_aloud(tmp_path, caplog):
    minimize(sphere, BOX, max_fes=150, seed=1, journal=tmp_path / "old.csv")
    result = minimize(sphere, [(1, 5)] * 2, x0=tmp_path / "old.csv", algorithm="cnrma", max_fes=20, seed=1)
    assert (result.x.min() >= 1, "are left out" in caplog.text) == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_max_time_stops_between_evaluations_and_the_same_call_goes_on(tmp_path, workers):
    def slow(x):
        time.sleep(0.01)
        return (x**2).sum()

    options, path = {"max_fes": 9, "population": 5, "seed": 1, "workers": workers}, tmp_path / "run.csv"
    for call in range(1, 10):
        result = minimize(slow, BOX, max_time=0, journal=path, **options)
        values = [float(row["value"]) for row in journal_rows(path)]
        assert (result.nfev, result.fun, result.success) == (len(values), min(values), len(values) == 9)
        assert call <= len(values) <= call * workers or result.success
    assert result.fun == minimize(sphere, BOX, **options | {"workers": 1}).fun


def test_a_budget_that_ends_in_the_first_generation_is_pointed_out(caplog):
    minimize(sphere, BOX, algorithm="cnrma", max_fes=50)
    assert caplog.text == ""
    minimize(sphere, BOX, max_fes=50)
    assert "starts with 100 random points" in caplog.text
