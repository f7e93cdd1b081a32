"""`values` and `series`."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cnrga_cli import CNrBO, load_evaluations, minimize
from cnrga_cli.problem.variable import read_variable

from support import ALGORITHMS, cnrga, journal_rows, read_csv, recording, write

VARIABLES = {"r": {"low": 1, "high": 47, "series": "E6"}, "wall": {"values": [8, 1.5, 2, 3, 5]}}
E6 = [1, 1.5, 2.2, 3.3, 4.7, 6.8, 10, 15, 22, 33, 47]


def part(x):
    return x["r"] + 3 * x["wall"], [40 / (x["r"] * x["wall"] ** 1.5) - 1]


def best_of_all():
    outcomes = (part({"r": r, "wall": wall}) for r, wall in itertools.product(E6, VARIABLES["wall"]["values"]))
    return min(value for value, [excess] in outcomes if excess <= 0)


@pytest.mark.parametrize(
    ("series", "low", "high", "expected"),
    [
        ("E3", 0.1, 10, [0.1, 0.22, 0.47, 1, 2.2, 4.7, 10]),
        ("e12", 0.9e-6, 5e-6, [1e-6, 1.2e-6, 1.5e-6, 1.8e-6, 2.2e-6, 2.7e-6, 3.3e-6, 3.9e-6, 4.7e-6]),
        ("E24", 2.7, 9.1, [2.7, 3, 3.3, 3.6, 3.9, 4.3, 4.7, 5.1, 5.6, 6.2, 6.8, 7.5, 8.2, 9.1]),
        ("E48", 100, 150, [100, 105, 110, 115, 121, 127, 133, 140, 147]),
        ("E96", 4500, 5200, [4530, 4640, 4750, 4870, 4990, 5110]),
        ("E192", 8.9, 10, [8.98, 9.09, 9.2, 9.31, 9.42, 9.53, 9.65, 9.76, 9.88, 10]),
    ],
)
def test_a_series_has_the_standards_values(series, low, high, expected):
    assert list(read_variable("r", {"low": low, "high": high, "series": series}).values) == expected


@given(st.sets(st.floats(1e-6, 1e6), min_size=1, max_size=20), st.floats(1e-7, 1e7), st.sampled_from(["linear", "log"]))
def test_the_nearest_value_is_so_on_the_variables_scale(values, number, scale):
    variable = read_variable("v", {"values": [*values], "scale": scale})
    on_scale = np.log if scale == "log" else np.array
    least = abs(on_scale([*values]) - on_scale(number)).min()
    assert abs(on_scale(variable.nearest(number)) - on_scale(number)) <= least + 1e-8 * (1 + least)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"values": [1, 2, 2.0]}, "listed twice"),
        ({"values": ["1k", "2k"]}, "use `choices`"),
        ({"values": []}, "list of numbers"),
        ({"values": [1, np.nan]}, "not finite"),
        ({"values": [0, 1], "scale": "log"}, "above 0"),
        ({"values": [1, 2], "low": 0}, "no other key"),
        ({"low": 1, "high": 9, "series": "E13"}, "E12"),
        ({"low": 0, "high": 9, "series": "E12"}, "above 0"),
        ({"low": 1.01, "high": 1.1, "series": "E12"}, "no value from"),
        ({"low": 1, "high": 9, "series": "E12", "step": 1}, "its own steps"),
        ({"series": "E12"}, "`low`, `high`"),
    ],
)
def test_a_mistake_is_refused(spec, message):
    with pytest.raises(ValueError, match=message):
        minimize(part, {"r": spec})


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("algorithm", [*ALGORITHMS, "cnrbo", "lhs", "nsga2"])
def test_every_algorithm_evaluates_only_stock_values(algorithm):
    seen, function = recording(part)
    minimize(
        function, VARIABLES, constraints=["g"], algorithm=algorithm, max_fes=12 if algorithm == "cnrbo" else 300, seed=1
    )
    assert {x["r"] for x in seen} <= {*E6}
    assert {x["wall"] for x in seen} <= {1.5, 2, 3, 5, 8}
    assert len({x["r"] for x in seen}) > 3


@pytest.mark.slow
def test_cnrbo_uses_their_order():
    """A fifth of the designs suffices, in the median run."""
    runs = [minimize(part, VARIABLES, constraints=["g"], algorithm="cnrbo", max_fes=11, seed=seed) for seed in range(5)]
    assert np.median([run.fun for run in runs]) == best_of_all()


def test_whole_values_are_ints_and_a_lab_can_be_pickled():
    lab = pickle.loads(pickle.dumps(CNrBO({"teeth": {"values": [17, 19, 23]}}, seed=1)))
    assert sorted(repr(design["teeth"]) for design in lab.ask(5)) == ["17", "19", "23"]


@pytest.fixture(scope="module")
def real_journal(tmp_path_factory):
    path = tmp_path_factory.mktemp("real") / "real.csv"
    real = {"r": {"low": 1, "high": 47, "scale": "log"}, "wall": (1.5, 8)}
    assert (
        minimize(part, real, constraints=["g"], algorithm="cnrbo", max_fes=25, seed=1, journal=path).fun < best_of_all()
    )
    return path


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"noisy": True}, {"algorithm": "cnrma"}])
def test_designs_between_stock_values_are_never_the_answer(real_journal, tmp_path, options):
    options = {"algorithm": "cnrbo", "max_fes": 6, "seed": 1, "constraints": ["g"]} | options
    result = minimize(part, VARIABLES, x0=real_journal, journal=tmp_path / "stock.csv", **options)
    for x in (result.x, *journal_rows(tmp_path / "stock.csv")):
        assert float(x["r"]) in E6
        assert float(x["wall"]) in VARIABLES["wall"]["values"]


@pytest.mark.slow
def test_they_teach_cnrbo(real_journal):
    result = minimize(part, VARIABLES, constraints=["g"], x0=real_journal, algorithm="cnrbo", max_fes=4, seed=1)
    assert result.fun == best_of_all()


@pytest.mark.slow
def test_they_are_on_no_front():
    table = {"r": [1.2, 2.2], "wall": [1.6, 8], "a": [0, 5], "b": [0, 5]}
    result = minimize(
        lambda x: {"a": x["r"], "b": 9 / x["r"] + x["wall"]},
        VARIABLES,
        objectives={"a": "min", "b": "min"},
        x0=pd.DataFrame(table),
        algorithm="cnrbo",
        max_fes=8,
        seed=1,
    )
    assert len(result.x) > 1
    assert all(x["r"] in E6 for x in result.x)


def test_a_start_between_stock_values_moves_to_the_nearest():
    seen, function = recording(part)
    minimize(function, VARIABLES, constraints=["g"], x0={"r": 8.3, "wall": 2.4}, algorithm="cnrbo", max_fes=1)
    assert seen == [{"r": 10, "wall": 2}]


CONFIG = """\
problems:
  - name: p
    command: [sh, deck.sh]
    templates: [deck.sh]
    variables:
      r: {low: 1, high: 47, series: E6}
      wall: {values: [1.5, 2, 3]}
max_fes: 9
"""


@pytest.mark.slow
def test_a_program_gets_them_and_the_report_shows_them(tmp_path):
    write(tmp_path, {"c.yaml": CONFIG, "deck.sh": "# {{ wall }}\necho {{ r:.1f }}"})
    cnrga("run", "c.yaml", cwd=tmp_path)
    assert {*load_evaluations(tmp_path / "results")["r"]} <= {*E6}
    report = cnrga("report", "results", "--all", cwd=tmp_path).stdout
    assert "at the bottom of 1 to 47" in report
    assert "series: E6" in report
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": CONFIG.replace("max_fes: 9", "max_fes: 11")}))
    assert len(journal_rows(tmp_path / "results/c/journals/cnrbo/p_D2_seed1.csv")) == 11
    assert (
        "`series` of r was 'E6'"
        in cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": CONFIG.replace("E6", "E12")}), status=2).stderr
    )
    write(tmp_path, {"c.yaml": CONFIG, "deck.sh": "# {{ wall }}\necho {{ r:.0f }}"})
    assert "too few digits" in cnrga("check", "c.yaml", cwd=tmp_path, status=2).stderr


def test_the_lab_starter_suggests_stock_values(tmp_path):
    cnrga("init", "my bread.yaml", "--lab", cwd=tmp_path)
    cnrga("suggest", "my bread.yaml", "-n", 6, cwd=tmp_path)
    tins = [row["tin (cm)"] for row in read_csv(tmp_path / "my bread.csv")]
    assert len(tins) == 6
    assert {*tins} <= {"20", "23", "28"}
