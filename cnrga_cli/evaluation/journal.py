"""A file of every evaluation, from which a broken run goes on without paying for any of them again.

Optimizers are deterministic, so the values alone rebuild their state. Workers may finish out of order, so rows are in
order only from one generation to the next. The file only ever grows; `design.journal_file` has its format.
"""

import hashlib
import json
import math
import os
import shutil
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.design.array_store import ArrayStore
from cnrga_cli.design.changes import describe, differences
from cnrga_cli.design.entries import Arrays
from cnrga_cli.design.evaluation import Evaluation, Origin, State
from cnrga_cli.design.journal_file import PAUSE, RAISE, RESTART, JournalFile
from cnrga_cli.design.outputs import PLAIN, Outputs
from cnrga_cli.design.variables import Variables
from cnrga_cli.errors import JournalError, warn
from cnrga_cli.evaluation.failures import Tally
from cnrga_cli.evaluation.locks import BusyError, locked

#: Rows reach the operating system at once, which survives a kill. They are forced to disk at most this often.
_SECONDS_BETWEEN_SYNCS = 1.0
#: Settings that are noted for whoever reads the journal. A change in them never stops a resume.
_NOTES = ("format_version", "result", "units")


class DivergedError(Exception):
    """The optimizer asks for other points than those on record, for a reason that is nobody's fault."""


class Journal:
    """Opening one reads its `settings`, if it has any. Nothing is written until `begin` has accepted the run's."""

    def __init__(self, path: str | os.PathLike[str], variables: Variables, outputs: Outputs = PLAIN) -> None:
        self.path = Path(path).resolve()
        self._variables = variables
        self._outputs = outputs
        with ExitStack() as stack:
            try:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                stack.enter_context(locked(self.path.with_name(f".{self.path.name}.lock")))
                self._text = JournalFile(self.path, variables, outputs)
                self._file: BinaryIO = stack.enter_context(self.path.open("ab", buffering=0))
            except BusyError as busy:
                raise JournalError(f"The journal {self.path} is in use by another run. Wait for it.{busy}") from None
            except OSError as error:
                raise JournalError(f"journal: cannot open {self.path}: {error.strerror}.") from None
            self.tally = Tally()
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
            self._survey()
            self._resources = stack.pop_all()
        #: Outcomes on record that belong to no evaluation of this run, by point.
        self.spare: dict[bytes, list[float]] = {}
        self._unwritten: list[str] = []
        self._trimmed = self._may_diverge = self._rounded = False
        self._synced = -math.inf
        self._rewind()

    @property
    def settings(self) -> dict[str, Any] | None:
        return self._text.settings

    @property
    def last_number(self) -> int:
        """That of the last evaluation that was on record when it was opened."""
        return self._last_number

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._resources, suppress(OSError):
            os.fsync(self._file.fileno())

    def _survey(self) -> None:
        old_format = (self.settings or {}).get("format_version") == 1
        for entry in self._text.entries():
            if isinstance(entry, Evaluation):
                self._last_number, self._last_line = max(self._last_number, entry.number), entry.line
                if entry.cause or (old_format and entry.state is State.FAILED):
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
        if not self._last_line:
            self.budgets = []

    def _withdraw(self, line: float, first: int) -> None:
        self._withdrawals.append((line, first))
        self._last_number = min(self._last_number, first - 1)
        self.tally.forget_streak()
        self.pauses += 1

    def begin(self, settings: Mapping[str, Any], repeatable: bool, tolerant: bool, with_origins: bool) -> None:
        """Start a new journal with these settings, or make sure that they are the existing one's.

        A `repeatable` optimizer asks for the same points on any machine. A `tolerant` run goes on after failures.
        `with_origins`, a new journal has a column for them.
        """
        wanted = json.loads(json.dumps(settings, default=_describe, skipkeys=True))
        clash = self._clash(self.settings, wanted) if self.settings else ""
        if self._last_line and clash and not self.tally.successes:
            # Nothing but failures, as from a model that has been mended since.
            names = (self.path.with_name(f"{self.path.name}.{number}") for number in count(1))
            shutil.copyfile(self.path, next(name for name in names if not name.exists()))
            self._last_line = 0
        had_settings = self.settings is not None
        if not self._last_line:
            self.tally = Tally()
            self._withdrawals = []
            self.array_names = []
            self.arrays.drop_those_of_x0()
            self._last_number = self.pauses = self.carried = 0
            self._write(self._text.head(wanted, self._variables, self._outputs, with_origins))
        elif clash:
            raise self._text.refusal(
                f"was written with other settings: {clash}. Change that back; or use another file, and give this one "
                "as x0 to keep what it has paid for"
            )
        elif self.settings is None:
            warn(f"The journal {self.path} has lost its line of settings, so only its points can be checked.")
        self._may_diverge = not repeatable and had_settings
        if tolerant and self.tally.suspect:
            # An outage that was not seen to its end.
            self._unwritten.append(PAUSE.format(self.tally.streak_start))
            self._withdraw(math.inf, self.tally.streak_start)

    @staticmethod
    def _clash(stored: Mapping[str, Any], wanted: Mapping[str, Any], but: str = "") -> str:
        changes = (change for change in differences(stored, wanted) if change[0] not in (*_NOTES, but))
        return next(map(describe, changes), "")

    def borrow(self, paths: Iterable[Path]) -> None:
        """Take values from the journals of this run at other budgets, wherever the same point comes up."""
        for path in paths:
            with suppress(JournalError, OSError):
                other = JournalFile(path)
                if other.settings and not self._clash(other.settings, self.settings or {}, but="max_fes"):
                    for row in other.evaluations():
                        self._keep_spare(row)

    def _keep_spare(self, row: Evaluation) -> None:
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
                    self._keep_spare(row)
                else:
                    yield row
                if row.line >= last_line:
                    return

    def _read_afresh(self) -> JournalFile:
        return JournalFile(self.path, self._variables, self._outputs)

    def take(self, number: int) -> Evaluation | None:
        """The row of this evaluation, once."""
        while number not in self._read_ahead and (row := next(self._rows, None)):
            self._read_ahead[row.number] = row
        return self._read_ahead.pop(number, None)

    def standing_evaluations(self) -> list[Evaluation]:
        """For an optimizer that does not replay, and so cannot tell by its point whether the last row was cut short."""
        if not self._last_line:
            return []
        if self._text.last_row_may_be_cut:
            self._text.drop_last_row()
        # A pause that `begin` has found to be due is not in the file yet.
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
        """A step that was computed has digits that a spreadsheet drops, and release 1.1 could miss `high` by them."""
        pairs = zip(self._variables.items, point, strict=False)
        return [v.on_grid(number) if v.step and math.isfinite(number) else number for v, number in pairs]

    def _excuse(self, row: Evaluation, point: list[float]) -> bool:
        """Whether a row with another point still serves. Raises if the run cannot go on as recorded."""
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
        """Before the evaluation's row is appended, so that no kill leaves a row without them."""
        self.arrays.save(number, design, outcome, arrays)
        for name in (name for name in arrays if name not in self.array_names):
            self.array_names.append(name)
            self._unwritten.append(self._text.remark_on_array(name))

    def append(self, numbers: list[int], points: Floats, outcomes: Floats, cause: str, origin: Origin) -> None:
        rows = zip(numbers, outcomes.reshape(len(points), -1).tolist(), points.tolist(), strict=True)
        self._add(*(self._text.row(*row, cause, origin) for row in rows))

    def _add(self, *lines: str) -> None:
        self._write(self._text.encoded([*self._unwritten, *lines]))
        self._unwritten.clear()

    def _write(self, data: bytes) -> None:
        try:
            self._write_and_sync(data)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None

    def _write_and_sync(self, data: bytes) -> None:
        if not self._trimmed:
            # The first write drops a torn last line.
            self._file.truncate(self._text.whole_bytes)
            self._trimmed = True
        while data:
            data = data[self._file.write(data) :]
        if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()


def holds_a_value(path: Path) -> bool:
    """Whether there is a journal with anything but failures in it, or a file that cannot be judged."""
    try:
        return any(isinstance(row, Evaluation) and row.state is State.DONE for row in JournalFile(path).entries())
    except (JournalError, OSError):
        return True


def _is_rounded(row: Evaluation, point: list[float]) -> bool:
    """Whether the row has fewer digits than a float, and agrees with the point in those that it has."""
    stored = [number for number in (*row.outcome, *row.design) if math.isfinite(number)]
    digits = next((d for d in range(3, 16) if all(float(f"{x:.{d}g}") == x for x in stored)), 0)
    if len(point) != len(row.design):
        return False
    # With all digits there, allow for a reader that is off in the last ones, as pandas' is by default.
    tolerance, floor = 10.0 ** (1 - (digits or 16)), min(1.0, max(map(abs, point)))
    return all(abs(x - y) <= tolerance * max(abs(x), floor) for x, y in zip(point, row.design, strict=True))


def _describe(value: Any) -> Any:
    """A stand-in, the same in every process, for a setting that JSON cannot hold."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        return value.tolist() if value.size <= 200 else hashlib.sha256(value.tobytes()).hexdigest()
    return type(value).__name__
