"""Watching the files that a program's command and scripts name."""

import re
from collections.abc import Collection
from functools import cached_property
from pathlib import Path

from cnrga_cli.simulator.command import Command
from cnrga_cli.simulator.edits import sources
from cnrga_cli.simulator.edits.file_watch import FileWatch
from cnrga_cli.simulator.edits.model_folders import Located, ModelFolders
from cnrga_cli.simulator.edits.named_files import NamedFiles


class ProgramWatch(FileWatch):
    def __init__(self, command: Command, code: Collection[str], config_name: str) -> None:
        """Watch a command. `code` has the program, its scripts and all that a fresh folder gets, by their names."""
        super().__init__()
        self._command = command
        self._folder = Path(command.folder)
        workspace = command.workspace
        listed = [*workspace.templates.values(), *workspace.copies.values()] if workspace else []
        #: What a fresh folder gets is read there, so the names in it do not mean the files of the config's folder.
        self._brought = {self._folder / file for name in listed for file in sources.files_in(name, self._folder)}
        self._scripts = {self._folder / name for name in code} - self._brought
        outputs = command.answer.files if workspace else ()
        self._folders = ModelFolders([(command.folder, ".")], ignored=[config_name, *outputs])
        self._named = NamedFiles(self._folders.holds)

    def named(self, unread: Collection[str] = ()) -> list[Located]:
        """Return the files that are named now. Those with the `unread` names are not searched for further ones."""
        passed_over = self._brought | {self._folder / name for name in unread}
        paths = self._named.named_by(self._arguments, self._folder, self._scripts, passed_over) - self._brought
        return [*filter(None, map(self._folders.locate, sorted(paths)))]

    @cached_property
    def _arguments(self) -> list[str]:
        """The command's arguments, and the full paths by which a fresh folder's files reach back to the config's."""
        full_path = re.compile(re.escape(self._folder.as_posix()) + r"/[^\s\"',;]+")
        reached = [path for file in self._brought for path in full_path.findall(sources.script_text(file))]
        return [*(argument for step in self._command.steps for argument in step), *reached]

    def begin(self) -> None:
        if not self._began:
            self._add_named()
        super().begin()

    def end(self, has_succeeded: bool) -> dict[str, str]:
        self._add_named()
        return super().end(has_succeeded)

    def _add_named(self) -> None:
        for located in self.named():
            self._add(*located)
