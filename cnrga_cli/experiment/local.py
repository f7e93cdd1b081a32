"""Running on this machine's cores."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from pathlib import Path
from typing import Any

from cnrga_cli.core.compiled.cache import cache_folder
from cnrga_cli.core.evaluation.processes import start_pool, stop_pool
from cnrga_cli.experiment import tasks
from cnrga_cli.experiment.plan import Run
from cnrga_cli.experiment.tasks import Failure, Outcome


class LocalWorkers:
    """Each worker is a pool of its own, since a death breaks a whole pool and would hide which run caused it."""

    def __init__(self, count: int, journal_path: Callable[[Run], Path] | None = None) -> None:
        self.description: int | str = count
        self._count, self._journal_path = count, journal_path
        self._pools: list[Any] = []

    def start(self, kernels: set[str]) -> None:
        cache_folder()  # Chosen here, so that all workers inherit the same one.
        for _ in range(self._count):
            self._pools.append(start_pool(1, tasks.send_prints_to_stderr))
        # The others get their imports done while the first compiles. Any error comes up again in the runs.
        for pool in self._pools[1:]:
            _submit(pool, tasks.load_modules)
        wait([_submit(self._pools[0], tasks.warm_up, kernels, True)])
        for pool in self._pools[1:]:
            _submit(pool, tasks.warm_up, kernels, False)

    def outcomes(self, runs: Iterator[Run]) -> Iterator[tuple[Run, Outcome]]:
        running: dict[Future[Outcome], tuple[int, Run, bool]] = {}

        def hand_out(worker: int, run: Run | None, again: bool = False) -> None:
            if run is not None:
                journal = self._journal_path(run) if self._journal_path else None
                running[_submit(self._pools[worker], tasks.attempt, run, journal)] = worker, run, again

        for worker in range(self._count):
            hand_out(worker, next(runs, None))
        while running:
            finished: list[tuple[Run, Outcome]] = []
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                worker, run, again = running.pop(future)
                if future.exception() is None:
                    finished.append((run, future.result()))
                else:
                    stop_pool(self._pools[worker])
                    self._pools[worker] = start_pool(1, tasks.send_prints_to_stderr)
                    if not again:
                        hand_out(worker, run, again=True)
                        continue
                    finished.append(
                        (run, Failure("its worker process died twice: a crash, a kill, or no memory left."))
                    )
                # The worker gets its next run before this result is written.
                hand_out(worker, next(runs, None))
            yield from finished

    def close(self) -> None:
        for pool in self._pools:
            stop_pool(pool)


def _submit(pool: Any, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    """A worker that died while idle gives a failed future, like one that dies at work."""
    try:
        return pool.submit(function, *arguments)
    except BrokenExecutor as error:
        failed: Future[Any] = Future()
        failed.set_exception(error)
        return failed
