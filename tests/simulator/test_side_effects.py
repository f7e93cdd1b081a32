"""Users' code that writes files, changes folder, exits, crashes, hangs, starts processes or draws random numbers."""

import json
import pickle
import shutil
import subprocess
from dataclasses import replace
from queue import SimpleQueue

import pytest

from cnrga_cli.config.load import load_config
from cnrga_cli.experiment import local, tasks
from cnrga_cli.workers.processes import Worker

from support import COMMAND, cnrga, is_alive, journal_rows, read_csv, results_in, wait_for, write

MODEL = """\
import ctypes, multiprocessing, os, random, subprocess, sys, tempfile, time
import numpy as np

noise = np.random.default_rng(0)

def square(value):
    return value * value

def plain(x):
    return x[0] * x[0] + x[1] * x[1]

def pooled(x, method):
    with multiprocessing.get_context(method).Pool(1) as pool:
        return sum(pool.map(square, x.tolist()))

forks = lambda x: pooled(x, None)
spawns = lambda x: pooled(x, "spawn")

def moves(x):
    os.chdir(tempfile.mkdtemp(dir=os.path.dirname(__file__)))
    return plain(x)

def writes(x):
    subprocess.run(f"echo {plain(x)} > deck.new; mv deck.new deck.in", shell=True)
    time.sleep(0.02)
    return float(open("deck.in").read())

def noisy(x):
    return plain(x) + noise.normal()

def shaky(x):
    return plain(x) + np.random.normal() + random.random()

def hang():
    child = subprocess.Popen(["sleep", "600"])
    print(child.pid, file=open("children", "a"), flush=True)
    child.wait()

exits = lambda x: sys.exit("meshing failed") if x[0] > 0.5 else plain(x)
crashes = lambda x: ctypes.string_at(0) if x[0] > 0.5 else plain(x)
hangs = lambda x: hang() if x[0] > 0.5 else plain(x)
"""
SQUARES = """awk '{printf "%.17g\\n", $1*$1 + $2*$2}'"""


@pytest.fixture
def run(tmp_path):
    def run(entry, rest="max_fes: 10\nseeds: 2", *options, algorithm="LRU", **expected):
        problem = f"{{name: p, bounds: [[-1, 1], [-1, 1]], {entry}}}"
        config = f"problems: [{problem}]\nalgorithms: [{algorithm}]\njournal: true\n{rest}"
        write(tmp_path, {"c.yaml": config} | ({} if (tmp_path / "model.py").exists() else {"model.py": MODEL}))
        return cnrga("run", "c.yaml", "--out", "out", *options, cwd=tmp_path, **expected).stderr

    run.rows = lambda: [row for path in sorted(tmp_path.glob("out/journals/*/*.csv")) for row in journal_rows(path)]
    return run


def assert_true_values(rows, count):
    assert len(rows) == count
    for row in rows:
        assert float(row["value"]) == pytest.approx(float(row["x0"]) ** 2 + float(row["x1"]) ** 2, rel=1e-14)


@pytest.mark.slow
def test_commands_that_share_a_folder_run_one_at_a_time(run, tmp_path):
    write(tmp_path, {"wrapper.sh": f"#!/bin/sh\ncat > deck.in\nsleep 0.05\n{SQUARES} deck.in"})
    assert run("command: [./wrapper.sh]", "max_fes: 10\nseeds: 2").count("one at a time") == 1
    assert_true_values(run.rows(), 20)


@pytest.mark.slow
@pytest.mark.parametrize(("rest", "options"), [("seeds: 2", ["--jobs", 2]), ("workers: 2", [])])
def test_jobs_or_workers_let_them_run_side_by_side(run, tmp_path, rest, options):
    write(tmp_path, {"meet.sh": "touch here.$$\nwhile [ $(ls here.* | wc -l) -lt 2 ]; do sleep 0.05; done\necho 1"})
    assert "one at a time" not in run("command: [sh, meet.sh], timeout: 60", f"max_fes: 2\n{rest}", *options)


@pytest.mark.slow
@pytest.mark.parametrize("rest", ["", "workers: 1"])
def test_functions_run_one_at_a_time_too(run, rest):
    assert run("objective: 'model.py:writes'", f"max_fes: 15\nseeds: 2\n{rest}").count("one at a time") == 1
    assert_true_values(run.rows(), 30)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["forks", "spawns", "moves"])
def test_child_processes_and_a_change_of_folder(run, tmp_path, name):
    run(f"objective: 'model.py:{name}'", "max_fes: 2\nseeds: 2", "--jobs", 1)
    assert_true_values(run.rows(), 4)
    assert len(list(tmp_path.rglob("*.csv"))) == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "cause"), [("exits", "meshing failed"), ("crashes", "killed by signal 11"), ("hangs", "timeout of 2 s")]
)
def test_an_exit_a_crash_or_a_hang_is_one_failed_evaluation(run, tmp_path, name, cause):
    entry = f"objective: 'model.py:{name}', timeout: 2"
    stopped = run(entry, "max_fes: 8", status=1)
    assert (cause in stopped, "while evaluating x = [0." in stopped, "on_error: worst" in stopped) == (True,) * 3
    said = run(f"{entry}, on_error: worst", "max_fes: 8")
    failed = [row for row in run.rows() if float(row["x0"]) > 0.5]
    assert {cause in row["failure"] for row in failed} == {True}
    assert f"{len(failed)} evaluation" in said
    assert_true_values([row for row in run.rows() if row not in failed], 8 - len(failed))
    for pid in (tmp_path / "children").read_text().split() if name == "hangs" else []:
        wait_for(lambda pid=pid: not is_alive(int(pid)), 20)


@pytest.mark.slow
def test_a_timeout_ends_all_that_a_program_started(run, tmp_path):
    entry = "command: [sh, -c, '(sleep 600 & echo $! > orphan); sleep 600 & echo $! > child; wait'], timeout: 2"
    assert "timeout of 2 s" in run(entry, "max_fes: 1", status=1)
    wait_for(lambda: not any(is_alive(int((tmp_path / name).read_text())) for name in ("orphan", "child")), 20)


def second_seed(run, tmp_path, entry, rest, **options):
    shutil.rmtree(tmp_path / "out", ignore_errors=True)
    run(entry, f"max_fes: 20\n{rest}", "--jobs", 1, **options)
    return next(rows for name, rows in results_in(tmp_path / "out").items() if "seed2" in name)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "alone"), [("noisy", "seeds: [2]"), ("shaky", "seeds: [2]\nworkers: 3")])
def test_a_run_does_not_depend_on_the_runs_before_it(run, tmp_path, name, alone):
    entry = f"objective: 'model.py:{name}'"
    assert second_seed(run, tmp_path, entry, "seeds: 2") == second_seed(run, tmp_path, entry, alone)
    noise = [float(row["value"]) - float(row["x0"]) ** 2 - float(row["x1"]) ** 2 for row in run.rows()]
    assert len({round(value, 9) for value in noise}) == 20


@pytest.mark.slow
def test_nor_does_it_with_a_users_optimizer(run, tmp_path):
    optimizer = """
import os, numpy as np
made = []
class Mine:
    def __init__(self, bounds, rng):
        made.append(os.chdir("/"))
    def ask(self):
        return np.random.random((5, 2)) / len(made)
    def tell(self, points, values):
        pass
"""
    write(tmp_path, {"opt.py": optimizer})
    results = [
        second_seed(run, tmp_path, "objective: 'model.py:plain'", f"seeds: {seeds}", algorithm="'opt.py:Mine'")
        for seeds in ("2", "[2]")
    ]
    assert results[0] == results[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "entry", ["command: [python3, simulate.py]", "command: [sh, run.sh]", "objective: 'outer.py:f'"]
)
def test_an_edit_to_an_imported_module_is_noticed(run, tmp_path, entry):
    files = {"simulate.py": "from parts.beam import f\nprint(f(0))", "run.sh": "python3 simulate.py"}
    files |= {"outer.py": "def f(x):\n    from parts import beam\n    return beam.f(x)"}
    write(tmp_path, files | {"parts/beam.py": "f = lambda x: 1", "unused.py": ""})
    run(entry, "max_fes: 1")
    write(tmp_path, {"unused.py": "# edited"})
    # A folder of the first release knows nothing of imports. It stays valid, and learns of them.
    manifest = json.loads((tmp_path / "out/manifest.json").read_text())
    del manifest["config"]["problems"][0]["settings"]["imports"]
    (tmp_path / "out/manifest.json").write_text(json.dumps(manifest | {"format_version": 1}))
    run(entry, "max_fes: 1\nseeds: 2")
    write(tmp_path, {"parts/beam.py": "f = lambda x: 2"})
    message = run(entry, "max_fes: 1\nseeds: 3", status=2)
    assert "parts/beam.py, used by" in message
    assert "Finished 1 run" in run(f"{entry}, {message.split('`')[-2]}", "max_fes: 1\nseeds: 3")


def test_a_program_that_is_edited_under_a_run_stops_it(run, tmp_path):
    write(tmp_path, {"sim.sh": "echo 1\nsed -i s/1/22/ $0"})
    assert "sim.sh has changed" in run("command: [sh, sim.sh], on_error: worst", "max_fes: 5", status=1)
    assert [row["value"] for row in run.rows()] == ["1.0"]


SOLVER = f"""#!/bin/sh
[ -e licence.ok ] || [ $(wc -l < calls) -lt $1 ] || {{ echo "no licence available" >&2; exit 3; }}
echo >> calls
{SQUARES}"""


@pytest.mark.slow
@pytest.mark.parametrize(("working", "budget"), [(0, 20), (3, 200)])
def test_an_outage_costs_nothing(run, tmp_path, working, budget):
    write(tmp_path, {"solver.sh": SOLVER, "calls": ""})
    entry, rest = f"command: [./solver.sh, '{working}'], on_error: worst", f"max_fes: {budget}"
    message = run(entry, rest, status=1)
    assert ("no licence available" in message, "run the same command again" in message) == (True, True)
    report = cnrga("report", "out", "--format", "markdown", cwd=tmp_path).stdout
    assert f"| {working} of {budget} | 0 |" in report
    (tmp_path / "licence.ok").touch()
    run(entry, rest)
    assert len((tmp_path / "calls").read_text()) == budget
    assert read_csv(tmp_path / "out/runs/cnrga-lru/p_D2_seed1.csv")[-1]["failed_evaluations"] == "0"


@pytest.mark.slow
def test_a_refused_journal_is_not_met_with_advice_to_run_again(run, tmp_path):
    run("objective: 'model.py:plain'", "max_fes: 5")
    (journal,) = tmp_path.glob("out/journals/*/*.csv")
    journal.write_text(journal.read_text().replace("\n2,", "\n2,?"))
    message = run("objective: 'model.py:plain'", "max_fes: 6", status=1)
    assert ("damaged at line 4" in message, "same command" in message) == (True, False)


@pytest.mark.slow
def test_a_larger_budget_for_lshade_is_announced_and_pays_for_no_point_twice(run, tmp_path):
    write(tmp_path, {"log.sh": f"tee -a points | {SQUARES}"})
    run("command: [sh, log.sh]", "max_fes: 80", algorithm="lshade")
    assert "cannot continue" in run("command: [sh, log.sh]", "max_fes: 120", "--dry-run", algorithm="lshade")
    assert "cannot continue" in run("command: [sh, log.sh]", "max_fes: 120", algorithm="lshade")
    points = (tmp_path / "points").read_text().splitlines()
    assert set(points[:80]).isdisjoint(points[80:])
    assert len(points) <= 200 - 36
    assert_true_values(run.rows(), 200)


@pytest.mark.slow
def test_workers_leave_every_row_of_a_run_file_as_it_is(run, tmp_path):
    entry, algorithm = "objective: 'model.py:plain'", "{name: LRU, population: 6, memory_threshold: 9}"
    one, three = (second_seed(run, tmp_path, entry, f"seeds: [2]\nworkers: {n}", algorithm=algorithm) for n in (1, 3))
    assert one == three
    assert int(one[-1]["mutations"]) > 0


@pytest.mark.slow
def test_x0_and_target(run, tmp_path):
    run(
        "objective: 'model.py:plain', x0: [0.5, -1], target: 0.01",
        "max_fes: [250, 5000]",
        algorithm="{name: LRU, population: 20}",
    )
    rows = run.rows()
    first_hit = next(number for number, row in enumerate(rows) if float(row["value"]) <= 0.01)
    assert (rows[0]["x0"], rows[0]["x1"], len(rows)) == ("0.5", "-1.0", (first_hit // 20 + 1) * 20)
    assert read_csv(tmp_path / "out/runs/cnrga-lru/p_D2_seed1.csv")[-1]["status"] == "target"
    assert cnrga("report", "out", "--format", "csv", cwd=tmp_path).stderr == ""


def test_what_is_sent_to_a_cluster_holds_no_path_objects(tmp_path):
    problems = (
        "[{name: a, objective: 'model.py:plain', bounds: [[0, 1]]}, {name: b, command: [echo], bounds: [[0, 1]]}]"
    )
    write(tmp_path, {"model.py": MODEL, "c.yaml": f"max_fes: 1\nalgorithms: [LRU]\nproblems: {problems}"})
    assert b"pathlib" not in pickle.dumps(list(load_config(tmp_path / "c.yaml").experiment.runs()))


@pytest.mark.slow
def test_a_model_runs_where_its_folder_does_not_exist(tmp_path):
    """As on a cluster's worker with another disk, or another system."""
    model = "from helper import K\nf = lambda x: K * float(open('data.txt').read())"
    config = "max_fes: 1\nalgorithms: [LRU]\nproblems: [{name: a, objective: 'model.py:f', bounds: [[0, 1]]}]"
    write(tmp_path, {"model.py": model, "helper.py": "K = 2", "data.txt": "21", "c.yaml": config})
    (run,) = load_config(tmp_path / "c.yaml").experiment.runs()
    code = run.problem.objective
    code = code.with_files({name: (tmp_path / name).read_bytes() for name in code.needed_files()[1]})
    far = replace(run.problem, objective=replace(code, folder=r"C:\Users\me", start=r"C:\Users\me"))
    worker = Worker(inbox := SimpleQueue())
    worker.call(local._attempt, tasks.RunTask(replace(run, problem=far)))
    while isinstance(news := inbox.get()[1], tasks.Progress | tasks.Notice):
        pass
    Worker.stop([worker])
    assert ",42.0," in news.text


@pytest.mark.slow
def test_a_low_ulimit_is_refused_at_once_and_a_sufficient_one_works(tmp_path):
    def limited(kilobytes, budget):
        write(tmp_path, {"c.yaml": f"functions: 1\nmax_fes: {budget}\nalgorithms: [cnrga]"})
        command = ["sh", "-c", f'ulimit -v {kilobytes}; exec "$@"', "sh", *COMMAND, "run", "c.yaml"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        return done.returncode, done.stderr

    for kilobytes, budget, cause in ((400_000, 100, "ulimit -v"), (1_000_000, 1e7, "would not fit")):
        status, message = limited(kilobytes, budget)
        assert (status, cause in message) == (2, True), message
    assert limited(820_000, 10_000)[0] == 0
