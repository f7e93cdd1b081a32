"""Fits to measurements that were made under several conditions."""

import re
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

from cnrga_cli import minimize

from support import cnrga, program, read_csv, recording, write

TRUTH = {"k1": 0.08, "E1": 55, "k2": 0.02, "E2": 70, "A0": 100}
VARIABLES = {
    "k1": {"low": 0.001, "high": 1, "scale": "log"},
    "E1": (20, 120),
    "k2": {"low": 0.0005, "high": 0.9, "scale": "log"},
    "E2": (20, 120),
    "A0": (50, 150),
}
START = {"k1": 0.05, "E1": 60, "k2": 0.03, "E2": 60, "A0": 90}


def amounts(x, t):
    """A → B → C, at the temperature T."""
    k1, k2 = (x[f"k{n}"] * np.exp(-x[f"E{n}"] / 8.314e-3 * (1 / x["T"] - 1 / 330)) for n in (1, 2))
    return {"A": x["A0"] * np.exp(-k1 * t), "B": x["A0"] * k1 / (k2 - k1) * (np.exp(-k1 * t) - np.exp(-k2 * t))}


def curves(x):
    t = np.linspace(0, 80, 801)
    return {"t": t, **amounts(x, t)}


def measurements():
    """The rows of the temperatures are mixed, and one cell is empty."""
    data = pd.DataFrame([(T, t) for t in (1, 3, 8, 15, 30, 50, 80) for T in (310, 330, 350)], columns=["T", "t"])
    noise = np.random.default_rng(1).normal(0, 1, (2, len(data)))
    exact = amounts(TRUTH | {"T": data["T"]}, data["t"])
    return data.assign(A=exact["A"] + noise[0], B=(exact["B"] + noise[1]).mask(data.index == 4))


DATA = measurements()


def by_scipy():
    def residuals(parameters):
        simulated = amounts(dict(zip(TRUTH, parameters, strict=True)) | {"T": DATA["T"]}, DATA["t"])
        return pd.concat([simulated[name] - DATA[name] for name in "AB"]).dropna()

    found = least_squares(residuals, [*TRUTH.values()], x_scale="jac")
    return found.x, np.sqrt(np.linalg.inv(found.jac.T @ found.jac).diagonal() * 2 * found.cost / (len(found.fun) - 5))


@pytest.mark.slow
@pytest.mark.parametrize("along", ["t", None])
def test_all_cases_are_fitted_together_as_scipy_fits_them(along):
    seen, function = recording(curves if along else lambda x: amounts(x, DATA["t"].unique()))
    fit = {"data": DATA, "along": along, "cases": ["T"]}
    result = minimize(function, VARIABLES, fit=fit, x0=START, algorithm="cnrbo", max_fes=45, seed=1)
    parameters, errors = by_scipy()
    assert [x["T"] for x in seen] == [310, 330, 350] * 45
    assert len(result.residuals) == 41
    assert (abs([*result.x.values()] - parameters) < 0.1 * errors).all()
    assert [*result.standard_errors.values()] == pytest.approx(errors, rel=0.1)


def test_cases_may_be_text_and_several_columns_with_one_row_each():
    data = {"gas": ["N2", "N2", "He", "He"], "p": [1, 2.5, 1, 2.5], "flow": [2, 5, 6, 15]}
    seen, function = recording(lambda x: {"flow": x["c"] * x["p"] * {"N2": 1, "He": 3}[x["gas"]], "p": x["p"]})
    result = minimize(
        function, {"c": (1, 9)}, fit={"data": data, "cases": ["gas", "p"]}, algorithm="cnrbo", max_fes=8, seed=1
    )
    assert result.x["c"] == pytest.approx(2)
    assert len(seen) == 32


def test_a_curve_that_falls_short_names_its_case():
    def short(x):
        return {name: curve[: 400 if x["T"] == 350 else None] for name, curve in curves(x).items()}

    with pytest.raises(ValueError, match=r"case T=350: the simulated t goes from 0 to 39\.9"):
        minimize(short, VARIABLES, fit={"data": DATA, "along": "t", "cases": "T"}, max_fes=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fit": {"data": DATA, "along": "t", "cases": ["Temp"]}}, "no column Temp"),
        ({"fit": {"data": DATA, "along": "t", "cases": ["t"]}}, "`along` or `sd` too"),
        ({"fit": {"data": DATA.rename(columns={"T": "E1"}), "along": "t", "cases": ["E1"]}}, "E1 is a variable"),
        (
            {"fit": {"data": DATA.assign(T=DATA["T"].mask(DATA.index == 5)), "along": "t", "cases": ["T"]}},
            ":6: the case lacks a value for T",
        ),
        ({"fit": {"data": pd.DataFrame({"T": range(1001), "A": 1}), "cases": ["T"]}}, "over the limit"),
        ({"fit": {"data": [1, 2], "cases": ["T"]}}, "must be a table"),
        ({"fit": {"data": DATA}, "cases": {"a": {"T": 1}}}, "inside `fit`"),
    ],
)
def test_faulty_cases_are_refused_before_any_call(options, message):
    with pytest.raises(ValueError, match=message):
        minimize(pytest.fail, VARIABLES, **options)


@pytest.mark.slow
def test_the_starter_fits_reports_a_panel_for_each_case_and_serves_as_x0(tmp_path):
    cnrga("init", "my decay.yaml", "--fit", cwd=tmp_path)
    assert "over 18 measurements of amount" in cnrga("check", "my decay.yaml", cwd=tmp_path).stdout
    cnrga("run", "my decay.yaml", "--out", "first", cwd=tmp_path)
    cnrga("report", "first", "--out", "report", cwd=tmp_path)
    cells = {(cell["row"], cell["column"]): cell["value"] for cell in read_csv(tmp_path / "report/tables.csv")}
    for name, truth in {"start": 100, "rate": 0.04, "energy": 55}.items():
        assert abs(float(cells[name, "estimate"]) - truth) < 3 * float(cells[name, "standard error"])
    [figure] = tmp_path.glob("report/figures/*curve-1.pdf")
    text = subprocess.run([program("pdftotext"), figure, "-"], capture_output=True, text=True).stdout
    assert re.findall(r"T=\d+", text) == ["T=305", "T=320", "T=335"]

    data = tmp_path / "my decay-data.csv"
    data.write_text(re.sub(r"320,10,.*", "320,10,20", data.read_text()))
    config = (
        (tmp_path / "my decay.yaml")
        .read_text()
        .replace("    fit:", "    x0: first/journals/cnrbo/decay_D3_seed1.csv\n    fit:")
    )
    write(tmp_path, {"second.yaml": config})
    assert "x0:" not in cnrga("run", "second.yaml", cwd=tmp_path).stderr
    assert "amount = 20 at t = 10 in the case T=320, in line 10" in " ".join(
        cnrga("report", "results", cwd=tmp_path).stdout.split()
    )
    assert "exists already" in cnrga("init", "my decay.yaml", "--fit", cwd=tmp_path, status=2).stderr


@pytest.mark.slow
def test_the_shipped_kinetics_find_the_parameters_that_made_their_data(tmp_path):
    cnrga("run", "kinetics", cwd=tmp_path)
    cnrga("report", "results", "--out", "report", "--format", "csv", cwd=tmp_path)
    cells = {(cell["row"], cell["column"]): cell["value"] for cell in read_csv(tmp_path / "report/tables.csv")}
    truth = {"k1 (1/min)": 0.08, "E1 (kJ/mol)": 55, "k2 (1/min)": 0.02, "E2 (kJ/mol)": 70, "A0 (mM)": 100}
    for name, value in truth.items():
        assert abs(float(cells[name, "estimate"]) - value) < 3 * float(cells[name, "standard error"]) < 0.15 * value
