"""A file of every evaluation, from which a broken run goes on without paying for any of them again.

Optimizers are deterministic, so the values alone rebuild their state. Workers may finish out of order, so rows are in
order only from one generation to the next. The file only ever grows; `journal_file` has its format.
"""

import hashlib
import json
import math
import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from itertools import count, starmap
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.errors import JournalError, warn
from cnrga_cli.problem.entries import Arrays
from cnrga_cli.problem.evaluation import Evaluation, Origin, State
from cnrga_cli.problem.problem import Problem
from cnrga_cli.simulator.edits.file_record import is_watched
from cnrga_cli.simulator.edits.model_version import (
    Digests,
    code_digests,
)
from cnrga_cli.simulator.failures import FailureTally
from cnrga_cli.storage import upgrade
from cnrga_cli.storage.array_store import ArrayStore
from cnrga_cli.storage.atomic import write_whole
from cnrga_cli.storage.journal_file import PAUSE, RAISE, RESTART, JournalFile
from cnrga_cli.storage.locks import BusyError, locked
from cnrga_cli.storage.shared_journal import SharedJournal

#: Rows reach the operating system at once, which survives a kill. They are forced to disk at most this often.
_SECONDS_BETWEEN_SYNCS = 1.0


class DivergedError(Exception):
    """The optimizer asks for other points than those on record, for a reason that is nobody's fault."""


class Journal:
    """A run's journal, open for appending.

    Opening reads its `settings`, and `run.resuming` then decides whether it may go on.
    """

    def __init__(self, path: str | os.PathLike[str], problem: Problem) -> None:
        self.path = Path(path).resolve()
        self._problem = problem
        self._variables = problem.variables
        with ExitStack() as stack:
            try:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                stack.enter_context(locked(self.path.with_name(f".{self.path.name}.lock")))
                self._text = JournalFile(self.path, problem)
                self._file: BinaryIO = self.path.open("ab", buffering=0)
                stack.callback(lambda: self._file.close())
            except BusyError as busy:
                raise JournalError(f"The journal {self.path} is in use by another run. Wait for it.{busy}") from None
            except OSError as error:
                raise JournalError(f"journal: cannot open {self.path}: {error.strerror}.") from None
            self._read_state()
            self._resources = stack.pop_all()

    def _read_state(self) -> None:
        self.tally = FailureTally()
        self.pauses = 0
        self.arrays = ArrayStore(self.path)
        #: The outputs that have been arrays.
        self.array_names: list[str] = []
        #: The evaluations before the last restart.
        self.carried = 0
        self._last_number = self._last_line = 0
        #: For each pause: its line, and its first evaluation.
        self._withdrawals: list[tuple[float, int]] = []
        #: The budgets that the run has planned for, in turn.
        self.budgets: list[int] = [self.settings["max_fes"]] if self.settings and "max_fes" in self.settings else []
        #: The version of the model that its rows count as.
        self.digests = code_digests(self.settings or {}) | (self.settings or {}).get("digests", {})
        self._survey()
        #: Outcomes on record that belong to no evaluation of this run, by point.
        self.spare: dict[bytes, list[float]] = {}
        self._unwritten: list[str] = []
        self._unwritten_digests: Digests = {}
        #: While a new journal has only its head, what writes that with other settings.
        self._head_with: Callable[[Mapping[str, Any]], bytes] | None = None
        self._trimmed = self._may_diverge = self._rounded = False
        self._synced = -math.inf
        self._rewind()

    @property
    def settings(self) -> dict[str, Any] | None:
        return self._text.settings

    @property
    def settings_without_digests(self) -> dict[str, Any]:
        """The settings that stay the same while a run learns the digests of its model."""
        return {key: value for key, value in (self.settings or {}).items() if key != "digests"}

    @property
    def last_number(self) -> int:
        """The number of the last evaluation that was on record when the journal was opened."""
        return self._last_number

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._resources, suppress(OSError):
            # A line after a row that was cut short would make that look whole.
            if self._unwritten_digests and not self._text.ends_open:
                self._unwritten.clear()
                self._add()
            os.fsync(self._file.fileno())

    def _survey(self) -> None:
        has_causes = upgrade.records_causes(self.settings or {})
        for entry in self._text.entries():
            if isinstance(entry, Evaluation):
                self._last_number, self._last_line = max(self._last_number, entry.number), entry.line
                if entry.cause or (entry.state is State.FAILED and not has_causes):
                    self.tally.failed(entry.number, entry.cause)
                elif entry.state is State.DONE:
                    self.tally.succeeded(1, entry.design)
            elif first := entry.number(PAUSE):
                self._withdraw(entry.line, first)
            elif last := entry.number(RESTART):
                self.carried = last
            elif budget := entry.number(RAISE):
                self.budgets.append(budget)
            elif entry.array_name:
                self.array_names.append(entry.array_name)
            else:
                self.digests |= entry.digests
        if not self._last_line:
            self.budgets = []

    def _withdraw(self, line: float, first: int) -> None:
        self._withdrawals.append((line, first))
        self._last_number = min(self._last_number, first - 1)
        self.tally.forget_streak()
        self.pauses += 1

    @property
    def has_rows(self) -> bool:
        """Whether the journal had any rows when it was opened."""
        return self._last_line > 0

    def refusal(self, cause: str) -> JournalError:
        return self._text.refusal(cause)

    def start(self, settings: Mapping[str, Any], digests: Digests, with_origins: bool) -> None:
        """Replace whatever the file holds by a new head. `with_origins`, its rows have a column for them."""
        self.tally = FailureTally()
        self._withdrawals = []
        self.array_names = []
        self.arrays.drop_those_of_x0()
        self._last_line = self._last_number = self.pauses = self.carried = 0
        self._head_with = partial(self._text.head, problem=self._problem, with_origins=with_origins)
        self.digests = {}
        self._write_head(settings, digests)

    def keep_a_copy(self) -> Path:
        """Copy the file as it is, under its name with the first number that is free."""
        names = (self.path.with_name(f"{self.path.name}.{number}") for number in count(1))
        return shutil.copyfile(self.path, next(name for name in names if not name.exists()))

    def rewrite(self, change: Callable[[Evaluation], Evaluation]) -> Path:
        """Replace the file by one of today's format with each row changed. Return a copy of the old one."""
        data = self._read_afresh().rewritten(self._problem, change)
        copy = self.keep_a_copy()
        self._file.close()
        write_whole(self.path, data)
        self._file = self.path.open("ab", buffering=0)
        self._text = self._read_afresh()
        self._read_state()
        return copy

    def prepare(self, repeatable: bool, tolerant: bool) -> None:
        """Get ready to replay.

        A `repeatable` optimizer asks for the same points on any machine, and a `tolerant` run outlives failures.
        """
        self._may_diverge = not repeatable and self.settings is not None
        if tolerant and self.tally.suspect:
            # An outage that was not seen to its end.
            self._unwritten.append(PAUSE.format(self.tally.streak_start))
            self._withdraw(math.inf, self.tally.streak_start)

    def _write_head(self, settings: Mapping[str, Any], digests: Digests) -> None:
        assert self._head_with
        self.digests |= digests
        stated = code_digests(settings)
        others = {key: digest for key, digest in self.digests.items() if key not in stated}
        self._trimmed = False
        self._write(self._head_with({**settings, "digests": others} if others else settings))

    def note(self, digests: Digests) -> None:
        """Record these digests before the next row. Those of the first evaluation go into the head."""
        changed = {key: digest for key, digest in digests.items() if self.digests.get(key) != digest}
        if changed and self._head_with:
            self._write_head(self.settings or {}, changed)
            return
        # A model may write a new file in each evaluation, which needs no comment unless it was watched.
        needed = {key: each for key, each in changed.items() if is_watched(each) or is_watched(self.digests.get(key))}
        self.digests |= needed
        self._unwritten_digests |= needed

    def keep_as_spare(self, rows: Iterable[Evaluation]) -> None:
        for row in rows:
            if row.state is State.DONE:
                self.spare[np.array(row.design).tobytes()] = [*row.outcome]

    def _rewind(self) -> None:
        self._read_ahead: dict[int, Evaluation] = {}
        self._rows = self._standing_rows()

    def _standing_rows(self) -> Iterator[Evaluation]:
        last_line = self._last_line
        for row in self._read_afresh().entries() if last_line else ():
            if isinstance(row, Evaluation):
                if any(row.line < line and row.number >= first for line, first in self._withdrawals):
                    self.keep_as_spare([row])
                else:
                    yield row
                if row.line >= last_line:
                    return

    def _read_afresh(self) -> JournalFile:
        return JournalFile(self.path, self._problem)

    def take(self, number: int) -> Evaluation | None:
        """Return the row of this evaluation. Each row is given out once."""
        while number not in self._read_ahead and (row := next(self._rows, None)):
            self._read_ahead[row.number] = row
        return self._read_ahead.pop(number, None)

    def standing_evaluations(self) -> list[Evaluation]:
        """Return the rows for an optimizer that does not replay, and so cannot tell by its point whether the last was
        cut short.
        """
        if not self._last_line:
            return []
        if self._text.last_row_may_be_cut:
            self._text.drop_last_row()
        # A pause that `prepare` has found to be due is not in the file yet.
        first = next((first for line, first in self._withdrawals if line == math.inf), math.inf)
        standing = self._read_afresh().standing_evaluations()
        return [each for each in standing if each.state is State.DONE or each.number < first]

    def replay(self, spent: int, points: Floats, outcomes: Floats) -> list[int]:
        """Fill in the outcomes on record for the points after the first `spent`. Returns the rows without one."""
        unknown = []
        for place, point in enumerate(points.tolist()):
            row = self.take(spent + place + 1)
            if row and (row.design == point or self._on_grids(row.design) == point or self._excuse(row, point)):
                outcomes.reshape(len(points), -1)[place] = row.outcome
            else:
                unknown.append(place)
        return unknown

    def _on_grids(self, point: list[float]) -> list[float | None]:
        """Snap a stored design to its grids, since a computed step has digits that a spreadsheet drops."""
        pairs = zip(self._variables.items, point, strict=False)
        return [v.on_grid(number) if (v.step or v.values) and math.isfinite(number) else number for v, number in pairs]

    def _excuse(self, row: Evaluation, point: list[float]) -> bool:
        """Return whether a row with another point still serves. Raises if the run cannot go on as recorded."""
        whole = self._variables.texts(point)[-1]
        cut = self._variables.texts(row.design)[-1] if len(row.design) == len(point) else "?"
        cut_short = row.design[:-1] == point[:-1] and whole.startswith(cut.removesuffix(".0"))
        if row.line == self._last_line and not self._rounded and (cut_short or self._text.ends_open):
            self._text.drop_last_row()
            self._last_line -= 1
            return False
        stored = self._on_grids(row.design)
        on_grid = (x == y for v, x, y in zip(self._variables.items, point, stored, strict=False) if v.grid)
        if all(on_grid) and _is_rounded(row, point):
            if not self._rounded:
                warn(
                    f"The journal {self.path} has been rounded, as by a spreadsheet. Its values are used as they are, "
                    "so the run may end otherwise than an unbroken one."
                )
            self._rounded = True
            return True
        if self._may_diverge or self._rounded:
            raise DivergedError(row.number)
        raise self._text.refusal(
            f"has another point at evaluation {row.number} than this run asks for, so it was edited. "
            f"Restore line {row.line}, or delete it to have it evaluated again"
        )

    def restart(self, diverged_at: int) -> None:
        """Give up replaying: all the rows so far become `carried`, and `take` starts again from the first."""
        self.carried = self._last_number
        warn(
            f"From evaluation {diverged_at:,} on, the optimizer asks for other points than {self.path} holds: it is "
            f"another version, runs on another processor, or got rounded values. All {self.carried:,} evaluations are "
            "kept, and it starts again from the best of them with the rest of the budget."
        )
        self._add(RESTART.format(self.carried))
        self._rewind()

    def extend(self, budget: int) -> None:
        self._unwritten.append(RAISE.format(budget))

    def pause(self, first: int) -> None:
        """Have the next call try the failures from this evaluation on again."""
        self._add(PAUSE.format(first))

    def keep_arrays(self, number: int, design: list[float], outcome: list[float], arrays: Arrays) -> None:
        """Store an evaluation's arrays.

        Call it before the row is appended, so that no kill leaves a row without them.
        """
        self.arrays.save(number, design, outcome, arrays)
        for name in (name for name in arrays if name not in self.array_names):
            self.array_names.append(name)
            self._unwritten.append(self._text.remark_on_array(name))

    def append(self, numbers: list[int], points: Floats, outcomes: Floats, cause: str, origin: Origin) -> None:
        self._add(*self._text.rows(numbers, points, outcomes, cause, origin))

    def for_workers(self) -> SharedJournal | None:
        """Return a journal that workers can append to.

        There is none while other lines must come first, or on Windows.
        """
        is_up_to_date = self._trimmed and not (self._head_with or self._unwritten or self._unwritten_digests)
        return SharedJournal(self.path, self._text) if is_up_to_date and os.name == "posix" else None

    def _add(self, *lines: str) -> None:
        remarks = starmap(self._text.remark_on_digest, self._unwritten_digests.items())
        self._write(self._text.encoded([*self._unwritten, *remarks, *lines]))
        self._unwritten.clear()
        self._unwritten_digests.clear()
        self._head_with = None

    def _write(self, data: bytes) -> None:
        try:
            if not self._trimmed:
                # The first write drops a torn last line.
                self._file.truncate(self._text.whole_bytes)
                self._trimmed = True
            while data:
                data = data[self._file.write(data) :]
            self.sync_if_due()
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None

    def sync_if_due(self) -> None:
        if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()


def digests_of(journal: JournalFile) -> Digests:
    """Return the version of the model that a journal's rows count as."""
    return code_digests(journal.settings or {}) | journal.noted_digests()


def holds_a_value(path: Path) -> bool:
    """Return whether there is a journal with anything but failures in it, or a file that cannot be judged."""
    try:
        return any(isinstance(row, Evaluation) and row.state is State.DONE for row in JournalFile(path).entries())
    except (JournalError, OSError):
        return True


def _is_rounded(row: Evaluation, point: list[float]) -> bool:
    """Return whether the row has fewer digits than a float, and agrees with the point in those that it has."""
    stored = [number for number in (*row.outcome, *row.design) if math.isfinite(number)]
    digits = next((d for d in range(3, 16) if all(float(f"{x:.{d}g}") == x for x in stored)), 0)
    if len(point) != len(row.design):
        return False
    # With all digits there, allow for a reader that is off in the last ones, as pandas' is by default.
    tolerance, floor = 10.0 ** (1 - (digits or 16)), min(1.0, max(map(abs, point)))
    return all(abs(x - y) <= tolerance * max(abs(x), floor) for x, y in zip(point, row.design, strict=True))


def as_recorded(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings as they would be read back from a journal."""
    return dict(json.loads(json.dumps(settings, default=_describe, skipkeys=True)))


def _describe(value: Any) -> Any:
    """Return a stand-in, the same in every process, for a setting that JSON cannot hold."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        return value.tolist() if value.size <= 200 else hashlib.sha256(value.tobytes()).hexdigest()
    return type(value).__name__
