"""What is left when an exception ends `minimize`."""

import re
import time

import pytest

from cnrga_cli import minimize
from cnrga_cli.run import recent_evaluations

from support import read_csv


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def breaking(fun, after, error=RuntimeError, seconds=1.05):
    """With the list of the designs that were paid for."""
    paid = []

    def wrapped(x):
        if len(paid) == after:
            time.sleep(seconds)
            raise error("licence lost")
        paid.append(x)
        return fun(x)

    return wrapped, paid


def saved_table(error):
    return re.search(r"x0='(.+)'", "\n".join(error.__notes__))[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "error"), [("auto", RuntimeError), ("cnrga-lru", RuntimeError), ("cnrga-lru", KeyboardInterrupt)]
)
def test_all_that_was_paid_for_serves_as_x0(algorithm, error):
    fun, paid = breaking(lambda x: (x[0] - 2) ** 2, 18, error)
    with pytest.raises(error) as caught:
        minimize(fun, [(0, 10)], algorithm=algorithm, max_fes=200, seed=1)
    result = caught.value.result
    assert (result.nfev, result.success, result.fun) == (18, False, min((x[0] - 2) ** 2 for x in paid))
    table = saved_table(caught.value)
    assert [float(row["x0"]) for row in read_csv(table)] == [x[0] for x in paid]

    fun, later = breaking(lambda x: (x[0] - 2) ** 2, 99)
    assert minimize(fun, [(0, 10)], algorithm=algorithm, x0=table, max_fes=5, seed=1).fun <= result.fun
    assert not {x[0] for x in later} & {x[0] for x in paid}


@pytest.mark.slow
def test_choices_and_a_front_survive():
    problem = {"objectives": {"a": "min", "b": "max"}, "algorithm": "nsga2", "seed": 1}
    variables = {"w": (0, 1), "kind": {"choices": ["=oak", "pine, dry"]}}
    fun, paid = breaking(lambda x: {"a": x["w"], "b": x["w"] + len(x["kind"])}, 30)
    with pytest.raises(RuntimeError) as caught:
        minimize(fun, variables, max_fes=200, **problem)
    front = caught.value.result.x
    assert front and all(design in paid for design in front)
    again = minimize(lambda x: {"a": 9, "b": 0}, variables, x0=saved_table(caught.value), max_fes=1, **problem)
    assert again.x == front


@pytest.mark.slow
def test_only_the_last_ones_and_the_best_are_kept(monkeypatch):
    monkeypatch.setattr(recent_evaluations, "MOST_ROWS", 150)
    values = iter(range(1000))
    fun, _ = breaking(lambda x: next(values), 420)
    with pytest.raises(RuntimeError) as caught:
        minimize(fun, [(0, 10)], algorithm="random", max_fes=1000, seed=1)
    assert [float(row["value"]) for row in read_csv(saved_table(caught.value))] == [0, *range(270, 420)]


@pytest.mark.slow
@pytest.mark.parametrize(("journal", "seconds"), [(None, 0), ("j.csv", 1.05)])
def test_no_table_is_left_by_a_cheap_run_or_beside_a_journal(tmp_path, journal, seconds):
    fun, paid = breaking(lambda x: x[0], 5, seconds=seconds)
    with pytest.raises(RuntimeError) as caught:
        minimize(fun, [(0, 10)], max_fes=200, seed=1, journal=journal)
    assert caught.value.result.fun == min(x[0] for x in paid)
    assert not [*tmp_path.glob("cnrga-*")]


def test_an_exception_keeps_a_result_of_its_own():
    class SolverError(Exception):
        result = "the solver's log"

    with pytest.raises(SolverError) as caught:
        minimize(breaking(lambda x: x[0], 5, SolverError, seconds=0)[0], [(0, 10)], max_fes=200)
    assert caught.value.result == "the solver's log"
