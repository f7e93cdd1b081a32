"""Expected running times against those of cocopp, COCO's own post-processing."""

import json
import math
import os
import subprocess
import sys

import pytest

from support import cnrga, journal_rows, read_csv, write

pytestmark = pytest.mark.slow

TARGETS = {"1e1": 10, "1e-1": 0.1, "1e-5": 1e-5}
#: On import it would fetch the list of COCO's archives.
COCOPP = """\
import json, sys, urllib.request, warnings

def refuse(*arguments, **options):
    raise OSError("no network")

urllib.request.urlopen = urllib.request.urlretrieve = refuse
warnings.simplefilter("ignore")
import cocopp

sets = cocopp.pproc.DataSetList(sys.argv[1])
print(json.dumps({f"f{each.funcId}": [*map(float, each.detERT(json.loads(sys.argv[2])))] for each in sets}))
"""
RESTARTS = """\
import sys
import cocoex
import numpy as np
from scipy.optimize import fmin

rng = np.random.default_rng(1)
observer = cocoex.Observer("bbob", "result_folder: nm algorithm_name: NM")
solved = set()
for sweep in range(int(sys.argv[1])):
    for problem in cocoex.Suite("bbob", "instances: 1-8", "function_indices: 3,21 dimensions: 2"):
        if problem.id not in solved or sys.argv[2] == "all":
            problem.observe_with(observer)
            fmin(problem, rng.uniform(-4, 4, 2), disp=False, xtol=1e-9, ftol=1e-11)
            solved |= {problem.id} if problem.final_target_hit else set()
"""


def by_cocopp(folder, targets):
    arguments = [sys.executable, "-c", COCOPP, folder, json.dumps(targets)]
    environment = os.environ | {"XDG_CACHE_HOME": str(folder.parent / "cache")}
    done = subprocess.run(arguments, capture_output=True, text=True, check=True, env=environment, cwd=folder.parent)
    return json.loads(done.stdout.splitlines()[-1])


def cells_of(folder, out):
    cnrga("report", folder, "--targets", ",".join(TARGETS), "--format", "csv", "--out", out)
    return {(cell["row"], cell["column"]): cell["value"] for cell in read_csv(out / "tables.csv")}


def assert_same_erts(logs, cells):
    theirs = by_cocopp(logs, [*TARGETS.values()])
    assert any(map(math.isfinite, (ert for erts in theirs.values() for ert in erts[1:])))
    for function, erts in theirs.items():
        assert [float(cells[f"{function}, {target}", "ERT"]) for target in TARGETS] == pytest.approx(erts)


@pytest.mark.parametrize(("sweeps", "restarted"), [(1, "all"), (3, "all"), (8, "unsolved")])
def test_restarts_are_one_run_and_give_its_erts(tmp_path, sweeps, restarted):
    subprocess.run([sys.executable, "-c", RESTARTS, str(sweeps), restarted], cwd=tmp_path, check=True)
    assert_same_erts(tmp_path / "exdata/nm", cells_of(tmp_path / "exdata/nm", tmp_path / "r"))
    assert len(read_csv(tmp_path / "r/final-values.csv")) == 16


def block(*rows):
    header = "% function evaluation | noise-free fitness - Fopt (7.948e+01) | best\n"
    return header + "".join(f"{evaluation} {error} {error} 80 80\n" for evaluation, error in rows)


@pytest.mark.parametrize(
    ("listed", "runs"),
    [("1:100|9e-9, 2, 3:100|9e-9", 2), ("1:100|9e-9, 3:10|5, 2", 2), ("1:100|9e-9, 2:4|5, 3:100|9e-9", 3)],
    ids=["unfinished in the middle", "unfinished at the end", "listed short of its end"],
)
def test_unfinished_runs_shift_no_other(tmp_path, listed, runs):
    data = block((1, 9), (100, 9e-9)) + block((1, 9), (10, 5)) + block((1, 9), (100, 9e-9))
    info = f"funcId = 1, DIM = 2, Precision = 1.000e-08, algId = 'A'\n%\ndata_f1/e.dat, {listed}\n"
    logs = write(tmp_path / "logs", {"e.info": info, "data_f1/e.dat": data, "data_f1/e.tdat": data})
    assert_same_erts(logs, cells_of(logs, tmp_path / "r"))
    assert len(read_csv(tmp_path / "r/final-values.csv")) == runs


def test_our_export_gives_our_erts_and_the_journals_for_easy_targets(tmp_path):
    config = "suite: bbob\nfunctions: [1, 12]\ndimension: 5\ninstances: 1-6\nseeds: 2\nmax_fes: 600\n"
    cnrga("run", "c.yaml", cwd=write(tmp_path, {"c.yaml": config + "journal: true\nalgorithms: [ipop]"}))
    cnrga("report", "results", "--format", "coco", "--out", "coco", cwd=tmp_path)
    logs = tmp_path / "coco/ipop"
    assert_same_erts(logs, cells_of(tmp_path / "results", tmp_path / "own"))
    assert_same_erts(logs, cells_of(logs, tmp_path / "read"))
    assert len(read_csv(tmp_path / "read/final-values.csv")) == 24

    easy = [1e7, 1e6]
    times = []
    for journal in tmp_path.glob("results/c/journals/ipop/f12-*.csv"):
        last = read_csv(tmp_path / "results/c/runs/ipop" / journal.name)[-1]
        errors = [
            float(row["value"]) - float(last["best_fitness"]) + float(last["error"]) for row in journal_rows(journal)
        ]
        times.append([next(number for number, error in enumerate(errors, 1) if error <= target) for target in easy])
    assert by_cocopp(logs, easy)["f12"] == pytest.approx([sum(column) / 12 for column in zip(*times, strict=True)])
