"""Whole runs on this machine's cores."""

from typing import Any

from cnrga_cli.evaluation.process_pool import Hand, ProcessPool
from cnrga_cli.evaluation.processes import Ended, Worker
from cnrga_cli.experiment import tasks
from cnrga_cli.experiment.orders import Failure, News, Order, Outcome


class LocalRuns(ProcessPool[Order, News]):
    """Workers keep their compiled code from run to run. A run gives news while it lasts, and at last its Outcome."""

    def __init__(self, size: int, **options: Any) -> None:
        super().__init__(size, **options)
        self._died_once = set[str]()

    def _send(self, worker: Worker, orders: list[Order]) -> None:
        worker.call(tasks.attempt, *orders)

    def _take(self, hand: Hand[Order], message: Any) -> None:
        if isinstance(message, Outcome):
            self._break_off(hand, message)
            self._start()  # The worker gets its next run before this result is written.
        elif hand.tasks:
            self._finished.append((hand.tasks[0], message))

    def _died(self, hand: Hand[Order], end: Ended) -> None:
        if (name := hand.tasks[0].run.file) not in self._died_once:
            self._died_once.add(name)
            return self.submit(hand.tasks)
        hint = "If memory ran short, use fewer --jobs. Then repeat the command." if end.from_outside else ""
        self._break_off(hand, Failure(f"its worker process {end}, twice.", advice=hint))
