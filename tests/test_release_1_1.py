"""A program, pickled optimizers, journals and results of cnrga 1.1.0."""

import copy
import gzip
import json
import pickle
import re
import runpy
import shutil
import sys
from pathlib import Path

import pytest

from cnrga_cli import RGA, Archive

from support import cnrga, results_in

STORED = Path(__file__).with_name("release-1.1")
PROGRAM = runpy.run_path(str(STORED / "program.py"))
EXPECTED = json.loads((STORED / "expected.json").read_text())
#: The other two have grids that ended short of their `high`.
UNCHANGED = [name for name in PROGRAM["CALLS"] if name not in ("thirds", "elevenths")]


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "home"))
    return Path.cwd()


def unpickled(name):
    return pickle.loads(gzip.decompress((STORED / f"pickles/{name}.pickle.gz").read_bytes()))


def without_digests(journal):
    """Nor does the number of its format count."""
    return re.sub(rb'"format_version": \d|, "digests": \{.*?\}|# the digest of .*\n', b"", journal.read_bytes())


def counting(calls):
    return lambda fun: lambda x: calls.append(x) or fun(x)


@pytest.mark.parametrize("name", UNCHANGED)
def test_a_call_gives_what_it_gave_and_writes_the_same_journal(home, name):
    assert PROGRAM["call"](name, journal="new.csv") == EXPECTED[name]
    assert without_digests(home / "new.csv") == without_digests(home / f"journals/{name}.csv")


@pytest.mark.slow
@pytest.mark.parametrize("name", UNCHANGED)
def test_a_journal_replays_and_pays_only_for_what_it_lacks(home, name):
    path, calls = home / f"journals/{name}.csv", []
    whole = without_digests(path)
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-5]))
    assert PROGRAM["call"](name, counting(calls), journal=path) == EXPECTED[name]
    assert (len(calls), without_digests(path)) == (5, whole)


@pytest.mark.parametrize("name", PROGRAM["CLASSES"])
def test_a_pickled_optimizer_goes_on_as_it_would_have(name):
    assert PROGRAM["carry_on"](unpickled(name), 300) == EXPECTED[name]


@pytest.mark.parametrize("name", PROGRAM["CLASSES"])
def test_so_does_one_of_release_1_0(name):
    """Commit 843cd2f made these as the program does, and went on to the same results."""
    optimizer = unpickled("release-1.0")[name]
    assert (optimizer.nit, optimizer.failures) == (unpickled(name).nit, 0)
    assert PROGRAM["carry_on"](optimizer, 300) == EXPECTED[name]


@pytest.mark.parametrize("base", [RGA, Archive])
def test_a_subclass_with_slots_can_be_copied(base):
    mine = type("Mine", (base,), {"__slots__": ("note",)})([(0, 1)], seed=1)
    mine.note = "kept"
    copied = copy.deepcopy(mine)
    assert (copied.note, vars(copied).keys()) == ("kept", vars(mine).keys())


@pytest.mark.parametrize("base", [RGA, Archive])
def test_a_mixin_listed_last_restores_its_own_state(base):
    class Wrapping:
        def __getstate__(self):
            return [vars(self)]

        def __setstate__(self, state):
            vars(self).update(state[0], restored=True)

    mine = type("Mine", (base, Wrapping), {})([(0, 1)], seed=1)
    assert vars(copy.deepcopy(mine)).keys() == {*vars(mine), "restored"}


def test_a_pickled_cmaes_and_the_named_variables_inside_a_subclass_load():
    assert unpickled("CMAES").ask().shape == (6, 2)
    state = unpickled("subclass")
    assert state["_space"].numbers(state["x"][None])[0, 1] == state["x"][1] + 1


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="the pickle holds bytecode of Python 3.11")
def test_pickled_functions_of_both_suites_give_what_they_gave():
    assert [function([0] * 10) for function in unpickled("functions")] == [3075.165463682664, 29975432515.94006]


def test_results_replay_to_the_same_rows(home):
    before, journals = results_in(home / "results/bracket"), sorted(home.glob("results/bracket/journals/*/*"))
    texts = [path.read_bytes() for path in journals]
    assert "Finished 0 runs" in cnrga("run", "bracket.yaml").stderr
    shutil.rmtree(home / "results/bracket/runs")
    assert "Finished 2 runs" in cnrga("run", "bracket.yaml").stderr
    assert (results_in(home / "results/bracket"), [path.read_bytes() for path in journals]) == (before, texts)


def test_a_grid_that_missed_high_by_round_off_still_replays(home, caplog):
    calls = []
    value, best, *_ = PROGRAM["call"]("thirds", counting(calls), journal="journals/thirds.csv")
    assert (value, best["a"], calls, caplog.text) == (EXPECTED["thirds"][0], 1, [], "")


def test_a_journal_whose_grid_has_gained_a_value_says_so_and_serves_as_x0(home):
    with pytest.raises(ValueError, match=r"the grid of a ends at 1.0, where cnrga 1.1 stopped a step short.* as x0"):
        PROGRAM["call"]("elevenths", journal="journals/elevenths.csv")
    assert PROGRAM["call"]("elevenths", x0="journals/elevenths.csv", max_fes=1)[0] <= EXPECTED["elevenths"][0]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "reason"), [("null", "gets null in penalty as None"), ("elevenths", "a step short")])
def test_results_whose_meaning_was_corrected_are_reported_but_not_added_to(home, name, reason):
    (rows,) = results_in(home / "results" / name).values()
    assert rows[-1]["best_fitness"] in cnrga("report", f"results/{name}", "--format", "csv").stdout
    with (home / f"{name}.yaml").open("a") as config:
        config.write("seeds: 2")
    assert reason in cnrga("run", f"{name}.yaml", status=2).stderr
