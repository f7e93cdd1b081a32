"""Each result stays with its design, and none that was paid for is lost."""

import json
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cnrga_cli import escapes, load_evaluations
from cnrga_cli.problem.bounds import read_variables
from cnrga_cli.simulator.folders import Folders, best_design
from cnrga_cli.simulator.templates import Template
from cnrga_cli.workers import process_groups

from experiment.held_runs import started
from support import COMMAND, cnrga, journal_rows, wait_for, write

SQUARES = """awk -v a=$a -v b=$b 'BEGIN{printf "%.17g\\n", a*a+b*b+1}'\n"""
JOURNAL = "results/c/journals/cnrbo/p_D2_seed1.csv"


def study(home, script, problem="", rest="max_fes: 8"):
    entry = f"{{name: p, command: [./sim.sh], variables: {{a: [-5, 5], b: [-5, 5]}}{problem}}}"
    head = f"#!/bin/bash\nread a b; H={home}\n"
    return write(home, {"sim.sh": head + script + SQUARES, "c.yaml": f"problems: [{entry}]\n{rest}", "log": ""})


def logged(home):
    return (home / "log").read_text().splitlines()


def lead(home):
    return " ".join(cnrga("report", "results", cwd=home).stdout.split())


@pytest.mark.slow
def test_no_folder_is_used_twice_though_its_evaluation_is(tmp_path):
    study(tmp_path, 'echo "$PWD $a" >> $H/log; [ $(wc -l < $H/log) = 3 ] && sleep 100\n', ", copy: []")
    with started([*COMMAND, "run", "c.yaml"], cwd=tmp_path) as runner:
        wait_for(lambda: len(logged(tmp_path)) == 3)
        runner.terminate()
        runner.wait()
    cnrga("run", "c.yaml", cwd=tmp_path)
    folders, designs = zip(*(line.rsplit(" ", 1) for line in logged(tmp_path)), strict=True)
    assert len(set(folders)) == 9
    assert designs[2] == designs[3]
    assert [row["a"] for row in journal_rows(tmp_path / JOURNAL)] == [*designs[:2], *designs[3:]]


@pytest.mark.slow
def test_the_gain_is_over_x0_though_that_ends_last(tmp_path):
    script = "echo >> $H/log; [ $a = 2.0 ] && until [ $(wc -l < $H/log) -ge 12 ]; do sleep 0.05; done\n"
    study(tmp_path, script, ", x0: {a: 2, b: 2}", "algorithms: [cnrbo]\nmax_fes: 14\nworkers: 2")
    cnrga("run", "c.yaml", cwd=tmp_path)
    assert journal_rows(tmp_path / JOURNAL)[0]["origin"] == "optimizer"
    assert "better than 9, the best feasible design of x0" in lead(tmp_path)
    (tmp_path / JOURNAL).unlink()
    assert "better than" not in lead(tmp_path)


@pytest.mark.slow
def test_the_best_folder_is_that_of_the_reported_design_after_a_full_disk(tmp_path):
    study(
        tmp_path, "echo $a > design; a=$(awk -v a=$a 'BEGIN{print sqrt(sqrt(a * a))}')\n", ", copy: []", "max_fes: 30"
    )
    cnrga("run", "c.yaml", "--out", "whole", cwd=tmp_path)
    lines = (tmp_path / JOURNAL.replace("results/c", "whole")).read_text().splitlines(keepends=True)
    values = [float(line.split(",")[1]) for line in lines[2:]]
    cut = len("".join(lines[: 2 + values.index(min(values))])) + 10

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (cut, cut))

    done = cnrga("run", "c.yaml", cwd=tmp_path, status=1, preexec_fn=fill_the_disk)
    assert "p_D2_seed1.csv: File too large" in done.stderr
    kept = (tmp_path / "results/c/evaluations/cnrbo/p_D2_seed1/best/design").read_text().strip()
    assert f"x0: {{a: {kept}," in lead(tmp_path)


def test_a_folder_that_was_journalled_but_not_kept_is_recovered(tmp_path):
    folders = Folders(tmp_path / "run")
    for number in (1, 2):
        write(folders.new_attempt(number), {"number": str(number)})
    folders.keep_as_best(1, "a=1")
    Folders(tmp_path / "run").recover_best(2, "a=2")
    assert (tmp_path / "run/best/number").read_text() == "2"
    assert best_design(tmp_path / "run") == "a=2"


@pytest.mark.slow
def test_results_before_an_outage_stay_and_are_not_paid_for_again(tmp_path):
    """x0 is the first evaluation, and fails last."""
    script = """\
[ $a = 4.0 ] && [ ! -e $H/back ] && until [ $(wc -l < $H/log) -ge 9 ]; do sleep 0.05; done
[ ! -e $H/back ] && [ $(wc -l < $H/log) -ge 9 ] && exit 1
echo $a $b >> $H/log
"""
    study(tmp_path, script, ", x0: {a: 4, b: 4}, on_error: worst", "max_fes: 30\nworkers: 2")
    assert "paused" in cnrga("run", "c.yaml", cwd=tmp_path, status=1).stderr
    assert len(load_evaluations(tmp_path / "results")) == len(logged(tmp_path)) == 9
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"back": ""}))
    evaluations = load_evaluations(tmp_path / "results")
    assert evaluations["evaluation"].tolist() == [*range(1, 31)]
    assert len(set(logged(tmp_path))) == len(logged(tmp_path)) == 30
    assert "better than 33," in lead(tmp_path)


@pytest.mark.parametrize("death", ["kill -TERM $$", "exit 143"])
def test_a_program_that_is_killed_once_gets_another_try(tmp_path, death):
    study(tmp_path, f"echo $a >> $H/log; [ $(wc -l < $H/log) = 2 ] && {death}\n", ", on_error: worst", "max_fes: 4")
    cnrga("run", "c.yaml", cwd=tmp_path)
    assert [row["failure"] for row in journal_rows(tmp_path / JOURNAL)] == [""] * 4
    assert logged(tmp_path)[1] == logged(tmp_path)[2]


def test_sigterm_while_planning_saves_first_and_then_ends_the_process():
    code = "import os, signal, time; from cnrga_cli.run.evaluation.interruption import if_interrupted\n"
    code += (
        "with if_interrupted(lambda: print('saved', flush=True)): os.kill(os.getpid(), signal.SIGTERM); time.sleep(60)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "saved\n"
    assert done.returncode == -signal.SIGTERM


@pytest.mark.slow
def test_a_run_outlives_its_reader(tmp_path):
    files = {"m.py": "def f(x):\n    print(x)\n    return x[0]"}
    files["c.yaml"] = "problems: [{name: p, objective: m.py:f, bounds: [[0, 1], [0, 1]]}]\nmax_fes: 6"
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        subprocess.run([*COMMAND, "run", "c.yaml"], cwd=write(tmp_path, files), stdout=pipe, stderr=pipe, check=True)
    assert len(journal_rows(tmp_path / JOURNAL)) == 6


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["cnrbo", "random"])
def test_a_command_has_a_journal_and_an_older_run_without_one_is_not_paid_for_again(tmp_path, algorithm):
    rest = f"algorithms: [{algorithm}]\nmax_fes: "
    cnrga("run", "c.yaml", cwd=study(tmp_path, "", rest=rest + "5"))
    (journal,) = tmp_path.glob("results/c/journals/*/*.csv")
    journal.unlink()
    assert "Finished 0 runs" in cnrga("run", "c.yaml", cwd=tmp_path).stderr
    assert "max_fes was [5]" in cnrga("run", "c.yaml", cwd=study(tmp_path, "", rest=rest + "9"), status=2).stderr


@given(st.floats(-1e150, 1e150))
def test_a_plain_placeholder_writes_at_most_twenty_characters(number):
    template = Template("deck", b"{{ a }}", read_variables({"a": (-1e150, 1e150)}))
    text = template.filled([number]).decode()
    assert len(text) <= 20
    assert float(text) == pytest.approx(number, rel=5e-13, abs=0)
    assert text == repr(number) or len(repr(number)) > 20


def test_runs_of_a_release_that_wrote_longer_numbers_resume_with_a_warning(tmp_path):
    entry = "{name: p, command: [cat, deck], templates: [deck], variables: {a: [1e-5, 9e-5]}}"
    write(tmp_path, {"deck": "{{ a }}", "c.yaml": f"problems: [{entry}]\nmax_fes: 4"})
    cnrga("run", "c.yaml", cwd=tmp_path)
    assert "more than 20" not in cnrga("run", "c.yaml", cwd=tmp_path).stderr
    manifest = json.loads((tmp_path / "results/c/manifest.json").read_text())
    assert "scipy" in manifest["environments"][0]["versions"]
    manifest["environments"][0]["versions"]["cnrga"] = "1.5.2"
    (tmp_path / "results/c/manifest.json").write_text(json.dumps(manifest))
    assert "more than 20 characters" in cnrga("run", "c.yaml", cwd=tmp_path).stderr


def test_a_line_with_nan_for_a_variable_is_named(tmp_path):
    cnrga("run", "c.yaml", cwd=study(tmp_path, "", rest="max_fes: 4"))
    lines = (tmp_path / JOURNAL).read_text().splitlines()
    (tmp_path / JOURNAL).write_text("\n".join([*lines[:-1], "4,2.0,nan,1.0,", ""]))
    assert "damaged at line 6" in cnrga("run", "c.yaml", cwd=study(tmp_path, "", rest="max_fes: 9"), status=1).stderr


@pytest.mark.slow
def test_a_python_that_prints_as_it_starts(tmp_path):
    write(study(tmp_path, "", rest="max_fes: 3"), {"site/sitecustomize.py": "print('hello')"})
    cnrga("run", "c.yaml", cwd=tmp_path, env={"PYTHONPATH": str(tmp_path / "site"), "PYTHONUNBUFFERED": "1"})
    assert len(journal_rows(tmp_path / JOURNAL)) == 3


def test_numba_must_not_be_disabled(tmp_path):
    write(tmp_path, {"c.yaml": "functions: 1\ndimension: 2\nmax_fes: 200\nalgorithms: [cnrga]"})
    assert "NUMBA_DISABLE_JIT" in cnrga("run", "c.yaml", cwd=tmp_path, env={"NUMBA_DISABLE_JIT": "1"}, status=2).stderr


def test_a_numba_without_its_private_methods_is_called_the_public_way():
    code = """\
from numba.core import caching
from cnrga_cli.compiled import jit
private = caching.Cache._load_overload
del caching.Cache._load_overload
caching.Cache.load_overload = lambda self, signature, context: print("public") or private(self, signature, context)
print(jit._MendingCache(jit.routine).load_overload((), None), jit._entry_point(abs, (-1,))(-1))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.split() == ["public", "None", "1"], done.stderr


def test_a_process_that_is_older_than_its_parents_id_is_no_child(monkeypatch):
    monkeypatch.setattr(psutil, "Process", lambda pid: SimpleNamespace(create_time=lambda: 100.0))
    assert process_groups._is_child(SimpleNamespace(create_time=lambda: 101.0), parent=7)
    assert not process_groups._is_child(SimpleNamespace(create_time=lambda: 50.0), parent=7)


def test_commands_are_quoted_for_the_platform(monkeypatch):
    assert escapes.command_line(["cnrga", Path("my runs")]) == "cnrga 'my runs'"
    monkeypatch.setattr(escapes, "sys", SimpleNamespace(platform="win32"))
    assert escapes.command_line(["cnrga", "my runs\\a"]) == 'cnrga "my runs\\a"'
