"""Where evaluations are made: here, through a user's `map`, or in worker processes."""

import math
import numbers
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.machine import usable_cores
from cnrga_cli.design.entries import Results
from cnrga_cli.design.evaluation import Origin
from cnrga_cli.errors import InputError, brief
from cnrga_cli.evaluation import serving
from cnrga_cli.evaluation.contact import Ended
from cnrga_cli.evaluation.failures import Failed
from cnrga_cli.evaluation.folders import Folders
from cnrga_cli.evaluation.objective import Guard, Objective
from cnrga_cli.evaluation.pool import Pool
from cnrga_cli.evaluation.process_pool import Hand, ProcessPool
from cnrga_cli.evaluation.processes import Worker

#: Quick jobs are handed to a worker several at a time, up to about this much work.
_SECONDS_AHEAD = 0.01


class Job(NamedTuple):
    """One call of the objective."""

    #: The evaluations' numbers in the run, from 1.
    numbers: list[int]
    points: Floats
    origin: Origin = Origin.OPTIMIZER


JobPool: TypeAlias = Pool[Job, Results | Failed]


def open_pool(objective: Objective, workers: Any, one_by_one: bool, folders: Folders | None) -> JobPool:
    """With `one_by_one`, no worker starts a job before its last outcome has been taken.

    With `folders`, each attempt at a job gets one of them to work in.
    """
    if isinstance(workers, Pool):
        return workers
    if callable(workers):
        return _Mapped(objective, workers, usable_cores())
    whole = isinstance(workers, numbers.Integral) and not isinstance(workers, bool)
    if not whole or not (workers == -1 or workers > 0):
        raise InputError(f"workers: expected a number from 1 up, -1 for all cores, or a map, got {brief(workers)}.")
    size = usable_cores() if workers == -1 else int(workers)
    if size == 1 and not isinstance(objective.function, Guard):
        return _Mapped(objective, map, 1)
    return JobProcesses(objective, size, one_by_one, folders)


class _Mapped(JobPool):
    def __init__(self, objective: Objective, mapper: Callable[..., Any], size: int) -> None:
        super().__init__()
        self._objective, self._map, self.size = objective, mapper, size
        self.is_here = mapper is map and size == 1
        self._mapped: deque[Job] = deque()
        self._results: Iterator[Any] = iter(())

    def _start(self) -> bool:
        if self._waiting and not self._mapped:
            self._mapped.extend(super().withdraw())
            self._results = iter(self._map(self._objective, [job.points for job in self._mapped]))
        return bool(self._mapped)

    def _collect(self) -> None:
        outcome = next(self._results, None)
        if outcome is None or (len(self._mapped) == 1 and next(self._results, None) is not None):
            raise InputError("workers: the map must give one result for each item, in order.")
        self._finished.append((self._mapped.popleft(), outcome))

    def begin_waiting(self) -> None:
        """A map takes all its jobs at once."""

    def withdraw(self) -> list[Job]:
        # The built-in map has nothing under way when it is left. Any other may have.
        if type(self._results) is map:
            self._waiting += self._mapped
            self._mapped.clear()
        return super().withdraw()


class JobProcesses(ProcessPool[Job, Results | Failed]):
    """A crash or a time-out is one failed evaluation."""

    def __init__(
        self, objective: Objective, size: int, one_by_one: bool, folders: Folders | None, **options: Any
    ) -> None:
        import cloudpickle

        super().__init__(size, **options)
        try:
            self._packed = cloudpickle.dumps(objective)
        except Exception as error:
            raise InputError(f"workers: fun and args cannot be sent to other processes: {error}.") from None
        guard = objective.function
        self._one_by_one = one_by_one
        self._folders = folders
        self._timeout = (guard.timeout if isinstance(guard, Guard) else None) or math.inf
        #: The evaluations whose worker, and those whose program, was killed once. The end of a whole job kills both.
        self._killed_workers: set[int] = set()
        self._killed_programs: set[int] = set()
        #: How long the last call took, without starting its process or loading the objective.
        self.seconds = 0.0

    def _hire(self) -> Worker:
        worker = super()._hire()
        worker.call(serving.load, self._packed)
        return worker

    def _send(self, worker: Worker, tasks: list[Job]) -> None:
        folders = self._folders
        jobs = [(job.numbers[0], job.points, folders and folders.new_attempt(job.numbers[0])) for job in tasks]
        worker.call(serving.evaluate, jobs)

    def _collect(self) -> None:
        # An answer that waits in the inbox may have come in time.
        began = time.monotonic() - self._timeout if self._inbox.empty() else -math.inf
        if late := [worker for worker, hand in self._hands.items() if hand.tasks and hand.since < began]:
            self.seconds = self._timeout
            number = self._hands[late[0]].tasks[0].numbers[0]
            step = self._folders.step_under_way(number) if self._folders else ""
            failure = Failed.because(f"it was stopped at its timeout of {self._timeout:g} s{step and f', in {step}'}.")
            self._break_off(self._dismiss(late[0]), failure)
        else:
            super()._collect()

    def _take(self, hand: Hand[Job], message: Any) -> None:
        self.seconds, hand.since = time.monotonic() - hand.since, time.monotonic()
        if isinstance(message, list | Results):
            if not self._one_by_one:
                hand.batch_size = max(1, min(2 * hand.batch_size, int(_SECONDS_AHEAD / max(self.seconds, 1e-5))))
            results = message if isinstance(message, Results) else Results(np.array(message))
            self._finished.append((hand.tasks.popleft(), results))
        elif isinstance(message, Failed):
            hand.batch_size = 1
            self._break_off(hand, message)
        elif isinstance(message, serving.Killed):
            if not self._try_again(hand, self._killed_programs):
                self._break_off(hand, Failed.because(message.cause))
        elif isinstance(message, serving.Unusable):
            raise InputError(message.cause)

    def _try_again(self, hand: Hand[Job], killed_before: set[int]) -> bool:
        """A kill says nothing about the point, unless it comes again."""
        number = hand.tasks[0].numbers[0]
        if number in killed_before:
            return False
        killed_before.add(number)
        self.submit(hand.tasks)
        hand.tasks.clear()
        return True

    def _died(self, hand: Hand[Job], end: Ended) -> None:
        if end.from_outside and self._try_again(hand, self._killed_workers):
            return
        if hand.since == math.inf:
            raise InputError(f"the process that was loading the objective {end}.")
        self.seconds = time.monotonic() - hand.since
        self._break_off(hand, Failed.because(f"the objective's process {end}."))
