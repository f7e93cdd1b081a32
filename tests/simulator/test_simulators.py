"""Programs that work on files, constraints in results and reports, and runs that are watched and stopped."""

import itertools
import os
import pty
import shutil

import numpy as np
import pytest

from cnrga_cli.config.load import load_config
from cnrga_cli.problem.variable import read_variable
from cnrga_cli.problem.variables import Variables
from cnrga_cli.simulator.templates import Template

from experiment.held_runs import started
from support import COMMAND, cnrga, journal_rows, program, read_csv, results_in, wait_for, write

SOLVER = """\
#!/bin/sh
[ -e out.txt ] && exit 9
if [ -e "$HOLD" ] && [ $(ls "$HOLD" | wc -l) -ge 12 ]; then
  touch "$HOLD.reached"
  while [ -e "$HOLD" ]; do sleep 0.05; done
fi
[ -e "$HOLD" ] && touch "$HOLD/$$"
grep -q 'width 5' "$1" && { echo "mesh failed" >&2; exit 1; }
awk -v k=$(cat mesh/size.dat) '/^width/ {w=$2} /^gap/ {g=$2}
  END {print "mass = 99"; print "mass =", k*w+g; print "margin", 2.5-w}' "$1" > out.txt
"""
DECK = "width {{ width }}\ngap {{gap}}\nsteel {{ steel }} {other}\n"
CONFIG = """\
max_fes: 40
algorithms: [cnrma]
journal: true
problems:
  - name: bracket
    command: [./solver, deck.in]
    variables:
      width: {low: 1, high: 5, step: 1}
      gap: {low: 0.1, high: 0.4, step: 0.1}
      steel: {choices: [007, '$(touch /dev/null/x); {{ gap }}']}
    constraints: [stress]
    templates: [deck.in]
    copy: [mesh]
    result: {file: out.txt, value: 'mass\\s*=\\s*(\\S+)', stress: 'margin\\s+(\\S+)'}
    on_error: worst
"""
TABLES = "--format", "terminal", "--format", "csv"
RUN = "cnrma/bracket_D3_fes40_seed1"


def prepare(home, config=CONFIG, **files):
    return write(home, {"solver": SOLVER, "deck.in": DECK, "mesh/size.dat": "10", "c.yaml": config} | files)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    home = prepare(tmp_path_factory.mktemp("bracket"), CONFIG + "workers: 1")
    cnrga("run", "c.yaml", "--out", "out", cwd=home)
    return home


@pytest.mark.slow
def test_values_names_and_kept_folders(finished):
    rows = journal_rows(finished / f"out/journals/{RUN}.csv")
    assert len({(row["width"], row["gap"], row["steel"]) for row in rows}) == 40
    for row in rows:
        width = int(row["width"])
        expected = [10 * width + float(row["gap"]), 2.5 - width] if width < 5 else [np.nan] * 2
        assert [float(row["value"]), float(row["stress"])] == pytest.approx(expected, nan_ok=True)
    best = next(row for row in rows if row["value"] == "30.1")
    failed = [f"failed-{row['evaluation']}" for row in rows if "mesh failed" in row["failure"]]
    kept = finished / "out/evaluations" / RUN
    assert {path.name for path in kept.iterdir()} == {"best", *failed[-3:]}
    assert (kept / "best/deck.in").read_text() == f"width 3\ngap 0.1\nsteel {best['steel']} {{other}}\n"
    assert (kept / failed[-1] / "cnrga-stderr.txt").read_text() == "mesh failed\n"
    last = read_csv(finished / f"out/runs/{RUN}.csv")[-1]
    assert (last["best_x"][:15], last["constraints"], last["violation"]) == ("width=3 gap=0.1", "stress=-0.5", "0.0")


def test_the_report_opens_with_the_named_design(finished):
    lines = [line.split() for line in cnrga("report", finished / "out").stdout.splitlines()[:20]]
    for expected in (
        ["Best", "design", "for", "bracket"],
        ["width", "3"],
        ["gap", "0.1"],
        ["stress", "-0.5", "at", "most", "0", "0.5", "holds"],
    ):
        assert expected in [line[: len(expected)] for line in lines]


@pytest.mark.slow
def test_workers_give_the_same_result(finished, tmp_path):
    cnrga("run", "c.yaml", "--out", "out", cwd=prepare(tmp_path, CONFIG + "workers: 3"))
    assert results_in(tmp_path / "out") == results_in(finished / "out")


@pytest.mark.parametrize("edited", ["deck.in", "mesh/size.dat"])
def test_an_edited_template_is_an_edited_model(finished, tmp_path, edited):
    home = shutil.copytree(finished, tmp_path / "home")
    write(home, {edited: "1" + (home / edited).read_text()})
    assert f"{edited}, used by" in cnrga("run", "c.yaml", "--out", "out", cwd=home, status=2).stderr


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("{{ width }}", "{{ widht }}", "deck.in:1: unknown variable 'widht'; did you mean 'width'"),
        ("{{gap}}", "{{gap}", "deck.in:2: a brace is missing"),
        ("[mesh]", "[mess]", "there is no 'mess'"),
        ("[mesh]", "[.]", "holds the config"),
        ("file: out.txt", "file: ../out.txt", "own folder"),
        ("stress: 'm", "strss: 'm", "did you mean 'stress'"),
        ("margin\\s+(", "(margin(", "no regular expression"),
        ("[stress]", "[gap]", "used twice"),
        ("on_error: worst", "x0: {width: 2.5, gap: 0.1, steel: 007}", "not on its grid"),
        ("journal: true", "max_time: soon", "such as 90s"),
    ],
)
def test_a_mistake_is_refused_before_any_run(tmp_path, old, new, cause):
    with pytest.raises(ValueError, match=rf"c.yaml:\d+: .*({cause})"):
        load_config(prepare(tmp_path, CONFIG.replace(old, new), **{"deck.in": DECK.replace(old, new)}) / "c.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_a_template_keeps_its_bytes(encoding):
    variables = Variables((read_variable("Höhe", {"choices": [r"Güte\1"]}),))
    template = Template("deck", "µ\r\n{{{ Höhe }}}\r".encode(encoding), variables)
    assert template.filled([0]) == "µ\r\n{Güte\\1}\r".encode(encoding)


@pytest.mark.parametrize(
    ("text", "seconds"), [("90", 90), ("30m", 1800), ("8h", 28_800), ("1h 30 min", 5400), ("0.5 days", 43_200)]
)
def test_times(tmp_path, text, seconds):
    assert load_config(prepare(tmp_path, f"{CONFIG}max_time: {text}") / "c.yaml").max_time == seconds


@pytest.mark.slow
def test_an_unfinished_run_is_reported_while_it_runs_and_spare_cores_serve_it(finished, tmp_path, monkeypatch):
    (hold := tmp_path / "hold").mkdir()
    monkeypatch.setenv("HOLD", str(hold))
    with started([*COMMAND, "run", "c.yaml", "--out", "out"], cwd=prepare(tmp_path)) as runner:
        wait_for((tmp_path / "hold.reached").exists)
        report = cnrga("report", "out", "--out", "report", cwd=tmp_path).stdout
        shutil.rmtree(hold)
        assert runner.wait(120) == 0
    assert ("Unfinished runs of c" in report, "seed 1, unfinished" in report, " of 40" in report) == (True,) * 3
    assert len(read_csv(tmp_path / "report/final-values.csv")) == 0
    assert results_in(tmp_path / "out") == results_in(finished / "out")


@pytest.mark.slow
def test_max_time_stops_a_run_and_the_same_command_goes_on(finished, tmp_path):
    prepare(tmp_path, CONFIG.replace("journal: true", "max_time: 1e-6\nworkers: 1"))
    for spent in (1, 2):
        assert f"seed 1: {spent}/40 evaluations" in cnrga("run", "c.yaml", "--out", "out", cwd=tmp_path).stderr
    prepare(tmp_path, CONFIG + "max_time: 1h")
    cnrga("run", "c.yaml", "--out", "out", cwd=tmp_path)
    assert results_in(tmp_path / "out") == results_in(finished / "out")


@pytest.mark.slow
def test_progress_shows_evaluations_the_best_failures_and_time_left(tmp_path):
    ours, theirs = pty.openpty()
    with started(
        [*COMMAND, "run", "c.yaml"],
        cwd=prepare(tmp_path, solver=SOLVER + "sleep 0.1"),
        stderr=theirs,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "200"},
    ):
        os.close(theirs)
        screen = ""
        while "Finished" not in screen:
            screen += os.read(ours, 9999).decode(errors="replace")
    os.close(ours)
    assert all(part in screen for part in ("/40 evaluations, best ", " failed", " s left"))


@pytest.mark.slow
def test_an_infeasible_run_never_ranks_above_a_feasible_one(tmp_path):
    code = """
def cost(x):
    return x[0], [0.5 - x[0]]
def at(fun, bounds, max_fes, rng, x):
    fun([x + rng.random() / 100])
"""
    places = {"cheat": 0.1, "near": 0.4, "fair": 0.9}
    entries = [{"name": "m.py:at", "label": label, "x": x} for label, x in places.items()]
    problem = "{name: p, objective: 'm.py:cost', bounds: [[0, 1]], constraints: [g], optimum_value: 0.5}"
    write(tmp_path, {"m.py": code, "c.yaml": f"max_fes: 1\nseeds: 4\nalgorithms: {entries}\nproblems: [{problem}]"})
    cnrga("run", "c.yaml", cwd=tmp_path)
    report = cnrga("report", "results", "--out", "out", "--error", "--reference", "near", *TABLES, cwd=tmp_path)
    assert "fair has the best mean" in report.stdout
    cells = read_csv(tmp_path / "out/tables.csv")
    assert [cell["row"] for cell in cells if cell["column"] == "mean rank"] == ["fair", "near", "cheat"]
    assert [cell["value"] for cell in cells if cell["row"] == "p"][:2] == ["4 infeasible", "4 infeasible −"]
    assert [row["outcome"] for row in read_csv(tmp_path / "out/results.csv")] == ["worse", "", "better"]


@pytest.mark.slow
def test_ngspice_tunes_the_shipped_filter(tmp_path):
    program("ngspice")
    cnrga("run", "filter", cwd=tmp_path)
    s = 2j * np.pi * np.logspace(1, 4, 61)

    def by_formula(r1, r2):
        gain = -20 * np.log10(abs(1 + s * 10e-9 * (r1 + r2) + s * s * r1 * r2 * 33e-9 * 10e-9))
        return abs(gain + 10 * np.log10(1 + (s.imag / 2000 / np.pi) ** 4)).max(), gain.max() - 0.02

    (journal,) = tmp_path.glob("results/filter/journals/*/*.csv")
    for row in journal_rows(journal):
        resistors = (1000 * float(row[name].rstrip("k")) for name in ("r1", "r2"))
        assert [float(row["value"]), float(row["peaking"])] == pytest.approx(by_formula(*resistors), abs=1e-3)
    e12 = np.outer([1e3, 1e4], [1, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2]).ravel()
    best = min(miss for miss, peaking in itertools.starmap(by_formula, itertools.product(e12, e12)) if peaking <= 0)
    (run,) = tmp_path.glob("results/filter/runs/*/*.csv")
    assert float(read_csv(run)[-1]["best_fitness"]) == pytest.approx(best, abs=1e-3)
