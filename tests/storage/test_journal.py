import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from cnrga_cli import minimize
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.variables import Variables
from cnrga_cli.run import recent_evaluations
from cnrga_cli.storage.journal import Journal

from support import ALGORITHMS, Recorder, sphere

BOX = [(-5, 5)] * 3


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.csv"


def run(journal, bounds=BOX, fun=sphere, **options):
    """The outcome, and the number of calls to the objective."""
    recorder = Recorder(fun)
    result = minimize(
        recorder, bounds, journal=journal, **{"max_fes": 500, "memory_threshold": 150, "seed": 1} | options
    )
    return (result.fun, result.x.tolist(), result.nfev), len(recorder.batches)


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_a_killed_process_loses_no_evaluation(path, workers):
    script = f"""
import os, signal
import numpy as np
from cnrga_cli import minimize

main = os.getpid()

def costly(x):
    with open("run.csv") as journal:
        if len(journal.readlines()) >= 2 + 237:
            os.kill(main, signal.SIGKILL)
    return np.sum(np.square(x))

minimize(costly, {BOX}, max_fes=500, memory_threshold=150, seed=1, journal="run.csv", workers={workers})
"""
    killed = subprocess.run([sys.executable, "-c", script], cwd=path.parent, capture_output=True)
    assert killed.returncode == -signal.SIGKILL
    paid = len(path.read_text().splitlines()) - 2
    # Another worker may go on journalling to the end of the generation.
    assert 237 <= paid <= (237 if workers == 1 else 300)
    assert run(path, fingerprint="without the kill") == (run(None)[0], 500 - paid)
    assert run(path) == (run(None)[0], 0)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_torn_last_line_is_dropped_and_the_run_ends_as_if_unbroken(path, algorithm):
    def patchy(x):
        return np.nan if x[0] > 4 else np.inf if x[1] > 4 else sphere(x)

    unbroken, _ = run(path, fun=patchy, algorithm=algorithm)
    whole = path.read_bytes()
    path.write_bytes(b"".join(whole.splitlines(keepends=True)[: 2 + 124])[:-3])
    assert run(path, fun=patchy, algorithm=algorithm) == (unbroken, 500 - 123)
    assert path.read_bytes() == whole


@pytest.mark.parametrize("kept", [0, 5, 40, 230])
def test_a_journal_torn_in_its_header_starts_afresh(path, kept):
    expected = run(path)
    header = b"".join(path.read_bytes().splitlines(keepends=True)[:2])
    path.write_bytes(header[: min(kept, len(header) - 1)])
    assert run(path) == expected
    assert path.read_bytes().startswith(header + b"1,")


def test_rows_out_of_order_and_with_holes_are_replayed(path):
    unbroken, _ = run(path)
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:202] + lines[260:210:-1]))
    assert run(path) == (unbroken, 250)
    assert run(path) == (unbroken, 0)


def test_a_larger_budget_continues_and_a_smaller_one_only_reads(path):
    short, _ = run(path, max_fes=250)
    assert run(path) == (run(None)[0], 250)
    before = path.read_bytes()
    assert run(path, max_fes=250) == (short, 0)
    assert path.read_bytes() == before


@pytest.mark.parametrize("seed", [lambda: None, lambda: np.random.default_rng(4)])
def test_a_run_without_a_plain_seed_resumes_too(path, seed):
    first, _ = run(path, seed=seed())
    assert run(path, seed=seed()) == (first, 0)


@pytest.mark.parametrize(
    "other",
    [
        {"seed": 2},
        {"algorithm": "rga"},
        {"memory_threshold": 151},
        {"bounds": [(-5, 6)] * 3},
        {"x0": [0, 0, 0]},
        {"args": (1,)},
    ],
)
def test_other_settings_are_refused_and_the_file_is_untouched(path, other):
    run(path)
    path.write_bytes(before := path.read_bytes()[:-9])
    with pytest.raises(ValueError, match=f"other settings: {next(iter(other))} was|model: args has changed"):
        run(path, **other)
    assert path.read_bytes() == before


def test_lshade_cannot_continue_to_another_budget(path):
    run(path, algorithm="lshade")
    with pytest.raises(ValueError, match="max_fes was 500"):
        run(path, algorithm="lshade", max_fes=600)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: "my,own,data", "not a journal"),
        (lambda text: text.replace('"format_version": 6', '"format_version": 99'), "newer cnrga"),
        (lambda text: text.replace("\n8,", "\n8,?"), "damaged at line 10"),
        (lambda text: text.replace("\n8,", "\n#,").replace("\n9,", "\n8,").replace("\n#,", "\n9,"), "another point"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused_and_untouched(path, spoil, cause):
    run(path)
    path.write_text(before := spoil(path.read_text()))
    with pytest.raises(ValueError, match=cause):
        run(path)
    assert path.read_text() == before


def test_two_runs_cannot_share_a_journal(path):
    with Journal(path, Problem(Variables(()))), pytest.raises(ValueError, match="in use"):
        run(path)


@pytest.mark.slow
def test_replay_reads_as_it_goes(path, monkeypatch):
    monkeypatch.setattr(recent_evaluations, "MOST_ROWS", 100)
    options = {"max_fes": 15_000, "seed": 1, "batch": True, "algorithm": "random", "journal": path}
    minimize(sphere, BOX, **options)
    tracemalloc.start()
    minimize(lambda x: pytest.fail("evaluated again"), BOX, fingerprint="a", **options)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < path.stat().st_size / 4
