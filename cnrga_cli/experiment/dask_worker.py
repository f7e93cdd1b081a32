"""What a Dask worker does with a task: hand it to a process of ours, exactly as a local runner would.

So a user's code is imported afresh for each run, may start processes and hold the GIL, and can be stopped at any time.
"""

import pickle
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from distributed import get_worker
from distributed.worker import thread_state

from cnrga_cli.errors import InputError
from cnrga_cli.experiment.local import LocalRuns
from cnrga_cli.experiment.tasks import MOST_SENT_BYTES, SECONDS_A_TASK, Failure, Finished, Outcome
from cnrga_cli.run.evaluation.job_pools import JobProcesses
from cnrga_cli.simulator import folders
from cnrga_cli.simulator.failures import Failed
from cnrga_cli.storage.manifest import this_environment

#: A run that has not been heard of for this long may have been killed, so its processes are ended.
_SECONDS_KEPT = 120
_MODELS_KEPT = 16
#: For whole runs, each of Dask's threads keeps one process, with its compiled code loaded.
_own = threading.local()


class _CancelledError(Exception):
    """Raised when nobody wants the task any more, as after Ctrl-C at the runner."""


def _check_wanted() -> None:
    task = get_worker().state.tasks.get(thread_state.key)
    if task is None or task.state == "cancelled":
        raise _CancelledError


def attempt(parcel: bytes) -> Outcome:
    """Carry out a whole run on this worker."""
    if not hasattr(_own, "pool"):
        _own.pool = LocalRuns(1, while_waiting=_check_wanted)
    _own.pool.submit(pickle.loads(parcel))
    try:
        *_, (_, outcome) = iter(_own.pool.next_finished, None)
    except _CancelledError:
        _own.pool.close()
        return Failure("it was cancelled.")
    if isinstance(outcome, Finished):
        return replace(outcome, environments=(this_environment("a Dask cluster"),))
    return outcome


class _LoadedObjective:
    """A run's objective in a process of its own."""

    def __init__(self, objective: Any, model: bytes, has_folders: bool) -> None:
        self.root = tempfile.TemporaryDirectory(prefix="cnrga-", ignore_cleanup_errors=True)
        self.folders = folders.Folders(Path(self.root.name)) if has_folders else None
        loadable = replace(objective, function=replace(objective.function, load=pickle.loads(model)))
        self.pool = JobProcesses(loadable, size=1, folders=self.folders, while_waiting=_check_wanted)

    def close(self, gently: bool) -> None:
        self.pool.close(gently)
        self.root.cleanup()


#: By run, those that no thread is using, each with the timer that will release them.
_idle: dict[str, list[tuple[_LoadedObjective, threading.Timer]]] = {}
_idle_lock = threading.Lock()
#: Users' models by digest, the newest last.
_models: dict[str, bytes] = {}


def keep(digest: str, model: bytes = b"") -> bool:
    """Keep the model, if one is given, and return whether this worker has it."""
    if model:
        _models[digest] = model
    for old in [*_models][:-_MODELS_KEPT]:
        del _models[old]
    return digest in _models


def evaluate(token: str, packed: bytes, has_folders: bool, jobs: bytes) -> Any:
    """Make some of the evaluations. Return each one's outcome, with the files that it left.

    Then the seconds that they took, and this machine's set-up. Or an InputError, if none can be made; or this worker's
    address, if it lacks the model.
    """
    if not (loaded := _take(token)):
        objective = pickle.loads(packed)
        if not (model := _models.get(objective.function.load)):
            return get_worker().address
        loaded = _LoadedObjective(objective, model, has_folders)
    started, results = time.monotonic(), list[tuple[Any, dict[str, bytes]]]()
    try:
        loaded.pool.submit(pickle.loads(jobs))
        for job, outcome in iter(loaded.pool.next_finished, None):
            if isinstance(outcome, Failed) or outcome.files or time.monotonic() - started > 2 * SECONDS_A_TASK:
                loaded.pool.withdraw()
            files = _collect(loaded.folders.take(job.numbers[0])) if loaded.folders else {}
            results.append((outcome, files))
    except (InputError, _CancelledError) as error:
        loaded.close(gently=False)
        return InputError(str(error))
    timer = threading.Timer(_SECONDS_KEPT, release, [token])
    timer.daemon = True
    timer.start()
    with _idle_lock:
        _idle.setdefault(token, []).append((loaded, timer))
    return results, time.monotonic() - started, this_environment("a Dask cluster")


def _take(token: str) -> _LoadedObjective | None:
    with _idle_lock:
        if not _idle.get(token):
            _idle.pop(token, None)
            return None
        loaded, timer = _idle[token].pop()
    timer.cancel()
    return loaded


def release(token: str) -> None:
    """End the idle processes of a run."""
    while loaded := _take(token):
        threading.Thread(target=loaded.close, args=(True,), daemon=True).start()


def _collect(folder: Path) -> dict[str, bytes]:
    """Return the folder's files, from the smallest up to the limit, and remove it."""
    files, room = {}, MOST_SENT_BYTES
    paths = (path for path in folder.rglob("*") if path.is_file() and not path.is_symlink())
    for size, path in sorted((path.stat().st_size, path) for path in paths):
        with suppress(OSError):
            if (room := room - size) >= 0:
                files[path.relative_to(folder).as_posix()] = path.read_bytes()
    folders.remove(folder)
    return files
