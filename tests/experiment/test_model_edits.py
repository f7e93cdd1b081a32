"""An edit to what a model reads is refused, and nothing else is."""

import os
import re
import shutil

import pytest

from cnrga_cli import load_evaluations, minimize

from support import cnrga, journal_rows, write

SQUARE = """awk -v w=$w '{printf "%.17g\\n", (w - $1)^2 + $1}'"""
READS = "from pathlib import Path\nhere = Path(__file__).parent\n"
FUNCTION = "objective: 'model.py:f'"
SCRIPT = "command: [sh, sim.sh]"
#: Each reads load.txt.
MODELS = {
    "function": (FUNCTION, {"model.py": READS + "f = lambda x: x['w'] + float((here / 'load.txt').read_text())"}),
    "on import": (
        FUNCTION,
        {"model.py": "import numpy\nload = numpy.loadtxt('load.txt')\nf = lambda x: x['w'] + load"},
    ),
    "computed name": (FUNCTION, {"model.py": "f = lambda x: x['w'] + float(open('daol'[::-1] + '.txt').read())"}),
    "through a program": (
        FUNCTION,
        {
            "model.py": "import subprocess\nf = lambda x: float(subprocess.check_output(['sh', 's.sh']))",
            "s.sh": "cat load.txt",
        },
    ),
    "argument": ("command: [sh, sim.sh, load.txt]", {"sim.sh": f'read w; {SQUARE} "$1"'}),
    "script": (SCRIPT, {"sim.sh": f"read w; {SQUARE} load.txt"}),
    "fresh folder": (f"{SCRIPT}, copy: []", {"sim.sh": f'read w; {SQUARE} "$(dirname "$0")/load.txt"'}),
}


def config(entry, rest="max_fes: 3"):
    return f"algorithms: [random]\nproblems: [{{name: p, variables: {{w: [0, 10]}}, {entry}}}]\n{rest}\n"


def run(home, entry, rest="max_fes: 3", *options, **expected):
    return cnrga("run", "c.yaml", *options, cwd=write(home, {"c.yaml": config(entry, rest)}), **expected).stderr


def line_in(message):
    return re.search(r"`(fingerprint: \w+)`", message)[1]


@pytest.mark.slow
@pytest.mark.parametrize("kind", MODELS)
def test_an_edit_to_the_data_is_refused_but_no_touch_move_or_other_edit(tmp_path, kind):
    entry, files = MODELS[kind]
    home = write(tmp_path / "here", files | {"load.txt": "2\n", "notes.txt": ""})
    run(home, entry)
    home = shutil.move(home, tmp_path / "there")
    os.utime(home / "load.txt")
    assert "Finished 1 run" in run(write(home, {"notes.txt": "edited"}), entry, "max_fes: 4")
    write(home, {"load.txt": "8\n"})
    assert "load.txt, used by" in run(home, entry, "max_fes: 4", status=2)
    assert "load.txt changed after the runs on p were made" in cnrga("report", "results", cwd=home).stderr
    assert "Finished 1 run" in run(write(home, {"load.txt": "2\n"}), entry, "max_fes: 5")


def test_it_is_refused_without_a_journal_too(tmp_path):
    entry, files = MODELS["function"]
    run(write(tmp_path, files | {"load.txt": "2"}), entry, "max_fes: 3\njournal: false")
    assert "load.txt" in run(write(tmp_path, {"load.txt": "8"}), entry, "max_fes: 3\njournal: false", status=2)


def test_data_beside_the_folder_that_the_command_is_typed_in_are_watched(tmp_path):
    files = {"study/model.py": "f = lambda x: float(open('data/load.txt').read())", "data/load.txt": "2"}
    cnrga("run", "study/c.yaml", cwd=write(tmp_path, files | {"study/c.yaml": config(FUNCTION)}))
    write(tmp_path, {"data/load.txt": "8"})
    assert "../data/load.txt" in cnrga("run", "study/c.yaml", cwd=tmp_path, status=2).stderr


@pytest.mark.slow
def test_folders_with_other_data_are_neither_one_experiment_nor_merged(tmp_path):
    entry, files = MODELS["argument"]
    for load in "28":
        write(tmp_path / load, files | {"load.txt": load, "c.yaml": config(entry)})
    cnrga("run", "2/c.yaml", cwd=tmp_path)
    assert "load.txt" in cnrga("run", "8/c.yaml", cwd=tmp_path, status=2).stderr
    cnrga("run", "8/c.yaml", "--out", "other", cwd=tmp_path)
    assert "load.txt" in cnrga("report", "results", "other", "--merge", cwd=tmp_path, status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("entry", "files"),
    [
        (SCRIPT, {"sim.sh": "cat loads/*.txt"}),
        (FUNCTION, {"model.py": READS + "f = lambda x: len([*here.glob('loads/*.txt')])"}),
    ],
)
def test_a_further_data_file_is_refused(tmp_path, entry, files):
    run(write(tmp_path, files | {"loads/a.txt": "1\n"}), entry)
    assert "loads/" in run(write(tmp_path, {"loads/b.txt": "2\n"}), entry, status=2)


WRITERS = {
    "function": (
        FUNCTION,
        {
            "model.py": """\
import json, os, sqlite3, subprocess
def f(x):
    print(x, file=open("trace.txt", "a"))
    cache = json.load(open("cache.json")) if os.path.exists("cache.json") else {}
    if str(x) not in cache:
        open("deck.in", "w").write(str(x["w"]))
        subprocess.run(["cp", "deck.in", "result.txt"])
        cache[str(x)] = float(open("result.txt").read())
        json.dump(cache, open("cache.new", "w"))
        os.replace("cache.new", "cache.json")
    with sqlite3.connect("store.db") as store:
        store.execute("create table if not exists seen (w)")
        store.execute("insert into seen values (?)", [x["w"]])
    return cache[str(x)]
"""
        },
    ),
    "program": (
        SCRIPT,
        {
            "sim.sh": """\
read w; TRACE=trace.txt; CACHE=cache.txt
echo $w >> $TRACE
if ! grep -qx $w $CACHE; then
  echo $w > deck.in; cp deck.in result.txt; cat result.txt >> $CACHE; cp deck.in kept_$w.dat
fi
ls kept_*.dat > /dev/null
grep -x $w $CACHE
"""
        },
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("before", ["nothing", "check", "leftovers"])
def test_a_log_a_cache_and_a_scratch_deck_bring_no_refusal(tmp_path, kind, before):
    """After `check`, the first evaluation finds its result in the cache, and leaves the files as they are."""
    entry, files = WRITERS[kind]
    entry += ", x0: {w: 1}"
    write(tmp_path, files | {"c.yaml": config(entry)})
    if before == "check":
        cnrga("check", "c.yaml", cwd=tmp_path)
    elif before == "leftovers":
        write(tmp_path, {"trace.txt": "", "deck.in": "5", "result.txt": "5", "cache.json": "{}", "cache.txt": ""})
    run(tmp_path, entry, "max_fes: 4")
    run(tmp_path, entry, "max_fes: 6", "--out", "other")
    for name in ("trace.txt", "cache.json", "cache.txt", "store.db", "result.txt"):
        (tmp_path / name).unlink(missing_ok=True)
    run(tmp_path, entry, "max_fes: 8")
    evaluations = load_evaluations(tmp_path / "results")
    assert len(evaluations) == 8
    assert (evaluations["value"] == evaluations["w"]).all()


def test_an_old_output_that_the_first_failing_evaluations_leave_alone_is_not_taken_for_data(tmp_path):
    script = "read w; [ $w = 1.0 ] && exit 1; echo $w | tee out.txt > /dev/null; cat out.txt"
    write(tmp_path, {"sim.sh": script, "out.txt": "old"})
    assert "Finished 1 run" in run(tmp_path, f"{SCRIPT}, x0: {{w: 1}}, on_error: worst", "max_fes: 5")


#: Stands for a user who saves the file while this evaluation is under way.
EDITING = 'read w; echo >> count; [ $(wc -l < count) = "$AT" ] && echo 8 > "$EDITED"\n' + f"{SQUARE} load.txt"


@pytest.mark.slow
def test_an_evaluation_during_which_the_data_are_edited_is_no_result(tmp_path):
    write(tmp_path, {"sim.sh": EDITING, "load.txt": "2\n"})
    message = run(tmp_path, f"{SCRIPT}, on_error: worst", "max_fes: 5", env={"AT": "3", "EDITED": "load.txt"}, status=1)
    assert "load.txt has changed while the run was under way" in message
    assert len(load_evaluations(tmp_path / "results")) == 2
    run(write(tmp_path, {"load.txt": "2\n"}), f"{SCRIPT}, on_error: worst", "max_fes: 5")
    evaluations = load_evaluations(tmp_path / "results")
    assert evaluations["value"].tolist() == pytest.approx(((evaluations["w"] - 2) ** 2 + 2).tolist())


@pytest.mark.slow
@pytest.mark.parametrize("rest", ["max_fes: 5", "max_fes: 5\nmax_time: 0.001"])
def test_an_edit_during_the_very_first_evaluation_is_not_taken_for_the_models_own(tmp_path, rest):
    write(tmp_path, {"sim.sh": EDITING, "load.txt": "2\n"})
    if "max_time" in rest:
        run(tmp_path, SCRIPT, rest, env={"AT": "1", "EDITED": "load.txt"})
    assert "load.txt has changed" in run(tmp_path, SCRIPT, rest, env={"AT": "1", "EDITED": "load.txt"}, status=1)
    assert "load.txt" in run(write(tmp_path, {"load.txt": "2\n"}), SCRIPT, rest, status=2)


@pytest.mark.slow
def test_a_user_can_list_a_file_that_the_model_writes_only_now_and_then(tmp_path):
    write(tmp_path, {"sim.sh": "ls rare.txt >&2; " + EDITING, "load.txt": "2", "rare.txt": ""})
    environment = {"AT": "3", "EDITED": "rare.txt"}
    assert ".cnrga-written" in run(tmp_path, SCRIPT, "max_fes: 5", env=environment, status=1)
    with open(tmp_path / ".cnrga-written", "a") as listed:
        listed.write("rare.txt\r\n")
    assert "Finished 1 run" in run(tmp_path, SCRIPT, "max_fes: 5")


@pytest.mark.slow
@pytest.mark.parametrize("edited", ["model.py", "helper.py", "load.txt"])
def test_a_fingerprint_line_accepts_the_files_once(tmp_path, edited):
    entry, files = MODELS["function"]
    files = {"model.py": f"import helper\n{files['model.py']}", "helper.py": "", "load.txt": "2"}
    run(write(tmp_path, files), entry)
    first = line_in(run(write(tmp_path, {edited: files[edited] + "\n"}), entry, status=2))
    assert "Finished 0 runs" in run(tmp_path, f"{entry}, {first}")
    assert "Finished 1 run" in run(tmp_path, entry, "max_fes: 4")
    write(tmp_path, {edited: files[edited] + "\n\n"})
    second = line_in(run(tmp_path, f"{entry}, {first}", "max_fes: 5", status=2))
    assert second != first
    assert "Finished 1 run" in run(tmp_path, f"{entry}, {second}", "max_fes: 5")
    assert len(journal_rows(next(tmp_path.glob("results/c/journals/*/*.csv")))) == 5


@pytest.mark.slow
def test_a_line_that_was_there_from_the_start_accepts_no_edit_to_an_optimizer(tmp_path):
    code = "def mine(fun, bounds, max_fes, rng):\n    fun(rng.uniform(*bounds.T))\n"
    text = "functions: 1\ndimension: 2\nmax_fes: 5\nalgorithms: [{name: 'o.py:mine', fingerprint: a}]"
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"o.py": code, "c.yaml": text}))
    assert "change the line" in cnrga("run", "c.yaml", cwd=write(tmp_path, {"o.py": code + "#"}), status=2).stderr
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": text.replace(": a}", ": b}")}))


BOWL = "def f(x):\n    load = float(open('load.txt').read())\n    return (x['w'] - load) ** 2 + load\n"
BOWL += "def g(x):\n    return (x['w'] - 8) ** 2 + 8\n"
JOURNAL = "results/a/journals/cnrbo/p_D1_seed1.csv"


def later_run(home, x0, function="f", algorithm="cnrbo", rest=""):
    entry = f"{{name: p, objective: 'model.py:{function}', variables: {{w: [0, 10]}}, x0: {x0}{rest}}}"
    text = f"algorithms: [{algorithm}]\nmax_fes: 12\nproblems: [{entry}]"
    return cnrga("run", "b.yaml", cwd=write(home, {"b.yaml": text})).stderr


@pytest.fixture
def first_run(tmp_path):
    text = f"max_fes: 10\nproblems: [{{name: p, {FUNCTION}, variables: {{w: [0, 10]}}}}]"
    cnrga("run", "a.yaml", cwd=write(tmp_path, {"a.yaml": text, "model.py": BOWL, "load.txt": "2"}))
    shutil.copy(tmp_path / JOURNAL, tmp_path / "copy.csv")
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize(
    ("x0", "function", "edit", "algorithm"),
    [
        (JOURNAL, "f", {"model.py": BOWL.replace("float(", "6 + float(")}, "cnrbo"),
        (JOURNAL, "f", {"load.txt": "8"}, "cnrma"),
        ("copy.csv", "f", {"load.txt": "8"}, "cnrbo"),
        ("copy.csv", "g", {}, "cnrbo"),
    ],
)
def test_the_journal_of_another_model_only_says_where_to_start(first_run, x0, function, edit, algorithm):
    assert "evaluated again" in later_run(write(first_run, edit), x0, function, algorithm)
    evaluations = load_evaluations(first_run / "results/b")
    assert evaluations["w"][0] == pytest.approx(2, abs=1e-3)
    assert evaluations["value"].tolist() == pytest.approx(((evaluations["w"] - 8) ** 2 + 8).tolist())
    (row,) = cnrga("report", "results/b", "--format", "csv", cwd=first_run).stdout.splitlines()[1:]
    assert float(row.split(",")[7]) == evaluations["value"].min()
    assert algorithm != "cnrbo" or evaluations["value"].min() == pytest.approx(8)


@pytest.mark.slow
def test_an_accepted_edit_leaves_x0_as_good_as_it_was(first_run):
    assert "evaluated again" not in later_run(first_run, JOURNAL)
    write(first_run, {"model.py": BOWL + "# a comment"})
    assert "evaluated again" not in later_run(first_run, JOURNAL, rest=", fingerprint: harmless")
    shutil.rmtree(first_run / "results/b")
    text = (first_run / "a.yaml").read_text().replace("name: p", "name: p, fingerprint: harmless")
    cnrga("run", "a.yaml", cwd=write(first_run, {"a.yaml": text}))
    assert "evaluated again" not in later_run(first_run, JOURNAL)


@pytest.mark.slow
def test_minimize_tells_whether_a_configs_journal_is_of_its_function(first_run, monkeypatch):
    monkeypatch.chdir(first_run)
    model = {"__name__": "model", "__file__": str(first_run / "model.py")}
    exec(compile(BOWL, model["__file__"], "exec"), model)
    same = minimize(model["f"], {"w": (0, 10)}, x0=JOURNAL, algorithm="random", max_fes=1, seed=1)
    assert same.fun == load_evaluations("results")["value"].min()
    other = minimize(model["g"], {"w": (0, 10)}, x0=JOURNAL, algorithm="cnrbo", max_fes=10, seed=1)
    assert (other.x["w"], other.fun) == pytest.approx((8, 8), abs=1e-3)
