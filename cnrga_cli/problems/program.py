"""A user's program, named in a config as `command` or `steps`."""

import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

from cnrga_cli.errors import StaleCodeError
from cnrga_cli.evaluation.command import Command, find_program, is_script
from cnrga_cli.evaluation.contact import scratch_folder
from cnrga_cli.problems import sources


@dataclass(frozen=True)
class Program:
    command: Command
    #: The digest of each file of the model: code, templates and what is copied.
    files: dict[str, str] = field(default_factory=dict)
    #: Whether those may change under a run, since the user vouches for them.
    vouched: bool = False
    #: For a cluster: all the files that it needs.
    sent: dict[str, bytes] | None = field(default=None, repr=False)

    @property
    def folder(self) -> str:
        return self.command.folder

    def examined(self) -> Self:
        """With its `files`. Refuses a program that cannot be run."""
        folder = Path(self.folder)
        for index, (program, *_) in enumerate(self.command.steps):
            # An earlier step may build it.
            if not (index and program.startswith("./") and not (folder / program).exists()):
                find_program(program, folder)
        start = [name for argument in self._named_code if (name := sources.inside(argument, folder))]
        for flag, module in (pair for step in self.command.steps for pair in pairwise(step)):
            start += sources.module_files(f"{module}.__main__", [folder], folder) if flag == "-m" else []
        if workspace := self.command.workspace:
            brought = [*workspace.templates.values(), *workspace.copies.values()]
            start += [file for name in brought for file in sources.files_in(name, folder)]
        return replace(self, files={name: _digest(folder / name) for name in sources.code_behind(start, folder)})

    @property
    def _named_code(self) -> list[str]:
        """The arguments that name the program or its scripts, as opposed to files that it may write."""
        names = (name for first, *rest in self.command.steps for name in (first, *filter(is_script, rest)))
        return [name for name in names if os.path.isfile(Path(self.folder, name))]

    @cached_property
    def fingerprint(self) -> str:
        return sources.fingerprint(*(sources.read(Path(self.folder, name)) for name in self._named_code))

    @property
    def imports(self) -> dict[str, str]:
        """The digests of the files that `fingerprint` does not cover."""
        named = {sources.inside(name, Path(self.folder)) for name in self._named_code}
        return {name: digest for name, digest in self.files.items() if name not in named}

    def needed_files(self) -> tuple[list[str], list[str]]:
        """Those below the config's folder that it surely needs, and those that it may."""
        folder = Path(self.folder)
        words = (*self.files, *(word.rpartition("=")[2] for step in self.command.steps for word in step))
        named = [name for word in words if (name := sources.inside(word, folder))]
        return named, sources.data_behind(self.files, folder)

    def with_files(self, files: dict[str, bytes]) -> Self:
        for name in set(self.files) & set(files) if not self.vouched else ():
            if sources.fingerprint(files[name]) != self.files[name]:
                raise StaleCodeError(f"{name} has changed since the config was read.")
        return replace(self, sent=files)

    def load(self) -> Callable[..., Any]:
        """In a worker. If its files were sent, a temporary folder with them stands for the config's."""
        folder = Path(self.folder)
        if self.sent is not None:
            folder = sources.unpack(self.sent, Path(tempfile.mkdtemp(dir=scratch_folder())))
        command, seen = replace(self.command, folder=str(folder)), dict[str, object]()

        def checked(*arguments: Any) -> Any:
            for name, digest in self.files.items():
                path = folder / name
                stamp = (status.st_mtime_ns, status.st_size) if os.path.exists(path) and (status := path.stat()) else ()
                if seen.get(name) != stamp and (not stamp or _digest(path) != digest):
                    raise StaleCodeError(f"{name} has changed since the experiment started. Put the old one back.")
                seen[name] = stamp
            return command(*arguments)

        return command if self.vouched else checked


def _digest(path: Path) -> str:
    return sources.fingerprint(sources.read(path))
