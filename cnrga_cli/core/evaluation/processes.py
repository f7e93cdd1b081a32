"""Worker processes that use one thread each, leave Ctrl-C to their parent, and never outlive it."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import loky
import psutil

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


def usable_cores() -> int:
    return int(loky.cpu_count())


def start_pool(workers: int, prepare: Callable[..., None] | None = None, *arguments: Any) -> Any:
    """A loky executor whose workers each call `prepare(*arguments)` first."""
    # loky replaces a worker whose memory has grown, as it does by compiling. That is welcome, and needs no word.
    warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while", module="loky")
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_set_up_worker, initargs=(os.getpid(), prepare, arguments), env=_ONE_THREAD
    )
    # The first task starts the workers. They inherit the mask, so Ctrl-C cannot reach one half set up.
    with _interrupts_held():
        pool.submit(int)
    return pool


def stop_pool(pool: Any) -> None:
    """End the workers at once, with the programs that they started."""
    pool.shutdown(wait=True, kill_workers=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    _mask_interrupts(held=True)
    try:
        yield
    finally:
        _mask_interrupts(held=False)


def _mask_interrupts(held: bool) -> None:
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK if held else signal.SIG_UNBLOCK, [signal.SIGINT])


def _set_up_worker(parent: int, prepare: Callable[..., None] | None, arguments: tuple[Any, ...]) -> None:
    # A handler, since programs that the worker starts would inherit an ignored signal.
    signal.signal(signal.SIGINT, lambda *_: None)
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: _end_with_children())
    _mask_interrupts(held=False)
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()
    if prepare:
        prepare(*arguments)


def _die_with(parent: int) -> None:
    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    _end_with_children()


def _end_with_children() -> None:
    """A user's program has a process group of its own, so no signal to ours reaches it."""
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    os._exit(1)
