"""Calibration through `minimize`, against SciPy's `curve_fit` and closed forms."""

import sys

import cloudpickle
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import optimize

from cnrga_cli import minimize
from cnrga_cli.calibration.curves import CurveSample
from cnrga_cli.cnrbo.strategies.exact import local_search
from cnrga_cli.problem.bounds import read_variables
from cnrga_cli.problem.fit import read_fit
from cnrga_cli.problem.outputs import PLAIN
from cnrga_cli.problem.problem import Problem

from support import Recorder

# Worker processes cannot always import this file.
cloudpickle.register_pickle_by_value(sys.modules[__name__])

TIMES = np.linspace(0, 5, 30)
BOUNDS = [(1, 9), (0.2, 3), (-1, 3)]
NOISE = np.random.default_rng(1).normal(0, 0.05, len(TIMES))


def decay(x, times=TIMES):
    return x[0] * np.exp(-x[1] * times) + x[2]


MEASURED = decay([3, 1.2, 0.5]) + NOISE


def fitted(fun=decay, bounds=BOUNDS, fit=MEASURED, **options):
    return minimize(fun, bounds, fit=fit, **{"algorithm": "cnrbo", "max_fes": 40, "seed": 1} | options)


def by_scipy(model=decay, start=(3, 1, 0.5), **options):
    found, covariance = optimize.curve_fit(lambda _, *x: model(x), TIMES, MEASURED, start, **options)
    return found, np.sqrt(covariance.diagonal())


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{}, {"workers": 2, "max_fes": 70}, {"algorithm": "ipop", "max_fes": 1500}, {"x0": [8, 0.3, 2]}],
    ids=str,
)
def test_the_parameters_and_their_errors_are_those_of_curve_fit(options):
    result = fitted(**options)
    parameters, errors = by_scipy()
    assert result.x == pytest.approx(parameters, rel=1e-4)
    assert result.standard_errors == pytest.approx(errors, rel=0.02)
    assert result.residuals.tolist() == (decay(result.x) - MEASURED).tolist()
    assert result.fun == pytest.approx(result.residuals @ result.residuals)


def test_it_starts_at_the_centre_and_needs_few_evaluations():
    fun = Recorder(decay)
    result = fitted(fun, max_fes=16)
    assert fun.points[0].tolist() == [5, 1.6, 1]
    assert result.x == pytest.approx(by_scipy()[0], rel=1e-3)


def test_given_deviations_weight_the_residuals_and_are_not_rescaled():
    deviations = np.linspace(0.1, 0.5, len(TIMES))
    result = fitted(fit={"data": MEASURED, "sd": deviations})
    parameters, errors = by_scipy(sigma=deviations, absolute_sigma=True)
    assert result.x == pytest.approx(parameters, rel=1e-3)
    assert result.standard_errors == pytest.approx(errors, rel=0.02)


def test_named_and_logarithmic_parameters_get_errors_in_their_own_units():
    variables = {"a": {"low": 0.1, "high": 100, "scale": "log"}, "k": (0.2, 3), "c": (-1, 3), "one": (1, 1)}
    result = fitted(lambda x: decay([*x.values()]), variables)
    assert [*result.standard_errors] == [*variables]
    assert [*result.standard_errors.values()] == pytest.approx([*by_scipy()[1], np.nan], rel=0.02, nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize("digits", [4, 6])
def test_few_printed_digits_give_no_wrong_error(digits):
    result = fitted(lambda x: [float(f"{value:.{digits}g}") for value in decay(x)])
    is_given = np.isfinite(result.standard_errors)
    assert is_given.all() or digits == 4
    assert result.standard_errors[is_given] == pytest.approx(by_scipy()[1][is_given], rel=0.2)


def test_a_batch_and_a_table_of_measurements():
    result = fitted(lambda xs: np.array([decay(x).reshape(5, 6) for x in xs]), fit=MEASURED.reshape(5, 6), batch=True)
    assert result.x == pytest.approx(by_scipy()[0], rel=1e-4)
    with pytest.raises(ValueError, match=r"shape \(6, 5\), and the measurements have shape \(5, 6\)"):
        fitted(lambda x: decay(x).reshape(6, 5), fit=MEASURED.reshape(5, 6))


def test_parameters_that_only_act_together_are_named_and_the_others_keep_their_errors():
    result = fitted(lambda x: decay([x[0] * x[3], x[1], x[2]]), [*BOUNDS, (0.3, 2)], max_fes=50)
    assert "cannot tell x0 and x3 apart" in result.message
    assert result.standard_errors == pytest.approx([np.nan, *by_scipy()[1][1:], np.nan], rel=0.03, nan_ok=True)


def test_a_bound_does_not_hide_that_two_parameters_only_act_together():
    parameters, _ = by_scipy()
    x0 = [parameters[0] / 2, *parameters[1:], 2]
    result = fitted(lambda x: decay([x[0] * x[3], x[1], x[2]]), [*BOUNDS, (0.3, 2)], x0=x0, max_fes=25)
    assert result.x[3] == pytest.approx(2)
    assert "cannot tell x0 and x3 apart" in result.message
    assert np.isnan(result.standard_errors[[0, 3]]).all()


def test_a_fit_with_all_its_parameters_at_bounds():
    assert "has x0 at a bound" in fitted(lambda x: decay([x[0], 1.2, 0.5]), [(4, 9)], max_fes=10).message


def test_a_result_can_be_printed():
    assert "standard_errors" in str(fitted(max_fes=5))


def test_a_parameter_without_an_effect_is_named():
    result = fitted(decay, [*BOUNDS, (0, 1)], max_fes=50)
    assert "do not determine x3" in result.message
    assert result.standard_errors == pytest.approx([*by_scipy()[1], np.nan], rel=0.03, nan_ok=True)


def test_a_parameter_at_a_bound_is_named_and_held_there():
    result = fitted(bounds=[*BOUNDS[:2], (0.6, 3)])
    parameters, errors = by_scipy(lambda x: decay([*x, 0.6]), start=(3, 1))
    assert "x2 at a bound" in result.message
    assert result.x == pytest.approx([*parameters, 0.6], rel=1e-4)
    assert result.standard_errors == pytest.approx([*errors, np.nan], rel=0.02, nan_ok=True)


@pytest.mark.parametrize("budget", [3, 7, 9])
def test_a_fit_that_has_not_converged_gets_no_errors(budget):
    result = fitted(x0=[9, 0.2, 3], max_fes=budget)
    assert np.isnan(result.standard_errors).all()
    assert "apart" not in result.message


def test_as_many_measurements_as_parameters_need_given_deviations():
    options = {"fun": lambda x: decay(x)[::12], "fit": MEASURED[::12]}
    assert "too few measurements" in fitted(**options).message
    assert np.isfinite(fitted(**options | {"fit": {"data": MEASURED[::12], "sd": 0.05}}).standard_errors).all()


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["x0 + x2 <= 3.2", "x0 + x2 == 3.2"])
def test_a_rule_is_kept_and_ties_its_parameters(rule):
    fun = Recorder(decay)
    # The rule bends the fit away from the data, which only a generous sd allows.
    result = fitted(fun, fit={"data": MEASURED, "sd": 0.5}, rules=[rule])
    weights = {"sigma": np.full(len(TIMES), 0.5), "absolute_sigma": True}
    parameters, errors = by_scipy(lambda x: decay([*x, 3.2 - x[0]]), start=(3, 1), **weights)
    assert (fun.points[:, 0] + fun.points[:, 2]).max() <= 3.2 + 1e-9
    assert result.x[:2] == pytest.approx(parameters, rel=1e-3)
    assert "rule ties x0 and x2" in result.message
    assert np.isnan(result.standard_errors[[0, 2]]).all()
    assert result.standard_errors[1] == pytest.approx(errors[1], rel=0.05)


@pytest.mark.slow
def test_a_constraint_is_kept_and_an_active_one_leaves_no_errors():
    def fun(x):
        return decay(x), {"start": decay(x)[:2] ** 2}

    result = fitted(fun, constraints={"start": {"max": 3.2**2}})
    assert result.maxcv == 0
    assert result.x[:2] == pytest.approx(by_scipy(lambda x: decay([*x, 3.2 - x[0]]), start=(3, 1))[0], rel=1e-3)
    assert np.isnan(result.standard_errors).all()
    assert "constraint is active" in result.message
    idle = fitted(fun, constraints={"start": {"max": 50}})
    assert idle.standard_errors == pytest.approx(by_scipy()[1], rel=0.02)


def test_it_leaves_a_region_that_fails_even_at_its_start():
    def fun(x):
        if x[0] > 4:
            raise RuntimeError("diverged")
        return decay(x)

    assert fitted(fun, on_error="worst", max_fes=50).x == pytest.approx(by_scipy()[0], rel=1e-3)


@pytest.mark.slow
def test_restarts_find_the_frequency_that_the_first_search_misses():
    def wave(x):
        return np.sin(x[0] * TIMES)

    assert fitted(wave, [(0.5, 9)], fit=wave([1.3]), max_fes=80).x == pytest.approx([1.3])


@pytest.mark.slow
def test_steps_and_choices():
    def fun(x):
        shape = np.exp(-x["k"] * TIMES) if x["law"] == "exponential" else 1 / (1 + x["k"] * TIMES)
        return x["a"] * shape + x["c"]

    variables = {"a": {"low": 1, "high": 9, "step": 1}, "k": (0.2, 3), "c": (-1, 3)}
    result = fitted(fun, variables | {"law": {"choices": ["hyperbolic", "exponential"]}}, max_fes=90)
    parameters, errors = by_scipy(lambda x: decay([3, *x]), start=(1, 0.5))
    assert result.x["law"] == "exponential"
    assert [result.x[name] for name in "akc"] == pytest.approx([3, *parameters], rel=1e-3)
    assert [*result.standard_errors.values()] == pytest.approx([np.nan, *errors, np.nan], rel=0.03, nan_ok=True)


def curves(x, times=np.linspace(0, 6, 2001)):  # noqa: B008
    return {"time": times, "heat": decay(x, times), "flow": x[1] * times, "solver": "rk4"}


def test_curves_are_interpolated_and_an_empty_cell_is_no_measurement():
    data = pd.DataFrame({"Time (s)": TIMES, "heat": MEASURED, "flow": np.nan, "run": 7, "spread": 0.1}).iloc[::-1]
    data.loc[[3, 9], "flow"] = 1.0, 2.0
    result = fitted(curves, fit={"data": data, "along": "time", "sd": {"heat": "spread", "flow": 0.5}})

    def residuals(x):
        return np.append((decay(x) - MEASURED)[::-1] / 0.1, (x[1] * TIMES[[9, 3]] - [2, 1]) / 0.5)

    assert result.x == pytest.approx(optimize.least_squares(residuals, [3, 1, 0.5]).x, rel=1e-3)
    assert result.residuals == pytest.approx(residuals(result.x), abs=1e-3)


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (np.linspace(0, 4.99, 50), "goes from 0 to 4.99, and does not cover the measured range, 0 to 5"),
        (np.linspace(0.01, 5, 50), "does not cover"),
        (np.array([0, 3, 2, 5.0]), "turns back at 3"),
    ],
)
def test_a_curve_is_never_extrapolated(times, cause):
    fit = {"data": {"time": TIMES, "heat": MEASURED}, "along": "time"}
    with pytest.raises(ValueError, match=cause):
        fitted(lambda x: curves(x, times), fit=fit)
    assert (
        "All 5 evaluations failed" in fitted(lambda x: curves(x, times), fit=fit, on_error="worst", max_fes=5).message
    )


def test_round_off_at_the_end_of_a_sweep_and_a_falling_sweep_are_fine():
    fit = {"data": {"time": TIMES, "heat": MEASURED}, "along": "time"}
    result = fitted(lambda x: curves(x, TIMES[::-1] * (1 - 1e-14)), fit=fit)
    assert result.x == pytest.approx(by_scipy()[0], rel=1e-4)


def measured_in(path, outputs=("t", "T"), **keys):
    (series,) = read_fit({"data": path, **keys}, PLAIN, outputs, {}).measurements(outputs).series
    return series.places.tolist(), series.values.tolist()


@pytest.mark.parametrize(
    "content",
    [
        "t,T\n0,20.5\n1,\n2,1250.25\n",
        "Oven 3\r\n\r\nt [s];T [°C];note\r\n0;20,5;\r\n1;;open\r\n2;1.250,25;\r\n;;\r\nMean;635,375\r\n".encode(
            "cp1252"
        ),
        "t\tT\ns\tK\n0\t20.5\n1\tn/a\n2\t1,250.25\n".encode("utf-16"),
        "# t T\n0 20.5\n1 -\n2 1.25025D+03\n",
    ],
)
def test_the_table_is_read_as_people_save_it(tmp_path, content):
    (path := tmp_path / "m.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert measured_in(path, along="t") == ([0, 2], [20.5, 1250.25])
    assert measured_in(path, outputs=["T"]) == ([0, 2], [20.5, 1250.25])


def test_a_workbook_and_a_frame_keep_the_places_of_their_gaps(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Oven"], ["n", "T"], [1, 20.5], [2, None], [3, 22]):
        book.active.append(row)
    book.save(tmp_path / "m.xlsx")
    assert measured_in(tmp_path / "m.xlsx", outputs=["T"]) == ([0, 2], [20.5, 22])
    assert measured_in(pd.DataFrame({"T": [20.5, np.nan, 22]}), outputs=["T"]) == ([0, 2], [20.5, 22])


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("t,T\n0,1\n1,2.5.1\n", {}, "m.csv:3: T is '2.5.1', which is no number"),
        ("t,T\n0,1\n,2\n", {}, "m.csv:3: t is missing"),
        ("t,T\n0,\n", {}, "no measurement of T"),
        ("s,T\n0,1\n", {}, "has no column t"),
        ("t,U\n0,1\n", {}, "no column of .* is named like an output"),
        ("t,T,e\n0,1,0\n", {"sd": "e"}, "m.csv:2: e is 0"),
        ("t,T\n0,1\n", {"sd": -1}, "sd: expected a number above 0"),
        ("t,T\n0,1\n", {"sigma": 1}, "unknown key 'sigma'"),
    ],
)
def test_a_fault_in_the_data_ends_the_run_whatever_on_error_says(tmp_path, text, keys, cause):
    (path := tmp_path / "m.csv").write_text(text)
    fun = Recorder(lambda x: {"t": [0, 1], "T": [1, 2]})
    with pytest.raises(ValueError, match=cause):
        fitted(fun, fit={"data": path, "along": "t", **keys}, on_error="worst")
    assert len(fun.batches) <= 1


def test_an_output_that_comes_and_goes_is_refused():
    def fun(x):
        return {"a": decay(x)} | ({"b": decay(x)} if x[0] == 5 else {})

    with pytest.raises(ValueError, match="cannot be compared"):
        fitted(fun, fit={"data": {"a": MEASURED, "b": MEASURED}})


def test_fit_goes_with_no_objectives():
    with pytest.raises(ValueError, match="no `objectives`"):
        fitted(objectives={"mass": "min"})


def test_the_sample_of_curves_stays_small_and_keeps_the_best():
    sample = CurveSample(Problem(read_variables([(0, 1)] * 2)))
    rng = np.random.default_rng(0)
    sample.add([0.5, 0.5], [0.0], {"curve": np.ones(2)})
    for design in 0.5 + rng.uniform(-0.5, 0.5, (3000, 2)) * 10 ** rng.uniform(-12, 0, (3000, 1)):
        sample.add(design.tolist(), [1.0], {"curve": np.zeros(2)})
    assert len(sample.members) <= 70
    assert sample.arrays_of([0.5, 0.5])["curve"].tolist() == [1, 1]


def test_auto_gives_cnrbo_a_fit_of_many_parameters(caplog):
    wanted = np.linspace(0.4, 0.6, 40)
    assert fitted(np.cumsum, [(0, 1)] * 40, wanted.cumsum(), algorithm="auto", max_fes=45).x == pytest.approx(
        wanted, 1e-3
    )
    assert "auto picks cNrBO" in caplog.text


@pytest.mark.slow
def test_what_is_left_out_of_the_data_is_said_once(tmp_path, caplog, capfd):
    (path := tmp_path / "m.csv").write_text("time,heat\n0,3\n1,n/a\n2,1\nMean,2\n")
    fitted(curves, fit={"data": path, "along": "time"}, max_fes=4, workers=2)
    said = caplog.text + capfd.readouterr().err
    assert said.count("line 3 has 'n/a'") == 1
    assert said.count("line 5 is 'Mean'") == 1


def test_among_choices_alone_the_sum_is_modelled_and_not_the_largest_residual(monkeypatch):
    monkeypatch.setattr(local_search, "MinimaxAcquisition", None)
    variables = {name: {"choices": [0.5, 1.2, 3]} for name in "akc"}
    result = fitted(lambda x: decay([*x.values()]), variables, max_fes=27)
    assert result.x == {"a": 3, "k": 1.2, "c": 0.5}
    assert "A choice or a coarse step has no standard error" in result.message


def test_with_noise_there_are_no_standard_errors():
    rng = np.random.default_rng(0)
    result = fitted(lambda x: decay(x) + rng.normal(0, 0.01, len(TIMES)), noisy=True, max_fes=20)
    assert np.isnan(result.standard_errors).all()
    assert "With `noisy` there is no standard error" in result.message
