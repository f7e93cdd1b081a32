"""An external program as the objective: the point goes to its standard input, and its last line is the value."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from cnrga_cli.errors import EvaluationError, InputError, brief

_SCRIPTS = {".py", ".sh", ".bash", ".r", ".m", ".jl", ".js", ".pl", ".rb", ".lua", ".awk", ".jar", ".ps1", ".bat"}
_TAIL_BYTES = 65_536


@dataclass(frozen=True)
class Command:
    arguments: tuple[str, ...]
    #: The working directory: the config's.
    folder: Path
    timeout: float | None = None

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

    def code_files(self) -> list[str]:
        """The arguments that name the program or its scripts, as opposed to files that it may write."""
        return [
            name
            for place, name in enumerate(self.arguments)
            if (place == 0 or Path(name).suffix.lower() in _SCRIPTS) and os.path.isfile(self.folder / name)
        ]

    def __call__(self, x: Iterable[float]) -> float:
        # Files, not pipes: memory stays bounded, and a helper that the program leaves behind cannot block us.
        with tempfile.TemporaryFile() as point, tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
            point.write(" ".join(repr(float(value)) for value in x).encode() + b"\n")
            point.seek(0)
            status = self._run(point, out, errors)
            answer, complaint = _last_line(out), _last_line(errors)
        name, said = self.arguments[0], f" It said: {brief(complaint, 300)}" if complaint else ""
        if status != 0:
            ending = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
            raise EvaluationError(f"{name} {ending}.{said}")
        try:
            # Fortran writes its exponents with a D.
            return float(answer.lower().replace("d", "e"))
        except ValueError:
            printed = f"{brief(answer)} as its last line" if answer else "nothing"
            raise EvaluationError(f"{name} printed {printed}; expected a number.{said}") from None

    def _run(self, point: IO[bytes], out: IO[bytes], errors: IO[bytes]) -> int:
        arguments = [self.program(), *self.arguments[1:]]
        process = subprocess.Popen(
            arguments, stdin=point, stdout=out, stderr=errors, cwd=self.folder, start_new_session=True
        )
        try:
            return process.wait(self.timeout)
        except subprocess.TimeoutExpired:
            raise EvaluationError(f"{self.arguments[0]} was stopped at its timeout of {self.timeout:g} s.") from None
        finally:
            if process.returncode is None:
                with suppress(ProcessLookupError):
                    process.kill() if sys.platform == "win32" else os.killpg(process.pid, signal.SIGKILL)
                process.wait()


def _last_line(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
    lines = file.read().decode("utf-8-sig", errors="replace").strip().splitlines()
    return lines[-1].strip() if lines else ""
