"""Ending a process together with all that it has started."""

import os
import time
from collections import defaultdict
from contextlib import suppress

import psutil

#: From SIGTERM to SIGKILL: the time in which a program can give its licence back.
_SECONDS_OF_GRACE = 5


def end_groups(heads: list[int]) -> None:
    """Send SIGTERM, and after the grace SIGKILL, to these processes and their descendants.

    Parents go first, so none sees a failure.
    """
    family, deadline = _group(heads), time.monotonic() + _SECONDS_OF_GRACE
    for process in family:
        with suppress(psutil.Error):
            process.terminate()
    # What a program starts in order to clean up has the same grace.
    while family and time.monotonic() < deadline:
        time.sleep(0.005)
        family = _group([*heads, *(process.pid for process in family)])
    for process in family:
        with suppress(psutil.Error):
            process.kill()


def _is_child(process: psutil.Process, parent: int) -> bool:
    """Return whether a process is this parent's child.

    Windows may give an orphan's parent id to a new, and so younger, process.
    """
    try:
        return psutil.Process(parent).create_time() <= process.create_time()
    except psutil.Error:
        return False


def _group(heads: list[int]) -> list[psutil.Process]:
    """Return those alive of these processes, their descendants and the orphans in their sessions, but not this one."""
    alive = {}
    parents = {}
    below = defaultdict(list)
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError), process.oneshot():
            if process.status() != psutil.STATUS_ZOMBIE and process.pid != os.getpid():
                alive[process.pid] = process
                parents[process.pid] = process.ppid()
                below[os.getsid(process.pid) if hasattr(os, "getsid") else None].append(process.pid)
    for pid, parent in parents.items():
        if _is_child(alive[pid], parent):
            below[parent].append(pid)
    pids = [*heads]
    for pid in pids:
        pids += below.pop(pid, [])
    return [alive[pid] for pid in dict.fromkeys(pids) if pid in alive]
