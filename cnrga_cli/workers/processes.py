"""Worker processes. Each is a fresh Python that leaves Ctrl-C to its parent and never outlives it.

The pools of multiprocessing and loky will not do: one death breaks a whole pool, a single call can be neither watched
nor ended, and their workers may not start workers of their own inside Dask's.
"""

import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any, NoReturn, TypeAlias

import psutil

from cnrga_cli.streams import forgive_closed_pipes
from cnrga_cli.workers.messages import Ended, Reply, scratch, scratch_folder, to_parent
from cnrga_cli.workers.process_groups import end_groups

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
_BOOT = f"import json, sys; sys.path[:] = json.loads(sys.argv.pop()); from {__name__} import serve; serve()"
#: A worker's replies follow this. Whatever comes before it was printed as Python started, as by a sitecustomize.
_GREETING = b"\0cnrga serves\n"
#: How long a worker that is no longer needed may take to run its exit handlers.
_SECONDS_TO_LEAVE = 3

Inbox: TypeAlias = SimpleQueue[tuple["Worker", Any]]
#: Held while processes are being ended. A second SIGTERM would hit whatever cleans up after the first.
_ending = threading.Lock()


class Worker:
    """A worker process.

    `call(function, *arguments)` has it run `function(reply, *arguments)`, and replies go to the inbox.
    """

    def __init__(self, inbox: Inbox) -> None:
        self._inbox = inbox
        self._scratch = tempfile.mkdtemp(prefix="cnrga-", dir=scratch[0] if scratch else None)
        path = json.dumps([os.path.abspath(entry) for entry in sys.path])
        # The work is spread over processes, so each gets one thread, unless the user has chosen otherwise.
        environment = os.environ if "OMP_NUM_THREADS" in os.environ else _ONE_THREAD | os.environ
        with _ending:  # A process that is leaving starts no more.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _BOOT, str(os.getpid()), self._scratch, path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        self._cleared = threading.Event()
        for job in (self._listen, self._clear_up):
            threading.Thread(target=job, daemon=True).start()

    def call(self, function: Callable[..., None], *arguments: Any) -> None:
        assert self._process.stdin
        data = pickle.dumps((function, arguments))
        # If the worker is dead, the inbox will say so.
        with suppress(OSError):
            self._process.stdin.write(data)
            self._process.stdin.flush()

    @staticmethod
    def stop(workers: Sequence["Worker"], gently: bool = False) -> None:
        """End all these workers at once, and every process that they started."""
        try:
            for worker in workers if gently else ():
                worker._hang_up()
                worker._cleared.wait(_SECONDS_TO_LEAVE)
        finally:
            with _ending:
                end_groups([worker._process.pid for worker in workers if worker._process.returncode is None])
            for worker in workers:
                worker._cleared.wait()
                worker._hang_up()

    def _hang_up(self) -> None:
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as replies, suppress(EOFError, pickle.UnpicklingError):
            for line in replies:
                if line.endswith(_GREETING):
                    break
            while True:
                self._inbox.put((self, pickle.load(replies)))
        self._cleared.wait()
        self._inbox.put((self, Ended(self._process.returncode)))

    def _clear_up(self) -> None:
        self._process.wait()
        with _ending:
            end_groups([self._process.pid])
        shutil.rmtree(self._scratch, ignore_errors=True)
        self._cleared.set()


def serve() -> None:
    """Run a worker: carry out its parent's calls until it is ended."""
    scratch.append(Path(sys.argv.pop()))
    threading.Thread(target=_die_with, args=(int(sys.argv.pop()),), daemon=True).start()
    calls, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a user's code reads or prints, it cannot touch these two.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    forgive_closed_pipes()
    with suppress(OSError):
        os.write(replies.fileno(), _GREETING)

    def reply(message: Any) -> None:
        try:
            replies.write(pickle.dumps(message))
            replies.flush()
        except OSError:
            _leave()

    to_parent.append(reply)
    while True:
        try:
            function, arguments = pickle.load(calls)
        except (EOFError, pickle.UnpicklingError):
            shutil.rmtree(scratch_folder(), ignore_errors=True)
            return
        function(reply, *arguments)


def _die_with(parent: int) -> None:
    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    _leave()


def _leave() -> NoReturn:
    with _ending:
        end_groups([os.getpid()])
        shutil.rmtree(scratch_folder(), ignore_errors=True)
        os._exit(1)


def in_child(function: Callable[..., Any], *arguments: Any) -> Any:
    """In a worker, make a call that leaves no trace in this process. Return its result, or Ended.

    Forking keeps the compiled code loaded. It is safe only on Linux; elsewhere a fresh process starts.
    """
    if sys.platform != "linux":
        return ask_fresh_process(_reply_with, function, *arguments)
    with tempfile.TemporaryDirectory(dir=scratch_folder(), ignore_cleanup_errors=True) as folder:
        result = Path(folder, "result")
        with warnings.catch_warnings(action="ignore"):  # about the one other thread, which only sleeps
            child = os.fork()
        if child == 0:
            try:
                scratch[0] = Path(folder)
                result.write_bytes(pickle.dumps(function(*arguments)))
                sys.stdout.flush()
            finally:
                os._exit(0)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        end_groups([os.getpid()])
        return pickle.loads(result.read_bytes()) if result.exists() and status == 0 else Ended(status)


def _reply_with(reply: Reply, function: Callable[..., Any], *arguments: Any) -> None:
    to_parent.clear()  # Only the first reply is heard.
    reply(function(*arguments))


def ask_fresh_process(function: Callable[..., None], *arguments: Any) -> Any:
    """Return the first reply of a worker that serves this one call."""
    inbox: Inbox = SimpleQueue()
    worker = Worker(inbox)
    try:
        worker.call(function, *arguments)
        return inbox.get()[1]
    finally:
        Worker.stop([worker])
