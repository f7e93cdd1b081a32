"""A user's program, named in a config as `command` or `steps`."""

import os
import tempfile
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

from cnrga_cli.errors import StaleCodeError
from cnrga_cli.simulator.command import Command, find_program, is_script
from cnrga_cli.simulator.edits import sources
from cnrga_cli.simulator.edits.file_digests import Stamp, digest_of, file_digest, stamp_of
from cnrga_cli.simulator.edits.program_watch import ProgramWatch
from cnrga_cli.simulator.loaded_model import LoadedModel
from cnrga_cli.workers.messages import scratch_folder


@dataclass(frozen=True)
class Program:
    command: Command
    #: The digest of each file of the model: code, templates and what is copied.
    files: dict[str, str] = field(default_factory=dict)
    #: The config is no file of the model's, though a script may mention it.
    config_name: str = ""
    #: For a cluster: all the files that it needs.
    sent: dict[str, bytes] | None = field(default=None, repr=False)

    @property
    def folder(self) -> str:
        return self.command.folder

    def examined(self) -> Self:
        """Return the program with its `files`. Refuse one that cannot be run."""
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
        return replace(self, files={name: file_digest(folder, name) for name in sources.code_behind(start, folder)})

    @property
    def _named_code(self) -> list[str]:
        """The arguments that name the program or its scripts, as opposed to files that it may write."""
        names = (name for first, *rest in self.command.steps for name in (first, *filter(is_script, rest)))
        return [name for name in names if os.path.isfile(Path(self.folder, name))]

    @cached_property
    def fingerprint(self) -> str:
        return digest_of(*(sources.read(Path(self.folder, name)) for name in self._named_code))

    @property
    def imports(self) -> dict[str, str]:
        """The digests of the files that `fingerprint` does not cover."""
        named = {sources.inside(name, Path(self.folder)) for name in self._named_code}
        return {name: digest for name, digest in self.files.items() if name not in named}

    def needed_files(self) -> tuple[list[str], list[str]]:
        """Return the files below the config's folder that the program surely needs, and those that it may."""
        folder = Path(self.folder)
        words = (*self.files, *(word.rpartition("=")[2] for step in self.command.steps for word in step))
        named = [name for word in words if (name := sources.inside(word, folder))]
        return named, [each.name for each in self.watch().named()]

    def watch(self) -> ProgramWatch:
        return ProgramWatch(self.command, self.files, self.config_name)

    def with_files(self, files: dict[str, bytes]) -> Self:
        for name in set(self.files) & set(files):
            if digest_of(files[name]) != self.files[name]:
                raise StaleCodeError(f"{name} has changed since the config was read.")
        return replace(self, sent=files)

    def load_model(self) -> LoadedModel:
        """Load the program in a worker.

        If its files were sent, a temporary folder with them stands for the config's.
        """
        folder = Path(self.folder)
        if self.sent is not None:
            folder = sources.unpack(self.sent, Path(tempfile.mkdtemp(dir=scratch_folder())))
        command = replace(self.command, folder=str(folder))
        stamps: dict[str, Stamp] = {}

        def checked(*arguments: Any) -> Any:
            for name, digest in self.files.items():
                stamp = stamp_of(folder, name)
                if stamps.get(name) != stamp and file_digest(folder, name) != digest:
                    raise StaleCodeError(f"{name} has changed since the experiment started. Put the old one back.")
                stamps[name] = stamp
            return command(*arguments)

        shared_folders = () if command.workspace else (command.folder,)
        return LoadedModel(checked, replace(self, command=command).watch(), shared_folders)
