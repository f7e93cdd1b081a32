"""What a Dask worker does with a task: hand it to a process of ours, exactly as a local runner would.

So a user's code is imported afresh for each run, may start processes and hold the GIL, and can be stopped at any time.
"""

import pickle
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from distributed import get_worker
from distributed.worker import thread_state

from cnrga_cli.errors import InputError
from cnrga_cli.evaluation import folders
from cnrga_cli.evaluation.failures import Failed
from cnrga_cli.evaluation.pools import JobProcesses
from cnrga_cli.experiment.local import LocalRuns
from cnrga_cli.experiment.manifest import this_environment
from cnrga_cli.experiment.orders import MOST_SENT_BYTES, Failure, Finished, Outcome

#: A run that has not been heard of for this long may have been killed, so its processes are ended.
_SECONDS_KEPT = 120
#: For whole runs, each of Dask's threads keeps one process, with its compiled code loaded.
_own = threading.local()


class _CancelledError(Exception):
    """Nobody wants the task any more, as after Ctrl-C at the runner."""


def _check_wanted() -> None:
    task = get_worker().state.tasks.get(thread_state.key)
    if task is None or task.state == "cancelled":
        raise _CancelledError


def attempt(parcel: bytes) -> Outcome:
    """A whole run."""
    if not hasattr(_own, "pool"):
        _own.pool = LocalRuns(1, while_waiting=_check_wanted)
    _own.pool.submit(pickle.loads(parcel))
    try:
        _, outcome = _own.pool.next_finished()
    except _CancelledError:
        _own.pool.close()
        return Failure("it was cancelled.")
    if isinstance(outcome, Finished):
        return replace(outcome, environments=(this_environment("a Dask cluster"),))
    return outcome


@dataclass
class _Loaded:
    """A run's objective in a process of its own."""

    pool: JobProcesses
    root: tempfile.TemporaryDirectory[str]
    timer: threading.Timer | None = None

    def close(self, gently: bool) -> None:
        self.pool.close(gently)
        self.root.cleanup()


#: By run, those that no thread is using.
_idle: dict[str, list[_Loaded]] = {}
_idle_lock = threading.Lock()


def evaluate(token: str, packed: bytes, jobs: bytes) -> Any:
    """Some evaluations, up to the first failure: each one's outcome or cause, with the files that it left.

    Then the seconds that they took, and this machine's set-up. Or an InputError, if none can be made.
    """
    loaded, started, results = _take(token, packed), time.monotonic(), list[tuple[Any, dict[str, bytes]]]()
    try:
        loaded.pool.submit(pickle.loads(jobs))
        for job, outcome in iter(loaded.pool.next_finished, None):
            if isinstance(outcome, Failed):
                loaded.pool.withdraw()
            files = _collect(folders.running_folder(loaded.root.name, job.numbers[0]))
            results.append((outcome.cause if isinstance(outcome, Failed) else outcome, files))
    except (InputError, _CancelledError) as error:
        loaded.close(gently=False)
        return InputError(str(error))
    loaded.timer = threading.Timer(_SECONDS_KEPT, release, [token, loaded])
    loaded.timer.daemon = True
    loaded.timer.start()
    with _idle_lock:
        _idle.setdefault(token, []).append(loaded)
    return results, time.monotonic() - started, this_environment("a Dask cluster")


def _take(token: str, packed: bytes) -> _Loaded:
    with _idle_lock:
        loaded = _idle[token].pop() if _idle.get(token) else None
    if loaded and loaded.timer:
        loaded.timer.cancel()
        return loaded
    objective, root = pickle.loads(packed), tempfile.TemporaryDirectory(prefix="cnrga-", ignore_cleanup_errors=True)
    guard = replace(objective.function, folders=objective.function.folders and root.name)
    return _Loaded(JobProcesses(replace(objective, function=guard), 1, False, while_waiting=_check_wanted), root)


def release(token: str, only: _Loaded | None = None) -> None:
    """End the idle processes of a run, or just this one."""
    with _idle_lock:
        held = _idle.pop(token, [])
        if kept := [loaded for loaded in held if only not in (None, loaded)]:
            _idle[token] = kept
    for loaded in (loaded for loaded in held if loaded not in kept):
        assert loaded.timer
        loaded.timer.cancel()
        threading.Thread(target=loaded.close, args=(True,), daemon=True).start()


def _collect(folder: Path) -> dict[str, bytes]:
    """The folder's files, from the smallest up to the limit. It is then removed."""
    files, room = {}, MOST_SENT_BYTES
    paths = (path for path in folder.rglob("*") if path.is_file() and not path.is_symlink())
    for size, path in sorted((path.stat().st_size, path) for path in paths):
        with suppress(OSError):
            if (room := room - size) >= 0:
                files[path.relative_to(folder).as_posix()] = path.read_bytes()
    folders.remove(folder)
    return files
