"""A report says only what its data support."""

import math
import subprocess

import pytest
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont

from cnrga_cli.report.plotting import fonts
from cnrga_cli.report.plotting.style import log_ticks

from support import cnrga, program, read_csv, write

MODEL = """\
import math, numpy as np
def kelvin(x): return (x["a"] - 0.3) ** 2 + 1, {"T": 370 + 2 * x["a"]}
def reliable(x): return x["a"], {"R": 1 - 1e-3 * math.exp(-3 * x["a"])}
def noisy(x): return -x["a"], {"rate": 10 * x["a"] + np.random.normal(0, 0.5)}
def wide(x): return x["t"], {"stress": 10 / x["t"] ** 3}
def endless(x): return -math.inf if x["a"] > 0.7 else (x["a"] - 0.2) ** 2
def choice(x): return {"a": 1, "b": 0.5, "c": 1.3}[x["k"]] + np.random.normal(0, 0.3)
def valley(x): return 100 * (x["b"] - x["a"] ** 2) ** 2 + (1 - x["a"]) ** 2
"""
VALLEY = "variables: {a: [-3, 3], b: [-3, 3]}"


def report(home, name, keys, rest="max_fes: 30", formats=("--format", "terminal", "--format", "csv")):
    config = f"problems: [{{name: p, objective: 'm.py:{name}', {keys}}}]\n{rest}"
    cnrga("run", "c.yaml", cwd=write(home, {"m.py": MODEL, "c.yaml": config}))
    done = cnrga("report", "results", "--all", *formats, "--out", "out", cwd=home)
    return " ".join(done.stdout.split())


@pytest.mark.slow
@pytest.mark.parametrize("rest", ["max_fes: 30", "max_fes: 30\njournal: false"])
def test_a_limit_that_is_never_reached_is_not_active(tmp_path, rest):
    assert "active" not in report(tmp_path, "kelvin", "variables: {a: [0, 1]}, constraints: {T: {max: 373}}", rest)


@pytest.mark.slow
def test_fifty_times_a_bound_is_not_at_it(tmp_path):
    text = report(tmp_path, "wide", "variables: {t: [0.01, 1000]}, constraints: {stress: {max: 80}}")
    assert "value of 0.5" in text
    assert "at a bound" not in text


@pytest.mark.slow
def test_a_limit_is_relaxed_within_what_the_models_have_seen(tmp_path):
    report(tmp_path, "reliable", "variables: {a: [0, 2]}, constraints: {R: {min: 0.9999}}")
    cells = {cell["column"]: cell["value"] for cell in read_csv(tmp_path / "out/tables.csv") if "gain" in cell["table"]}
    true_gain = math.log((1 - float(cells["relaxed to"])) / 1e-4) / 3
    assert float(cells["gain in value"]) == pytest.approx(true_gain, rel=0.1)


@pytest.mark.slow
def test_the_only_obstacle_of_a_noisy_run_is_active(tmp_path):
    text = report(tmp_path, "noisy", "noisy: true, variables: {a: [0, 1]}, constraints: {rate: {max: 5}}")
    assert "The constraint on rate is active" in text
    assert "-0." not in text.partition("standard error of")[2][:4]


@pytest.mark.slow
def test_no_percentage_of_an_infinity(tmp_path):
    assert "That is better than 0.01," in report(tmp_path, "endless", "variables: {a: [0, 1]}, x0: {a: 0.1}")


@pytest.mark.slow
def test_a_noisy_choice_gets_a_report(tmp_path):
    assert "x0: {k: b}" in report(
        tmp_path, "choice", "noisy: true, variables: {k: {choices: [a, b, c]}}", "max_fes: 50"
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "rest", ["max_fes: 5", "max_fes: 60\nalgorithms: [random]", "max_fes: 60\nalgorithms: [cnrga]"]
)
def test_a_short_or_random_run_has_not_levelled_off_and_has_no_other_good_designs(tmp_path, rest):
    text = report(tmp_path, "valley", VALLEY + ", x0: [0.99, 0.98]", f"{rest}\njournal: true")
    assert "levelled off" not in text
    assert "Other good" not in text


@pytest.mark.parametrize(("low", "high"), [(220, 820), (1.01, 1.02), (5e-10, 8e-9), (3, 19), (11, 900), (1e-9, 1e9)])
def test_a_log_axis_has_ticks(low, high):
    axes = Figure().add_subplot(xscale="log", xlim=(low, high))
    log_ticks(axes.xaxis, low, high)
    assert len([tick for tick in axes.get_xticks() if low <= tick <= high]) >= 2


@pytest.mark.slow
def test_a_users_matplotlibrc_leaves_the_ticks_readable(tmp_path):
    write(tmp_path, {"matplotlibrc": "axes.formatter.use_mathtext: True"})
    cnrga(
        "run",
        "c.yaml",
        cwd=write(
            tmp_path,
            {"m.py": MODEL, "c.yaml": f"problems: [{{name: p, objective: 'm.py:valley', {VALLEY}}}]\nmax_fes: 6"},
        ),
    )
    cnrga("report", "results", "--out", "out", cwd=tmp_path, env={"PYTHONHASHSEED": "0"})
    text = subprocess.run(
        [program("pdftotext"), tmp_path / "out/figures/c-d2-variables.pdf", "-"], capture_output=True
    ).stdout
    assert b"value" in text
    assert b"mathdefault" not in text


def test_a_name_gets_a_font_that_has_it_or_a_message(monkeypatch, caplog):
    """Matplotlib's STIX has the script g that its usual font lacks, and no font has a character for private use."""
    monkeypatch.setattr(fonts.font_manager, "findSystemFonts", lambda: [str(findfont("STIXGeneral"))])
    figure = Figure()
    covered = figure.text(0, 0, "ℊ")
    figure.text(0, 0, "\U0010fffc")
    fonts.cover(figure)
    assert covered.get_fontfamily()[-1] == "STIXGeneral"
    assert "No installed font has" in caplog.text
