"""When a run first reached each target, against its full journal."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnrga_cli.config.load import load_config
from cnrga_cli.experiment.execute import execute
from cnrga_cli.experiment.tasks import RunTask
from cnrga_cli.problem.hitting_times import TARGETS, hits_of, hitting_times
from cnrga_cli.storage.run_file import parse_run

from support import cnrga, journal_rows, read_csv, write

MODEL = """\
def cost(x):
    error = float("nan") if x[1] > 4 else 10 * (x**2).sum() ** 2
    return {sign} * (7 + error){output}
"""


def first_times(errors):
    """By the definition, from every evaluation's error."""
    return [next((n for n, error in enumerate(errors, 1) if error <= target), math.inf) for target in TARGETS]


def test_the_targets_are_cocos():
    assert np.log10(TARGETS) == pytest.approx(np.linspace(2, -8, 51))


@given(st.lists(st.sampled_from(TARGETS) | st.floats(0, 200) | st.floats()))
def test_hits_hold_every_hitting_time(errors):
    hits = hits_of(range(1, len(errors) + 1), np.array(errors))
    assert hitting_times(hits).tolist() == first_times(errors)
    assert len(hits) <= len(TARGETS)


@pytest.mark.slow
@settings(max_examples=30, deadline=None)
@given(
    algorithm=st.sampled_from(["cnrga-lru", "lshade", "cnrma", "spso2011", "cnrbo"]),
    seed=st.integers(1, 1000),
    budget=st.integers(20, 900),
    maximize=st.booleans(),
    constrained=st.booleans(),
    x0=st.sampled_from(["", "x0: [1, 0.5], ", "x0: [[3, 3], [1, 0.5], [0.1, 0.1]], "]),
)
def test_a_runs_hitting_times_are_those_of_its_journal(
    tmp_path_factory, algorithm, seed, budget, maximize, constrained, x0
):
    sign = -1 if maximize else 1
    budget = 20 if algorithm == "cnrbo" else budget
    problem = f"name: p, objective: model.py:cost, bounds: [[-5, 5], [-5, 5]], {x0}optimum_value: {7 * sign}"
    problem += f", maximize: {maximize}" + (", constraints: [g]" if constrained else "")
    files = {
        "model.py": MODEL.format(sign=sign, output=", [-x[0]]" if constrained else ""),
        "c.yaml": f"problems: [{{{problem}}}]\nmax_fes: {budget}\nseeds: [{seed}]\nalgorithms: [{algorithm}]",
    }
    home = write(tmp_path_factory.mktemp("hits"), files)
    (run,) = load_config(home / "c.yaml", True, None).experiment.runs()
    order = RunTask(run, journal=str(home / "journal.csv"))
    made = parse_run(execute(order).text.encode(), run)
    replayed = parse_run(execute(order).text.encode(), run)

    rows = journal_rows(home / "journal.csv")
    errors = [math.inf if float(row.get("g") or 0) > 0 else sign * float(row["value"] or "nan") - 7 for row in rows]
    assert len(errors) == budget
    assert hitting_times(made.hits).tolist() == first_times(errors)
    assert replayed.hits == made.hits


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["lshade", "cnrbo"])
def test_a_known_design_reaches_its_targets_at_no_cost(tmp_path, algorithm):
    problem = "{name: p, objective: model.py:cost, bounds: [[-5, 5], [-5, 5]], x0: known.csv, optimum_value: 7}"
    files = {
        "model.py": MODEL.format(sign=1, output=""),
        "known.csv": "x0,x1,value\n1,0,17\n0.5,0,7.625\n",
        "c.yaml": f"problems: [{problem}]\nmax_fes: 10\nalgorithms: [{algorithm}]",
    }
    cnrga("run", "c.yaml", cwd=write(tmp_path, files))
    (path,) = tmp_path.glob("results/c/runs/*/*.csv")
    assert "0=0.625" in read_csv(path)[-1]["target_hits"].split()
