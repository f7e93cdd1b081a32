"""A pool whose workers are a Dask cluster's."""

import logging
import pickle
import queue
import time
import uuid
import warnings
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from cnrga_cli import __version__
from cnrga_cli.errors import describe_error
from cnrga_cli.workers.pool import Pool, Result, Task

_CONNECT_SECONDS = 10


def connect(address: str) -> Any:
    import distributed

    # What matters of Dask's own complaints is reported by the callers, in a line.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", module="distributed")
    return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)


#: What a worker evaluates for each task. It gives the worker's version of cnrga, and if that is ours the result of a
#: function of `dask_worker`. Workers may join at any time, so each task checks again.
_ENTRY = """(
    lambda version: (
        version,
        getattr(__import__("cnrga_cli.experiment.dask_worker", fromlist=[name]), name)(*arguments)
        if name and version == wanted else None,
    )
)(__import__("cnrga_cli").__version__ if __import__("importlib.util").util.find_spec("cnrga_cli") else None)"""


def guarded(name: str = "", *arguments: Any) -> Callable[[], tuple[str | None, Any]]:
    """Return a task that calls this function of `dask_worker`, if the worker has our version.

    It travels as source text. A function of ours could not be loaded by a worker that has another cnrga, or none; and
    one that travelled as bytecode would crash a worker that has another version of Python.
    """
    return partial(eval, _ENTRY, {"name": name, "arguments": arguments, "wanted": __version__})


def mismatch(worker: str, version: str | None) -> str:
    found = f"cnrga version {version}" if version else "no cnrga"
    return f"{worker} has {found}, and this runner has {__version__}. Install the same version on every worker."


class DaskPool(Pool[Task, Result]):
    """A pool of Dask workers. The scheduler itself gives a lost worker's tasks to others. Raises ConnectionError."""

    #: How many parcels are in flight for each of the cluster's threads, unless the user has set their number.
    _per_thread = 1

    def __init__(self, address: str, in_flight: int | None, notify: Callable[[str], None]) -> None:
        super().__init__()
        self.address, self._in_flight, self._notify = address, in_flight, notify
        self.size, self._batch_size = in_flight or 2, 1
        self._client: Any = None
        self._running: dict[str, tuple[list[Task], Any]] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads, self._counted_at = -1, 0.0

    def _start(self) -> bool:
        try:
            self._client = self._client or connect(self.address)
            if self._client.status != "running":
                raise ConnectionError
            self._follow_workers()
            while self._waiting and len(self._running) < self.size:
                parcel = self._parcel(self._batch_size)
                future = self._client.submit(
                    self._call(pickle.dumps(parcel)), key=f"cnrga-{uuid.uuid4().hex}", pure=False
                )
                self._running[future.key] = parcel, future
                future.add_done_callback(self._done.put)
        except Exception:
            raise self._lost() from None
        return bool(self._running)

    def _follow_workers(self) -> None:
        if time.monotonic() - self._counted_at > 1:
            before, self._threads = self._threads, sum(self._client.nthreads().values())
            self.size, self._counted_at = self._in_flight or max(2, self._per_thread * self._threads), time.monotonic()
            if before and not self._threads:
                self._notify(f"The scheduler has no workers. Waiting for `dask worker {self.address}`.")

    def _lost(self) -> ConnectionError:
        return ConnectionError(f"lost the Dask scheduler at {self.address}")

    def _has_news(self) -> bool:
        return not self._done.empty()

    def _collect(self) -> None:
        try:
            parcel, future = self._running.pop(self._done.get(timeout=0.5).key)
        except queue.Empty:
            return
        try:
            version, answer = future.result()
        except Exception as error:
            if future.cancelled():
                raise self._lost() from None
            version, answer = __version__, ConnectionError(f"the cluster gave up on it: {describe_error(error)}")
        if version != __version__:
            raise ConnectionError(mismatch("a Dask worker", version))
        self._unpack(parcel, answer)

    def close(self, gently: bool = False) -> None:
        with suppress(Exception):
            self._client.close(timeout=1)

    @abstractmethod
    def _call(self, parcel: bytes) -> Callable[[], Any]:
        """Return what a worker is to call."""

    @abstractmethod
    def _unpack(self, parcel: list[Task], answer: Any) -> None:
        """Take the answer to a parcel of tasks. It is a ConnectionError if no worker could give one."""
