"""With default settings no evaluation is lost, and none gives a wrong number in silence."""

import os
import re
import resource
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from cnrga_cli import load_evaluations, load_results, minimize
from cnrga_cli.simulator import disk_space
from cnrga_cli.storage.journal_check import agree

from experiment.held_runs import started
from support import COMMAND, cnrga, program, results_in, wait_for, write

FUNCTION = "objective: 'model.py:f'"
SCRIPT = "command: [sh, sim.sh]"


def study(home, entry, files, rest="max_fes: 4", algorithm="random"):
    problem = f"{{name: p, variables: {{w: [0, 10]}}, {entry}}}"
    return write(home, files | {"c.yaml": f"algorithms: [{algorithm}]\nproblems: [{problem}]\n{rest}\n"})


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


@pytest.mark.slow
def test_a_function_has_a_journal_unless_that_would_be_huge(tmp_path):
    model = {"model.py": "f = lambda x: x['w']"}
    assert "journal" not in cnrga("run", "c.yaml", cwd=study(tmp_path, FUNCTION, model)).stderr
    assert len(load_evaluations(tmp_path / "results")) == 4
    study(tmp_path, FUNCTION, model, "name: huge\nmax_fes: 1e7\nseeds: 3")
    assert "1.2 GB, so there is none for 3 runs" in cnrga("run", "c.yaml", "--dry-run", cwd=tmp_path).stderr


HELD = "read w; echo $w >> started; until [ -e go ]; do sleep 0.02; done; echo $w"


@pytest.mark.slow
def test_the_first_ctrl_c_saves_the_evaluations_under_way(tmp_path):
    study(tmp_path, SCRIPT, {"sim.sh": HELD}, "max_fes: 8\nworkers: 4")
    with started([*COMMAND, "run", "c.yaml"], cwd=tmp_path, stderr=subprocess.PIPE) as runner:
        wait_for(lambda: len(lines(tmp_path / "started")) == 4)
        runner.send_signal(signal.SIGINT)
        assert any("Ctrl-C again" in line for line in runner.stderr)
        (tmp_path / "go").touch()
        assert runner.wait() == 130
    assert sorted(load_evaluations(tmp_path / "results")["w"]) == sorted(map(float, lines(tmp_path / "started")))
    assert len(lines(tmp_path / "started")) == 4


@pytest.mark.slow
@pytest.mark.parametrize("has_journal", [True, False])
def test_a_second_ctrl_c_kills_and_so_does_the_first_without_a_journal(tmp_path, has_journal):
    study(tmp_path, SCRIPT, {"sim.sh": HELD}, f"max_fes: 8\njournal: {has_journal}")
    with started([*COMMAND, "run", "c.yaml"], cwd=tmp_path, stderr=subprocess.PIPE) as runner:
        wait_for(lambda: lines(tmp_path / "started"))
        runner.send_signal(signal.SIGINT)
        if has_journal:
            assert any("Ctrl-C again" in line for line in runner.stderr)
            runner.send_signal(signal.SIGINT)
        assert runner.wait(60) == 130


SHARING = {
    SCRIPT: {"sim.sh": "read w; echo $w > deck.in; echo >> started; sleep 0.2; cat deck.in"},
    FUNCTION: {
        "model.py": "import pathlib, time\ndeck = pathlib.Path('deck.in')\ndef f(x):\n"
        "    deck.write_text(repr(x['w'])); open('started', 'a').write('\\n'); time.sleep(0.2)\n"
        "    return float(deck.read_text())"
    },
}


@pytest.mark.slow
@pytest.mark.parametrize(("entry", "jobs"), [(SCRIPT, ()), (FUNCTION, ("--jobs", "1"))])
def test_runners_and_check_take_turns_in_one_folder(tmp_path, entry, jobs):
    study(tmp_path, entry, SHARING[entry], "max_fes: 16")
    with started([*COMMAND, "run", "c.yaml", *jobs], cwd=tmp_path) as first:
        wait_for(lambda: lines(tmp_path / "started"))
        assert re.search(r"value +5\.0\b", cnrga("check", "c.yaml", cwd=tmp_path).stdout)
        write(tmp_path, {"d.yaml": (tmp_path / "c.yaml").read_text().replace("16", "4\nseeds: [2]")})
        cnrga("run", "d.yaml", cwd=tmp_path)
        assert first.wait() == 0
    evaluations = load_evaluations(tmp_path / "results")
    assert len(evaluations) == 20
    assert (evaluations["value"] == evaluations["w"]).all()


@pytest.mark.slow
def test_waiting_for_a_turn_is_no_timeout(tmp_path):
    study(tmp_path, SCRIPT, {"sim.sh": HELD}, "max_fes: 1")
    write(tmp_path, {"d.yaml": "max_fes: 1\nproblems: [{name: q, command: [cat], bounds: [[0, 1]], timeout: 1}]"})
    with started([*COMMAND, "run", "c.yaml"], cwd=tmp_path):
        wait_for(lambda: lines(tmp_path / "started"))
        with started([*COMMAND, "run", "d.yaml"], cwd=tmp_path, stderr=subprocess.PIPE) as second:
            assert any("take turns" in line for line in second.stderr)
            with pytest.raises(psutil.TimeoutExpired):
                second.wait(1.5)
            (tmp_path / "go").touch()
            assert second.wait() == 0


@pytest.mark.slow
def test_a_model_that_starts_cnrga_in_its_own_folder_does_not_wait_for_itself(tmp_path):
    inner = "max_fes: 1\nproblems: [{name: q, command: [cat], bounds: [[0, 1]]}]"
    script = f"{' '.join(COMMAND)} check inner.yaml >&2 && echo 1"
    cnrga(
        "run",
        "c.yaml",
        cwd=study(tmp_path, f"{SCRIPT}, timeout: 60", {"sim.sh": script, "inner.yaml": inner}, "max_fes: 1"),
    )


ITERATIONS = """read w
awk -v w=$w 'BEGIN{for(i=1;i<=1500;i++) printf "iter %5d  loss = %20.12f\\n", i, w*i/1500}' %s 2>/dev/null
exit 0"""


@pytest.mark.slow
@pytest.mark.parametrize(("redirection", "file"), [("", ""), ("> out.txt", "file: out.txt, ")])
def test_a_cut_off_output_is_no_result_and_is_evaluated_again(tmp_path, redirection, file):
    entry = f"{SCRIPT}, copy: [], on_error: worst, result: {{{file}value: 'loss = +(\\S+)'}}"
    study(tmp_path, entry, {"sim.sh": ITERATIONS.replace("%s", redirection)}, algorithm="cnrbo")

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (19_995, 19_995))

    assert "Make room" in cnrga("run", "c.yaml", cwd=tmp_path, status=1, preexec_fn=fill_the_disk).stderr
    cnrga("run", "c.yaml", cwd=tmp_path)
    evaluations = load_evaluations(tmp_path / "results")
    assert evaluations["value"].tolist() == pytest.approx(evaluations["w"].tolist())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("entry", "files"),
    [
        (SCRIPT, {"sim.sh": "echo lost | cat > /dev/full; echo 1"}),
        (FUNCTION, {"model.py": "import os\nf = lambda x: os.write(os.open('/dev/full', os.O_WRONLY), b'lost')"}),
    ],
)
def test_a_full_disk_is_not_held_against_a_design(tmp_path, entry, files):
    study(tmp_path, f"{entry}, on_error: worst", files)
    assert "Make room" in cnrga("run", "c.yaml", cwd=tmp_path, status=1).stderr
    assert len(lines(next(tmp_path.glob("results/c/journals/*/*.csv")))) == 2


def test_a_disk_without_room_for_a_probe_is_full(tmp_path, monkeypatch):
    disk_space.require_room([tmp_path, tmp_path / "missing"])
    monkeypatch.setattr(disk_space.tempfile, "TemporaryFile", lambda dir: open("/dev/full", "wb"))  # noqa: SIM115
    with pytest.raises(OSError, match="No space"):
        disk_space.require_room([tmp_path])


#: Its comparator makes ngspice give up above 1 mA, with status 0 and a curve that ends early.
ABORTING = """\
* A node with a step in its load
I1 0 a pwl(0 0 0.5m {{ w }}m 2m {{ w }}m 2.01m {5*{{ w }}m})
R1 a 0 1k
C1 a 0 100n
B1 c 0 V = (time < 1.5m && v(a) > 1 && v(c) < 0.5) ? 1 : 0
R2 c 0 1k
.control
tran 10u 4m
let peak = vecmax(v(a))
print peak
quit
.endc
.end
"""


@pytest.mark.slow
@pytest.mark.parametrize(("log", "file"), [("", ""), (" -o, out.log,", "file: out.log, ")])
def test_an_aborted_simulation_fails(tmp_path, log, file):
    entry = f"command: [{program('ngspice')}, -b,{log} s.cir], templates: [s.cir], x0: [{{w: 0.5}}, {{w: 2}}]"
    entry += f", on_error: worst, result: {{{file}value: 'peak = (\\S+)'}}"
    cnrga("run", "c.yaml", cwd=study(tmp_path, entry, {"s.cir": ABORTING}, "max_fes: 2"))
    sound, aborted = load_evaluations(tmp_path / "results").itertuples()
    assert sound.value == pytest.approx(2.5, rel=1e-3)
    assert "simulation(s) aborted" in aborted.failure


@pytest.mark.slow
@pytest.mark.parametrize(
    ("printed", "key", "status"),
    [
        (" *ERROR in e_c3d: nonpositive jacobian", "", 1),
        ("--> FOAM FATAL IO ERROR: (openfoam-2312)", "", 1),
        ("**ERROR NORM** 0.1", "", 0),
        (" *ERROR: too many cutbacks", ", fails_on: []", 0),
        ("solution diverged", ", fails_on: diverged", 1),
    ],
)
def test_fails_on(tmp_path, printed, key, status):
    entry = f"steps: [[sh, sim.sh], [echo, '1']]{key}"
    done = cnrga("check", "c.yaml", cwd=study(tmp_path, entry, {"sim.sh": f"echo '{printed}' >&2"}), status=status)
    assert ("step 1 (sh) printed" in done.stdout) == bool(status)


def test_fails_on_may_shrink_but_not_grow_under_stored_runs(tmp_path):
    cnrga("run", "c.yaml", cwd=study(tmp_path, "command: [cat]", {}))
    cnrga("run", "c.yaml", cwd=study(tmp_path, "command: [cat], fails_on: []", {}))
    assert (
        "fails_on" in cnrga("run", "c.yaml", cwd=study(tmp_path, "command: [cat], fails_on: [x]", {}), status=2).stderr
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("outputs", "key", "status"),
    [
        ("10 + noise(), [0, 0]", "", 1),
        ("10, [noise(), 0]", "", 1),
        ("10 + noise(), [0, 0]", ", noisy: true", 0),
        ("10 + 1e-5 * noise(), [0, noise()]", "", 0),
    ],
)
def test_check_notices_noise(tmp_path, outputs, key, status):
    model = {"model.py": f"from numpy.random import normal as noise\nf = lambda x: ({outputs})"}
    entry = f"{FUNCTION}, constraints: {{sag: {{max: 9}}, seconds: {{}}}}{key}"
    done = cnrga("check", "c.yaml", cwd=study(tmp_path, entry, model, algorithm="cnrbo"), status=status)
    assert ("Add `noisy: true`" in done.stdout) == bool(status)


BOWL = {"model.py": "f = lambda x: ((x['w'] - 2) ** 2 + 7.25, [x['w'] - 9])"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "old", "new"),
    [
        ("", r",7\.25", ",1.25"),
        ("", r"w=[12]\.", "w=6."),
        ("", r"g=-[67]\.", "g=-3."),
        (", noisy: true", r",7\.(\d+),,w", r",1.\1,,w"),
    ],
)
def test_the_journal_counts_where_a_run_file_contradicts_it(tmp_path, key, old, new):
    cnrga("run", "c.yaml", cwd=study(tmp_path, f"{FUNCTION}, constraints: [g]{key}", BOWL, "max_fes: 12", "cnrbo"))
    true = results_in(tmp_path / "results/c"), load_results(tmp_path / "results").iloc[-1]
    (path,) = tmp_path.glob("results/c/runs/*/*.csv")
    *first, last = lines(path)
    assert re.search(old, last)
    path.write_text("\n".join([*first, re.sub(old, new, last, count=1), ""]))
    assert "contradicts its journal" in cnrga("report", "results", cwd=tmp_path).stderr
    assert load_results(tmp_path / "results").iloc[-1].equals(true[1])
    assert "Finished 1 run" in cnrga("run", "c.yaml", cwd=tmp_path).stderr
    assert results_in(tmp_path / "results/c") == true[0]


@pytest.mark.slow
def test_a_front_that_contradicts_its_journal_is_made_anew(tmp_path):
    entry = f"{FUNCTION}, objectives: {{a: min, b: max}}"
    cnrga(
        "run", "c.yaml", cwd=study(tmp_path, entry, {"model.py": "f = lambda x: (x['w'], x['w'])"}, algorithm="nsga2")
    )
    (path,) = tmp_path.glob("results/c/runs/*/*.front.csv")
    true = path.read_text()
    path.write_text(re.sub(r"(?m)^(\d+),[\d.]+,(.*\n)\Z", r"\1,0.001,\2", true))
    tables = cnrga("report", "results", "--format", "csv", "--out", "report", cwd=tmp_path)
    assert "contradicts its journal" in tables.stderr
    assert "0.001," not in Path(tmp_path, "report/front.csv").read_text()
    cnrga("run", "c.yaml", cwd=tmp_path)
    assert path.read_text() == true


@pytest.mark.slow
@pytest.mark.parametrize("rounded", ["runs", "journals"])
def test_a_spreadsheets_rounding_is_no_contradiction(tmp_path, rounded):
    cnrga("run", "c.yaml", cwd=study(tmp_path, f"{FUNCTION}, constraints: [g]", BOWL, "max_fes: 12", "cnrbo"))
    (path,) = tmp_path.glob(f"results/c/{rounded}/*/*.csv")
    first, *rest = lines(path)
    rest = [re.sub(r"(?<=,)-?\d+\.\d+(e-\d+)?(?=,)", lambda found: f"{float(found[0]):.4g}", line) for line in rest]
    path.write_text("\n".join([first, *rest, ""]))
    assert cnrga("report", "results", cwd=tmp_path).stderr == ""
    assert "Finished 0 runs" in cnrga("run", "c.yaml", cwd=tmp_path).stderr


@pytest.mark.parametrize(
    ("shown", "true", "is_rounded"),
    [(7.04, 7.0449, True), (0, 4.5e-8, True), (1.23e6, 1234567.8, True), (7, 7.3, False), (10, 14, False)],
)
def test_what_counts_as_rounding(shown, true, is_rounded):
    assert agree(shown, true) == agree(true, shown) == is_rounded


TELLING = """\
import os
class Mine:
    def __init__(self, bounds, rng, memory_threshold=77, overlap=0.5):
        print(memory_threshold, overlap, file=open(os.environ["TOLD"], "w"))
        self.ask = lambda: rng.uniform(*bounds.T, size=(5, len(bounds)))
    def ask(self): pass
    def tell(self, points, values): pass
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("top", "keys", "told"),
    [
        ("", "", "77 0.5"),
        ("memory_threshold: 200", "", "200 0.5"),
        ("memory_threshold: 200", ", memory_threshold: 1e3, overlap: false", "1000 False"),
        ("memory_threshold: 200", ", non_revisiting: lru, overlap: false", "77 0.5"),
        ("memory_threshold: 200", ", non_revisiting: full, overlap: false", "200 0.5"),
    ],
)
def test_a_users_class_gets_the_archives_parameters_that_it_names(tmp_path, top, keys, told):
    config = f"functions: 1\ndimension: 2\nmax_fes: 10\n{top}\nalgorithms: [{{name: 'mine.py:Mine'{keys}}}]"
    write(tmp_path, {"c.yaml": config, "mine.py": TELLING})
    cnrga("run", "c.yaml", cwd=tmp_path, env={"TOLD": str(tmp_path / "told")})
    assert lines(tmp_path / "told") == [told]


def test_so_it_does_from_minimize(tmp_path, monkeypatch):
    monkeypatch.setitem(os.environ, "TOLD", str(tmp_path / "told"))
    exec(TELLING, code := {})
    minimize(sum, [(0, 1)], algorithm=code["Mine"], max_fes=10, memory_threshold=50, overlap=False)
    assert lines(tmp_path / "told") == ["50 False"]
