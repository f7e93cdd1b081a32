"""The kernels under other conditions, each of which needs a process of its own."""

import copy
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from cnrga_cli import Archive
from cnrga_cli.core.archive.layout import CHOICE, WHOLE

from support import ROOT


def run_python(*arguments, **variables):
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | variables, cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.mark.slow
def test_a_damaged_cache_is_filled_again(tmp_path):
    script = "from cnrga_cli import RandomSearch; print(RandomSearch([(0, 1)], seed=1).ask(9))"
    first = run_python("-c", script, CNRGA_CACHE_DIR=str(tmp_path))
    for pattern, kept in (("*.nbi", 0), ("*.nbc", 100)):
        for path in tmp_path.rglob(pattern):
            path.write_bytes(path.read_bytes()[:kept])
        again = run_python("-c", script, CNRGA_CACHE_DIR=str(tmp_path))
        assert (again.stdout, "Compiling" in again.stderr) == (first.stdout, True)
    assert run_python("-c", script, CNRGA_CACHE_DIR=str(tmp_path)).stderr == ""


@pytest.mark.slow
def test_with_checked_bounds_a_plain_cpu_and_no_writable_cache_all_is_the_same(tmp_path):
    """No AVX and no fused multiply-add. The tree's and the searchers' tests show that they stay inside their arrays."""
    script = """
import gc, numpy as np
from cnrga_cli import cec2013, cec2017, minimize
gc.set_threshold(100_000)
points = np.random.default_rng(0).uniform(-100, 100, (21, 10))
print([cec2013(number, 10)(points).tolist() for number in range(1, 29)])
print([cec2017(number, 10)(points).tolist() for number in range(3, 31)])
problem = cec2013(12, 10)
print(minimize(problem, problem.bounds, max_fes=3000, memory_threshold=500, seed=1, batch=True).x.tolist())
print(minimize(problem, problem.bounds, algorithm="cnrma", max_fes=27_000, seed=1, batch=True).x.tolist())
"""
    tests = ["-q", "--noconftest", "tests/core/test_archive.py", "tests/core/test_searchers.py"]
    (tmp_path / "file").touch()
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "CNRGA_CACHE_DIR": str(tmp_path / "file" / "cache")}
    there = run_python("-c", f"{script}import pytest; exit(pytest.main({tests}))", NUMBA_BOUNDSCHECK="1", **plain)
    here = run_python("-c", script)
    assert (there.stdout.splitlines()[:4], " passed" in there.stdout) == (here.stdout.splitlines(), True)
    assert (there.stderr.count("Compiling"), here.stderr.count("Compiling")) == (1, 0)


@pytest.mark.slow
def test_the_mutation_on_grids_is_loaded_only_where_needed_and_found_again_after_pickling(tmp_path):
    script = """
import pickle, sys
from cnrga_cli import minimize
from cnrga_cli.core.archive.visit import mutation_on_grids
minimize(sum, [(0, 1)] * 2, algorithm="cnrga", max_fes=2000, seed=1)
print(mutation_on_grids.cache_info().currsize)
with open(sys.argv[1], "rb") as file:
    print(pickle.load(file).visit([[0, 0]] * 7).tolist())
"""
    archive = Archive([(0, 2)] * 2, seed=1)
    archive._set_kinds(np.array([WHOLE, CHOICE], float))
    first = archive.visit([[0, 0]] * 2).tolist()
    rest = copy.deepcopy(archive).visit([[0, 0]] * 7).tolist()
    del archive._is_discrete  # as in the pickles of earlier releases
    (stored := tmp_path / "archive").write_bytes(pickle.dumps(archive))
    assert sorted(first + rest) == [[a, b] for a in range(3) for b in range(3)]
    assert run_python("-c", script, stored).stdout.splitlines() == ["0", str(rest)]
