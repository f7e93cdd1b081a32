"""Running on a Dask distributed cluster. Workers get all they need with each task.

A run on a suite is one task. A run on a user's problem, or one with a journal, stays on this machine, and its
evaluations are the tasks.
"""

import pickle
import queue
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cnrga_cli import __version__
from cnrga_cli.errors import InputError, require_extra
from cnrga_cli.experiment.cluster_pool import connect, guarded, mismatch, version_probe
from cnrga_cli.experiment.local import LocalWorkers
from cnrga_cli.experiment.manifest import this_environment
from cnrga_cli.experiment.orders import GO_ON, MOST_SENT_BYTES, Failure, Finished, News, Order
from cnrga_cli.problems import sources
from cnrga_cli.problems.program import Program
from cnrga_cli.problems.user_code import UserCode

_TASKS_PER_THREAD = 2


class ClusterWorkers:
    description: int | None = None

    def __init__(self, address: str, most_in_flight: int | None, here: int, notify: Callable[[str], None]) -> None:
        """`here` is how many runs may be on this machine at a time."""
        require_extra("distributed", "cluster", "--scheduler")
        self._address, self._most_in_flight, self._notify = address, most_in_flight, notify
        self._local = LocalWorkers(here, while_waiting=self._count_threads) if here else None
        self._client: Any = None
        self._said: set[str] = set()
        self._packed: dict[int, Any] = {}
        self._threads, self._counted_at = -1, 0.0

    def start(self, kernels: set[str]) -> None:
        try:
            self._client = connect(self._address)
            versions = self._client.run(version_probe(), on_error="ignore")
        except Exception as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {self._address}: {error}. "
                "Start one with `dask scheduler`, and give the address that it prints."
            ) from None
        for worker, version in versions.items():
            if version != __version__:
                raise InputError(mismatch(f"the Dask worker {worker}", version))
        if self._local:
            self._local.start(kernels)

    def outcomes(self, orders: Iterator[Order], apart: bool) -> Iterator[tuple[Order, News]]:
        """The orders `apart` are those that stay here."""
        if not apart:
            stream = self._whole_runs(orders)
        else:
            stream = self._local.outcomes(map(self._to_stay, orders), False) if self._local else iter(())
        for order, news in stream:
            for environment in news.environments if isinstance(news, Finished) else ():
                self._compare_versions(environment["versions"])
            yield order, news

    def _to_stay(self, order: Order) -> Order:
        problem = replace(order.run.problem, objective=self._with_files(order.run.problem.objective))
        # Workers may still be joining, so the number in flight is not tied to those there now.
        workers = order.workers or max(_TASKS_PER_THREAD, self._count_threads())
        return replace(order, run=replace(order.run, problem=problem), scheduler=self._address, workers=workers)

    def _count_threads(self) -> int:
        try:
            if self._client.status != "running":
                raise ConnectionError
            if time.monotonic() - self._counted_at > 1:
                before, self._threads = self._threads, sum(self._client.nthreads().values())
                self._counted_at = time.monotonic()
                if before and not self._threads:
                    self._notify(f"The scheduler has no workers. Waiting for `dask worker {self._address}`.")
        except Exception:
            raise self._lost() from None
        return self._threads

    def _lost(self) -> ConnectionError:
        return ConnectionError(f"lost the Dask scheduler at {self._address}")

    def _whole_runs(self, orders: Iterator[Order]) -> Iterator[tuple[Order, News]]:
        """The scheduler itself gives a lost worker's tasks to others."""
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[str, tuple[Order, Any]] = {}
        upcoming = next(orders, None)
        while upcoming or running:
            room = _TASKS_PER_THREAD * max(1, self._count_threads())
            while upcoming and len(running) < (self._most_in_flight or room):
                algorithm = replace(upcoming.run.algorithm, code=self._with_files(upcoming.run.algorithm.code))
                packed = pickle.dumps(replace(upcoming, run=replace(upcoming.run, algorithm=algorithm)))
                try:
                    future = self._client.submit(guarded("attempt"), packed, pure=False)
                except Exception:
                    raise self._lost() from None
                running[future.key], upcoming = (upcoming, future), next(orders, None)
                future.add_done_callback(done.put)
            with suppress(queue.Empty):
                future = done.get(timeout=0.5)
                yield running.pop(future.key)[0], self._outcome(future)

    def _with_files(self, code: UserCode | Program | None) -> Any:
        """Files outside the config's folder are taken to be installed on the workers."""
        if code is not None and id(code) not in self._packed:
            (needed, likely), folder = code.needed_files(), Path(code.folder)
            small = [name for name in (*needed, *likely) if (folder / name).stat().st_size <= MOST_SENT_BYTES]
            for name in set(needed) - set(small):
                raise InputError(f"{name} is too large to send. Install it on the workers, and give its full path.")
            self._packed[id(code)] = code.with_files({name: sources.read(folder / name) for name in small})
        return self._packed.get(id(code))

    def _compare_versions(self, theirs: dict[str, str]) -> None:
        for package, ours in this_environment(0)["versions"].items():
            text = f"A worker has {package} {theirs.get(package)}, and this runner has {ours}. The manifest records it."
            if theirs.get(package, ours) != ours and text not in self._said:
                self._said.add(text)
                self._notify(text)

    def _outcome(self, future: Any) -> News:
        try:
            version, outcome = future.result()
        except Exception as error:
            if future.cancelled():
                raise self._lost() from None
            return Failure(f"the cluster gave up on it: {type(error).__name__}: {error}", advice=GO_ON)
        return outcome if version == __version__ else Failure(mismatch("a Dask worker", version), fatal=True)

    def close(self) -> None:
        if self._local:
            self._local.close()
        if self._client is not None:
            with suppress(Exception):
                self._client.close(timeout=1)
