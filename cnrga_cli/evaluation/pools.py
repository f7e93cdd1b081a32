"""Where evaluations are made: here, through a user's `map`, or in worker processes."""

import math
import numbers
import queue
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.errors import InputError, brief
from cnrga_cli.evaluation import serving
from cnrga_cli.evaluation.failures import Failed
from cnrga_cli.evaluation.objective import Guard, Objective
from cnrga_cli.evaluation.processes import Ended, Inbox, Worker, usable_cores

#: Quick jobs are handed to a worker several at a time, up to about this much work.
_SECONDS_AHEAD = 0.01


class Job(NamedTuple):
    """One call of the objective."""

    #: The evaluations' numbers in the run, from 1.
    numbers: list[int]
    points: Floats


Outcomes = Iterator[tuple[Job, Floats | Failed]]


class Pool:
    """Evaluates in this process, one job after another."""

    #: Into how many parts to split a batch.
    size = 1

    def __init__(self, objective: Objective) -> None:
        self._objective = objective

    def outcomes(self, jobs: deque[Job], go_on: Callable[[], bool]) -> Outcomes:
        """Takes jobs while there are any and `go_on()` holds. What is under way is paid for, so it is still yielded."""
        while jobs and go_on():
            job = jobs.popleft()
            yield job, self._objective(job.points)

    def close(self, gently: bool) -> None:
        pass


def open_pool(objective: Objective, workers: Any, one_by_one: bool) -> Pool:
    """With `one_by_one`, no worker starts a job before its last outcome has been taken."""
    if callable(workers):
        return _MapPool(objective, workers)
    whole = isinstance(workers, numbers.Integral) and not isinstance(workers, bool)
    if not whole or not (workers == -1 or workers > 0):
        raise InputError(f"workers: expected a number from 1 up, -1 for all cores, or a map, got {brief(workers)}.")
    size = usable_cores() if workers == -1 else int(workers)
    if size == 1 and not isinstance(objective.function, Guard):
        return Pool(objective)
    return ProcessPool(objective, size, one_by_one)


class _MapPool(Pool):
    def __init__(self, objective: Objective, users_map: Callable[..., Any]) -> None:
        super().__init__(objective)
        self._map, self.size = users_map, usable_cores()

    def outcomes(self, jobs: deque[Job], go_on: Callable[[], bool]) -> Outcomes:
        taken = deque(jobs)
        jobs.clear()
        results = iter(self._map(self._objective, [job.points for job in taken]))
        # The built-in map has nothing under way when it is left. Any other may have.
        while taken and (type(results) is not map or go_on()):
            if (outcome := next(results, None)) is None or (len(taken) == 1 and next(results, None) is not None):
                raise InputError("workers: the map must give one result for each item, in order.")
            yield taken.popleft(), outcome
        jobs.extend(taken)


@dataclass
class _Hand:
    """What one worker holds."""

    jobs: deque[Job] = field(default_factory=deque)
    #: When the first of them began; infinite while the objective is still being loaded.
    since: float = math.inf
    #: How many to give it next.
    appetite: int = 1


class ProcessPool(Pool):
    """A crash or a time-out costs one evaluation: the worker is replaced. Workers start when first needed."""

    def __init__(
        self, objective: Objective, size: int, one_by_one: bool, while_waiting: Callable[[], None] = lambda: None
    ) -> None:
        """`while_waiting` is called several times a second. It may raise."""
        import cloudpickle

        super().__init__(objective)
        try:
            self._packed = cloudpickle.dumps(objective)
        except Exception as error:
            raise InputError(f"workers: fun and args cannot be sent to other processes: {error}.") from None
        self.size, self._one_by_one, self._while_waiting = size, one_by_one, while_waiting
        guard = objective.function
        self._timeout = (guard.timeout if isinstance(guard, Guard) else None) or math.inf
        self._inbox: Inbox = queue.SimpleQueue()
        self._hands: dict[Worker, _Hand] = {}
        self._killed_at: set[int] = set()

    def outcomes(self, jobs: deque[Job], go_on: Callable[[], bool]) -> Outcomes:
        while True:
            if jobs and go_on():
                self._deal(jobs)
            if not (busy := [worker for worker, hand in self._hands.items() if hand.jobs]):
                return
            oldest = min(busy, key=lambda worker: self._hands[worker].since)
            left = self._hands[oldest].since + self._timeout - time.monotonic()
            try:
                worker, message = self._inbox.get(timeout=min(max(left, 0), 0.1))
            except queue.Empty:
                self._while_waiting()
                if left <= 0:
                    failure = Failed.because(f"it was stopped at its timeout of {self._timeout:g} s.")
                    yield self._give_up(oldest, jobs), failure
                continue
            if worker in self._hands:
                yield from self._take(worker, message, jobs)

    def _deal(self, jobs: deque[Job]) -> None:
        idle = [worker for worker, hand in self._hands.items() if not hand.jobs]
        while len(idle) < len(jobs) and len(self._hands) < self.size:
            idle.append(worker := Worker(self._inbox))
            self._hands[worker] = _Hand()
            worker.call(serving.load, self._packed)
        share = -(-len(jobs) // self.size)
        for worker in idle:
            hand = self._hands[worker]
            hand.jobs.extend(jobs.popleft() for _ in range(min(hand.appetite, share, len(jobs))))
            if hand.jobs:
                hand.since = max(hand.since, time.monotonic())
                worker.call(serving.evaluate, [(job.numbers[0], job.points) for job in hand.jobs])

    def _take(self, worker: Worker, message: Any, jobs: deque[Job]) -> Outcomes:
        hand, now = self._hands[worker], time.monotonic()
        if isinstance(message, list):
            if not self._one_by_one:
                hand.appetite = max(1, min(2 * hand.appetite, int(_SECONDS_AHEAD / max(now - hand.since, 1e-5))))
            hand.since = now
            yield hand.jobs.popleft(), np.array(message)
        elif isinstance(message, Failed):
            hand.appetite = 1
            yield _put_back(hand.jobs, jobs), message
        elif isinstance(message, serving.Unusable):
            raise InputError(message.cause)
        elif isinstance(message, Ended):
            yield from self._bury(worker, message, jobs)
        else:
            hand.since = now

    def _bury(self, worker: Worker, end: Ended, jobs: deque[Job]) -> Outcomes:
        hand = self._hands[worker]
        if not hand.jobs:
            del self._hands[worker]
            return worker.stop()
        job = self._give_up(worker, jobs)
        if end.from_outside and job.numbers[0] not in self._killed_at:
            # A kill says nothing about the point, unless it comes again.
            self._killed_at.add(job.numbers[0])
            jobs.appendleft(job)
        elif hand.since == math.inf:
            raise InputError(f"the process that was loading the objective {end}.")
        else:
            yield job, Failed.because(f"the objective's process {end}.")

    def _give_up(self, worker: Worker, jobs: deque[Job]) -> Job:
        worker.stop()
        return _put_back(self._hands.pop(worker).jobs, jobs)

    def close(self, gently: bool) -> None:
        while self._hands:
            worker, hand = self._hands.popitem()
            worker.stop(gently and not hand.jobs)


def _put_back(held: deque[Job], jobs: deque[Job]) -> Job:
    """Returns the job that was under way. The others had not begun."""
    first = held.popleft()
    jobs.extendleft(reversed(held))
    held.clear()
    return first
