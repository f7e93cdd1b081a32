"""Noticing that a program could not write all of its output. Most carry on in silence when the disk is full."""

import errno
import os
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
#: A disk or a quota counts as full if it cannot take this many more bytes.
_PROBE_BYTES = 16_384


def is_lack_of_room(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in _NO_ROOM


def require_room(folders: Iterable[Path]) -> None:
    """Raise OSError if the disk of one of these folders is full. A folder that cannot be written to is passed over."""
    for folder in folders:
        try:
            with tempfile.TemporaryFile(dir=folder) as probe:
                probe.write(bytes(min(_PROBE_BYTES, file_size_limit() or _PROBE_BYTES)))
        except OSError as error:
            if is_lack_of_room(error):
                raise OSError(error.errno, error.strerror, f"an evaluation's output in {folder}") from None


def require_below_size_limit(files: Iterable[Path | int]) -> None:
    """Raise OSError if one of these files, by path or by descriptor, has run into `ulimit -f`."""
    limit = file_size_limit()
    for file in files if limit else ():
        size = 0
        with suppress(OSError):
            size = os.stat(file).st_size
        if size == limit:
            name = "an evaluation's output" if isinstance(file, int) else str(file)
            raise OSError(errno.EFBIG, os.strerror(errno.EFBIG), name)


def file_size_limit() -> int | None:
    if sys.platform == "win32":
        return None
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
    return None if limit == resource.RLIM_INFINITY else limit
