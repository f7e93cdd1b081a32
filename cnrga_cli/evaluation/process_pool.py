"""A pool of worker processes on this machine."""

import math
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any, Generic

from cnrga_cli.evaluation.contact import Ended
from cnrga_cli.evaluation.pool import Pool, Result, Task
from cnrga_cli.evaluation.processes import Inbox, Worker


@dataclass
class Hand(Generic[Task]):
    """What one worker holds."""

    tasks: deque[Task] = field(default_factory=deque)
    #: When the first of them began; infinite until the worker has said that it is ready.
    since: float = math.inf
    #: How many to give it next.
    batch_size: int = 1


class ProcessPool(Pool[Task, Result]):
    """Workers start when first needed. One that dies is replaced, and costs only the task that it was at."""

    def __init__(self, size: int, while_waiting: Callable[[], object] = lambda: None) -> None:
        """`while_waiting` is called several times a second. It may raise."""
        super().__init__()
        self.size, self._while_waiting = size, while_waiting
        self._inbox: Inbox = SimpleQueue()
        self._hands: dict[Worker, Hand[Task]] = {}

    def _start(self) -> bool:
        idle = [worker for worker, hand in self._hands.items() if not hand.tasks]
        while self._waiting and len(self._hands) - len(idle) < self.size:
            hand = self._hands[worker := idle.pop() if idle else self._hire()]
            hand.tasks.extend(self._parcel(hand.batch_size))
            hand.since = max(hand.since, time.monotonic())
            self._send(worker, [*hand.tasks])
        return len(idle) < len(self._hands)

    def _hire(self) -> Worker:
        self._hands[worker := Worker(self._inbox)] = Hand()
        return worker

    def _has_news(self) -> bool:
        return not self._inbox.empty()

    def _collect(self) -> None:
        try:
            worker, message = self._inbox.get(timeout=0.1)
        except Empty:
            self._while_waiting()
            return
        if worker in self._hands and not isinstance(message, Ended):
            self._take(self._hands[worker], message)
        elif worker in self._hands and (hand := self._dismiss(worker)).tasks:
            self._died(hand, message)

    def _dismiss(self, worker: Worker) -> Hand[Task]:
        Worker.stop([worker])
        return self._hands.pop(worker)

    def _break_off(self, hand: Hand[Task], result: Result) -> None:
        """This is the result of the task that was under way. The others had not begun."""
        self._finished.append((hand.tasks.popleft(), result))
        self.submit(hand.tasks)
        hand.tasks.clear()

    def close(self, gently: bool = False) -> None:
        hands, self._hands = self._hands, {}
        Worker.stop([*hands], gently and not any(hand.tasks for hand in hands.values()))

    @abstractmethod
    def _send(self, worker: Worker, tasks: list[Task]) -> None: ...

    @abstractmethod
    def _take(self, hand: Hand[Task], message: Any) -> None: ...

    @abstractmethod
    def _died(self, hand: Hand[Task], end: Ended) -> None: ...
