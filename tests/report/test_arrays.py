"""The two shipped examples, and what the report says of a fit."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq, least_squares

from support import ROOT, cnrga, program, read_csv, write


def cells_of(home, *folders):
    cnrga("report", *folders, "--out", "report", cwd=home)
    return {(cell["row"], cell["column"]): cell["value"] for cell in read_csv(home / "report/tables.csv")}


@pytest.mark.slow
def test_the_diode_has_the_parameters_that_shockleys_equation_gives(tmp_path):
    program("ngspice")
    cnrga("run", "diode", cwd=tmp_path)
    cells = cells_of(tmp_path, "results")
    volts, amps, deviations = np.loadtxt(ROOT / "configs/diode.csv", delimiter=",", skiprows=1).T

    def residuals(parameters):
        nanoamps, emission, resistance = parameters

        def current(volt):
            return brentq(lambda i: emission * 0.025865 * np.log1p(1e9 * i / nanoamps) + resistance * i - volt, 0, 9)

        return (np.array([*map(current, volts)]) - amps) / deviations

    exact = least_squares(residuals, [2.5, 1.75, 0.6], diff_step=1e-5)
    errors = np.sqrt(np.linalg.inv(exact.jac.T @ exact.jac).diagonal())
    names = "saturation (A)", "emission", "resistance (Ω)"
    for name, unit, estimate, error in zip(names, (1e-9, 1, 1), exact.x, errors, strict=True):
        assert float(cells[name, "estimate"]) / unit == pytest.approx(estimate, rel=1e-3)
        assert float(cells[name, "standard error"]) / unit == pytest.approx(error, rel=0.05)
    page = (tmp_path / "report/report.html").read_text(encoding="utf-8")
    assert "Measured and simulated amps of diode" in page
    assert "should be near" not in page


@pytest.mark.slow
def test_the_frame_meets_its_limits_in_calculixs_own_files(tmp_path):
    program("ccx")
    cnrga("run", "frame", cwd=tmp_path)
    cells = cells_of(tmp_path, "results")
    best = tmp_path / "results/frame/evaluations/cnrbo/frame_D6_seed1/best"
    rows = [line.split() for line in (best / "frame-static.dat").read_text().splitlines()]
    stresses = np.array([row[2:4] for row in rows if len(row) >= 8 and row[0].isdigit()], float)
    assert len(stresses) == 2700
    assert 79 < abs(stresses).max() <= 80
    assert abs(stresses[int(float(cells["sxx (MPa)", "index"])), 0]) == abs(stresses[:, 0]).max()
    frequency = re.search(r"(?m)^ +1 +\S+ +\S+ +(\S+)", (best / "frame-modal.dat").read_text())[1]
    assert float(cells["frequency (Hz)", "at this design"]) == float(frequency) >= 6
    # Long runs find 4.4651e8.
    assert float(cells["volume (mm³)", "at this design"]) < 1.005 * 4.4651e8


@pytest.mark.parametrize(("example", "package"), [("frame", "calculix-ccx"), ("diode", "ngspice")])
def test_without_its_program_an_example_says_what_to_install(tmp_path, example, package):
    assert f"apt install {package}" in cnrga("run", example, cwd=tmp_path, env={"PATH": ""}, status=2).stderr


MODEL = """\
import numpy as np

def f(x):
    times = np.linspace(0, 5, 51)
    return {"t": times, "<b>y$_": x["a"] * x["b"] * np.exp(-x["k"] * times) + x["c"]}
"""
CONFIG = """\
problems:
  - name: p
    objective: m.py:f
    variables: {a: [1, 3], b: [0.5, 2], k: [0.2, 3], c: [0.52, 2]}
    fit: {data: m.csv, along: t, sd: 0.01}
    units: {t: s}
max_fes: 45
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    times = np.linspace(0, 5, 26)
    values = 3 * np.exp(-1.2 * times) + 0.48 + np.random.default_rng(1).normal(0, 0.03, len(times))
    data = "t,<b>y$_\n" + "".join(f"{time:g},{value:g}\n" for time, value in zip(times, values, strict=True))
    home = write(tmp_path_factory.mktemp("fit"), {"m.py": MODEL, "m.csv": data, "c.yaml": CONFIG})
    cnrga("run", "c.yaml", cwd=home)
    return home


@pytest.fixture
def home(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "home")


def said(home, folder="results"):
    return " ".join(cnrga("report", folder, cwd=home).stdout.split())


@pytest.mark.slow
def test_the_report_needs_neither_model_nor_data_and_gives_no_false_interval(home):
    for name in ("m.py", "m.csv", "c.yaml"):
        (home / name).unlink()
    text = said(home)
    assert "The data cannot tell a and b apart" in text
    assert "The best fit has c at a bound" in text
    assert "The sum of squares should be near 24" in text
    cells = cells_of(home, "results")
    assert [cells[name, "standard error"] for name in "kc"] == ["misses the data", "at a bound"]
    assert "simulated &lt;b&gt;y$_ of p" in (home / "report/report.html").read_text(encoding="utf-8")

    subprocess.run(
        [program("pdflatex"), "-halt-on-error", "report.tex"], cwd=home / "report", check=True, capture_output=True
    )
    printed = subprocess.run([program("pdftotext"), home / "report/report.pdf", "-"], capture_output=True, text=True)
    for words in ("not told apart", "best fit", "start", "residual / sd", "t (s)"):
        assert words in printed.stdout


def test_an_unfinished_fit_is_reported_from_its_journal(home):
    shutil.rmtree(home / "results/c/runs")
    assert "cannot tell a and b apart" in said(home)


@pytest.mark.slow
def test_a_fit_whose_best_came_with_x0_needs_no_other_folder(home):
    journal = next(Path(home).glob("results/c/journals/*/*.csv"))
    config = CONFIG.replace("max_fes: 45", f"    x0: {journal}\nmax_fes: 1\nalgorithms: [random]")
    cnrga("run", "d.yaml", cwd=write(home, {"d.yaml": config}))
    shutil.rmtree(home / "results/c")
    text = said(home)
    assert "It is from x0" in text
    assert "cannot tell a and b apart" in text


def test_without_the_arrays_the_report_says_what_is_missing(home):
    shutil.rmtree(next(home.glob("results/c/journals/*/*.arrays")))
    text = said(home)
    assert "There are no curves or standard errors" in text
    assert "Best design for p" in text


def test_a_curve_that_no_column_matches_is_refused_before_any_run(tmp_path):
    config = """\
problems:
  - name: p
    command: [sh]
    bounds: [[0, 1]]
    result: {t: {column: 1, take: all}, y: {column: 2, take: all}, haet: {column: 3, take: all}}
    fit: {data: m.csv, along: t}
max_fes: 5
"""
    write(tmp_path, {"c.yaml": config, "m.csv": "t,y,heat\n0,1,2\n"})
    assert "c.yaml:6: fit: m.csv has no column haet" in cnrga("run", "c.yaml", cwd=tmp_path, status=2).stderr


@pytest.mark.slow
def test_a_front_gives_the_index_of_each_worst_entry(tmp_path):
    model = "def f(x): return {'a': x[0], 'b': 1 - x[0], 'g': [-9, -x[0] - 1, x[0] - 2]}"
    problem = "{name: p, objective: 'm.py:f', bounds: [[0, 1]], objectives: {a: min, b: min}, constraints: [g]}"
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"m.py": model, "c.yaml": f"problems: [{problem}]\nmax_fes: 10"}))
    assert re.search(r"worst g index 1 index [12] index 2 ", said(tmp_path))
