"""An experiment's folder. A file in it is either whole or absent, and none is ever deleted."""

import json
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from cnrga_cli.errors import InputError, JournalError
from cnrga_cli.simulator.edits.file_digests import digest_of, file_digest
from cnrga_cli.storage import manifest
from cnrga_cli.storage.atomic import write_whole
from cnrga_cli.storage.front_file import StoredFront, read_front
from cnrga_cli.storage.journal import holds_a_value
from cnrga_cli.storage.journal_check import checked, checked_estimate
from cnrga_cli.storage.journal_file import JournalFile
from cnrga_cli.storage.locks import BusyError, locked
from cnrga_cli.storage.plan import AlgorithmEntry, PlannedRun
from cnrga_cli.storage.run_file import DamagedRunError, RunResult, parse_run

#: For the lock, which `cnrga status` holds for a moment.
_SECONDS_TO_WAIT = 0.5


class _ResultNote(NamedTuple):
    """What is left beside a journal when its run file is written."""

    #: Of the run's files together.
    digest: str
    #: The run file. With noise its numbers are estimates, which the journal's rows do not show.
    text: str


class ResultsFolder:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        #: `cnrga stop` creates it, and the runner removes it.
        self.stop_file = folder / ".stop"

    def run_path(self, run: PlannedRun) -> Path:
        return self.folder.joinpath("runs", run.file)

    def front_path(self, run: PlannedRun) -> Path:
        return self.run_path(run).with_suffix(".front.csv")

    def journal_path(self, run: PlannedRun) -> Path:
        return self.folder / run.journal_file

    def evaluations_path(self, run: PlannedRun) -> Path:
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
        """Return whether a runner holds the lock. In a folder that cannot be written, none is taken to."""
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
        """Return whether anything here is named like a run, whatever a manifest may say."""
        return any(self.folder.glob("runs/*/*_seed*.csv"))

    def has_data(self, run: PlannedRun) -> bool:
        """Return whether the run has left a result, or a journal with a value in it."""
        journal = self.journal_path(run)
        return self.run_path(run).exists() or (journal.exists() and holds_a_value(journal))

    def stems_with_data(self, algorithm: AlgorithmEntry) -> set[str]:
        """Return the `stem` of each problem on which it has left a result, or a journal with a value."""
        runs, journals = (self.folder.joinpath(kind, algorithm.folder).glob("*.csv") for kind in ("runs", "journals"))
        paths = [*runs, *filter(holds_a_value, journals)]
        return {re.sub(r"(_fes\d+)?_seed\d+$", "", path.stem) for path in paths}

    def read_run(self, run: PlannedRun) -> RunResult | None:
        """Read a run's result, or return None if it has no file. Raises DamagedRunError."""
        try:
            result = parse_run(self.run_path(run).read_bytes(), run)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise DamagedRunError(f"it cannot be read: {error.strerror}") from None
        front = self.read_front(run, result) if run.problem.outputs.has_front else None
        return self._checked(run, result, front) if self.journal_path(run).exists() else result

    def _checked(self, run: PlannedRun, result: RunResult, front: StoredFront | None) -> RunResult:
        """Check a result against its journal, unless the files are as the run left them.

        Reading a long journal takes time.
        """
        note = self._read_note(run)
        if note and note.digest == self._digest_of_files(run):
            return result
        if run.problem.outputs.noisy:
            return checked_estimate(result, parse_run(note.text.encode(), run)) if note else result
        with suppress(JournalError, OSError):
            return checked(result, run, JournalFile(self.journal_path(run), run.problem.definition), front)
        return result

    def _note_path(self, run: PlannedRun) -> Path:
        journal = self.journal_path(run)
        return journal.with_name(f".{journal.name}.result")

    def _read_note(self, run: PlannedRun) -> _ResultNote | None:
        with suppress(OSError, ValueError, TypeError):
            return _ResultNote(*map(str, json.loads(self._note_path(run).read_bytes())))
        return None

    def _digest_of_files(self, run: PlannedRun) -> str:
        paths = self.run_path(run), self.front_path(run), self.journal_path(run)
        return digest_of(*(file_digest(path.parent, path.name).encode() for path in paths))

    def read_front(self, run: PlannedRun, result: RunResult) -> StoredFront:
        """Read the front that is stored beside a run file. Raises DamagedRunError."""
        return read_front(self.front_path(run), result, run.problem.definition)

    def write_run(self, run: PlannedRun, text: str, front: str = "") -> None:
        """Store a finished run. The run file comes last, since it says that the run is done."""
        if front:
            self._replace(self.front_path(run), front)
        self._replace(self.run_path(run), text)
        if self.journal_path(run).exists():
            # Without the note, a reader only takes longer.
            with suppress(OSError):
                self._note_path(run).write_text(
                    json.dumps(_ResultNote(self._digest_of_files(run), text)), encoding="utf-8"
                )

    def _replace(self, path: Path, text: str) -> None:
        """Write a file. Whatever is there already, damaged or made for a smaller budget, goes to `set-aside` first."""
        if path.exists():
            names = (
                self.folder.joinpath("set-aside", path.parent.name, f"{path.name}.{number}") for number in count(1)
            )
            aside = next(name for name in names if not name.exists())
            aside.parent.mkdir(parents=True, exist_ok=True)
            # A copy, so that the run keeps a file at every moment.
            write_whole(aside, path.read_bytes()) if path.is_file() else path.rename(aside)
        write_whole(path, text.encode())
