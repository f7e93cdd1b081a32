"""What `cnrga run` stores of a front, and what `cnrga report` makes of it."""

import json
import math
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import unquote

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import cnrga, journal_rows, program, read_csv, undominated, write

#: It evaluates the designs 0, 1, 2 and so on, from its `first`.
COUNTER = """
class Counter:
    def __init__(self, bounds, rng, first=0): self.next = first
    def ask(self): return [[self.next]]
    def tell(self, points, values): self.next += 1
"""


def tabled(folder, rows, outputs, algorithms="[m.py:Counter]", more=""):
    """A finished study on a problem whose design i gives row i."""
    code = f"from math import inf, nan\nROWS = {rows!r}\ndef f(x): return ROWS[x['i']]\n{COUNTER}"
    problem = f"{{name: p, objective: m.py:f, variables: {{i: {{low: 0, high: 99, step: 1}}}}, {outputs}}}"
    config = f"problems: [{problem}]\nalgorithms: {algorithms}\n{more or f'max_fes: {len(rows)}'}"
    cnrga("run", "c.yaml", cwd=write(folder, {"m.py": code, "c.yaml": config}))
    return folder


def text_of(folder, *options):
    return " ".join(cnrga("report", "results", *options, cwd=folder).stdout.split())


def csv_of(folder, name):
    cnrga("report", "results", "--format", "csv", "--out", "out", cwd=folder)
    return read_csv(folder / "out" / name)


CELL = st.sampled_from([0.0, 1.0, 2.0, 3.0, 0.5, math.nan, math.inf])


@pytest.mark.slow
@settings(max_examples=12, deadline=None)
@given(st.lists(st.sampled_from(["min", "max"]), min_size=2, max_size=4), st.booleans(), st.data())
def test_the_reported_front_is_the_journals_feasible_undominated_rows(directions, is_unfinished, data):
    width = len(directions) + 1
    rows = [[1.0] * width, *data.draw(st.lists(st.lists(CELL, min_size=width, max_size=width), max_size=14))]
    objectives = {f"f{place}": direction for place, direction in enumerate(directions)}
    outputs = f"objectives: {json.dumps(objectives)}, constraints: {{g: {{max: 2}}}}"
    with tempfile.TemporaryDirectory() as name:
        folder = tabled(Path(name), rows, outputs, more=f"max_fes: {len(rows)}\njournal: true")
        (journal,) = folder.glob("results/c/journals/*/*.csv")
        costs = {
            row["i"]: [float(row[name]) * (1 if way == "min" else -1) for name, way in objectives.items()]
            for row in journal_rows(journal)
            if float(row["g"]) <= 2 and "nan" not in row.values()
        }
        if is_unfinished:
            shutil.rmtree(folder / "results/c/runs")
        assert sorted(row["i"] for row in csv_of(folder, "front.csv")) == undominated(costs)
        if not is_unfinished:
            journal.unlink()
            assert sorted(row["i"] for row in csv_of(folder, "front.csv")) == undominated(costs)


BENT = [[10, 1, 4.0], [2, 3, 3.0], [1, 10, 5.0], [6, 6, 1.0], [0, 0, 9.0]]
BENT_OUTPUTS = "objectives: {mass: min, sag: min}, constraints: {stress: {max: 5}}, units: {mass: kg, sag: mm}"


@pytest.mark.slow
def test_the_table_has_the_ends_the_knee_and_the_steps(tmp_path):
    text = text_of(tabled(tmp_path, BENT, BENT_OUTPUTS))
    assert "The Pareto front has 3 designs. It spans mass (kg) from 1 to 10 and sag (mm) from 1 to 10." in text
    assert "Lowering sag by 1 mm costs on average 0.143 kg of mass up to the knee, and 4 kg beyond it." in text
    assert "Name least mass knee least sag" in text
    assert "mass (kg) 1 2 10 sag (mm) 10 3 1 i 2 1 0 stress 5 3 4 active constraints stress none none" in text
    assert "least mass to knee +1 -7 +0.143 knee to least sag +8 -2 +4" in text


@pytest.mark.slow
def test_a_concave_front_has_no_knee(tmp_path):
    text = text_of(tabled(tmp_path, [[0, 1], [0.8, 0.8], [0.95, 0.3], [1, 0]], "objectives: {a: min, b: min}"))
    assert "a 0 0.8 1" in text
    assert "The front has no knee" in text


@pytest.mark.slow
def test_a_front_of_one_design_and_no_front(tmp_path):
    assert "has 1 design. It is the best in every" in text_of(tabled(tmp_path / "one", BENT[1:2], BENT_OUTPUTS))
    text = text_of(tabled(tmp_path / "none", [[0, 7, 9.0], [1, 1, 12.0]], BENT_OUTPUTS))
    assert "There is no Pareto front. No design met every limit." in text
    assert "sag (mm) 7" in text
    assert csv_of(tmp_path / "none", "front.csv") == []


@pytest.mark.slow
def test_algorithms_are_compared_by_hypervolume_under_one_normalisation(tmp_path):
    """Normalised, the first finds (0, 1), and then (1, 0); the second finds (0.5, 0.5), and then nothing better."""
    rows = [[10, 100], [30, 300], [20, 200], [40, 50]]
    algorithms = "[{name: m.py:Counter, label: ends}, {name: m.py:Counter, label: middle, first: 2}]"
    tabled(tmp_path, rows, "objectives: {a: min, b: max}", algorithms, "max_fes: [1, 2]\nseeds: 5")
    results = csv_of(tmp_path, "results.csv")
    assert {row["measure"] for row in results} == {"hypervolume"}
    assert [float(row["mean"]) for row in results] == pytest.approx([0.11, 0.21, 0.36, 0.36])
    text = text_of(tmp_path)
    assert "middle has the best mean. Its lead over ends is significant" in text
    assert "p a 10 30 32 b 300 100 80" in text


LINE = "def f(x): return x[0], 1 - x[0]\n"
ON_A_LINE = "problems: [{name: p, objective: m.py:f, bounds: [[0, 1]], objectives: {a: min, b: min}}]\n"


@pytest.mark.slow
def test_a_front_beyond_the_memory_threshold_is_thinned_and_the_report_says_so(tmp_path):
    config = ON_A_LINE + "algorithms: [nsga2]\nmax_fes: 500\nmemory_threshold: 40\njournal: false"
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"m.py": LINE, "c.yaml": config}))
    assert len(csv_of(tmp_path, "front.csv")) == 40
    assert "thinned by crowding" in text_of(tmp_path)


def without_a_result(text):
    return re.sub(r"\n(\d+),[^,]*,", r"\n\1,,", text, count=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage", [lambda text: text[:-2], lambda text: text.rsplit("\n", 2)[0], lambda text: "", without_a_result]
)
def test_a_damaged_front_is_named_and_redone(tmp_path, damage):
    config = ON_A_LINE + "algorithms: [nsga2]\nmax_fes: 150\nseeds: 2"
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"m.py": LINE, "c.yaml": config}))
    path = tmp_path / "results/c/runs/nsga2/p_D1_seed1.front.csv"
    whole = path.read_text()
    path.write_text(damage(whole))
    assert (
        "is damaged, and was left out: its front, p_D1_seed1.front.csv"
        in cnrga("report", "results", cwd=tmp_path).stderr
    )
    cnrga("run", "c.yaml", cwd=tmp_path)
    assert path.read_text() == whole


@pytest.mark.slow
def test_front_csv_serves_as_x0_and_a_users_name_keeps_its_column(tmp_path):
    rows = csv_of(tabled(tmp_path, [[1, 5], [2, 4]], "objectives: {seed: min, b: min}"), "front.csv")
    assert [(row["seed"], row["seed {cnrga}"]) for row in rows] == [("1.0", "1"), ("2.0", "1")]
    x0 = f"x0: {tmp_path / 'out/front.csv'}"
    later = tabled(
        tmp_path / "later", [[9, 9]] * 100, f"objectives: {{seed: min, b: min}}, {x0}", "[nsga2]", "max_fes: 3"
    )
    assert "Of its designs, 2 came from x0." in text_of(later)


@pytest.mark.slow
def test_a_front_that_a_spreadsheet_has_saved(tmp_path):
    before = csv_of(tabled(tmp_path, [[0.5, 2.25], [1.5, 0.125]], "objectives: {a: min, b: min}"), "front.csv")
    (path,) = tmp_path.glob("results/c/runs/*/*.front.csv")
    path.write_text(path.read_text().replace(",", ";").replace(".", ","), encoding="utf-8-sig", newline="\r\n")
    assert csv_of(tmp_path, "front.csv") == before


@pytest.mark.slow
def test_each_design_of_the_table_has_its_own_folder_also_after_a_resume(tmp_path):
    script = '#!/bin/sh\nread x y\necho $x > design\nawk "BEGIN { print $x + $y, (1 - $x) ^ 2 + $y }"\n'
    problem = "{name: p, command: [./sim], copy: [], bounds: [[0, 1], [0, 1]], objectives: {a: min, b: min}}"
    for budget in (8, 14):
        config = f"problems: [{problem}]\nmax_fes: {budget}\nworkers: 2"
        cnrga("run", "c.yaml", cwd=write(tmp_path, {"sim": script, "c.yaml": config}))
    front = [float(row["x0"]) for row in csv_of(tmp_path, "front.csv")]
    kept = [float(path.read_text()) for path in tmp_path.glob("results/c/evaluations/*/*/*/design")]
    assert sorted(kept) == pytest.approx(sorted(front))
    folders = dict(re.findall(r"Folder: (least \w) (\S+)", text_of(tmp_path)))
    shown = [float((tmp_path / folders[end] / "design").read_text()) for end in ("least a", "least b")]
    assert shown == pytest.approx([front[0], front[-1]])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("}}]", "}}]\nalgorithms: [cnrma]"), "c.yaml:2: algorithms: objectives: cNrMA takes only one"),
        (("}}]", "}, target: 1}]"), "target: this is for one objective"),
        (("}}]", "}, optimum_value: 1}]"), "optimum_value: this is for one objective"),
    ],
)
def test_configs_that_are_refused(tmp_path, change, cause):
    write(tmp_path, {"m.py": LINE, "c.yaml": ON_A_LINE.replace(*change) + "max_fes: 9"})
    assert cause in cnrga("run", "c.yaml", cwd=tmp_path, status=2).stderr
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_pointing_at_a_design_shows_its_variables(tmp_path):
    """The script picks the mark that lies furthest to the right, as a tap would, and reads what is then visible."""
    outputs = BENT_OUTPUTS.replace("kg", "<u>kg")
    page = cnrga("report", "results", "--format", "html", cwd=tabled(tmp_path, BENT, outputs)).stdout
    script = """<script>onload = () => {
        const marks = [...document.querySelectorAll('.spot')].sort((a, b) => b.offsetLeft - a.offsetLeft);
        const tips = [...document.querySelectorAll('.tip')];
        const visible = () => tips.filter(tip => tip.offsetHeight).map(tip => tip.textContent);
        const before = visible();
        marks[0].focus();
        document.title = encodeURIComponent(JSON.stringify([before, visible()]));
    }</script>"""
    assert not re.search(r"""(src|href)=["'](?!data:|#)""", page)
    (tmp_path / "page.html").write_text(page + script, encoding="utf-8")
    flags = ["--headless", "--disable-gpu", f"--user-data-dir={tmp_path / 'profile'}", "--no-first-run"]
    flags += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [program("chromium", "chromium-browser", "google-chrome"), *flags, "--dump-dom"]
    dom = subprocess.run(
        [*command, (tmp_path / "page.html").as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    before, after = json.loads(unquote(re.search(r"<title>(.*)</title>", dom)[1]))
    assert before == []
    assert after == ["On the front: evaluation 1\nmass (<u>kg) = 10, sag (mm) = 1\ni = 0"]


@pytest.mark.slow
def test_a_stored_front_reports_and_replays(tmp_path):
    home = shutil.copytree(Path(__file__).with_name("stored-fronts"), tmp_path / "home")
    expected = read_csv(home / "front.csv")
    assert csv_of(home, "front.csv") == expected
    fronts = {path: path.read_text() for path in home.glob("results/runs/*/*.front.csv")}
    shutil.rmtree(home / "results/runs")
    journals = {path: path.read_bytes() for path in home.glob("results/journals/*/*.csv")}
    assert "Finished 2 runs" in cnrga("run", "stored.yaml", "--out", "results", cwd=home).stderr
    assert fronts == {path: path.read_text() for path in fronts}
    assert journals == {path: path.read_bytes() for path in journals}
    shutil.rmtree(home / "results/journals")
    assert csv_of(home, "front.csv") == expected
