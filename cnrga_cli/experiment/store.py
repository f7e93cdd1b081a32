"""An experiment's folder. A file in it is either whole or absent, and none is ever deleted."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from cnrga_cli.design.variables import Variables
from cnrga_cli.errors import InputError
from cnrga_cli.evaluation.journal import holds_a_value
from cnrga_cli.evaluation.locks import BusyError, locked
from cnrga_cli.experiment import manifest
from cnrga_cli.experiment.front_file import StoredFront, read_front
from cnrga_cli.experiment.plan import AlgorithmEntry, Run
from cnrga_cli.experiment.run_file import DamagedRunError, RunResult, parse_run

#: For the lock, which `cnrga status` holds for a moment.
_SECONDS_TO_WAIT = 0.5


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        #: `cnrga stop` creates it, and the runner removes it.
        self.stop_file = folder / ".stop"

    def run_path(self, run: Run) -> Path:
        return self.folder.joinpath("runs", run.file)

    def front_path(self, run: Run) -> Path:
        return self.run_path(run).with_suffix(".front.csv")

    def journal_path(self, run: Run) -> Path:
        return self.folder / run.journal_file

    def evaluations_path(self, run: Run) -> Path:
        return self.folder.joinpath("evaluations", run.file.removesuffix(".csv"))

    @contextmanager
    def locked(self) -> Iterator[None]:
        with ExitStack() as stack:
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(locked(self.folder / ".lock", _SECONDS_TO_WAIT))
                self.stop_file.unlink(missing_ok=True)
                stack.callback(self.stop_file.unlink, missing_ok=True)
            except BusyError as busy:
                cause = "another cnrga run is already working here"
                raise InputError(f"{self.folder}: {cause}. Wait for it, or use --out.{busy}") from None
            except OSError as error:
                raise InputError(f"{self.folder}: cannot write results here: {error.strerror}. Use --out.") from None
            yield

    def is_in_use(self) -> bool:
        """Whether a runner holds the lock. In a folder that cannot be written, none is taken to."""
        try:
            with locked(self.folder / ".lock"):
                return False
        except BusyError:
            return True
        except OSError:
            return False

    def read_manifest(self) -> manifest.Manifest | None:
        return manifest.read_manifest(self.folder) if (self.folder / manifest.NAME).exists() else None

    def write_manifest(self, content: manifest.Manifest) -> None:
        write_whole(self.folder / manifest.NAME, content.dumps().encode())

    def has_run_files(self) -> bool:
        """Whether anything here is named like a run, whatever a manifest may say."""
        return any(self.folder.glob("runs/*/*_seed*.csv"))

    def has_data(self, run: Run) -> bool:
        """Whether the run has left a result, or a journal with a value in it."""
        journal = self.journal_path(run)
        return self.run_path(run).exists() or (journal.exists() and holds_a_value(journal))

    def stems_with_data(self, algorithm: AlgorithmEntry) -> set[str]:
        """The `stem` of each problem on which it has left a result, or a journal with a value."""
        runs, journals = (self.folder.joinpath(kind, algorithm.folder).glob("*.csv") for kind in ("runs", "journals"))
        paths = [*runs, *filter(holds_a_value, journals)]
        return {re.sub(r"(_fes\d+)?_seed\d+$", "", path.stem) for path in paths}

    def read_run(self, run: Run) -> RunResult | None:
        """None if there is no file. Raises DamagedRunError."""
        try:
            result = parse_run(self.run_path(run).read_bytes(), run)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise DamagedRunError(f"it cannot be read: {error.strerror}") from None
        if run.problem.outputs.has_front:
            self.read_front(run, result)
        return result

    def read_front(self, run: Run, result: RunResult) -> StoredFront:
        """Raises DamagedRunError."""
        variables = Variables.of_settings(run.problem.settings, run.problem.dimension)
        return read_front(self.front_path(run), result, variables, run.problem.outputs)

    def write_run(self, run: Run, text: str, front: str = "") -> None:
        """The run file comes last, since it says that the run is done."""
        if front:
            self._replace(self.front_path(run), front)
        self._replace(self.run_path(run), text)

    def _replace(self, path: Path, text: str) -> None:
        """Whatever is there already, damaged or made for a smaller budget, goes to `set-aside` first."""
        if path.exists():
            names = (
                self.folder.joinpath("set-aside", path.parent.name, f"{path.name}.{number}") for number in count(1)
            )
            aside = next(name for name in names if not name.exists())
            aside.parent.mkdir(parents=True, exist_ok=True)
            # A copy, so that the run keeps a file at every moment.
            write_whole(aside, path.read_bytes()) if path.is_file() else path.rename(aside)
        write_whole(path, text.encode())


def write_whole(path: Path, data: bytes) -> None:
    """Replace the file in one step, once its new content is on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except BaseException as error:
        with suppress(OSError):
            partial.unlink()
        if isinstance(error, OSError) and error.filename is None:
            error.filename = str(path)
        raise
