"""The report on a user's own problem."""

import io
import shlex
from math import pi

import numpy as np
import pandas as pd
import pytest

from cnrga_cli import load_evaluations
from cnrga_cli.report.assemble import analyse, build_report
from cnrga_cli.report.content import ReportOptions
from cnrga_cli.report.load.folders import load_studies

from support import cnrga, journal_rows, read_csv, write

MODEL = """\
import numpy as np

def can(x):
    print(file=open("calls", "a"))
    r, h = x["radius"], x["height"]
    return 2 * np.pi * r * (r + h) + 5 * x["paint"], {"volume": np.pi * r * r * h, "tall": h, "cost": r}

def wells(x):
    return min((x[0] + 2) ** 2, (x[0] - 2) ** 2 + 0.01) + 1

def noise(x):
    return np.random.normal(), [x[0]]

def tight(x):
    return x[0], {"low": x[0], "high": x[0], "never": x[0], "easy": x[0]}

def flaky(x):
    if x["a|<i>"] > 0.7:
        raise RuntimeError(f"<b>mesh</b> [red]torn $x_1$ at {x['a|<i>']:.3f}")
    return np.nan if x["a|<i>"] < 0.2 else x["a|<i>"] + (x["status"] != "=2+3")
"""
PROBLEMS = {
    "can": "variables: {radius: [1, 10], height: [1, 30], paint: [1, 2]}, "
    "constraints: {tall: {max: 25}, volume: {min: 330}, cost: {}}",
    "wells": "bounds: [[-4, 4]]",
    "noise": "bounds: [[0, 1], [0, 1]], constraints: {g: {max: 2}}",
    "tight": "bounds: [[0, 1]], constraints: {low: {max: 0.3}, high: {min: 0.6}, never: {min: 2}, easy: {max: 5}}",
    "flaky": """variables: {"a|<i>": [0, 1], status: {choices: ["=2+3", '$\\no$']}}, on_error: worst""",
}
RADIUS = (330 / 2 / pi) ** (1 / 3)


def run(home, name, rest="max_fes: 50", more=""):
    config = f"problems: [{{name: {name}, objective: 'm.py:{name}', {PROBLEMS[name]}{more}}}]\n{rest}"
    cnrga("run", "my study.yaml", "--out", "out", cwd=write(home, {"m.py": MODEL, "my study.yaml": config}))
    studies, warnings = load_studies([home / "out"])
    return build_report(studies, analyse(studies, ReportOptions()), warnings)


def table(report, title):
    found = [table for section in report.everything for table in section.tables if title in table.title]
    return {row[0].text: row[1:] for table in found for row in table.rows}


def passage(report, title):
    return next(each for each in report.answers[0].passages if each.title == title)


@pytest.fixture(scope="module")
def can(tmp_path_factory):
    home = tmp_path_factory.mktemp("can")
    return home, run(home, "can", more=", x0: [[5, 10, 2], [2, 2, 1], [4, 10, 2]]")


@pytest.mark.slow
def test_the_gain_the_binding_limit_and_the_bound(can):
    best, start = 6 * pi * RADIUS**2 + 5, 2 * pi * 4 * 14 + 10
    lead, limits = can[1].answers[0].lead, table(can[1], "Constraints of")
    assert f"{100 * (1 - best / start):.3g}% better than {start:.6g}" in lead
    assert ("The constraint on volume is active" in lead, "paint sits at a bound" in lead, "median" in lead) == (
        1,
        1,
        0,
    )
    assert [(name, row[-1].text) for name, row in limits.items()] == [
        ("volume", "active"),
        ("tall", "holds"),
        ("cost", ""),
    ]
    assert limits["tall"][2].value == pytest.approx(25 - 2 * RADIUS, abs=0.02)


def test_slopes_and_gains_agree_with_calculus(can):
    slopes = {name: row[0].value for name, row in table(can[1], "depends on").items()}
    assert slopes == pytest.approx({"radius": 8 * pi * RADIUS, "height": 2 * pi * RADIUS, "paint": 5}, rel=0.2)
    # The least surface goes with the volume to the power 2/3.
    limit, relaxed, gain = (cell.value for cell in table(can[1], "would gain")["volume"])
    assert (limit, relaxed, gain) == (330, 326.7, pytest.approx(6 * pi * RADIUS**2 * (1 - 0.99 ** (2 / 3)), rel=0.2))


@pytest.mark.slow
@pytest.mark.parametrize(("room", "has_gains"), [(0.0001, True), (0.008, False)])
def test_no_gain_is_estimated_while_the_limit_has_nearly_that_much_room(room, has_gains, tmp_path):
    best = RADIUS * (1 + room) ** (1 / 3) * np.array([1, 2, 0]) + [0, 0, 1]
    designs = [best, *(best + np.random.default_rng(1).uniform(0.02, 0.6, (39, 3)))]
    report = run(tmp_path, "can", "max_fes: 40", f", x0: {np.array(designs).tolist()}")
    assert table(report, "Constraints of")["volume"][-1].text == "active"
    assert (bool(table(report, "depends on")), bool(table(report, "would gain"))) == (True, has_gains)


def test_the_table_of_evaluations_is_the_journal_and_costs_no_call(can):
    home = can[0]
    cnrga("report", "out", "--format", "csv", "--out", "report", cwd=home)
    frame, rows = load_evaluations(home / "out"), journal_rows(home / "out/journals/cnrbo/can_D3_seed1.csv")
    assert frame.radius.tolist() == [float(row["radius"]) for row in rows]
    assert (frame.status == "feasible").tolist() == [float(r["volume"]) >= 330 and float(r["tall"]) <= 25 for r in rows]
    written = pd.read_csv(home / "report/evaluations.csv", keep_default_na=False)
    pd.testing.assert_frame_equal(written, frame, check_dtype=False, rtol=1e-12, atol=0)
    assert (home / "calls").stat().st_size == 50


def test_the_exact_values_paste_and_are_then_credited_to_x0(can, tmp_path):
    report = run(tmp_path, "can", "max_fes: 2", f", {passage(can[1], 'Exact values').code}")
    assert table(report, "Best design")["value"][0].value == table(can[1], "Best design")["value"][0].value
    assert "It is from x0" in report.answers[0].lead


@pytest.mark.slow
def test_known_values_of_x0_give_the_gain_and_one_that_breaks_a_limit_gives_none(tmp_path):
    for volume, said in ((400, "better than 1000,"), (300, "unlike x0")):
        known = f"radius,height,paint,value,volume,tall,cost\n9,9,2,1000,{volume},9,9\n"
        home = write(tmp_path / str(volume), {"known.csv": known})
        assert said in run(home, "can", "max_fes: 12", ", x0: known.csv").answers[0].lead


@pytest.mark.slow
def test_without_a_journal_there_is_still_a_gain_and_no_command(tmp_path):
    report = run(tmp_path, "wells", "max_fes: 3000\nalgorithms: [random]\njournal: false", ", x0: [0]")
    assert ("80% better than 5," in report.answers[0].lead, passage(report, "Resuming the run").code) == (True, "")


@pytest.mark.slow
def test_a_run_that_still_improves_goes_on_by_the_command_shown(tmp_path, can):
    resuming = passage(run(tmp_path, "can", "max_fes: 10"), "Resuming the run")
    assert ("still improving" in resuming.text, "levelled off" in passage(can[1], "Resuming the run").text) == (
        True,
        True,
    )
    (tmp_path / "my study.yaml").write_text((tmp_path / "my study.yaml").read_text().replace("fes: 10", "fes: 13"))
    cnrga(*shlex.split(resuming.code)[1:], cwd=tmp_path)
    assert (tmp_path / "calls").stat().st_size == 13


@pytest.mark.slow
def test_another_good_design_lies_in_the_other_well_and_several_runs_have_a_median(tmp_path):
    report = run(tmp_path, "wells", "max_fes: 200\nalgorithms: [random]\njournal: true\nseeds: 3")
    assert [cell.value for cell in table(report, "Other good")["x0"]][:2] == pytest.approx([-2, 2], abs=0.1)
    finals = load_evaluations(tmp_path / "out").groupby("seed").value.min()
    assert float(report.answers[0].tables[0].note.split()[-1][:-1]) == pytest.approx(finals.median(), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("more", ["", ", noisy: true"])
def test_on_pure_noise_there_are_no_estimates(tmp_path, more):
    report = run(tmp_path, "noise", more=more)
    assert (table(report, "depends on"), table(report, "would gain")) == ({}, {})
    assert "no model predicts" in report.sections[0].lead


def test_with_nothing_feasible_it_names_the_limits_that_conflict(tmp_path):
    report = run(tmp_path, "tight", "max_fes: 40\nalgorithms: [random]\njournal: true")
    assert "never was never met, and low and high were met, but never together" in report.answers[0].lead
    assert [*table(report, "Constraints of")][-1] == "easy"


@pytest.mark.slow
def test_failures_are_grouped_and_the_users_text_stays_text(tmp_path):
    report = run(tmp_path, "flaky", "max_fes: 40\nalgorithms: [random]\njournal: true")
    shares = load_evaluations(tmp_path / "out")["a|<i>"]
    counts = {cause[:12]: row[0].value for cause, row in table(report, "Failures").items()}
    assert counts == {"RuntimeError": (shares > 0.7).sum(), "It gave NaN.": (shares < 0.2).sum()}
    shown = cnrga("report", "out", "--out", "report", cwd=tmp_path).stdout
    page, markdown, latex = ((tmp_path / f"report/report.{kind}").read_text() for kind in ("html", "md", "tex"))
    assert "<b>mesh</b> [red]torn $x_1$" in shown
    assert ("<b>" in page, "<i>" in page, "&lt;b&gt;mesh" in page, "<b>" in markdown) == (False, False, True, False)
    assert r"torn \$x\_1\$" in latex
    assert {row["status (own)"] for row in read_csv(tmp_path / "report/evaluations.csv")} == {"'=2+3", "$\\no$"}


@pytest.mark.slow
def test_a_damaged_journal_is_named_and_the_design_still_shown(tmp_path):
    run(tmp_path, "wells", "max_fes: 9")
    journal = tmp_path / "out/journals/cnrbo/wells_D1_seed1.csv"
    journal.write_text(journal.read_text().replace("\n3,", "\n3,?"))
    report = cnrga("report", "out", "--format", "csv", cwd=tmp_path)
    assert ("damaged at line 5" in report.stderr, len(pd.read_csv(io.StringIO(report.stdout)))) == (True, 1)


def test_a_run_without_any_result_shows_why(tmp_path):
    config = (
        "problems: [{name: p, command: [sh, -c, 'echo no licence >&2; exit 1'], bounds: [[0, 1]], on_error: worst}]"
    )
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": f"{config}\nmax_fes: 3"}), status=1)
    assert "no licence" in " ".join(cnrga("report", "results", cwd=tmp_path).stdout.split())


@pytest.mark.slow
def test_the_panel_of_a_conditional_variable_has_the_scale_of_the_others(tmp_path):
    model = "def bake(x): return x['heat'] + 1000 * (x['leaven'] == 'yeast')"
    variables = "{heat: [0, 1], leaven: {choices: [yeast, sour]}, starter: {low: 5, high: 9, when: leaven == 'sour'}}"
    config = f"problems: [{{name: p, objective: 'm.py:bake', variables: {variables}}}]\nmax_fes: 6"
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"m.py": model, "c.yaml": config}))
    studies, warnings = load_studies([tmp_path / "results"])
    report = build_report(studies, analyse(studies, ReportOptions()), warnings)
    figures = [figure for section in report.everything for figure in section.figures]
    heat, _, starter = next(each for each in figures if "each variable" in each.title).draw().axes[:3]
    assert starter.get_ylim() == heat.get_ylim()
    drawn = [y for line in starter.lines if line.get_alpha() != 0 for x, y in line.get_xydata() if np.isfinite(x + y)]
    assert 0 <= min(drawn) <= max(drawn) <= 1
