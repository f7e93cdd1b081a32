"""The kernels under other conditions, each of which needs a process and a compilation of its own."""

import os
import subprocess
import sys

from support import ROOT


def run_python(*arguments, **variables):
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | variables, cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def test_the_tree_and_the_searchers_stay_inside_their_arrays():
    done = run_python(
        "-m",
        "pytest",
        "--noconftest",
        "tests/core/test_archive.py",
        "tests/core/test_searchers.py",
        NUMBA_BOUNDSCHECK="1",
    )
    assert " passed" in done.stdout


def test_a_damaged_cache_is_filled_again(tmp_path):
    script = "from cnrga_cli import minimize; print(minimize(sum, [(0, 1)], algorithm='random', seed=1, max_fes=9).fun)"
    first = run_python("-c", script, CNRGA_CACHE_DIR=str(tmp_path))
    for pattern, kept in (("*.nbi", 0), ("*.nbc", 100)):
        for path in tmp_path.rglob(pattern):
            path.write_bytes(path.read_bytes()[:kept])
        again = run_python("-c", script, CNRGA_CACHE_DIR=str(tmp_path))
        assert (again.stdout, "Compiling" in again.stderr) == (first.stdout, True)
    assert run_python("-c", script, CNRGA_CACHE_DIR=str(tmp_path)).stderr == ""


def test_a_plain_cpu_without_a_writable_cache_gives_the_same_bits(tmp_path):
    """No AVX, no fused multiply-add, and a cache folder that cannot be made."""
    script = """
import numpy as np
from cnrga_cli import cec2013, cec2017, minimize
points = np.random.default_rng(0).uniform(-100, 100, (21, 10))
print([cec2013(number, 10)(points).tolist() for number in range(1, 29)])
print([cec2017(number, 10)(points).tolist() for number in range(3, 31)])
problem = cec2013(12, 10)
print(minimize(problem, problem.bounds, max_fes=3000, memory_threshold=500, seed=1, batch=True).x.tolist())
print(minimize(problem, problem.bounds, algorithm="cnrma", max_fes=27_000, seed=1, batch=True).x.tolist())
"""
    (tmp_path / "file").touch()
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "CNRGA_CACHE_DIR": str(tmp_path / "file" / "cache")}
    there, here = run_python("-c", script, **plain), run_python("-c", script)
    assert there.stdout == here.stdout
    assert (there.stderr.count("Compiling"), here.stderr.count("Compiling")) == (1, 0)
