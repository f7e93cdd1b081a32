"""Running on this machine's cores."""

from collections.abc import Callable, Iterator
from queue import Empty, SimpleQueue

from cnrga_cli.core.compiled.cache import cache_folder
from cnrga_cli.evaluation.processes import Ended, Inbox, Worker
from cnrga_cli.experiment import tasks
from cnrga_cli.experiment.orders import News, Order, Progress


class LocalWorkers:
    """They keep their compiled code from run to run. Users' code runs in further processes, fresh for each run."""

    def __init__(self, count: int, while_waiting: Callable[[], object] = lambda: None) -> None:
        self._while_waiting = while_waiting
        self.description: int | None = count
        self._count = count
        self._inbox: Inbox = SimpleQueue()
        self._workers: list[Worker] = []

    def start(self, kernels: set[str]) -> None:
        cache_folder()  # Chosen here, so that all workers inherit the same one.
        for _ in range(self._count):
            self._workers.append(Worker(self._inbox))
        first, *others = self._workers
        # The others get their imports done while the first compiles.
        for worker in others:
            worker.call(tasks.load_modules)
        first.call(tasks.warm_up, kernels, True)
        if (answer := self._inbox.get())[1] is not None:
            self._inbox.put(answer)
        for worker in others:
            worker.call(tasks.warm_up, kernels, False)

    def outcomes(self, orders: Iterator[Order], apart: bool) -> Iterator[tuple[Order, News]]:
        """The orders `apart` run one at a time."""
        running: dict[Worker, tuple[Order, bool]] = {}

        def hand_out(worker: Worker, order: Order | None, again: bool = False) -> None:
            if order is not None:
                running[worker] = order, again
                worker.call(tasks.attempt, order)

        for worker in self._workers[: 1 if apart else None]:
            hand_out(worker, next(orders, None))
        while running:
            self._while_waiting()
            try:
                worker, outcome = self._inbox.get(timeout=0.5)
            except Empty:
                continue
            if outcome is None or worker not in self._workers:
                continue
            if isinstance(outcome, Progress):
                yield running[worker][0], outcome
                continue
            order, again = running.pop(worker, (None, False))
            if isinstance(outcome, Ended):
                worker = self._replace(worker)
                if not again:
                    hand_out(worker, order, again=True)
                    continue
                outcome = tasks.died(outcome)
            assert order
            # The worker gets its next run before this result is written.
            hand_out(worker, next(orders, None))
            yield order, outcome

    def _replace(self, worker: Worker) -> Worker:
        worker.stop()
        self._workers[self._workers.index(worker)] = fresh = Worker(self._inbox)
        return fresh

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()
