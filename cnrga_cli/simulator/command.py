"""External programs as the objective: what they are given, and where they run."""

import errno
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import IO, Any

from cnrga_cli.errors import EvaluationError, InputError, KilledError, brief
from cnrga_cli.escapes import command_line
from cnrga_cli.problem.entries import ByName
from cnrga_cli.problem.outputs import PLAIN, Outputs
from cnrga_cli.problem.variables import Variables
from cnrga_cli.simulator.disk_space import require_below_size_limit, require_room
from cnrga_cli.simulator.fatal_messages import FATAL_MESSAGES, NO_ROOM_MESSAGES, first_with
from cnrga_cli.simulator.folders import STEP_FILE
from cnrga_cli.simulator.output_parser import OutputParser, UnreadableError, last_line
from cnrga_cli.simulator.output_text import matching_files
from cnrga_cli.simulator.templates import Template
from cnrga_cli.workers.messages import ending, is_from_outside

#: What gets a value quoted on standard input.
QUOTED = re.compile(r"""[ '"\\]""")
#: For the programs of the shipped examples: what they are, and their package in Debian and Ubuntu.
_PACKAGES = {"ccx": ("CalculiX", "calculix-ccx"), "ngspice": ("ngspice", "ngspice")}


@dataclass(frozen=True)
class Workspace:
    """What a fresh folder gets: for each name in it, the path of its source from the config's folder."""

    templates: dict[str, str] = field(default_factory=dict)
    copies: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Command:
    """A program as a function.

    It is called in a worker process, whose end is also the end of all that the program started.
    """

    #: The arguments of each program, in turn.
    steps: tuple[tuple[str, ...], ...]
    #: The config's, which is the working directory unless there is a `workspace`. Paths are plain text, since a
    #: cluster's workers may run another system.
    folder: str
    variables: Variables
    workspace: Workspace | None = None
    answer: OutputParser = field(default_factory=OutputParser)
    #: The exit statuses that count as success.
    exit_codes: tuple[int, ...] = (0,)
    outputs: Outputs = PLAIN
    #: Whether the user has written `steps`, whose arguments may hold placeholders; and not `command`.
    has_steps: bool = False
    #: An evaluation fails if a step prints one of these texts.
    fails_on: tuple[str, ...] = FATAL_MESSAGES

    def __call__(self, given: Sequence[float], own_folder: Path | None = None) -> Any:
        """Run the program for one design.

        Its output is kept in `own_folder`, which with a `workspace` is also where it runs.
        """
        design = [*map(float, given)]
        home = self._home(own_folder)
        if own_folder:
            own_folder.mkdir(parents=True)
        if self.workspace:
            self._prepare(home, design)
        # Files, not pipes: memory stays bounded, and a helper that the program leaves behind cannot block us.
        with _log(own_folder, "stdout") as out, _log(own_folder, "stderr") as errors:
            for index in range(len(self.steps)):
                if self.has_steps and own_folder:
                    (own_folder / STEP_FILE).write_text(self._title(index), encoding="utf-8")
                said = self._run_step(index, design, home, out, errors)
            for path in (path for name in self.answer.files for path in matching_files(home, name)):
                with path.open("rb") as file:
                    self._check_for_fatal_message(f"{path.name} has", file, 0)
            try:
                found = self.answer.read(out, home, self.outputs.names)
            except UnreadableError as error:
                # Standard error explains a program that gave no output, and seldom one whose output does not fit.
                who = "the steps" if len(self.steps) > 1 else self._title(0)
                raise EvaluationError(f"{who} {error}.{said if error.is_silent else ''}") from None
        return ByName(found)

    def _run_step(self, index: int, design: list[float], home: Path, out: IO[bytes], errors: IO[bytes]) -> str:
        """Run one step, and return a sentence with its last complaint, if it made one."""
        title = self._title(index)
        try:
            arguments = self._located(self._filled(self.steps[index], design), home)
        except InputError as error:
            raise EvaluationError(f"{title}: {error}") if self.has_steps else error from None
        earlier_output, earlier_complaints = map(_begin_a_line, (out, errors))
        with tempfile.TemporaryFile() as point:
            point.write(self._input(design).encode() + b"\n")
            point.seek(0)
            status = subprocess.call(
                arguments,
                stdin=point,
                stdout=out,
                stderr=errors,
                cwd=home,
                env=os.environ | {"PWD": str(home)},
                # A group of its own, since scripts often clean up with `kill 0`.
                process_group=None if sys.platform == "win32" else 0,
            )
        _require_whole_output(home, out, errors, earlier_complaints)
        complaint = last_line(errors) if errors.seek(0, os.SEEK_END) > earlier_complaints else ""
        said = f" It said: {brief(complaint, 300)}" if complaint else ""
        if status in self.exit_codes:
            self._check_for_fatal_message(f"{title} printed", errors, earlier_complaints)
            self._check_for_fatal_message(f"{title} printed", out, earlier_output)
            return said
        if is_from_outside(status):
            raise KilledError(f"{title} {ending(status)}.{said}")
        hint = (
            " If that is no failure, list it in `exit_codes`." if status > 0 and self._has_answered(out, home) else ""
        )
        raise EvaluationError(f"{title} {ending(status)}.{said}{hint}")

    def _check_for_fatal_message(self, source: str, output: IO[bytes], start: int) -> None:
        if found := first_with(self.fails_on, output, start):
            text, line = found
            raise EvaluationError(f"{source} {brief(line, 150)}, and `fails_on` lists {brief(text)}.")

    def _has_answered(self, out: IO[bytes], home: Path) -> bool:
        with suppress(ValueError):
            return bool(self.answer.read(out, home, self.outputs.names))
        return False

    def account(self, design: Sequence[float], own_folder: Path | None) -> list[tuple[str, str]]:
        """Describe what a call was given and, if its folder is at hand, what was read from it, as labels with texts."""
        rows = [row for template in self._templates().values() for row in template.filled_lines(design)]
        for number, step in enumerate(self.steps, 1):
            rows.append((f"step {number}" if self.has_steps else "command", command_line(self._filled(step, design))))
        rows.append(("their input" if len(self.steps) > 1 else "its input", self._input(design)))
        with suppress(OSError), open(Path(own_folder or os.devnull, "cnrga-stdout.txt"), "rb") as out:
            rows += self.answer.account(out, self._home(own_folder), self.outputs.names)
        return rows

    def has_plain_placeholder(self, name: str) -> bool:
        templates = [*self._templates().values(), *self.argument_templates()]
        uses = (use for template in templates for use in template.uses())
        return any(variable.name == name and not spec for _, variable, spec in uses)

    def argument_templates(self) -> list[Template]:
        numbered = enumerate(self.steps if self.has_steps else (), 1)
        return [Template(f"step {number}", word.encode(), self.variables) for number, step in numbered for word in step]

    def _filled(self, step: tuple[str, ...], design: Sequence[float]) -> list[str]:
        if not self.has_steps:
            return [*step]
        return [Template("", word.encode(), self.variables).filled(design).decode() for word in step]

    def _title(self, index: int) -> str:
        name = self.steps[index][0]
        return f"step {index + 1} ({name})" if self.has_steps else name

    def _home(self, own_folder: Path | None) -> Path:
        return own_folder if own_folder and self.workspace else Path(self.folder)

    def _input(self, design: Sequence[float]) -> str:
        texts = self.variables.texts(design)
        return " ".join(shlex.quote(text) if QUOTED.search(text) else text for text in texts)

    def _templates(self) -> dict[str, Template]:
        files = self.workspace.templates.items() if self.workspace else ()
        return {name: Template(name, Path(self.folder, file).read_bytes(), self.variables) for name, file in files}

    def _prepare(self, own_folder: Path, design: Sequence[float]) -> None:
        assert self.workspace
        templates = self._templates()
        for name, source in (*self.workspace.copies.items(), *self.workspace.templates.items()):
            origin, target = Path(self.folder, source), own_folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            if name in templates:
                target.unlink(missing_ok=True)
                target.write_bytes(templates[name].filled(design))
                shutil.copymode(origin, target)
            else:
                shutil.copytree(origin, target, dirs_exist_ok=True) if origin.is_dir() else shutil.copy(origin, target)
        # An old result may have come along in a folder.
        for name in self.answer.files:
            for path in matching_files(own_folder, name):
                path.unlink()

    def _located(self, arguments: list[str], home: Path) -> list[str]:
        """Return the arguments with each script that was not brought to a fresh folder found in the config's."""
        folder, (name, *rest) = Path(self.folder), arguments
        elsewhere = {word for word in rest if is_script(word) and not (home / word).exists()}
        rest = [str(folder / word) if word in elsewhere and (folder / word).is_file() else word for word in rest]
        return [find_program(name, home if (home / name).is_file() else folder), *rest]


def _require_whole_output(home: Path, out: IO[bytes], errors: IO[bytes], earlier_complaints: int) -> None:
    """Raise OSError if a step that ran in this folder may have lacked the room for all that it wrote."""
    logs_folder = Path(out.name).parent if isinstance(out.name, str) else Path(tempfile.gettempdir())
    require_room({home, logs_folder})
    require_below_size_limit(chain([out.fileno(), errors.fileno()], home.rglob("*")))
    # A script may have made room again by now, as it cleaned up.
    if found := first_with(NO_ROOM_MESSAGES, errors, earlier_complaints):
        raise OSError(errno.ENOSPC, found[0], f"an evaluation's output in {home}")


def _begin_a_line(log: IO[bytes]) -> int:
    """End an open last line of the log, so that the next step's output does not run into it.

    Return the log's length.
    """
    if size := log.seek(0, os.SEEK_END):
        log.seek(size - 1)
        if log.read(1) not in b"\n\0":
            log.write(b"\n")
    return log.seek(0, os.SEEK_END)


_SCRIPTS = {".py", ".sh", ".bash", ".r", ".m", ".jl", ".js", ".pl", ".rb", ".lua", ".awk", ".jar", ".ps1", ".bat"}


def is_script(name: str) -> bool:
    return Path(name).suffix.lower() in _SCRIPTS


def find_program(name: str, folder: Path) -> str:
    found = shutil.which(folder / name if os.path.dirname(name) else name)
    if found:
        return found
    if (folder / name).is_file():
        advice = "Make it executable (chmod +x)." if os.path.dirname(name) else f"Write ./{name}."
    elif name in _PACKAGES:
        advice = "Install {}. On Debian or Ubuntu: sudo apt install {}".format(*_PACKAGES[name])
    elif " " in name:
        advice = "Give each argument as its own list item."
    else:
        advice = "Paths are relative to the config." if os.path.dirname(name) else "Install it, or give its path."
    raise InputError(f"cannot run {name!r}: there is no such executable. {advice}")


def _log(own_folder: Path | None, stream: str) -> IO[bytes]:
    """Open a log without a buffer, since programs write to it too."""
    return (
        (own_folder / f"cnrga-{stream}.txt").open("w+b", buffering=0)
        if own_folder
        else tempfile.TemporaryFile(buffering=0)
    )
