"""Locks between processes, also on file systems that have none."""

import errno
import json
import os
import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import filelock
import psutil

#: What some NFS and Lustre mounts answer.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
_POLL_SECONDS = 0.02


class BusyError(Exception):
    """The lock is held. The message is empty, or says how to free it should its holder be dead."""


@contextmanager
def locked(path: Path, wait: float = 0) -> Iterator[None]:
    """Raises BusyError after `wait` seconds. The lock is freed however its holder ends."""
    if _has_locks(path.parent):
        lock = filelock.FileLock(path)
        try:
            lock.acquire(timeout=min(wait, 1e9), poll_interval=_POLL_SECONDS)
        except filelock.Timeout:
            raise BusyError from None
        try:
            yield
        finally:
            lock.release()
        return
    marker, deadline = path.with_name(f"{path.name}.owner"), time.monotonic() + wait
    while not _claim(marker):
        if time.monotonic() >= deadline:
            raise BusyError(f" This file system has no locks, so if that run is dead, delete {marker}.")
        time.sleep(_POLL_SECONDS)
    try:
        yield
    finally:
        marker.unlink(missing_ok=True)


@cache
def _has_locks(folder: Path) -> bool:
    """Asked here, because versions of filelock differ in what they do without."""
    if sys.platform == "win32":
        return True
    import fcntl

    # On a file that is gone at once, so that the trial never makes the real lock look taken.
    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_LOCKS
    return True


def _claim(marker: Path) -> bool:
    """Make a file that names this process. One left by a dead process of this machine is removed first."""
    with suppress(OSError, ValueError, TypeError):
        host, pid, born = json.loads(marker.read_text())
        if host == socket.gethostname() and _birth(pid) != born:
            marker.unlink()
    try:
        with marker.open("x") as file:
            json.dump([socket.gethostname(), os.getpid(), _birth(os.getpid())], file)
    except FileExistsError:
        return False
    return True


def _birth(pid: int) -> int | None:
    """It tells a process from a later one with the same number."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        if process.status() != psutil.STATUS_ZOMBIE:
            return round(process.create_time() - psutil.boot_time())
    return None
