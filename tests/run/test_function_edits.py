"""A journal of `minimize` knows its function."""

import functools
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline

from cnrga_cli import cec2013, minimize

from support import journal_rows, write


def defined(folder, text):
    """The function `f` of a file with this text, as a new process would have it."""
    path = write(folder, {"model.py": text}) / "model.py"
    namespace = {"__name__": "model", "__file__": str(path), "np": np, "functools": functools}
    exec(compile(text, path, "exec"), namespace)
    return namespace["f"]


def run(folder, fun, budget=6, **more):
    return minimize(fun, [(0, 10)], algorithm="random", max_fes=budget, seed=1, journal=folder / "j.csv", **more)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("def f(x): return x[0] - N", "fun"),
        ("LOAD = N\ndef f(x): return x[0] - LOAD", "LOAD"),
        ("MODE = 'N'\ndef f(x): return x[0] - int(MODE)", "MODE"),
        ("def g(w): return w - N\ndef h(w): return g(w)\nf = lambda x: sum(h(w) for w in x)", "g"),
        ("def f(x, load=N): return x[0] - load", "fun.load"),
        ("def make(load): return lambda x: x[0] - load\nf = make(N)", "fun.load"),
        ("f = functools.partial(lambda x, load: x[0] - load, load=N)", "fun.load"),
        ("LOADS = np.full(999, N)\ndef f(x): return x[0] - LOADS[0]", "LOADS"),
        ("S = {'calls': 0, 'load': N}\ndef f(x):\n S['calls'] += 1\n return x[0] - S['load']", "S\\['load'\\]"),
        ("@functools.cache\ndef load(): return N\ndef f(x): return x[0] - load()", "load.function"),
        (
            "class M:\n def __init__(s, load): s.load, s.n = load, 0\n def __call__(s, x):\n  s.n += 1\n"
            "  return x[0] - s.load\nf = M(N)",
            "fun.load",
        ),
        ("class M:\n def g(s): return N\n def f(s, x): return x[0] - s.g()\nf = M().f", "fun.self.class.g"),
    ],
)
def test_an_edit_is_refused_by_name_and_a_comment_is_not(tmp_path, text, part):
    old, new = text.replace("N", "2"), text.replace("N", "8")
    run(tmp_path, defined(tmp_path, old))
    run(tmp_path, defined(tmp_path, f"# a comment\n\ndef unused(): pass\n{old}"), budget=8)
    before = (tmp_path / "j.csv").read_bytes()
    with pytest.raises(ValueError, match=f"model: {part} has changed.* as x0.* fingerprint="):
        run(tmp_path, defined(tmp_path, new))
    assert (tmp_path / "j.csv").read_bytes() == before


@dataclass
class Load:
    size: float


@pytest.mark.parametrize(
    "make",
    [
        Load,
        lambda size: pd.DataFrame({"size": [1, size], "name": ["a", "b"]}),
        lambda size: pd.Series([1.0], index=[f"at {size}"]),
        lambda size: SimpleNamespace(inner=[Load(size)]),
        lambda size: {size, "text"},
        lambda size: CubicSpline([0, 1, 2], [0, size, 0]),
        lambda size: np.array(["a", str(size)]),
        lambda size: cec2013(size, 2),
    ],
)
def test_args_count_by_their_content(tmp_path, make):
    def fun(x, _):
        return x[0]

    run(tmp_path, fun, args=(make(2),))
    run(tmp_path, fun, args=(make(2),), budget=8)
    with pytest.raises(ValueError, match=r"args\[0\].* has changed"):
        run(tmp_path, fun, args=(make(8),))


KEEPS_NOTES = """\
import logging, pathlib, time
HERE = pathlib.Path(__file__).parent
calls, late, cache, count, best = [], [], {}, 0, np.full(1, np.inf)
log, rng = logging.getLogger("model"), np.random.default_rng()
def note(where, x): where.append(x)
def f(x, also):
    global count
    count += 1
    note(calls, x), also.append(time.time()), log.debug("%s", rng.random())
    if count == 3:
        late.append(x)
    best[0] = min(best[0], x[0])
    with open(HERE / "trace.txt", "a") as trace:
        print(x, file=trace)
    return cache.setdefault(x[0], x[0] + float((HERE / "load.txt").read_text()))
"""


def test_a_function_that_keeps_notes_resumes_also_after_a_move(tmp_path):
    home = write(tmp_path / "here", {"load.txt": "2"})
    fun, also = defined(home, KEEPS_NOTES), []
    run(home, fun, args=(also,))
    run(home, fun, budget=8, args=(also,))
    home = shutil.move(home, tmp_path / "there")
    run(home, defined(home, KEEPS_NOTES), budget=10, args=(also,))
    assert len(also) == len(journal_rows(home / "j.csv")) == 10


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2, "threads"])
def test_an_edit_to_a_file_that_it_reads_is_refused(tmp_path, workers):
    write(tmp_path, {"load.txt": "2"})
    with ThreadPoolExecutor(2) as pool:
        more = {"workers": pool.map if workers == "threads" else workers}
        run(tmp_path, defined(tmp_path, KEEPS_NOTES), args=([],), **more)
        run(tmp_path, defined(tmp_path, KEEPS_NOTES), budget=8, args=([],), **more)
    with pytest.raises(ValueError, match=r"load\.txt has changed"):
        run(write(tmp_path, {"load.txt": "8"}), defined(tmp_path, KEEPS_NOTES), args=([],))


def test_a_fingerprint_accepts_the_function_once(tmp_path):
    versions = [defined(tmp_path, f"def f(x): return x[0]{' + 0' * count}") for count in range(3)]
    run(tmp_path, versions[0])
    run(tmp_path, versions[1], fingerprint="tidied")
    run(tmp_path, versions[1])
    with pytest.raises(ValueError, match="fun has changed"):
        run(tmp_path, versions[2], fingerprint="tidied")
    assert run(tmp_path, versions[2], budget=8, fingerprint="again").nfev == 8


def test_the_journal_of_another_function_gives_no_result(tmp_path):
    run(tmp_path, lambda x: (x[0] - 2) ** 2, budget=50)
    result = minimize(lambda x: (x[0] - 8) ** 2 + 5, [(0, 10)], x0=tmp_path / "j.csv", max_fes=300, seed=1)
    assert result.fun == (result.x[0] - 8) ** 2 + 5 < 5.1
