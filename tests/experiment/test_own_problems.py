"""Users' functions, programs and optimizers in a config."""

import pytest

from support import cnrga, read_csv, results_in

COUNTING = """\
from pathlib import Path

def cost(x):
    with Path(__file__).with_name("calls").open("a") as calls:
        calls.write(".")
    return float((x**2).sum())
"""
CONFIG = """\
max_fes: 150
algorithms: [lru]
problems:
  - name: mine
    objective: model.py:cost
    bounds: [[-1, 1], [0, 2]]
"""


@pytest.fixture
def run(tmp_path):
    """The config lies in another folder than the one that the command is typed in."""
    (home := tmp_path / "my project").mkdir()

    def run(config=CONFIG, model=None, **expected):
        (home / "own.yaml").write_text(config)
        if model:
            (home / "model.py").write_text(model)
        return cnrga("run", home / "own.yaml", "--jobs", 2, cwd=tmp_path, **expected)

    run.home, run.out = home, tmp_path / "results/own"
    run.calls = lambda: len((home / "calls").read_text())
    return run


@pytest.mark.slow
def test_a_function_a_batch_a_module_and_a_program_agree(run):
    (run.home / "helper.py").write_text("SIGN = -1\n")
    (run.home / "pack").mkdir()
    (run.home / "pack/inner.py").write_text("def cost(x):\n    return x[0] + x[1]\n")
    (run.home / "sum.awk").write_text('{ printf "%.17g\\n", $1 + $2 }')
    model = "from helper import SIGN\ndef gain(x):\n    print('chatter')\n    return SIGN * (x[:, 0] + x[:, 1])\n"
    bests = []
    for entry in (
        "objective: pack.inner:cost",
        "command: [awk, -f, sum.awk]",
        "objective: model.py:gain\n    batch: true\n    maximize: true\n    optimum_value: 1",
    ):
        assert run(CONFIG.replace("objective: model.py:cost", entry), model).stdout == ""
        *_, last = read_csv(run.out / "runs/cnrga-lru/mine_D2_seed1.csv")
        bests.append((float(last["best_fitness"]), last["best_x"], last["error"]))
        assert last["best_x"].split()[0] in cnrga("report", run.out).stdout
        run.out.rename(run.out.with_name(str(len(bests))))
    value, point, _ = bests[0]
    assert bests == [(value, point, ""), (value, point, ""), (-value, point, repr(value + 1))]


@pytest.mark.slow
def test_a_failure_stops_its_run_alone_with_the_point_and_the_cause_and_is_retried(run):
    config = CONFIG + "  - {name: fragile, objective: fragile.py:cost, bounds: [[0, 1]]}\nseeds: 3\njournal: true"
    (run.home / "fragile.py").write_text("def cost(x):\n    return 1 / 0\n")
    summary = run(config, COUNTING, status=1).stderr
    assert "3 runs failed" in summary
    assert "ZeroDivisionError: division by zero (fragile.py:2)" in summary
    assert "while evaluating x = [0." in summary
    assert len(results_in(run.out)) == 3
    (run.home / "fragile.py").write_text("def cost(x):\n    return 1\n")
    assert "Finished 3 runs" in run(config).stderr
    assert run.calls() == 3 * 150


@pytest.mark.slow
def test_failures_can_count_as_worst_but_not_all_of_them(run):
    config = CONFIG + "    on_error: worst\n"
    assert "all 150 evaluations failed" in run(config, "def cost(x):\n    return None\n", status=1).stderr
    run(config, "def cost(x):\n    assert x[0] > 0.9\n    return x[0]\n")
    *_, last = read_csv(run.out / "runs/cnrga-lru/mine_D2_seed1.csv")
    assert float(last["best_fitness"]) > 0.9
    assert 100 < int(last["failed_evaluations"]) < 150
    cnrga("report", run.out, "--format", "html")


@pytest.mark.slow
def test_a_fault_that_hits_every_run_stops_early(run):
    summary = run(CONFIG + "seeds: 500\n", COUNTING.replace("return float", "raise SystemExit"), status=1).stderr
    assert "Stopped early" in summary
    assert run.calls() < 15


@pytest.mark.slow
def test_a_crash_of_the_interpreter_fails_only_that_run(run):
    (run.home / "crash.py").write_text("import os\ndef cost(x):\n    os._exit(3)\n")
    summary = run(CONFIG + "  - {name: crash, objective: crash.py:cost, bounds: [[0, 1]]}\n", COUNTING, status=1).stderr
    assert "on crash (D = 1), seed 1: the objective's process ended with status 3" in summary
    assert "while evaluating x = [0." in summary
    assert list(results_in(run.out)) == ["runs/cnrga-lru/mine_D2_seed1.csv"]


@pytest.mark.slow
def test_an_edited_objective_is_noticed_and_can_be_vouched_for(run):
    run(model=COUNTING)
    message = run(model=COUNTING + "# a remark\n", status=2).stderr
    assert "model.py:cost has changed" in message
    line = message.split("`")[-2]
    assert "Finished 0 runs" in run(f"{CONFIG}    {line}\n").stderr


@pytest.mark.slow
def test_a_journal_saves_a_failed_runs_evaluations_and_continues_to_a_larger_budget(run):
    config = CONFIG + "journal: true\n"
    outage = COUNTING.replace(
        "    with", "    assert not (Path(__file__).with_name('outage').exists() and x[0] > 0.9)\n    with"
    )
    (run.home / "outage").touch()
    run(config, outage, status=1)
    assert 0 < run.calls() < 150
    (run.home / "outage").unlink()
    run(config)
    assert run.calls() == 150
    assert "resume from the journals" in run(config.replace("150", "260")).stderr
    assert "Finished 0 runs" in run(config.replace("150", "260")).stderr
    assert run.calls() == 260
    continued = results_in(run.out)
    run.out.rename(run.out.with_name("continued"))
    run(CONFIG.replace("150", "[150, 260]"))
    assert results_in(run.out) == continued


@pytest.mark.slow
def test_a_box_that_runs_out_still_reports_every_budget(run):
    run(CONFIG.replace("[[-1, 1], [0, 2]]", "[[3, 3]]").replace("150", "[10, 150]"), COUNTING)
    assert run.calls() == 1
    assert "Finished 0 runs" in run(CONFIG.replace("[[-1, 1], [0, 2]]", "[[3, 3]]").replace("150", "[10, 150]")).stderr
    rows = cnrga("report", run.out, "--format", "csv").stdout.splitlines()[1:]
    assert [row.split(",")[4:8] for row in rows] == [[budget, "fitness", "1", "9.0"] for budget in ("10", "150")]


@pytest.mark.slow
def test_a_users_optimizer_gets_its_parameters_and_a_run_for_each_budget_if_it_asks_for_one(run):
    (run.home / "opt.py").write_text("""
class Still:
    def __init__(self, bounds, rng, max_fes, where, words):
        assert words == ["1e3", 1000, 0.5, True]
        self.point = [where, max_fes / 100]
    def ask(self):
        return [self.point] * 7
    def tell(self, points, values):
        pass
""")
    entry = "{name: opt.py:Still, where: -50, words: ['1e3', 1e3, 0.5, true]}"
    config = CONFIG.replace("lru", entry).replace("150", "[10, 20]")
    assert "did you mean 'where'" in run(config.replace("where", "wher"), COUNTING, status=2).stderr
    run(config)
    assert sorted(rows[-1]["best_x"] for rows in results_in(run.out).values()) == ["-1.0 0.1", "-1.0 0.2"]
    assert run.calls() == 30
