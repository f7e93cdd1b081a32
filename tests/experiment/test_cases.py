"""Programs with `cases`, `files` and `along`, and `cnrga check --design`."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import psutil
import pytest

from cnrga_cli.config.load import load_config

from experiment.held_runs import started
from support import COMMAND, cnrga, journal_rows, program, read_csv, wait_for, write

pytestmark = pytest.mark.slow

DIVIDER = """\
problems:
  - name: divider
    command: [sh, deck.sh]
    templates: [deck.sh]
    variables: {R: {low: 1, high: 22, series: E12}}
    cases:
      high: {supply: 5.5, part: 4.7k}
      usual: {supply: 5, part: 4.7k}
      low: {supply: 4.5, part: 10k}
    objectives: {r: min}
    constraints:
      vout: {max: 3.3}
      gain: {min: 0.5}
    result:
      r: 'r = (\\S+)'
      vout: 'vout = (\\S+)'
      gain: {file: gain.txt, column: gain, take: all}
    along: {gain: f}
    units: {f: Hz, supply: V}
max_fes: 12
"""
DECK = """\
# {{ part }}
echo r = {{ R }}
awk 'BEGIN { print "vout =", {{ supply }} * 10 / (10 + {{ R }}) }'
echo f gain > gain.txt
awk 'BEGIN { for (f = 100; f <= 500; f += 100) print f, {{ supply }} - 3.75 + (f - 300) ^ 2 / 1e4 }' >> gain.txt
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = write(tmp_path_factory.mktemp("divider"), {"c.yaml": DIVIDER, "deck.sh": DECK})
    cnrga("run", "c.yaml", cwd=folder)
    return folder


def words(text):
    return " ".join(text.split())


def test_the_report_has_each_margin_in_each_case_and_the_one_that_governs(home):
    cnrga("report", "results", "--out", "report", cwd=home)
    cells = {
        (cell["table"].split()[0], cell["row"], cell["group"], cell["column"]): cell["value"]
        for cell in read_csv(home / "report/tables.csv")
    }
    assert float(cells["Best", "R", "", "at this design"]) == 6.8
    assert cells["Constraints", "vout", "", "governing case"] == "high"
    assert cells["Constraints", "gain", "", "governing case"] == "low"
    assert cells["Constraints", "gain", "", "at"] == "f = 300 Hz"
    assert float(cells["Constraints", "gain", "", "index"]) == 2
    for case, supply in (("high", 5.5), ("usual", 5), ("low", 4.5)):
        assert float(cells["Cases", case, "vout", "margin"]) == pytest.approx(3.3 - supply * 10 / 16.8, abs=1e-5)
        assert float(cells["Cases", case, "gain", "margin"]) == pytest.approx(supply - 4.25)
    assert (cells["Cases", "high", "", "governs"], cells["Cases", "low", "", "governs"]) == ("vout", "gain")
    subprocess.run(
        [program("pdflatex"), "-interaction=nonstopmode", "report.tex"],
        cwd=home / "report",
        check=True,
        capture_output=True,
    )
    pdf = subprocess.run(
        [program("pdftotext"), "-layout", "report.pdf", "-"], cwd=home / "report", capture_output=True, text=True
    )
    assert re.search(r"low .* f = 300 Hz +gain", pdf.stdout)


def test_the_best_folder_has_one_for_each_case(home):
    [best] = home.glob("results/c/evaluations/*/*/best")
    assert sorted(path.name for path in best.iterdir()) == ["high", "low", "usual"]
    assert (best / "low/deck.sh").read_text().startswith("# 10k\necho r = 6.8\n")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["R=5.6"], ["design R=5.6", "vout, at most 3.3: violated by 0.226", "usual: 3.20513 holds by 0.0949"]),
        (["best"], ["design R=6.8", "vout, at most 3.3: holds by 0.0262", "0.75 in the case low at f (Hz) = 300"]),
        (["best", "R=10"], ["design R=10"]),
    ],
)
def test_check_evaluates_the_design_named(home, arguments, expected):
    before = {path: path.read_bytes() for path in home.glob("results/**/*.csv")}
    text = words(cnrga("check", "c.yaml", *(f"--design={each}" for each in arguments), cwd=home).stdout)
    for part in expected:
        assert part in text
    assert before == {path: path.read_bytes() for path in home.glob("results/**/*.csv")}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--design", "R=5"], "no stock value. The nearest is 4.7"),
        (["--design", "R=50"], "outside its bounds"),
        (["--design", "R=4k7"], "no number"),
        (["--design", "R"], "expected NAME=VALUE"),
        (["--design", "Q=1"], "unknown variable 'Q'"),
        (["--design", "R=1", "--design", "R=1.2"], "given twice"),
        (["--design", "best", "--out", "nowhere"], "no results in nowhere"),
    ],
)
def test_check_refuses_a_faulty_design(home, arguments, message):
    assert message in words(cnrga("check", "c.yaml", *arguments, cwd=home, status=2).stderr)


def test_check_guesses_no_variable_and_keeps_to_the_rules(tmp_path):
    variables = "{a: [0, 1], b: {choices: [oak, pine]}}"
    problem = f"{{name: p, objective: 'm.py:f', variables: {variables}, rules: [a < 0.9], constraints: [g]}}"
    write(tmp_path, {"c.yaml": f"problems: [{problem}]\nmax_fes: 5", "m.py": "def f(x): return 1, [x['a'] - 0.5]"})
    assert "b is missing" in cnrga("check", "c.yaml", "--design", "a=0.2", cwd=tmp_path, status=2).stderr
    assert (
        "breaks the rule"
        in cnrga("check", "c.yaml", "--design", "a=1", "--design", "b=oak", cwd=tmp_path, status=2).stderr
    )
    assert "holds by 0.3" in cnrga("check", "c.yaml", "--design", "a=0.2", "--design", "b=pine", cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("supply: 5.5,", "supply: 5.5, R: 1,", "lacks a value for R"),
        ("part", "R", "R is a variable"),
        ("supply: 5, ", "", "the case usual lacks a value for supply"),
        ("supply: 5, ", "supply: , ", "the case usual lacks a value for supply"),
        ("supply: 5.5,", "supply: 5,5,", "decimal point"),
        ("k}", "k, heat: 1}", "the cases set heat, and no template uses it"),
        ("along: {gain: f}", "along: {vout: f}", "needs `column` and `take: all`"),
        ("along: {gain: f}", "along: {gian: f}", "gain"),
        (
            "      high:",
            "".join(f"      c{n}: {{supply: 5, part: a}}\n" for n in range(998)) + "      high:",
            "1,001 cases",
        ),
    ],
    ids=range(9),
)
def test_faulty_cases_are_refused_before_any_run(tmp_path, old, new, message):
    write(tmp_path, {"c.yaml": DIVIDER.replace(old, new), "deck.sh": DECK})
    assert message in words(cnrga("run", "c.yaml", cwd=tmp_path, status=2).stderr)
    assert not (tmp_path / "results").exists()


def test_a_table_of_cases_is_the_same_problem(home, tmp_path):
    config = re.sub(r"cases:\n.*\n.*\n.*\n", "cases: corners.csv\n", DIVIDER)
    table = "Corners of May\n\nCase;supply (V);part\nhigh;5,5;4.7k\nusual;5;4.7k\n\nlow;4,5;10k\n"
    write(tmp_path, {"c.yaml": config, "deck.sh": DECK, "corners.csv": table})
    ours, theirs = (load_config(folder / "c.yaml").experiment.problems["divider", 1] for folder in (tmp_path, home))
    assert ours.settings == theirs.settings


def test_a_case_that_fails_or_gives_nan_is_named(tmp_path):
    model = """\
def f(x):
    assert x["a"] > 0.3 or x["k"] < 2
    return float("nan") if x["a"] > 0.7 and x["k"] == 1 else 1.0
"""
    problem = (
        "{name: p, objective: 'm.py:f', variables: {a: [0, 1]}, cases: {one: {k: 1}, two: {k: 2}}, on_error: worst}"
    )
    write(tmp_path, {"m.py": model, "c.yaml": f"problems: [{problem}]\nmax_fes: 20\nalgorithms: [random]"})
    assert re.search("failed +case (one|two): ", cnrga("run", "c.yaml", cwd=tmp_path).stderr)
    report = words(cnrga("report", "results", cwd=tmp_path).stdout)
    assert "case one: it gave NaN for value" in report
    assert "case two: AssertionError" in report


@pytest.mark.parametrize("is_named", [True, False])
def test_a_function_returns_an_axis_by_name(tmp_path, is_named):
    others = "'sag': [x['a'], 3, 1], 'at': [0.5, 1.5, 2.5]"
    model = f"def f(x): return {{'m': 1, {others}}}" if is_named else f"def f(x): return 1, {{{others}}}"
    keys = "variables: {a: [0, 1]}, constraints: {sag: {max: 4}}, along: {sag: at}, units: {at: m}"
    problem = f"{{name: p, objective: 'm.py:f', {keys}{', objectives: {m: min}' if is_named else ''}}}"
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"m.py": model, "c.yaml": f"problems: [{problem}]\nmax_fes: 2"}))
    assert "holds at = 1.5 m 1" in words(cnrga("report", "results", cwd=tmp_path).stdout)


WILDCARD = """\
problems:
  - name: p
    command: [sh, write.sh]
    copy: []
    bounds: [[0, 1]]
    result:
      value: {file: 'z_*.txt', column: z, KEYS}
max_fes: 2
"""
WRITE = "printf 'z\\n9\\n2\\n' > z_9.txt; printf 'z\\n1\\n4\\n' > z_10.txt"


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        ("take: max, files: all", 9),
        ("take: max, files: last", 4),
        ("take: all, files: all", 9),
        ("take: mean, files: all", 4),
        ("take: first, files: all", 9),
        ("take: first, files: last", 1),
        ("take: last", 4),
    ],
)
def test_files_says_which_matches_of_a_wildcard_are_read(tmp_path, keys, value):
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": WILDCARD.replace("KEYS", keys), "write.sh": WRITE}))
    assert float(journal_rows(tmp_path / "results/c/journals/cnrbo/p_D1_seed1.csv")[0]["value"]) == value


def test_several_matches_need_files_whatever_on_error_says(tmp_path):
    config = WILDCARD.replace("KEYS", "take: all").replace("copy: []", "copy: []\n    on_error: worst")
    done = cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": config, "write.sh": WRITE}), status=1)
    assert "z_*.txt matches z_9.txt and z_10.txt, and `take` is all. Add `files: all`" in words(done.stderr)


def test_runs_made_before_files_was_stated_go_on_with_the_last(tmp_path):
    write(tmp_path, {"c.yaml": WILDCARD.replace("KEYS", "take: max"), "write.sh": WRITE.partition(";")[0]})
    cnrga("run", "c.yaml", cwd=tmp_path)
    write(tmp_path, {"c.yaml": WILDCARD.replace("KEYS", "take: max, files: last").replace("max_fes: 2", "max_fes: 3")})
    cnrga("run", "c.yaml", cwd=tmp_path)
    assert len(journal_rows(tmp_path / "results/c/journals/cnrbo/p_D1_seed1.csv")) == 3


#: From the second design on, the cases 3 and 4 wait for as long as the file `hold` is there.
HELD = """\
import os, sys, time
from pathlib import Path
log = Path(os.environ["CASE_LOG"])
a, k = {{ a }}, {{ k }}
while k > 2 and (log / "hold").exists() and not (log / "first").read_text() == repr(a):
    if not (log / "first").read_text():
        (log / "first").write_text(repr(a))
    time.sleep(0.02)
with open(log / "ended", "a") as ended:
    print(a, k, file=ended)
print(a, 10 * k + a)
"""
FOUR_CASES = f"""\
problems:
  - name: p
    command: [{sys.executable}, held.py]
    templates: [held.py]
    variables: {{a: [0, 1]}}
    constraints: {{tag: {{}}}}
    cases: {{c1: {{k: 1}}, c2: {{k: 2}}, c3: {{k: 3}}, c4: {{k: 4}}}}
max_fes: 3
workers: 4
"""


@pytest.mark.parametrize("place", ["here", "dask"])
def test_a_kill_loses_no_case_that_had_ended_and_credits_none_to_another(tmp_path, request, monkeypatch, place):
    log = write(tmp_path / "log", {"hold": "", "first": "", "ended": ""})
    home = write(tmp_path / "home", {"held.py": HELD, "c.yaml": FOUR_CASES})
    monkeypatch.setenv("CASE_LOG", str(log))
    arguments = ["run", "c.yaml"]
    if place == "dask":
        cluster = request.getfixturevalue("cluster")
        cluster.add_workers(2)
        arguments += ["--scheduler", cluster.address]
        # The held cases must leave a worker for the others.
        write(home, {"held.py": HELD.replace("k > 2", "k > 3")})
    journal = home / "results/c/journals/cnrbo/p_D1_seed1.csv"
    with started([*COMMAND, *arguments], cwd=home, stderr=subprocess.DEVNULL) as runner:
        wait_for(lambda: len([*journal.parent.glob("*.cases/2-*.json")]) == (3 if place == "dask" else 2))
        os.kill(runner.pid, signal.SIGKILL)
    wait_for(
        lambda: (
            not any(
                "held.py" in " ".join(each.info["cmdline"] or ()) and str(log) == _log_of(each)
                for each in psutil.process_iter(["cmdline"])
            )
        )
    )
    (log / "hold").unlink()
    cnrga(*arguments, cwd=home)
    ended = (log / "ended").read_text().splitlines()
    assert len(ended) == len({*ended}) == 12
    rows = journal_rows(journal)
    assert len(rows) == 3
    for row in rows:
        [stored] = journal.parent.glob(f"*.arrays/{row['evaluation']}-*.npz")
        assert np.load(stored)["tag"].tolist() == pytest.approx([10 * k + float(row["a"]) for k in (1, 2, 3, 4)])


def _log_of(process):
    with suppress(psutil.Error):
        return process.environ().get("CASE_LOG")


def test_the_shipped_filter_holds_in_all_corners(tmp_path):
    program("ngspice")
    design = {"L1": 10, "C1": 12, "Cd": 33, "Rd": 1.2, "L2": 8.2, "C2": 12}
    text = words(
        cnrga(
            "check", "input-filter", *(f"--design={name}={value}" for name, value in design.items()), cwd=tmp_path
        ).stdout
    )
    assert "2.85" in text
    assert "violated" not in text
    assert len(re.findall(r"(cold|hot|nominal): \S+ holds", text)) == 6
