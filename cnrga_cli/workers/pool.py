"""The one way to hand out work: submit it, and take the next that finishes."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable
from typing import Generic, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


class Pool(ABC, Generic[Task, Result]):
    """Workers, here or on a cluster, whose tasks are evaluations or whole runs."""

    #: How many tasks it works on at a time.
    size = 1
    #: Whether they are simply done in this process, one after another.
    is_here = False
    #: Whether it begins all waiting tasks together, and takes no more until those have ended.
    takes_all_at_once = False

    def __init__(self) -> None:
        self._waiting: deque[Task] = deque()
        self._finished: deque[tuple[Task, Result]] = deque()

    def submit(self, tasks: Iterable[Task]) -> None:
        """Queue these tasks, ahead of any that still wait."""
        self._waiting.extendleft(reversed([*tasks]))

    def withdraw(self) -> list[Task]:
        """Take back the tasks that have not begun. The others are paid for, so `next_finished` still gives them."""
        tasks = [*self._waiting]
        self._waiting.clear()
        return tasks

    def next_finished(self) -> tuple[Task, Result] | None:
        """Wait for a task to end, or return None if none is left.

        Tasks begin only here and on request, so a result can be saved first.
        """
        while not self._finished:
            if not self._start():
                return None
            self._collect()
        return self._finished.popleft()

    def take_finished(self) -> list[tuple[Task, Result]]:
        """Return all tasks that have ended by now. This neither waits, nor begins a task."""
        while self._has_news():
            self._collect()
        finished = [*self._finished]
        self._finished.clear()
        return finished

    def begin_waiting(self) -> None:
        """Give waiting tasks to free workers now, if the workers take them one by one."""
        self._start()

    def _has_news(self) -> bool:
        """Return whether `_collect` would find something at once."""
        return False

    def _parcel(self, most: int) -> list[Task]:
        """Take waiting tasks for one worker. Quick ones travel together, but no worker gets more than its share."""
        return [self._waiting.popleft() for _ in range(min(most, -(-len(self._waiting) // self.size)))]

    @abstractmethod
    def _start(self) -> bool:
        """Give waiting tasks to the workers that are free. Returns whether any task is under way."""

    @abstractmethod
    def _collect(self) -> None:
        """Wait a moment for news, and add what has ended to `_finished`."""

    def close(self, gently: bool = False) -> None:
        """End the workers. Gently, those that are idle may run their exit handlers."""
