"""Adding bytes to a user's table, which a spreadsheet may have open. Her own bytes are never rewritten."""

import os
import sys
from pathlib import Path
from typing import BinaryIO

from cnrga_cli.errors import InputError


def check_not_open(path: Path) -> None:
    """Look for the files that LibreOffice and Excel put beside one that they have open."""
    real = path.resolve()
    for sign in (real.with_name(f".~lock.{real.name}#"), real.with_name(f"~${real.name}")):
        if sign.exists():
            raise InputError(
                f"{path} is open in a spreadsheet, whose next save would drop the new rows. Save and close "
                f"it, and ask again. If it is not open, delete {sign}."
            )


def append(path: Path, expected: bytes, start: int, added: bytes) -> None:
    """Write from `start` on, if the file still holds what is `expected`. After an error it is as it was."""
    check_not_open(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666)
        with open(descriptor, "r+b", buffering=0) as file:
            _lock(file)
            if file.read() != expected:
                raise InputError(f"{path} has changed meanwhile, so nothing was added. Ask again.")
            _write(file, expected, start, added)
    except (PermissionError, BlockingIOError):
        cause = "is locked by another program, or read-only"
        raise InputError(f"{path} {cause}, so nothing was added. Close it there, and ask again.") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Nothing was added.") from None


def _write(file: BinaryIO, old: bytes, start: int, added: bytes) -> None:
    try:
        file.seek(start)
        while added:
            added = added[file.write(added) :]
        os.fsync(file.fileno())
    except BaseException:
        file.seek(start)
        file.write(old[start:])
        file.truncate(len(old))
        raise


def _lock(file: BinaryIO) -> None:
    """Lock the file until it is closed. On Windows, a file that another program holds cannot be opened at all."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise
        except OSError:  # Some network file systems have no locks.
            pass
