"""Where evaluations are made: here, through a user's `map`, or in worker processes."""

import math
import numbers
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import cloudpickle
import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.machine import usable_cores
from cnrga_cli.errors import InputError, brief
from cnrga_cli.problem.entries import Results
from cnrga_cli.problem.evaluation import Origin
from cnrga_cli.run.evaluation import serving
from cnrga_cli.simulator.failures import Failed
from cnrga_cli.simulator.folders import Folders
from cnrga_cli.simulator.objective import IsolatedModel, Objective
from cnrga_cli.storage.journal import Journal
from cnrga_cli.workers.messages import Ended
from cnrga_cli.workers.pool import Pool
from cnrga_cli.workers.process_pool import ProcessPool, WorkerState
from cnrga_cli.workers.processes import Worker

#: Quick jobs are handed to a worker several at a time, up to about this much work.
_SECONDS_AHEAD = 0.01


class Job(NamedTuple):
    """One call of the objective."""

    #: The evaluations' numbers in the run, from 1.
    numbers: list[int]
    points: Floats
    origin: Origin = Origin.OPTIMIZER


JobPool: TypeAlias = Pool[Job, Results | Failed]


def open_pool(objective: Objective, workers: Any, folders: Folders | None) -> JobPool:
    """Open the pool that `workers` asks for. With `folders`, each attempt at a job gets one of them to work in."""
    if isinstance(workers, Pool):
        return workers
    if callable(workers):
        return _Mapped(objective, workers, usable_cores())
    whole = isinstance(workers, numbers.Integral) and not isinstance(workers, bool)
    if not whole or not (workers == -1 or workers > 0):
        raise InputError(f"workers: expected a number from 1 up, -1 for all cores, or a map, got {brief(workers)}.")
    size = usable_cores() if workers == -1 else int(workers)
    if size == 1 and not isinstance(objective.function, IsolatedModel):
        return _Mapped(objective, map, 1)
    return JobProcesses(objective, size, folders)


class _Mapped(JobPool):
    def __init__(self, objective: Objective, mapper: Callable[..., Any], size: int) -> None:
        super().__init__()
        self._objective, self._map, self.size = objective, mapper, size
        self.is_here = mapper is map and size == 1
        self.takes_all_at_once = not self.is_here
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
        """Do nothing, since a map takes all its jobs at once."""

    def withdraw(self) -> list[Job]:
        # The built-in map has nothing under way when it is left. Any other may have.
        if type(self._results) is map:
            self._waiting += self._mapped
            self._mapped.clear()
        return super().withdraw()


class JobProcesses(ProcessPool[Job, Results | Failed]):
    """Worker processes that evaluate jobs. A crash or a time-out is one failed evaluation."""

    def __init__(self, objective: Objective, size: int, folders: Folders | None, **options: Any) -> None:
        super().__init__(size, **options)
        try:
            self._packed = cloudpickle.dumps(objective)
        except Exception as error:
            raise InputError(f"workers: fun and args cannot be sent to other processes: {error}.") from None
        isolated = objective.function
        #: The run's journal. A worker that has several jobs adds their rows itself.
        self.journal: Journal | None = None
        self._workers_with_journal: set[Worker] = set()
        self._folders = folders
        self._timeout = (isolated.timeout if isinstance(isolated, IsolatedModel) else None) or math.inf
        #: The evaluations whose worker, and those whose program, was killed once. The end of a whole job kills both.
        self._killed_workers: set[int] = set()
        self._killed_programs: set[int] = set()
        #: How long the last call took, without starting its process or loading the objective.
        self.seconds = 0.0

    def _hire(self) -> Worker:
        worker = super()._hire()
        worker.call(serving.load, self._packed)
        return worker

    def _parcel(self, most: int) -> list[Job]:
        is_one_by_one = self.journal is not None and self.journal.for_workers() is None
        return super()._parcel(1 if is_one_by_one else most)

    def _send(self, worker: Worker, tasks: list[Job]) -> None:
        if self.journal and len(tasks) > 1 and worker not in self._workers_with_journal:
            self._workers_with_journal.add(worker)
            worker.call(serving.share_journal, cloudpickle.dumps(self.journal.for_workers()))
        folders = self._folders
        jobs = [(*job, folders and folders.new_attempt(job.numbers[0])) for job in tasks]
        worker.call(serving.evaluate, jobs, 2 * _SECONDS_AHEAD)

    def _collect(self) -> None:
        # An answer that waits in the inbox may have come in time.
        began = time.monotonic() - self._timeout if self._inbox.empty() else -math.inf
        if late := [worker for worker, state in self._states.items() if state.tasks and state.since < began]:
            self.seconds = self._timeout
            number = self._states[late[0]].tasks[0].numbers[0]
            step = self._folders.step_under_way(number) if self._folders else ""
            failure = Failed.because(f"it was stopped at its timeout of {self._timeout:g} s{step and f', in {step}'}.")
            self._break_off(self._dismiss(late[0]), failure)
        else:
            super()._collect()

    def _take(self, state: WorkerState[Job], message: Any) -> None:
        self.seconds, state.since = time.monotonic() - state.since, time.monotonic()
        if isinstance(message, str):
            # Waiting for a turn does not count towards the timeout.
            state.since = math.inf if message == serving.WAITING else state.since
        elif isinstance(message, list | Results):
            results = message
            if isinstance(results, list):
                results = Results(np.array(results), is_journalled=self.journal is not None)
            self._finished.append((state.tasks.popleft(), results))
            self._size_next_batch(state)
        elif isinstance(message, serving.Last):
            self._break_off(state, message.results)
            self._size_next_batch(state)
        elif isinstance(message, Failed):
            state.batch_size = 1
            self._break_off(state, message)
        elif isinstance(message, serving.Killed):
            if not self._try_again(state, self._killed_programs):
                self._break_off(state, Failed.because(message.cause))
        elif isinstance(message, serving.Unusable):
            raise InputError(message.cause)

    def _size_next_batch(self, state: WorkerState[Job]) -> None:
        state.batch_size = max(1, min(2 * state.batch_size, int(_SECONDS_AHEAD / max(self.seconds, 1e-5))))

    def _try_again(self, state: WorkerState[Job], killed_before: set[int]) -> bool:
        """Queue a killed job again, and return whether it was.

        A kill says nothing about the point, unless it comes again.
        """
        number = state.tasks[0].numbers[0]
        if number in killed_before:
            return False
        killed_before.add(number)
        self.submit(state.tasks)
        state.tasks.clear()
        return True

    def _died(self, state: WorkerState[Job], end: Ended) -> None:
        if end.from_outside and self._try_again(state, self._killed_workers):
            return
        if state.since == math.inf:
            raise InputError(f"the process that was loading the objective {end}.")
        self.seconds = time.monotonic() - state.since
        self._break_off(state, Failed.because(f"the objective's process {end}."))
