"""Running on a Dask distributed cluster. Workers get all they need with each task, and return the result's text."""

import logging
import pickle
import queue
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cnrga_cli import __version__
from cnrga_cli.errors import InputError, require_extra
from cnrga_cli.experiment.manifest import this_environment
from cnrga_cli.experiment.tasks import GO_ON, Failure, Finished, Order, Outcome
from cnrga_cli.problems import sources
from cnrga_cli.problems.program import Program
from cnrga_cli.problems.user_code import UserCode

_CONNECT_SECONDS = 10
_TASKS_PER_THREAD = 2
#: A model's files travel with each task up to this size.
MOST_SENT_BYTES = 20_000_000


class ClusterWorkers:
    description: int | None = None

    def __init__(self, address: str, most_in_flight: int | None, notify: Callable[[str], None]) -> None:
        require_extra("distributed", "cluster", "--scheduler")
        self._address, self._most_in_flight, self._notify = address, most_in_flight, notify
        self._client: Any = None
        self._said: set[str] = set()
        self._packed: dict[int, Any] = {}

    def start(self, kernels: set[str]) -> None:
        import distributed

        # What matters of Dask's own complaints is reported below, in a line.
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", module="distributed")
        try:
            self._client = distributed.Client(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
            versions = self._client.run(_version_probe(), on_error="ignore")
        except Exception as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {self._address}: {error}. "
                "Start one with `dask scheduler`, and give the address that it prints."
            ) from None
        for worker, version in versions.items():
            if version != __version__:
                raise InputError(_mismatch(f"the Dask worker {worker}", version))

    def outcomes(self, orders: Iterator[Order], alone: bool) -> Iterator[tuple[Order, Outcome]]:
        """The scheduler itself gives a lost worker's tasks to others. No run needs to be `alone`: each has a folder."""
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[str, tuple[Order, Any]] = {}
        task, upcoming, counted_at, threads = _guarded_task(), next(orders, None), 0.0, -1
        while upcoming or running:
            try:
                if self._client.status != "running":
                    raise ConnectionError
                if time.monotonic() - counted_at > 1:
                    before, threads, counted_at = threads, sum(self._client.nthreads().values()), time.monotonic()
                    if before and not threads:
                        self._notify(f"The scheduler has no workers. Waiting for `dask worker {self._address}`.")
                while upcoming and len(running) < (self._most_in_flight or _TASKS_PER_THREAD * max(1, threads)):
                    future = self._client.submit(task, self._pack(upcoming), __version__, pure=False)
                    running[future.key], upcoming = (upcoming, future), next(orders, None)
                    future.add_done_callback(done.put)
            except InputError:
                raise
            except Exception:
                raise ConnectionError(f"lost the Dask scheduler at {self._address}") from None
            with suppress(queue.Empty):
                future = done.get(timeout=0.5)
                yield running.pop(future.key)[0], self._outcome(future)

    def _pack(self, order: Order) -> bytes:
        run = order.run
        problem = replace(run.problem, objective=self._with_files(run.problem.objective))
        algorithm = replace(run.algorithm, code=self._with_files(run.algorithm.code))
        return pickle.dumps(replace(order, run=replace(run, problem=problem, algorithm=algorithm)))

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

    def _outcome(self, future: Any) -> Outcome:
        try:
            version, outcome = future.result()
        except Exception as error:
            if future.cancelled():
                raise ConnectionError(f"lost the Dask scheduler at {self._address}") from None
            return Failure(f"the cluster gave up on it: {type(error).__name__}: {error}", advice=GO_ON)
        if isinstance(outcome, Finished):
            self._compare_versions(outcome.environment["versions"])
        return outcome if version == __version__ else Failure(_mismatch("a Dask worker", version), fatal=True)

    def close(self) -> None:
        if self._client is not None:
            with suppress(Exception):
                self._client.close(timeout=1)


def _mismatch(worker: str, version: str | None) -> str:
    found = f"cnrga version {version}" if version else "no cnrga"
    return f"{worker} has {found}, and this runner has {__version__}. Install the same version on every worker."


# Nested functions travel as code, so they also run on a worker that has another cnrga, or none.


def _version_probe() -> Callable[[], str | None]:
    def version() -> str | None:
        try:
            return __import__("cnrga_cli").__version__
        except ImportError:
            return None

    return version


def _guarded_task() -> Callable[[bytes, str], tuple[str | None, Outcome | None]]:
    probe = _version_probe()

    def cnrga_run(packed: bytes, wanted: str) -> tuple[str | None, Outcome | None]:
        # Workers may join at any time, so each task checks again.
        if (version := probe()) != wanted:
            return version, None
        return version, __import__("cnrga_cli.experiment.remote", fromlist=["attempt"]).attempt(packed)

    return cnrga_run
