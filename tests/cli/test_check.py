"""`cnrga check`, and what a run says at once about a simulator that is set up wrongly."""

import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from cnrga_cli.config.load import load_config

from experiment.held_runs import started
from support import COMMAND, cnrga, is_alive, journal_rows, wait_for, write

SQUARE = '#!/bin/sh\nawk \'/^width/ {w = $3} END {print "mass =", (w - 3)^2; print "done"}\' "$@"\n'
FILES = {"solver": SQUARE, "deck.in": "a bracket\nwidth = {{ width:6.2f }}\n"}
BRACKET = r"command: [./solver, deck.in], templates: [deck.in], result: {value: 'mass = (\S+)'}"


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Writes c.yaml for one problem, and gives a function that runs a command on it."""
    (tmp_path / "temp").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temp"))

    def study(entry, files=FILES, variables="width: [1, 6]", rest="max_fes: 20\nalgorithms: [random]"):
        config = f"problems: [{{name: p, variables: {{{variables}}}, {entry}}}]\njournal: true\n{rest}"
        write(tmp_path, files | {"c.yaml": config})
        return lambda command, *options, **expected: cnrga(command, "c.yaml", *options, cwd=tmp_path, **expected)

    study.rows = lambda: [row for path in tmp_path.glob("results/c/journals/*/*.csv") for row in journal_rows(path)]
    return study


def shown(text):
    return {label: rest.strip() for label, rest in re.findall(r"(?m)^  (\S+(?: input)?)  (.*)", text)}


@pytest.mark.slow
def test_it_shows_one_evaluation_and_touches_no_results(study, tmp_path):
    files = FILES | {"solver": f"{SQUARE}sleep 0.2; echo >> {tmp_path}/calls"}
    said = study(BRACKET, files, rest="max_fes: 600\nseeds: 10\nworkers: 4\nalgorithms: [random]")("check").stdout
    rows = shown(said)
    assert (rows["design"], rows["deck.in:2"], rows["command"]) == ("width=3.5", "width =   3.50", "./solver deck.in")
    assert rows["value"] == "0.25, from 'mass = 0.25'"
    assert Path(rows["folder"], "deck.in").read_text() == "a bracket\nwidth =   3.50\n"
    seconds = float(rows["time"].split()[0])
    hours, minutes = re.search(r"6,000 evaluations take (?:(\d+) h )?(\d+) min", said).groups("0")
    assert (seconds >= 0.2, 60 * int(hours) + int(minutes)) == (True, pytest.approx(100 * seconds, rel=0.01, abs=1))
    assert ((tmp_path / "calls").read_text(), (tmp_path / "results").exists()) == ("\n\n", False)


@pytest.mark.slow
def test_a_function_gets_x0_or_the_centre(study):
    files = {"m.py": "def f(x):\n    print(x)\n    return x['d'] + x['D'], [-1]"}
    variables = (
        "d: {low: 1, high: 100, scale: log}, D: {low: 1, high: 5, step: 1}, b: [false, true], p: {choices: [null]}"
    )
    entry = "objective: 'm.py:f', constraints: [g]"
    done = study(entry, files, variables)("check")
    assert "{'d': 10.0, 'D': 3, 'b': False, 'p': None}" in done.stderr
    assert (shown(done.stdout)["value"], shown(done.stdout)["g"]) == ("13.0", "-1.0")
    given = study(entry + ", x0: {D: 5, d: 2, b: true, p: null}", files, variables)("check")
    assert "{'d': 2.0, 'D': 5, 'b': True, 'p': None}" in given.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        (BRACKET.replace("'mass", "'Mass"), r"'Mass = (\S+)'; the nearest line is 'mass = 0.25'."),
        ("command: [echo, nan]", "it gave NaN."),
        ("command: [sh, -c, 'echo 1; exit 1']", "status 1. If that is no failure, list it in `exit_codes`."),
        ("command: [echo, '1'], exit_codes: 1", "status 0."),
    ],
)
def test_a_failure_gives_status_1(study, entry, cause):
    files = FILES | {"solver": SQUARE + "echo 'note: default mesh' >&2"}
    assert shown(study(entry, files)("check", status=1).stdout)["failed"].endswith(cause)


def test_a_status_can_be_accepted(study):
    assert shown(study("command: [sh, -c, 'cat; exit 1'], exit_codes: [0, 1]")("check").stdout)["value"][:3] == "3.5"


@pytest.mark.slow
def test_the_program_gets_its_folder_as_pwd_and_the_users_threads(study, monkeypatch):
    script = "import os; get = os.environ.get\n"
    script += "print(int(get('PWD') == os.getcwd()), get('OMP_NUM_THREADS'), get('OPENBLAS_NUM_THREADS', 0))"
    run = study("command: [python3, s.py], copy: [], constraints: [omp, blas]", {"s.py": script})
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    assert shown(run("check").stdout)["value"] == "1.0, from '1 1 1'"
    assert shown(run("check", env={"OMP_NUM_THREADS": "4"}).stdout)["value"] == "1.0, from '1 4 0'"


@pytest.mark.slow
def test_a_timeout_lets_a_program_clean_up_and_then_kills_it(study, tmp_path):
    polite = "#!/bin/sh\ntrap 'sleep 0.3 && rm held; exit 1' TERM\ntouch held\nsleep 60 & wait"
    assert "timeout of 1 s" in study("command: [./s], timeout: 1", {"s": polite})("check", status=1).stdout
    assert not (tmp_path / "held").exists()
    study("command: [./s], timeout: 1", {"s": "#!/bin/sh\ntrap '' TERM\necho $$ > pid\nexec sleep 600"})(
        "check", status=1
    )
    wait_for(lambda: not is_alive(int((tmp_path / "pid").read_text())), 20)


def test_standard_input_splits_as_a_shell_would(study, tmp_path):
    choices = ["mild steel", "O'Ring", "O'Ring 2", '1/2"', "a\\b", "Güte"]
    variables = f"part: {{choices: {json.dumps(choices)}}}"
    study("command: [sh, -c, 'cat >> seen; echo 1']", {}, variables, "max_fes: 20\nalgorithms: [lru]")("run")
    lines = (tmp_path / "seen").read_text(encoding="utf-8").splitlines()
    assert (sorted(map(shlex.split, lines)), "Güte" in lines) == (sorted([choice] for choice in choices), True)


def test_fixed_columns_hold_the_design_that_the_journal_has(study):
    files = {"solver": "#!/bin/sh\ncut -c 11-20 deck.in", "deck.in": "{{ p:9.4f }} {{ q:9.4f }}\n"}
    said = study("command: [./solver], templates: [deck.in], x0: [1.23456789, 2]", files, "p: [1, 5], q: [1, 5]")("run")
    rows = study.rows()
    assert (len(rows), [row["value"] for row in rows]) == (20, [row["q"] for row in rows])
    assert ("1.2346" in [row["p"] for row in rows], "same result" in said.stderr) == (True, False)


@pytest.mark.slow
def test_the_first_failure_is_shown_while_the_run_lasts_and_its_folder_stays(study, tmp_path):
    waits = (
        f"if [ -e {tmp_path}/once ]; then while [ ! -e {tmp_path}/go ]; do sleep 0.05; done; fi; touch {tmp_path}/once"
    )
    entry = BRACKET.replace("'mass", "'Mass") + ", on_error: worst"
    study(entry, FILES | {"solver": SQUARE + waits}, rest="max_fes: 10\nworkers: 1\nalgorithms: [random]")
    with started([*COMMAND, "run", "c.yaml"], cwd=tmp_path, stderr=subprocess.PIPE) as runner:
        rows = {}
        while "folder" not in rows:
            rows |= shown(next(runner.stderr))
        (tmp_path / "go").touch()
        assert "first failure" not in runner.stderr.read()
    assert "the nearest line is 'mass = " in rows["failed"]
    assert rows["deck.in:2"] in Path(rows["folder"], "deck.in").read_text()


def test_identical_results_bring_one_warning_and_no_stop(study):
    files = FILES | {"moves": '#!/bin/sh\ncd "$(dirname "$0")"; ./solver deck.in'}
    run = study(
        BRACKET.replace("./solver, deck.in", "./moves"), files, rest="max_fes: 20\nseeds: 2\nalgorithms: [random]"
    )
    assert (run("run").stderr.count("all gave the same result, 9.0"), len(study.rows())) == (1, 40)


@pytest.mark.parametrize(
    ("entry", "rest", "remark"),
    [
        ("command: [cat, '<', deck.in]", "", "no shell sees the arguments.*sh, -c, 'cat < deck.in'"),
        ("command: [cat, deck.in, '2>&1', '|', tail]", "", "no shell"),
        ("command: [cat]", "workers: 64", "generations of 4 designs.* 64 workers"),
        ("command: [sh, -c, 'cat < deck.in']", "workers: 4", "^$"),
    ],
)
def test_what_can_be_seen_beforehand_is_said(study, tmp_path, caplog, entry, rest, remark):
    study(entry, rest=f"max_fes: 64\nalgorithms: [cnrma]\n{rest}")
    load_config(tmp_path / "c.yaml")
    assert re.search(remark, caplog.text)


def test_what_could_not_be_written_or_copied_is_refused_beforehand(study, tmp_path):
    study("command: [cat], copy: [mesh]", {"mesh/a": ""})
    os.symlink("gone", tmp_path / "mesh/link")
    with pytest.raises(ValueError, match="mesh/link cannot be copied"):
        load_config(tmp_path / "c.yaml")
    study("command: [cat], templates: [deck.in]", {}, "s: {choices: [Ω]}")
    (tmp_path / "deck.in").write_bytes("20 °C\n{{ s }}".encode("cp1252"))
    with pytest.raises(ValueError, match=r"deck.in:2: .*Windows-1252, which cannot hold 'Ω'"):
        load_config(tmp_path / "c.yaml")


@pytest.mark.slow
def test_values_from_before_an_edit_to_the_template_are_no_results(study, tmp_path):
    files = {"solver": "#!/bin/sh\nawk '{print $1 + $2}' deck.in", "deck.in": "{{ width }} 1"}
    entry = "command: [./solver], templates: [deck.in]"
    study(entry, files)("run", "--out", "first")
    entry += ", x0: first/journals/random/p_D1_seed1.csv"
    assert "evaluated again" not in study(entry, files)("run", "--dry-run").stderr
    assert "deck.in has changed" in study(entry, files | {"deck.in": "{{ width }} 100"})("run").stderr
    assert "The best design has a value of 10" in cnrga("report", "results", cwd=tmp_path).stdout


@pytest.mark.slow
def test_a_widened_range_is_named_with_the_way_to_keep_what_was_paid_for(study, tmp_path):
    others = "".join(f"a_long_name_{n}: [0, 1], " for n in range(5))
    entry = "command: [awk, '{print $6}']"
    study(entry, {}, others + "turns: {low: 2, high: 15, step: 1}")("run")
    wider = others + "turns: {low: 2, high: 20, step: 1}"
    refusal = study(entry, {}, wider)("run", status=2).stderr
    assert "`high` of turns was 15.0, and is now 20.0" in refusal
    study(f"{entry}, {refusal.split('`')[-2]}", {}, wider)("run", "--out", "wider")
    before = {row["a_long_name_0"] for row in study.rows()}
    assert sum(row["a_long_name_0"] in before for row in journal_rows(next(tmp_path.glob("wider/journals/*/*")))) == 0
