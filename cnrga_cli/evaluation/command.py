"""An external program as the objective: what it is given, where it runs, and how its answer is read."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from cnrga_cli.design.variables import Variables
from cnrga_cli.errors import EvaluationError, InputError, brief
from cnrga_cli.evaluation import folders, templates
from cnrga_cli.evaluation.processes import ending
from cnrga_cli.text import decode, read_number

_TAIL_BYTES = 65_536


@dataclass(frozen=True)
class Workspace:
    """What a fresh folder gets: for each name in it, the path of its source from the config's folder."""

    templates: dict[str, str] = field(default_factory=dict)
    copies: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Answer:
    """Where a program leaves its numbers."""

    #: Standard output, if None.
    file: str | None = None
    #: By name, for the value and then each constraint. Without any, the numbers are the last line.
    patterns: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Command:
    """It is called in a worker process, whose end is also the end of all that the program started."""

    arguments: tuple[str, ...]
    #: The config's, which is the working directory unless there is a `workspace`.
    folder: Path
    variables: Variables
    workspace: Workspace | None = None
    answer: Answer = field(default_factory=Answer)

    def __call__(self, design: Sequence[float], own_folder: Path | None = None) -> Any:
        texts, name = self.variables.texts([float(number) for number in design]), self.arguments[0]
        if own_folder:
            self._prepare(own_folder, dict(zip(self.variables.names, texts, strict=True)))
        # Files, not pipes: memory stays bounded, and a helper that the program leaves behind cannot block us.
        with tempfile.TemporaryFile() as point, _log(own_folder, "stdout") as out, _log(own_folder, "stderr") as errors:
            point.write(" ".join(shlex.quote(text) if " " in text else text for text in texts).encode() + b"\n")
            point.seek(0)
            # A group of its own, since scripts often clean up with `kill 0`.
            options: dict[str, Any] = {
                "stdout": out,
                "stderr": errors,
                "process_group": None if sys.platform == "win32" else 0,
            }
            status = subprocess.call(self._arguments(own_folder), stdin=point, cwd=own_folder or self.folder, **options)
            said = f" It said: {brief(complaint, 300)}" if (complaint := _last_line(_tail(errors))) else ""
            if status != 0:
                raise EvaluationError(f"{name} {ending(status)}.{said}")
            try:
                value, *constraints = self._read(out, own_folder or self.folder)
            except ValueError as error:
                raise EvaluationError(f"{name} {error}.{said}") from None
        return (value, constraints) if constraints else value

    def _prepare(self, own_folder: Path, texts: dict[str, str]) -> None:
        assert self.workspace
        folders.remove(own_folder)
        own_folder.mkdir(parents=True)
        for name, source in (*self.workspace.copies.items(), *self.workspace.templates.items()):
            origin, target = self.folder / source, own_folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            if name in self.workspace.templates:
                target.unlink(missing_ok=True)
                target.write_bytes(templates.fill(origin.read_bytes(), texts))
                shutil.copymode(origin, target)
            else:
                shutil.copytree(origin, target, dirs_exist_ok=True) if origin.is_dir() else shutil.copy(origin, target)
        if self.answer.file:
            # An old one may have come along in a folder.
            (own_folder / self.answer.file).unlink(missing_ok=True)

    def _arguments(self, own_folder: Path | None) -> list[str]:
        """In a fresh folder, a script that was not brought along is still found in the config's."""
        name, *rest = self.arguments
        if own_folder is None:
            return [find_program(name, self.folder), *rest]
        elsewhere = {word for word in rest if is_script(word) and not (own_folder / word).exists()}
        rest = [
            str(self.folder / word) if word in elsewhere and (self.folder / word).is_file() else word for word in rest
        ]
        return [find_program(name, own_folder if (own_folder / name).is_file() else self.folder), *rest]

    def _read(self, out: IO[bytes], folder: Path) -> list[float]:
        answer, count = self.answer, 1 + len(self.variables.constraints)
        verb, place = ("wrote", f" in {answer.file}") if answer.file else ("printed", "")
        try:
            out.seek(0)
            data = (folder / answer.file).read_bytes() if answer.file else out.read() if answer.patterns else _tail(out)
        except OSError as error:
            raise ValueError(f"left no {answer.file} to read: {error.strerror}") from None
        if not answer.patterns:
            line = _last_line(data)
            with_commas = line.replace(", ", " ")
            if len(words := with_commas.split()) == count and all(map(_is_number, words)):
                return [*map(read_number, words)]
            expected = (
                "a number" if count == 1 else f"{count} numbers: the value, {', '.join(self.variables.constraints)}"
            )
            raise ValueError(
                f"{verb} {f'{brief(line)} as its last line' if line else 'nothing'}{place}; expected {expected}"
            )
        text, found = _text(data), []
        for name, pattern in answer.patterns.items():
            if not (matches := re.findall(pattern, text, re.MULTILINE)):
                raise ValueError(f"{verb} nothing{place} that matches the pattern of {name}, {brief(pattern)}")
            if not _is_number(matches[-1]):
                raise ValueError(f"{verb} {brief(matches[-1])}{place} for {name}; expected a number")
            found.append(read_number(matches[-1]))
        return found


_SCRIPTS = {".py", ".sh", ".bash", ".r", ".m", ".jl", ".js", ".pl", ".rb", ".lua", ".awk", ".jar", ".ps1", ".bat"}


def is_script(name: str) -> bool:
    return Path(name).suffix.lower() in _SCRIPTS


def find_program(name: str, folder: Path) -> str:
    found = shutil.which(folder / name if os.path.dirname(name) else name)
    if found:
        return found
    if (folder / name).is_file():
        advice = "Make it executable (chmod +x)." if os.path.dirname(name) else f"Write ./{name}."
    elif " " in name:
        advice = "Give each argument as its own list item."
    else:
        advice = "Paths are relative to the config." if os.path.dirname(name) else "Install it, or give its path."
    raise InputError(f"cannot run {name!r}: there is no such executable. {advice}")


def _log(own_folder: Path | None, stream: str) -> IO[bytes]:
    return (own_folder / f"cnrga-{stream}.txt").open("w+b") if own_folder else tempfile.TemporaryFile()


def _is_number(word: str) -> bool:
    try:
        read_number(word)
    except ValueError:
        return False
    return True


def _tail(file: IO[bytes]) -> bytes:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
    return file.read()


def _text(data: bytes) -> str:
    try:
        return decode(data)
    except UnicodeError:
        return data.decode(errors="replace")


def _last_line(data: bytes) -> str:
    return _text(data).strip().rpartition("\n")[2].strip()
