"""Reaching the files that COCO and IOHprofiler write, in a folder or in an archive.

Both tools write *index files*, which list runs and name the data files beside them. An archive is read in memory, so
no path in it is ever written to.
"""

import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from cnrga_cli.errors import InputError, brief
from cnrga_cli.tables.decoding import decode

#: Of all an archive's files together, unpacked.
MOST_BYTES = 2**30
MOST_FILES = 100_000
ARCHIVE_SUFFIXES = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
_LOG_SUFFIXES = (".info", ".json", ".dat", ".tdat")
#: zipfile raises RuntimeError for a file with a password, and for an unknown compression.
_UNPACKING_ERRORS = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)

#: A file in an archive: its name, its unpacked size, and what reads it, unless it is a folder or a link.
_Member = tuple[str, int, Callable[[], bytes] | None]


@dataclass(frozen=True)
class IndexFile:
    #: In an archive, the archive's path and then the member's.
    path: Path
    read: Callable[[Path], bytes] = Path.read_bytes

    def text(self) -> str:
        return decode(self.read(self.path))

    def text_beside(self, name: str) -> str:
        """Read a file that this one names. Raises FileNotFoundError, or ValueError if the name leads elsewhere."""
        relative = PurePosixPath(name.replace("\\", "/"))
        if relative.is_absolute() or ".." in relative.parts or ":" in name:
            raise ValueError(f"{brief(name)} lies outside its folder")
        return decode(self.read(self.path.parent / relative))


def is_index_name(name: str) -> bool:
    return bool(re.fullmatch(r"[^.].*\.info|IOHprofiler.*\.json", name))


def read_archive(archive: Path) -> list[IndexFile]:
    try:
        contents = _contents(archive)
    except _UNPACKING_ERRORS as error:
        cause = getattr(error, "strerror", None) or str(error).splitlines()[0].rstrip(":")
        raise InputError(f"{archive}: this is no whole zip or tar archive ({cause}).") from None

    def read(path: Path) -> bytes:
        if path not in contents:
            raise FileNotFoundError(2, "No such file in the archive", str(path))
        return contents[path]

    return [IndexFile(path, read) for path in sorted(contents) if is_index_name(path.name)]


def _contents(archive: Path) -> dict[Path, bytes]:
    contents = {}
    total = 0
    members = _zip_members(archive) if zipfile.is_zipfile(archive) else _tar_members(archive)
    for count, (name, size, read) in enumerate(members, 1):
        total += size
        if total > MOST_BYTES or count > MOST_FILES:
            raise InputError(
                f"{archive}: it holds more than {MOST_BYTES // 2**30} GiB or {MOST_FILES:,} files, which is the limit "
                "for an archive. Unpack it, and name the folder."
            )
        if read is not None and name.endswith(_LOG_SUFFIXES):
            contents[archive / name.replace("\\", "/").lstrip("/")] = read()
    return contents


def _zip_members(archive: Path) -> Iterator[_Member]:
    def read(member: zipfile.ZipInfo) -> bytes:
        with opened.open(member) as file:
            return file.read(member.file_size)

    with zipfile.ZipFile(archive) as opened:
        for member in opened.infolist():
            yield member.filename, member.file_size, None if member.is_dir() else partial(read, member)


def _tar_members(archive: Path) -> Iterator[_Member]:
    with tarfile.open(archive) as opened:
        for member in opened:
            file = opened.extractfile(member) if member.isfile() else None
            yield member.name, member.size, file.read if file else None
