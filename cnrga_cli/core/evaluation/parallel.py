"""The `workers` argument of `minimize`."""

import numbers
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any

from cnrga_cli.core.arrays import Floats
from cnrga_cli.core.evaluation.evaluator import Spread, in_turn
from cnrga_cli.core.evaluation.objective import Objective
from cnrga_cli.core.evaluation.processes import start_pool, stop_pool, usable_cores
from cnrga_cli.errors import InputError, brief

#: In a worker, the objective that it serves. It is sent once, not with every point.
_served: list[Objective] = []


def count_workers(workers: Any) -> int:
    """Into how many parts to split a batch."""
    if callable(workers):
        return usable_cores()
    if (
        isinstance(workers, bool)
        or not isinstance(workers, numbers.Integral)
        or not (workers == -1 or int(workers) > 0)
    ):
        raise InputError(f"workers: expected a number from 1 up, -1 for all cores, or a map, got {brief(workers)}.")
    return usable_cores() if workers == -1 else int(workers)


@contextmanager
def spreading(workers: Any, objective: Objective) -> Iterator[Spread]:
    count = count_workers(workers)
    if callable(workers):
        yield lambda objective, chunks: _through_map(workers, objective, chunks)
    elif count == 1:
        yield in_turn
    else:
        pool = start_pool(count, _serve, objective)
        try:
            yield lambda objective, chunks: _through_pool(pool, count, chunks)
        finally:
            stop_pool(pool)


def _through_map(users_map: Any, objective: Objective, chunks: list[Floats]) -> Iterator[tuple[int, Floats]]:
    given = 0
    for given, values in enumerate(users_map(objective, chunks), 1):
        if given > len(chunks):
            break
        yield given - 1, values
    if given != len(chunks):
        raise InputError("workers: the map must give one result for each item, in order.")


def _through_pool(pool: Any, count: int, chunks: list[Floats]) -> Iterator[tuple[int, Floats]]:
    """After a failure nothing new starts, but what is under way is paid for, so its values are still yielded."""
    waiting = enumerate(chunks)
    running: dict[Future[Floats], int] = {}
    failures: dict[int, BaseException] = {}
    while True:
        for index, chunk in islice(waiting, 0 if failures else count - len(running)):
            running[pool.submit(_evaluate, chunk)] = index
        if not running:
            break
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            index = running.pop(future)
            if (error := future.exception()) is not None:
                failures[index] = error
            else:
                yield index, future.result()
    if failures:
        raise failures[min(failures)]


def _serve(objective: Objective) -> None:
    _served.append(objective)


def _evaluate(chunk: Floats) -> Floats:
    return _served[0](chunk)
