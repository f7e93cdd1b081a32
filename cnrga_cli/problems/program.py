"""A user's program, named in a config as `command`."""

import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

from cnrga_cli.core.evaluation.command import Command
from cnrga_cli.core.evaluation.processes import scratch_folder
from cnrga_cli.errors import StaleCodeError
from cnrga_cli.problems import sources


@dataclass(frozen=True)
class Program:
    arguments: tuple[str, ...]
    #: The config's. Paths are plain text, since a cluster's workers may run another system.
    folder: str
    fingerprint: str
    #: The digest of each file of code, which must not change under a run.
    watched: dict[str, str]
    #: Files of code that may change, since the user vouches for them.
    vouched: tuple[str, ...] = ()
    #: For a cluster: all the files that it needs.
    sent: dict[str, bytes] | None = field(default=None, repr=False)

    @classmethod
    def find(cls, arguments: list[str], folder: Path) -> Self:
        Command(tuple(arguments), folder).program()
        named = _named_code(arguments, folder)
        start = [name for argument in named if (name := sources.inside(argument, folder))]
        for flag, module in pairwise(arguments):
            start += sources.module_files(f"{module}.__main__", [folder], folder) if flag == "-m" else []
        watched = {name: _digest(folder / name) for name in sources.code_behind(start, folder)}
        digest = sources.fingerprint(*(sources.read(folder / name) for name in named))
        return cls(tuple(arguments), str(folder), digest, watched)

    @property
    def imports(self) -> dict[str, str]:
        """The digests of the code that `fingerprint` does not cover."""
        folder = Path(self.folder)
        named = {sources.inside(name, folder) for name in _named_code(self.arguments, folder)}
        return {name: digest for name, digest in self.watched.items() if name not in named}

    def needed_files(self) -> tuple[list[str], list[str]]:
        """Those that it surely needs, and those that it may."""
        folder = Path(self.folder)
        named = [name for word in self.arguments if (name := sources.inside(word.rpartition("=")[2], folder))]
        code = [*self.watched, *self.vouched]
        return [*code, *named], sources.data_behind(code, folder)

    def load(self) -> Callable[[Any], Any]:
        """In a worker. With files that were sent, it runs in a temporary folder beside them."""
        if self.sent is not None:
            return Command(self.arguments, sources.unpack(self.sent, Path(tempfile.mkdtemp(dir=scratch_folder()))))
        command, seen = Command(self.arguments, Path(self.folder)), dict[str, object]()

        def checked(x: Any) -> Any:
            for name, digest in self.watched.items():
                path = command.folder / name
                stamp = (status.st_mtime_ns, status.st_size) if os.path.exists(path) and (status := path.stat()) else ()
                if seen.get(name) != stamp and (not stamp or _digest(path) != digest):
                    raise StaleCodeError(f"{name} has changed since the experiment started. Put the old one back.")
                seen[name] = stamp
            return command(x)

        return checked

    def with_files(self, files: dict[str, bytes]) -> Self:
        for name, digest in self.watched.items():
            if sources.fingerprint(files[name]) != digest:
                raise StaleCodeError(f"{name} has changed since the config was read.")
        return replace(self, sent=files)


def _digest(path: Path) -> str:
    return sources.fingerprint(sources.read(path))


def _named_code(arguments: list[str] | tuple[str, ...], folder: Path) -> list[str]:
    """The arguments that name the program or its scripts, as opposed to files that it may write."""
    return [
        name
        for place, name in enumerate(arguments)
        if (place == 0 or Path(name).suffix.lower() in sources.SCRIPTS) and os.path.isfile(folder / name)
    ]
