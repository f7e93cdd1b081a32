"""The digests by which edits to a file are noticed. Importing this loads no numerical library."""

import glob
import hashlib
import os
import re
import stat
from contextlib import suppress
from pathlib import Path

from cnrga_cli.compiled.cache import cache_roots

#: The digest of a file that is not there, or cannot be read.
ABSENT = "absent"
#: The digest of a file of this size or more is cached, so that it is read only once.
_LARGE_BYTES = 2**24
_CHUNK_BYTES = 2**20

#: Changes whenever a file does, and also when it is only touched. It is empty if there is no file.
Stamp = tuple[object, ...]


def digest_of(*contents: bytes) -> str:
    """Return a digest of the contents, in which line endings do not count."""
    return hashlib.sha256(b"\0".join(contents).replace(b"\r\n", b"\n")).hexdigest()[:16]


def is_pattern(name: str) -> bool:
    return re.search(r"[*?]", name) is not None


def stamp_of(folder: Path, name: str) -> Stamp:
    """Return what shows quickly that a file has changed.

    A name with wildcards stands for the list of files that it matches.
    """
    if is_pattern(name):
        return tuple(sorted(Path(match).as_posix() for match in glob.glob(name, root_dir=folder, recursive=True)))
    try:
        status = os.stat(os.path.join(folder, name))
    except (OSError, ValueError):
        return ()
    if not stat.S_ISREG(status.st_mode):
        return ()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino, status.st_dev


def file_digest(folder: Path, name: str) -> str:
    """Return the `digest_of` a file's content, without holding that in memory."""
    stamp = stamp_of(folder, name)
    if is_pattern(name):
        return digest_of(repr(stamp).encode())
    if not stamp:
        return ABSENT
    try:
        if os.path.getsize(folder / name) < _LARGE_BYTES:
            return digest_of((folder / name).read_bytes())
        return _cached_digest(folder, name, stamp)
    except OSError:
        return ABSENT


def _cached_digest(folder: Path, name: str, stamp: Stamp) -> str:
    entries = [root / "digests" / digest_of(repr(stamp).encode()) for root in cache_roots()[:1]]
    for entry in entries:
        with suppress(OSError):
            if re.fullmatch(rb"[0-9a-f]{16}", cached := entry.read_bytes()):
                return cached.decode()
    digest = _streamed_digest(folder / name)
    for entry in entries if stamp_of(folder, name) == stamp else ():
        with suppress(OSError):
            entry.parent.mkdir(parents=True, exist_ok=True)
            entry.write_bytes(digest.encode())
    return digest


def _streamed_digest(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            if chunk.endswith(b"\r") and file.peek(1).startswith(b"\n"):
                chunk += file.read(1)
            # A regular expression finds the first byte much faster than `replace` finds the pair.
            digest.update(re.sub(b"\r\n", b"\n", chunk))
    return digest.hexdigest()[:16]
