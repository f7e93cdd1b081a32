"""Ending a process together with all that it has started."""

import os
import time
from collections import defaultdict
from contextlib import suppress

import psutil

#: From SIGTERM to SIGKILL: the time in which a program can give its licence back.
_SECONDS_OF_GRACE = 5


def end_families(heads: list[int]) -> None:
    """SIGTERM, and SIGKILL for what is left after the grace. Parents go first, so none takes an end for a failure."""
    family, deadline = _family(heads), time.monotonic() + _SECONDS_OF_GRACE
    for process in family:
        with suppress(psutil.Error):
            process.terminate()
    # What a program starts in order to clean up has the same grace.
    while family and time.monotonic() < deadline:
        time.sleep(0.005)
        family = _family([*heads, *(process.pid for process in family)])
    for process in family:
        with suppress(psutil.Error):
            process.kill()


def _family(heads: list[int]) -> list[psutil.Process]:
    """Those alive of these processes, their descendants, and the orphans in their sessions; but not this one."""
    alive, below, pids = {}, defaultdict(list), [*heads]
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError), process.oneshot():
            if process.status() != psutil.STATUS_ZOMBIE and process.pid != os.getpid():
                alive[process.pid] = process
                below[process.ppid()].append(process.pid)
                below[os.getsid(process.pid) if hasattr(os, "getsid") else None].append(process.pid)
    for pid in pids:
        pids += below.pop(pid, [])
    return [alive[pid] for pid in dict.fromkeys(pids) if pid in alive]
