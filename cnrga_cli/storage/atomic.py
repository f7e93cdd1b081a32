"""Replacing a file in one step, so that it is always either whole or absent."""

import os
from contextlib import suppress
from pathlib import Path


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
        partial.replace(path)
    except BaseException as error:
        with suppress(OSError):
            partial.unlink()
        if isinstance(error, OSError) and error.filename is None:
            error.filename = str(path)
        raise
