"""A journal and a pickle of cNrBO from cnrga 1.2.0. The best design there is 3 plies of pine, 3 wide."""

import pickle
import runpy
import shutil
from pathlib import Path

import pytest

from support import recording

STORED = Path(__file__).with_name("release-1.2")
PROGRAM = runpy.run_path(str(STORED / "program.py"))


def test_a_journal_is_learnt_and_only_the_rest_is_paid_for(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "home"))
    seen, fun = recording(PROGRAM["beam"])
    assert (PROGRAM["call"](fun, 7).fun, seen) == (6.12321370776958, [])
    assert (PROGRAM["call"](fun, 30).fun, len(seen)) == (pytest.approx(6, abs=1e-3), 23)
    assert Path("journal.csv").read_bytes().startswith((STORED / "journal.csv").read_bytes())


def test_a_pickle_keeps_its_evaluations_and_the_design_under_way():
    lab, under_way, best = pickle.loads((STORED / "lab.pickle").read_bytes())
    assert (lab.nfev, lab.x, len(lab.__getstate__()["under_way"])) == (7, best, len(under_way))
    value, constraints = PROGRAM["beam"](*under_way)
    lab.tell(under_way, [value], [constraints])
    PROGRAM["carry_on"](lab, 22)
    assert lab.fun == pytest.approx(6, abs=1e-3)
