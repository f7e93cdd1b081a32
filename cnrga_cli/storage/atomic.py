"""Replacing a file in one step, so that it is always either whole or absent."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

_RETRIES = 100
_SECONDS_BETWEEN_TRIES = 0.05


def write_whole(path: Path, data: bytes, is_synced: bool = True) -> None:
    """Replace the file in one step. Unless it `is_synced`, a power cut may leave it damaged, though no kill can."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            if is_synced:
                file.flush()
                os.fsync(file.fileno())
        _replace(partial, path)
    except BaseException as error:
        with suppress(OSError):
            partial.unlink()
        if isinstance(error, OSError) and error.filename is None:
            error.filename = str(path)
        raise


def _replace(source: Path, target: Path) -> None:
    """Rename a file over another. Windows refuses that while anyone reads the other, so there it is tried again."""
    for _ in range(_RETRIES if sys.platform == "win32" else 0):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(_SECONDS_BETWEEN_TRIES)
    source.replace(target)
