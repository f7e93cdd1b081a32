"""An external program as the objective: the point goes to its standard input, and its last line is the value."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from cnrga_cli.core.evaluation.processes import ending
from cnrga_cli.errors import EvaluationError, InputError, brief
from cnrga_cli.text import read_number

_TAIL_BYTES = 65_536


@dataclass(frozen=True)
class Command:
    """It is called in a worker process, whose end is also the end of all that the program started."""

    arguments: tuple[str, ...]
    #: The working directory.
    folder: Path

    def program(self) -> str:
        name = self.arguments[0]
        found = shutil.which(self.folder / name if os.path.dirname(name) else name)
        if found:
            return found
        if (self.folder / name).is_file():
            advice = "Make it executable (chmod +x)." if os.path.dirname(name) else f"Write ./{name}."
        else:
            advice = "Give each argument as its own list item." if " " in name else "Paths are relative to the config."
        raise InputError(f"cannot run {name!r}: there is no such executable. {advice}")

    def __call__(self, x: Iterable[float]) -> float:
        # Files, not pipes: memory stays bounded, and a helper that the program leaves behind cannot block us.
        with tempfile.TemporaryFile() as point, tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
            point.write(" ".join(repr(float(value)) for value in x).encode() + b"\n")
            point.seek(0)
            status = self._run(point, out, errors)
            answer, complaint = _last_line(out), _last_line(errors)
        name, said = self.arguments[0], f" It said: {brief(complaint, 300)}" if complaint else ""
        if status != 0:
            raise EvaluationError(f"{name} {ending(status)}.{said}")
        try:
            return read_number(answer)
        except ValueError:
            printed = f"{brief(answer)} as its last line" if answer else "nothing"
            raise EvaluationError(f"{name} printed {printed}; expected a number.{said}") from None

    def _run(self, point: IO[bytes], out: IO[bytes], errors: IO[bytes]) -> int:
        arguments = [self.program(), *self.arguments[1:]]
        # A group of its own, since scripts often clean up with `kill 0`.
        group = None if sys.platform == "win32" else 0
        return subprocess.call(arguments, stdin=point, stdout=out, stderr=errors, cwd=self.folder, process_group=group)


def _last_line(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
    lines = file.read().decode("utf-8-sig", errors="replace").strip().splitlines()
    return lines[-1].strip() if lines else ""
