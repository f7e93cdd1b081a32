"""An external program as the objective: what it is given, and where it runs."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from cnrga_cli.design.outputs import PLAIN, Outputs
from cnrga_cli.design.variables import Variables
from cnrga_cli.errors import EvaluationError, InputError, KilledError, brief
from cnrga_cli.escapes import command_line
from cnrga_cli.evaluation.answers import Answer, last_line
from cnrga_cli.evaluation.contact import ending, is_from_outside
from cnrga_cli.evaluation.patterns import Reading
from cnrga_cli.evaluation.templates import Template

#: What gets a value quoted on standard input.
QUOTED = re.compile(r"""[ '"\\]""")


@dataclass(frozen=True)
class Workspace:
    """What a fresh folder gets: for each name in it, the path of its source from the config's folder."""

    templates: dict[str, str] = field(default_factory=dict)
    copies: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Command:
    """It is called in a worker process, whose end is also the end of all that the program started."""

    arguments: tuple[str, ...]
    #: The config's, which is the working directory unless there is a `workspace`. Paths are plain text, since a
    #: cluster's workers may run another system.
    folder: str
    variables: Variables
    workspace: Workspace | None = None
    answer: Answer = field(default_factory=Answer)
    #: The exit statuses that count as success.
    exit_codes: tuple[int, ...] = (0,)
    outputs: Outputs = PLAIN

    def __call__(self, given: Sequence[float], own_folder: Path | None = None) -> Any:
        """Its output is kept in `own_folder`, which with a `workspace` is also where it runs."""
        design, name, home = [*map(float, given)], self.arguments[0], self._home(own_folder)
        if own_folder:
            own_folder.mkdir(parents=True)
        if self.workspace:
            self._prepare(home, design)
        # Files, not pipes: memory stays bounded, and a helper that the program leaves behind cannot block us.
        with tempfile.TemporaryFile() as point, _log(own_folder, "stdout") as out, _log(own_folder, "stderr") as errors:
            point.write(self._input(design).encode() + b"\n")
            point.seek(0)
            status = subprocess.call(
                self._arguments(home),
                stdin=point,
                stdout=out,
                stderr=errors,
                cwd=home,
                env=os.environ | {"PWD": str(home)},
                # A group of its own, since scripts often clean up with `kill 0`.
                process_group=None if sys.platform == "win32" else 0,
            )
            said = f" It said: {brief(complaint, 300)}" if (complaint := last_line(errors)) else ""
            if status not in self.exit_codes and is_from_outside(status):
                raise KilledError(f"{name} {ending(status)}.{said}")
            try:
                value, *others = (reading.number for reading in self._readings(out, home))
            except ValueError as error:
                # Standard error explains a program that gave no output, and seldom one whose output does not fit.
                silent = not (home / self.answer.file).exists() if self.answer.file else not last_line(out)
                cause = f"{error}.{said if silent else ''}" if status in self.exit_codes else f"{ending(status)}.{said}"
                raise EvaluationError(f"{name} {cause}") from None
        if status not in self.exit_codes:
            hint = " If that is no failure, list it in `exit_codes`." if status > 0 else ""
            raise EvaluationError(f"{name} {ending(status)}.{said}{hint}")
        if self.outputs.named:
            return dict(zip(self.outputs.names, (value, *others), strict=True))
        return (value, others) if others else value

    def account(self, design: Sequence[float], own_folder: Path | None) -> list[tuple[str, str]]:
        """What a call was given and, if its folder is at hand, what was read from it: a label and a text for each."""
        home = self._home(own_folder)
        rows = [row for template in self._templates().values() for row in template.filled_lines(design)]
        rows += [("command", command_line(self.arguments)), ("its input", self._input(design))]
        with suppress(OSError, ValueError), open(Path(own_folder or os.devnull, "cnrga-stdout.txt"), "rb") as out:
            for name, reading in zip(self.outputs.names, self._readings(out, home), strict=True):
                rows.append((name, f"{reading.number!r}, from {brief(reading.line, 200)}"))
                if reading.matches:
                    rows.append(("", f"its pattern matched {_times(reading.matches)}"))
        return rows

    def has_plain_placeholder(self, name: str) -> bool:
        uses = (use for template in self._templates().values() for use in template.uses())
        return any(variable.name == name and not spec for _, variable, spec in uses)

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
        if self.answer.file:
            # An old one may have come along in a folder.
            (own_folder / self.answer.file).unlink(missing_ok=True)

    def _arguments(self, home: Path) -> list[str]:
        """In a fresh folder, a script that was not brought along is still found in the config's."""
        folder, (name, *rest) = Path(self.folder), self.arguments
        elsewhere = {word for word in rest if is_script(word) and not (home / word).exists()}
        rest = [str(folder / word) if word in elsewhere and (folder / word).is_file() else word for word in rest]
        return [find_program(name, home if (home / name).is_file() else folder), *rest]

    def _readings(self, out: IO[bytes], home: Path) -> Iterator[Reading]:
        file = self.answer.file
        try:
            with (home / file).open("rb") if file else nullcontext(out) as output:
                yield from self.answer.readings(output, self.outputs.names)
        except OSError as error:
            raise ValueError(f"left no {file} to read: {error.strerror}") from None
        except ValueError as error:
            raise ValueError(f"wrote in {file} {error}" if file else f"printed {error}") from None


def _times(matches: int) -> str:
    return "once" if matches == 1 else f"{matches:,} times, and the last match counts"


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
