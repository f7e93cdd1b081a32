"""A run's evaluations on a Dask cluster. The optimizer and the journal stay here."""

import logging
import pickle
import queue
import uuid
import warnings
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from cnrga_cli import __version__
from cnrga_cli.errors import InputError
from cnrga_cli.evaluation.failures import Failed
from cnrga_cli.evaluation.folders import running_folder
from cnrga_cli.evaluation.objective import Guard, Objective
from cnrga_cli.evaluation.pools import Job, Outcomes, Pool
from cnrga_cli.problems import sources

_CONNECT_SECONDS = 10
#: Quick jobs travel together, up to about this much work in a task.
_SECONDS_A_TASK = 0.2


def connect(address: str) -> Any:
    import distributed

    # What matters of Dask's own complaints is reported by the callers, in a line.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", module="distributed")
    return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)


def version_probe() -> Callable[[], str | None]:
    """Nested functions travel as code, so they also run on a worker that has another cnrga, or none."""

    def version() -> str | None:
        try:
            return __import__("cnrga_cli").__version__
        except ImportError:
            return None

    return version


def guarded(name: str) -> Callable[..., tuple[str | None, Any]]:
    """A task that calls this function of `remote`. It gives the worker's version, and if that is ours the result."""
    probe, wanted = version_probe(), __version__

    def cnrga(*arguments: Any) -> tuple[str | None, Any]:
        # Workers may join at any time, so each task checks again.
        if (version := probe()) != wanted:
            return version, None
        return version, getattr(__import__("cnrga_cli.experiment.remote", fromlist=[name]), name)(*arguments)

    return cnrga


def mismatch(worker: str, version: str | None) -> str:
    found = f"cnrga version {version}" if version else "no cnrga"
    return f"{worker} has {found}, and this runner has {__version__}. Install the same version on every worker."


class ClusterPool(Pool):
    def __init__(self, objective: Objective, address: str, size: int, one_by_one: bool) -> None:
        super().__init__(objective)
        self._address, self.size, self._one_by_one = address, size, one_by_one
        #: Workers keep the objective loaded under this name, until the run ends.
        self._token, self._packed = uuid.uuid4().hex, pickle.dumps(objective)
        self._client: Any = None
        self._appetite = 1
        #: The set-ups of the workers that have taken part.
        self.environments: list[dict[str, Any]] = []

    def outcomes(self, jobs: deque[Job], go_on: Callable[[], bool]) -> Outcomes:
        """The scheduler itself gives a lost worker's tasks to others."""
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[str, tuple[list[Job], Any]] = {}
        share = -(-len(jobs) // self.size)
        while running or (jobs and go_on()):
            try:
                self._client = self._client or connect(self._address)
                if self._client.status != "running":
                    raise ConnectionError
                while jobs and go_on() and len(running) < self.size:
                    taken = [jobs.popleft() for _ in range(min(self._appetite, share, len(jobs)))]
                    future = self._client.submit(
                        guarded("evaluate"), self._token, self._packed, pickle.dumps(taken), pure=False
                    )
                    running[future.key] = taken, future
                    future.add_done_callback(done.put)
            except Exception:
                raise self._lost() from None
            with suppress(queue.Empty):
                future = done.get(timeout=0.5)
                yield from self._unpack(running.pop(future.key)[0], future, jobs)

    def _lost(self) -> ConnectionError:
        return ConnectionError(f"lost the Dask scheduler at {self._address}")

    def _unpack(self, taken: list[Job], future: Any, jobs: deque[Job]) -> Outcomes:
        try:
            version, answer = future.result()
        except Exception as error:
            if future.cancelled():
                raise self._lost() from None
            # Losing workers says nothing about a point, so it must not count as worst.
            raise ConnectionError(f"the cluster gave up on an evaluation: {type(error).__name__}: {error}") from None
        if version != __version__:
            raise ConnectionError(mismatch("a Dask worker", version))
        if isinstance(answer, str):
            raise InputError(answer)
        results, seconds, environment = answer
        if environment not in self.environments:
            self.environments.append(environment)
        if not self._one_by_one:
            self._appetite = max(1, min(4 * self._appetite, int(_SECONDS_A_TASK * len(results) / max(seconds, 1e-4))))
        jobs.extendleft(reversed(taken[len(results) :]))
        guard = self._objective.function
        for job, (outcome, files) in zip(taken, results, strict=False):
            if isinstance(guard, Guard) and guard.folders:
                sources.unpack(files, running_folder(guard.folders, job.numbers[0]), mode=0o644)
            yield job, Failed.because(outcome) if isinstance(outcome, str) else outcome

    def close(self, gently: bool) -> None:
        if self._client is not None:
            with suppress(Exception):
                if self._client.status == "running":
                    self._client.run(guarded("release"), self._token, on_error="ignore", callback_timeout=5)
            with suppress(Exception):
                self._client.close(timeout=1)
