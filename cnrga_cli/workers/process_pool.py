"""A pool of worker processes on this machine."""

import math
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any, Generic

from cnrga_cli.workers.messages import Ended
from cnrga_cli.workers.pool import Pool, Result, Task
from cnrga_cli.workers.processes import Inbox, Worker


@dataclass
class WorkerState(Generic[Task]):
    """What one worker holds."""

    tasks: deque[Task] = field(default_factory=deque)
    #: When the first of them began; infinite until the worker has said that it is ready.
    since: float = math.inf
    #: How many to give it next.
    batch_size: int = 1


class ProcessPool(Pool[Task, Result]):
    """A pool of processes that start when first needed.

    One that dies is replaced, and costs only the task that it was at.
    """

    def __init__(self, size: int, while_waiting: Callable[[], object] = lambda: None) -> None:
        """Allow `size` workers. `while_waiting` is called several times a second, and may raise."""
        super().__init__()
        self.size, self._while_waiting = size, while_waiting
        self._inbox: Inbox = SimpleQueue()
        self._states: dict[Worker, WorkerState[Task]] = {}

    def _start(self) -> bool:
        idle = [worker for worker, state in self._states.items() if not state.tasks]
        while self._waiting and len(self._states) - len(idle) < self.size:
            state = self._states[worker := idle.pop() if idle else self._hire()]
            state.tasks.extend(self._parcel(state.batch_size))
            state.since = max(state.since, time.monotonic())
            self._send(worker, [*state.tasks])
        return len(idle) < len(self._states)

    def _hire(self) -> Worker:
        self._states[worker := Worker(self._inbox)] = WorkerState()
        return worker

    def _has_news(self) -> bool:
        return not self._inbox.empty()

    def _collect(self) -> None:
        try:
            worker, message = self._inbox.get(timeout=0.1)
        except Empty:
            self._while_waiting()
            return
        if worker in self._states and not isinstance(message, Ended):
            self._take(self._states[worker], message)
        elif worker in self._states and (state := self._dismiss(worker)).tasks:
            self._died(state, message)

    def _dismiss(self, worker: Worker) -> WorkerState[Task]:
        Worker.stop([worker])
        return self._states.pop(worker)

    def _break_off(self, state: WorkerState[Task], result: Result) -> None:
        """Give the task that was under way this result, and queue the worker's others again."""
        self._finished.append((state.tasks.popleft(), result))
        self.submit(state.tasks)
        state.tasks.clear()

    def close(self, gently: bool = False) -> None:
        states, self._states = self._states, {}
        Worker.stop([*states], gently and not any(state.tasks for state in states.values()))

    @abstractmethod
    def _send(self, worker: Worker, tasks: list[Task]) -> None: ...

    @abstractmethod
    def _take(self, state: WorkerState[Task], message: Any) -> None: ...

    @abstractmethod
    def _died(self, state: WorkerState[Task], end: Ended) -> None: ...
