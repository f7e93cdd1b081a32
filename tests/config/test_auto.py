"""`auto`, in configs and in `minimize`."""

import pytest

from cnrga_cli import load_results, minimize
from cnrga_cli.config.load import load_config
from cnrga_cli.errors import InputError

from support import cnrga, journal_rows, recording, sphere, write

MODEL = "def cost(x):\n    print(file=open('calls', 'a'))\n    return sum(x**2)\n"
PROBLEM = "problems: [{name: p, objective: 'model.py:cost', bounds: [[-1, 2]]}]\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda text: load_config(write(tmp_path, {"c.yaml": text, "model.py": MODEL}) / "c.yaml")


@pytest.mark.parametrize(
    ("free", "fixed", "constraints", "budget", "expected"),
    [
        (2, 0, "", 400, "cNrBO"),
        (2, 0, "", 401, "cNrMA"),
        (2, 40, "", 401, "cNrMA"),
        (2, 0, ", constraints: [g]", 2000, "cNrBO"),
        (2, 0, ", constraints: [g]", 2001, "cNrMA"),
        (20, 5, "", 2000, "cNrBO"),
        (21, 0, "", 1000, "cNrBO"),
        (21, 0, "", 1001, "cNrMA"),
        (100, 0, ", constraints: [g]", 2000, "cNrBO"),
        (101, 0, "", 200, "cNrMA"),
    ],
)
def test_it_follows_the_rule_in_the_docs_and_says_so(load, caplog, free, fixed, constraints, budget, expected):
    bounds = [[0, 1]] * free + [[1, 1]] * fixed
    config = load(f"problems: [{{name: p, command: [cat], bounds: {bounds}{constraints}}}]\nmax_fes: [50, {budget}]")
    assert {(run.algorithm.title, config.has_journal(run)) for run in config.experiment.runs()} == {(expected, True)}
    assert [line.partition(":")[0] for line in caplog.messages] == [f"auto picks {expected} for p"]


def test_each_problem_gets_its_own_pick_and_a_pick_that_is_named_too_runs_once(load):
    algorithms = "algorithms: [{name: Auto, seeds: [2, 3]}, cnrma]"
    config = load(f"functions: [1]\ndimension: [2, 10]\nmax_fes: 1000\nseeds: 2\n{algorithms}")
    runs = sorted((run.problem.dimension, run.algorithm.label, run.seed) for run in config.experiment.runs())
    at_ten = [(10, "cnrbo", 2), (10, "cnrbo", 3), (10, "cnrma", 1), (10, "cnrma", 2)]
    assert (runs, config.journal) == ([(2, "cnrma", 1), (2, "cnrma", 2), (2, "cnrma", 3), *at_ten], False)


@pytest.mark.slow
def test_the_journal_is_on_by_default_with_auto_and_cnrbo(load):
    more = ["algorithms: auto", "journal: false", "algorithms: cnrbo"]
    configs = [load(f"{PROBLEM}max_fes: 9\n{line}") for line in more]
    assert [config.has_journal(run) for config in configs for run in config.experiment.runs()] == [True, False, True]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("suite: cec2013", "'algorithms' is missing"),
        ("algorithms: [auto, AUTO]", "duplicate auto"),
        ("algorithms: [auto, {name: cnrma, overlap: false}]", "auto may pick it"),
        ("algorithms: [{name: auto, population: 5}]", "unknown key 'population'"),
        ("algorithms: [atuo]", "did you mean 'auto'"),
    ],
)
def test_refusals(load, line, cause):
    with pytest.raises(InputError, match=cause):
        load(f"{PROBLEM}max_fes: 9\n{line}")


@pytest.mark.slow
def test_a_budget_raised_past_the_crossover_keeps_the_pick_and_pays_the_difference(tmp_path):
    def run(rest):
        write(tmp_path, {"c.yaml": PROBLEM + rest, "model.py": MODEL})
        return cnrga("run", "c.yaml", "--out", "there", cwd=tmp_path).stderr, (tmp_path / "calls").stat().st_size

    said, calls = run("max_fes: 8")
    assert (said.count("auto picks cNrBO"), calls) == (1, 8)
    said, calls = run("max_fes: 201")
    assert (said.count("auto keeps cNrBO"), calls) == (1, 201)
    assert run("max_fes: 201\nalgorithms: [cnrbo]")[1] == 201
    assert set(load_results(tmp_path / "there").algorithm) == {"cnrbo"}


def test_a_journal_of_failures_does_not_bind_it(load, tmp_path):
    path = tmp_path / "results/c/journals/cnrbo/p_D1_seed1.csv"
    picks = []
    for value in (float("nan"), 1.0):
        minimize(lambda x, value=value: value, [(-1, 2)], algorithm="cnrbo", max_fes=2, journal=path)
        picks += load(f"{PROBLEM}max_fes: 5000").experiment.algorithms
    assert picks == ["cnrma", "cnrbo"]


@pytest.mark.parametrize(("budget", "name"), [(9, "cnrbo"), (500, "cnrma")])
def test_minimize_gives_what_the_pick_gives(budget, name):
    auto, named = (minimize(sphere, [(-1, 2)] * 2, algorithm=each, max_fes=budget, seed=1) for each in ("auto", name))
    assert (auto.x.tolist(), auto.nfev) == (named.x.tolist(), budget)


def test_minimize_goes_on_with_the_algorithm_of_its_journal(tmp_path, caplog):
    seen, fun = recording(sphere)
    minimize(fun, [(-1, 2)], algorithm="auto", max_fes=6, journal=tmp_path / "j.csv")
    minimize(fun, [(-1, 2)], algorithm="auto", max_fes=9999, journal=tmp_path / "j.csv", callback=lambda r: r.nfev > 8)
    assert (len(seen), len(journal_rows(tmp_path / "j.csv"))) == (9, 9)
    assert [line.partition(":")[0] for line in caplog.messages] == ["auto picks cNrBO", "auto keeps cNrBO"]
