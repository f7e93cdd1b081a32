"""cNrBO with several evaluations under way."""

import os

import pytest

from cnrga_cli import CNrBO

from experiment.held_runs import started
from support import COMMAND, cnrga, is_alive, journal_rows, wait_for, write

#: The calls that `hold` lists, counted from 1, wait for as long as they are listed.
MODEL = """\
import fcntl, time
from pathlib import Path

def f(x):
    with open(HOME / "calls", "a+") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        print(*x, file=file, flush=True)
        call = (HOME / "calls").read_text().count("\\n")
    while str(call) in (HOME / "hold").read_text().split():
        time.sleep(0.02)
    return x @ x
"""
JOURNAL = "results/c/journals/cnrbo/p_D2_seed1.csv"


def prepare(home, hold, more):
    problem = "{name: p, objective: 'm.py:f', bounds: [[-1, 2], [-1, 2]]}"
    model = f"{MODEL}\nHOME = Path({str(home)!r})\n"
    write(home, {".cnrga-written": "hold"})  # It is no data of the model's.
    write(home, {"m.py": model, "hold": hold, "calls": "", "c.yaml": f"problems: [{problem}]\nmax_fes: 20\n{more}"})


def calls(home):
    return [line.split() for line in (home / "calls").read_text().splitlines()]


def recorded(home):
    return [[row["x0"], row["x1"]] for row in journal_rows(home / JOURNAL)] if (home / JOURNAL).exists() else []


@pytest.mark.slow
def test_no_worker_waits_for_a_slow_one_and_a_kill_loses_nothing_that_finished(tmp_path):
    prepare(tmp_path, "2 7 12", "workers: 3")
    with started([*COMMAND, "run", "c.yaml"], cwd=tmp_path) as runner:
        wait_for(lambda: len(calls(tmp_path)) == 12 and len(recorded(tmp_path)) == 9)
        family = runner.children(recursive=True)
        runner.kill()
        wait_for(lambda: not any(is_alive(child.pid) for child in family))
    before = (tmp_path / JOURNAL).read_text()
    cnrga("run", "c.yaml", cwd=tmp_path)
    finished = [call for number, call in enumerate(calls(tmp_path), 1) if number not in (2, 7, 12)]
    assert (len({*map(tuple, finished)}), sorted(recorded(tmp_path))) == (20, sorted(finished))
    assert (tmp_path / JOURNAL).read_text().startswith(before)


@pytest.mark.slow
def test_dask_workers_that_join_late_are_used(cluster, tmp_path):
    prepare(tmp_path, "1", "workers: 3")
    cluster.add_workers(1)
    with started([*COMMAND, "run", "c.yaml", "--scheduler", cluster.address], cwd=tmp_path) as runner:
        wait_for(lambda: calls(tmp_path))
        cluster.add_workers(2)
        wait_for(lambda: len(recorded(tmp_path)) == 19)
        write(tmp_path, {"hold": ""})
        assert runner.wait(120) == 0
    assert (len(calls(tmp_path)), len(recorded(tmp_path))) == (20, 20)


@pytest.mark.slow
def test_a_dask_worker_gets_the_model_once(cluster, tmp_path):
    def count_bytes():
        """Of all that this process reads from its connections."""
        from distributed.comm import tcp

        async def counted(frames, *arguments, decode=tcp.from_frames, **options):
            tcp.received += sum(map(len, frames))
            return await decode(frames, *arguments, **options)

        tcp.received, tcp.from_frames = 0, counted

    prepare(tmp_path, "", "workers: 2")
    with open(tmp_path / "m.py", "a") as model:
        print("#", os.urandom(500_000).hex(), file=model)
    cluster.add_workers(2)
    cluster.client.run(count_bytes)
    cnrga("run", "c.yaml", "--scheduler", cluster.address, cwd=tmp_path)
    received = cluster.client.run(lambda: __import__("distributed").comm.tcp.received)
    assert [round(count / 1e6) for count in received.values()] == [1, 1]


@pytest.mark.parametrize("noisy", [False, True])
def test_designs_under_way_lie_apart(noisy):
    lab = CNrBO([(-1, 2)] * 2, noisy=noisy, seed=1)
    designs = lab.ask(12)
    lab.tell(designs, (designs**2).sum(axis=1))
    pending = lab.ask(8)
    assert min(abs(a - b).max() for place, a in enumerate(pending) for b in pending[:place]) > 1e-3
