"""The list beside a config of the files that its models write.

A user's line is a file's name, and that file is never watched. cnrga's own lines only serve as evidence: a later
experiment may find such a file there already, and see it change only late. It still watches the file until then, since
the model may have been edited to take it as its input.
"""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from cnrga_cli.tables.decoding import decode

NAME = ".cnrga-written"
_SEEN = "seen: "


class WrittenList:
    def __init__(self, folder: Path) -> None:
        self._path = folder / NAME
        self.stated: set[str] = set()
        self.seen: set[str] = set()
        self.read()

    def read(self) -> None:
        with suppress(OSError, UnicodeError):
            lines = [line.strip() for line in decode(self._path.read_bytes()).split("\n") if line.strip()]
            self.seen = {line.removeprefix(_SEEN) for line in lines if line.startswith(_SEEN)}
            self.stated = {Path(line.replace("\\", "/")).as_posix() for line in lines if not line.startswith(_SEEN)}

    def add(self, names: Iterable[str]) -> None:
        """Add these names to the list. A folder that cannot be written to gets no list."""
        new = [name for name in names if name not in self.seen and name not in self.stated and name.isprintable()]
        self.seen.update(new)
        if not new:
            return
        with suppress(OSError), self._path.open("a+b") as file:
            file.seek(max(file.tell() - 1, 0))
            start = b"" if file.read(1) in (b"", b"\n") else b"\n"
            file.write(start + "".join(f"{_SEEN}{name}\n" for name in new).encode())
