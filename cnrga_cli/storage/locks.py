"""Locks between processes, also on file systems that have none."""

import errno
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import filelock

#: What some NFS and Lustre mounts answer.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
_POLL_SECONDS = 0.02


class BusyError(Exception):
    """The lock is held. The message is empty, or says how to free it should its holder be dead."""


@contextmanager
def locked(path: Path, wait: float = 0) -> Iterator[None]:
    """Hold a lock, which is freed however its holder ends. Raises BusyError after `wait` seconds."""
    lock: filelock.BaseFileLock = filelock.FileLock(path)
    way_out = ""
    if not _has_locks(path.parent):
        # A file that names its holder stands in. One left by a dead process of this machine is removed.
        lock = filelock.SoftFileLock(marker := path.with_name(f"{path.name}.owner"))
        way_out = f" This file system has no locks, so if that run is dead, delete {marker}."
    try:
        lock.acquire(timeout=wait, poll_interval=_POLL_SECONDS)
    except filelock.Timeout:
        raise BusyError(way_out) from None
    try:
        yield
    finally:
        lock.release()


@cache
def _has_locks(folder: Path) -> bool:
    """Return whether the folder's file system has locks. Versions of filelock differ in what they do without."""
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
