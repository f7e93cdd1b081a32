"""A fit uses all of its data and only its data, and gives no standard error that cannot be trusted."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import pchip_interpolate
from scipy.optimize import curve_fit

from cnrga_cli import minimize
from cnrga_cli.problem.curves import read_curve, shape_preserving

from support import cnrga, journal_rows, read_csv, write

TIMES = np.linspace(0, 3, 24)
RANGES = {"height": (1, 9), "rate": (0.4, 3)}


def decay(times, height, rate):
    return height * np.exp(-rate * times)


def noise(size=TIMES.size):
    return np.random.default_rng(1).normal(size=size)


def fitted(model, fit, variables=RANGES, max_fes=30):
    return minimize(model, variables, fit=fit, algorithm="cnrbo", max_fes=max_fes, seed=1)


def on_times(x):
    return decay(TIMES, **x)


def read(places, curve, wanted):
    return read_curve("y", "t", *(np.array(each, float) for each in (places, curve, wanted)), shape_preserving)


def test_the_covariance_is_scipys_in_the_order_of_the_variables():
    measured = decay(TIMES, 3, 1.2) + 0.02 * noise()
    result = fitted(on_times, measured, {"rate": {"low": 0.4, "high": 3, "scale": "log"}, "height": (1, 9)})
    _, covariance = curve_fit(decay, TIMES, measured, (3, 1))
    assert result.covariance == pytest.approx(covariance[::-1, ::-1], rel=0.02)


def test_an_echoed_column_is_no_measurement():
    measured = decay(TIMES, 3, 1.2) + 0.02 * noise()
    result = fitted(lambda x: {"t": TIMES, "y": on_times(x)}, {"data": {"t": TIMES, "y": measured}})
    _, covariance = curve_fit(decay, TIMES, measured, (3, 1))
    assert len(result.residuals) == len(TIMES)
    assert [*result.standard_errors.values()] == pytest.approx(np.sqrt(covariance.diagonal()), rel=0.02)


@pytest.mark.parametrize("column", ["B 350", "b_350", "B-350 (mM)", "B.350"])
def test_a_column_that_nearly_names_an_output_is_refused(column):
    with pytest.raises(ValueError, match="the model gives B350"):
        fitted(lambda x: {"A": on_times(x), "B350": on_times(x)}, {"data": {"A": TIMES, column: TIMES}})


def test_proportional_noise_needs_a_percentage_and_then_gives_scipys_errors():
    measured = decay(2 * TIMES, 3, 1.2) * (1 + 0.03 * noise())
    unweighted = fitted(lambda x: decay(2 * TIMES, **x), measured)
    assert np.isnan([*unweighted.standard_errors.values()]).all()
    assert "`sd: 5%`" in unweighted.message
    parameters, covariance = curve_fit(decay, 2 * TIMES, measured, (3, 1), 0.03 * measured, absolute_sigma=True)
    for data in (measured, {"curve": measured}):
        model = (lambda x: decay(2 * TIMES, **x)) if data is measured else lambda x: {"curve": decay(2 * TIMES, **x)}
        weighted = fitted(model, {"data": data, "sd": "3%"})
        assert [*weighted.x.values()] == pytest.approx(parameters, rel=1e-4)
        assert weighted.covariance == pytest.approx(covariance, rel=0.02)


def test_a_percentage_of_very_many_measurements_biases_the_fit_so_no_error_is_given():
    times = np.linspace(0, 3, 2000)
    measured = decay(times, 3, 1.2) * (1 + 0.1 * noise(2000))
    result = fitted(lambda x: decay(times, **x), {"data": measured, "sd": "10%"})
    assert result.x["height"] < 2.97
    assert np.isnan(result.standard_errors["height"])
    assert "Give `sd` as a column" in result.message


@pytest.mark.parametrize(("sd", "cause"), [("5%", "is 0, and so is 5%"), ("-5%", "a percentage above 0")])
def test_a_percentage_that_gives_no_weight_is_refused(sd, cause):
    with pytest.raises(ValueError, match=cause):
        fitted(lambda x: {"y": on_times(x)}, {"data": {"y": TIMES}, "sd": sd})


def test_a_coarse_curve_gives_no_error_and_a_fine_one_does():
    fit = {"data": {"t": TIMES, "y": decay(TIMES, 3, 2.5) + 0.002 * noise()}, "along": "t"}
    coarse, fine = (
        fitted(lambda x, times=times: {"t": times, "y": decay(times, **x)}, fit)
        for times in (np.linspace(0, 3, 5), np.linspace(0, 3, 100))
    )
    assert np.isnan(coarse.standard_errors["rate"])
    assert "Interpolating" in coarse.message
    assert abs(fine.x["rate"] - 2.5) < 2 * fine.standard_errors["rate"]


@given(st.lists(st.floats(-9, 9), min_size=2, max_size=8), st.lists(st.floats(0, 1), min_size=1, unique=True))
def test_each_side_of_a_jump_is_a_cubic_of_its_own(values, shares):
    places = np.linspace(0, 1, len(values))
    shares = np.array(shares) * 0.99
    whole = np.append(places - 1, places), np.append(np.full(len(values), 100), values)
    for order in (1, -1):
        found = read(whole[0][::order], whole[1][::order], shares)
        assert found == pytest.approx(pchip_interpolate(places, values, shares), abs=1e-9)
        assert read(whole[0][::order], whole[1][::order], -shares - 0.01) == pytest.approx(100)


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [([0, 1, 1, 2], [5, 5, 8, 8]), ([2, 1, 1, 0], [8, 8, 5, 5]), ([1, 1, 2, 0, 1, 1, 2], [5, 8, 8, 5, 5, 8, 8])],
)
def test_two_measurements_at_a_jump_are_before_and_after_it(wanted, expected):
    assert read([0, 1, 1, 2], [5, 5, 8, 8], wanted).tolist() == expected


def test_a_missing_value_matters_only_beside_a_measurement():
    found = read([0, 1, 2, 3, np.nan], [np.nan, 1, 2, 3, np.nan], [0.5, 1, 2.5])
    assert found == pytest.approx([np.nan, 1, 2.5], nan_ok=True)


def test_a_curve_that_ends_early_fails_whatever_the_origin_of_its_axis():
    with pytest.raises(ValueError, match="never extrapolated"):
        read(1.7e9 + np.linspace(0, 0.6, 7), np.ones(7), 1.7e9 + np.array([0, 2]))


@pytest.mark.parametrize(
    ("model", "fit"),
    [
        (on_times, TIMES + 1j),
        (lambda x: {"y": on_times(x)}, {"data": {"y": TIMES + 1j}}),
        (lambda x: on_times(x) + 1j, TIMES),
    ],
)
def test_complex_numbers_are_refused(model, fit):
    with pytest.raises(ValueError, match="real and imaginary parts as two outputs"):
        fitted(model, fit)


@pytest.mark.slow
def test_the_report_names_an_outlier_the_columns_and_the_correlations(tmp_path):
    measured = decay(TIMES, 3, 1.2) + 0.02 * noise()
    parameters, covariance = curve_fit(decay, np.delete(TIMES, 5), np.delete(measured, 5), (3, 1))
    model = "import numpy as np\nT = np.linspace(0, 3, 200)\n"
    model += "def f(x): return {'t': T, 'y': x['height'] * np.exp(-x['rate'] * T)}"
    config = "problems: [{name: p, objective: 'm.py:f', variables: {height: [1, 9], rate: [0.4, 3]}, "
    config += "fit: {data: d.csv, along: t}}]\nmax_fes: 30"

    def report(sixth):
        cells = [sixth if place == 5 else value for place, value in enumerate(measured)]
        data = "t,y,operator\n" + "".join(f"{t},{y},A\n" for t, y in zip(TIMES, cells, strict=True))
        home = write(tmp_path / f"with{sixth}", {"m.py": model, "c.yaml": config, "d.csv": data})
        cnrga("run", "c.yaml", cwd=home)
        text = cnrga("report", "results", "--format", "terminal", "--format", "csv", "--out", "r", cwd=home).stdout
        return " ".join(text.split()), {(c["row"], c["column"]): c["value"] for c in read_csv(home / "r/tables.csv")}

    text, cells = report(0.5)
    assert "y = 0.5 at t = 0.652173913, in line 7," in text
    assert "Fitted: y. Named in `fit`: t. Ignored: operator." in text
    assert cells["rate", "standard error"] == "outlier"
    assert [float(cells[name, "without the outlier"]) for name in RANGES] == pytest.approx(parameters, rel=0.01)
    text, cells = report("")
    assert "outlier" not in text
    assert float(cells["rate", "height"]) == pytest.approx(covariance[0, 1] / covariance.diagonal().prod() ** 0.5, 0.01)


@pytest.mark.slow
def test_sums_from_straight_lines_are_made_again_only_when_the_run_goes_on(tmp_path):
    home = shutil.copytree(Path(__file__).parents[1] / "storage/linear-sums", tmp_path / "home")
    journals = {path: path.read_bytes() for path in home.glob("results/journals/*/*.csv")}
    cnrga("run", "stored.yaml", "--out", "results", cwd=home)
    cnrga("report", "results", cwd=home)
    assert len(journals) == 2
    assert journals == {path: path.read_bytes() for path in journals}

    write(home, {"stored.yaml": (home / "stored.yaml").read_text().replace("max_fes: 6", "max_fes: 9")})
    assert "made again from the stored curves" in cnrga("run", "stored.yaml", "--out", "results", cwd=home).stderr
    times, measured = np.loadtxt(home / "measured.csv", delimiter=",", skiprows=1).T
    for path, old in journals.items():
        copy = path.with_name(f"{path.name}.1")
        rows = journal_rows(path)
        assert copy.read_bytes() == old
        assert [row["rate"] for row in rows[:6]] == [row["rate"] for row in journal_rows(copy)]
        assert len(rows) == 9
        for row in rows:
            curve = pchip_interpolate(np.arange(4), np.exp(-float(row["rate"]) * np.arange(4)), times)
            assert float(row["value"]) == pytest.approx(((curve - measured) ** 2).sum())
    assert cnrga("report", "results", cwd=home).stderr == ""
