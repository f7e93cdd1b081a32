"""Running on a Dask distributed cluster. Workers get all they need with each task, and return the result's text."""

import logging
import pickle
import queue
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cnrga_cli import __version__
from cnrga_cli.core.evaluation.command import Command
from cnrga_cli.errors import InputError, require_extra
from cnrga_cli.experiment import tasks
from cnrga_cli.experiment.plan import Run
from cnrga_cli.experiment.tasks import Failure, Outcome

_CONNECT_SECONDS = 10
_TASKS_PER_THREAD = 2
#: A command's program and scripts travel with each task up to this size.
MOST_SENT_BYTES = 20_000_000


class ClusterWorkers:
    description: int | str = "a Dask cluster"

    def __init__(self, address: str, most_in_flight: int | None, notify: Callable[[str], None]) -> None:
        require_extra("distributed", "cluster", "--scheduler")
        self._address, self._most_in_flight, self._notify = address, most_in_flight, notify
        self._client: Any = None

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
        if not versions:
            self._notify(f"The scheduler has no workers yet. Waiting for `dask worker {self._address}`.")

    def outcomes(self, runs: Iterator[Run]) -> Iterator[tuple[Run, Outcome]]:
        """The scheduler itself gives a lost worker's tasks to others."""
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[str, tuple[Run, Any]] = {}
        task, upcoming, counted_at, room = _guarded_task(), next(runs, None), 0.0, 0
        while upcoming or running:
            try:
                if self._client.status != "running":
                    raise ConnectionError
                if time.monotonic() - counted_at > 1:
                    threads = max(1, sum(self._client.nthreads().values()))
                    counted_at, room = time.monotonic(), self._most_in_flight or _TASKS_PER_THREAD * threads
                while upcoming and len(running) < room:
                    future = self._client.submit(task, _packed(upcoming), __version__, pure=False)
                    running[future.key], upcoming = (upcoming, future), next(runs, None)
                    future.add_done_callback(done.put)
            except InputError:
                raise
            except Exception:
                raise ConnectionError(f"lost the Dask scheduler at {self._address}") from None
            with suppress(queue.Empty):
                future = done.get(timeout=0.5)
                yield running.pop(future.key)[0], self._outcome(future)

    def _outcome(self, future: Any) -> Outcome:
        try:
            version, outcome = future.result()
        except Exception as error:
            if future.cancelled():
                raise ConnectionError(f"lost the Dask scheduler at {self._address}") from None
            return Failure(f"the cluster gave up on it: {type(error).__name__}: {error}")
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
        return version, __import__("cnrga_cli.experiment.cluster", fromlist=["attempt"]).attempt(packed)

    return cnrga_run


def _packed(run: Run) -> bytes:
    files: dict[str, bytes] = {}
    if isinstance(command := run.problem.objective, Command):
        for name in command.code_files():
            # Files outside the config's folder are taken to be installed on the workers.
            if not Path(name).is_absolute() and ".." not in Path(name).parts:
                if (command.folder / name).stat().st_size > MOST_SENT_BYTES:
                    raise InputError(f"{name} is too large to send. Install it on the workers, and give its full path.")
                files[name] = (command.folder / name).read_bytes()
    return pickle.dumps((run, files))


def attempt(packed: bytes) -> Outcome:
    """On a worker. A command runs in a temporary folder, beside copies of its program and scripts."""
    from threadpoolctl import threadpool_limits

    run, files = pickle.loads(packed)
    with tempfile.TemporaryDirectory(prefix="cnrga-") as folder, threadpool_limits(1):
        for name, content in files.items():
            path = Path(folder, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            path.chmod(0o700)
        if isinstance(command := run.problem.objective, Command):
            run = replace(run, problem=replace(run.problem, objective=replace(command, folder=Path(folder))))
        return tasks.attempt(run, None)
