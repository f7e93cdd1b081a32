"""A journal's text: reading it however it was last saved, and writing more in the same way.

The first line is a comment with the run's settings, as JSON. Then comes CSV, with a row for each evaluation that has
ended: its number, its outputs, its design and the cause of a failure. If evaluations of `x0` may end out of order, a
last column gives each one's origin.

Later comments are events. A pause withdraws a streak of failures, a restart says that the rows so far are to be counted
but not replayed, and a raise gives the next budget that cNrMA planned for. Before the first row of an output that
is an array, a comment says so. `array_store` has its entries.

The setting `digests` tells the version of the model. A comment gives each digest that is learnt or accepted later.
"""

import csv
import io
import json
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress, islice, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import quote, unquote

from cnrga_cli.errors import JournalError
from cnrga_cli.escapes import printable, spreadsheet_text
from cnrga_cli.problem.evaluation import Evaluation, Origin, State
from cnrga_cli.problem.outputs import VALUE, Outputs
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.variables import Variables
from cnrga_cli.storage import upgrade
from cnrga_cli.tables.byte_streams import encoding_of, mended
from cnrga_cli.tables.delimited import split
from cnrga_cli.tables.numbers import NumberReader

if TYPE_CHECKING:
    from cnrga_cli.arrays import Floats

_MARK = "# cnrga journal "
PAUSE = "# paused: the failures from evaluation {} on are to be tried again."
RESTART = "# restarted from the best point after evaluation {}."
RAISE = "# the budget was raised to {} evaluations."
ARRAY = "# {} is an array. Its entries are in the folder beside this file."
DIGEST = "# the digest of {} is {}."
_FAILURE = "failure"
_UNKNOWN = Problem(Variables(()))
#: The name of the column of origins; or the second, if the user has a variable or an output of the first.
_ORIGIN_COLUMNS = ("origin", "origin {cnrga}")
_ORIGINS = {origin.value: origin for origin in Origin}
#: How many lines may stand above the columns' names.
_LONGEST_HEAD = 20
_LONGEST_CAUSE = 300
_DAMAGED_HEAD = "has a damaged first line. Restore it, or delete it to resume without that check"
#: How many lines show the decimal mark.
_SAMPLE = 200
#: The line of the columns' names, with its delimiter and what follows the first name.
_NAMES = re.compile(r"(?i)\W*evaluation\"? *([,;\t|]) *\"? *(.*)")


class Remark(NamedTuple):
    line: int
    text: str

    def number(self, form: str) -> int:
        """Return the number that the comment gives if it has this form, and else 0."""
        found = re.fullmatch(form.format(r"(\d+)"), self.text)
        return int(found[1]) if found else 0

    @property
    def array_name(self) -> str:
        """The name of the output that the comment says is an array, if it does."""
        found = re.fullmatch(ARRAY.format("(.+)"), self.text)
        return found[1] if found else ""

    @property
    def digests(self) -> dict[str, str]:
        """The digest that the comment gives, if it does."""
        found = re.fullmatch(DIGEST.format("(.+)", r"(\w+)"), self.text)
        return {unquote(found[1], errors="surrogatepass"): found[2]} if found else {}


@dataclass
class _JournalDialect:
    encoding: str = "utf-8"
    newline: str = "\n"
    delimiter: str = ","
    decimal: str = "."
    #: Whether it has been saved as Windows-1252. It is still read as UTF-8, since it may have rows of both.
    windows: bool = False


def is_journal(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        start = file.read(800)
        return _MARK in start.decode(encoding_of(start), "replace")
    return False


class JournalFile:
    """Reads a journal. A file that is missing, empty or torn before its first row has no entries."""

    def __init__(self, path: Path, problem: Problem = _UNKNOWN) -> None:
        """Read the journal's head. The `problem` serves if the file has lost its settings."""
        self.path = path
        self.settings: dict[str, Any] | None = None
        self.problem = problem
        #: How many cells a row may have.
        self._widest = 0
        #: Once `entries` is through: the bytes worth keeping, with and without the last row.
        self.whole_bytes = self.bytes_before_last_row = 0
        #: Whether those lack their last line break.
        self.ends_open = False
        self._dialect = _JournalDialect()
        self._head_lines = 0
        self._has_causes = True
        self._has_origins = False
        #: Whether the last entry so far is a row that has neither a line break nor a last delimiter.
        self.last_row_may_be_cut = False
        self._numbers = NumberReader.for_own_file(self._first_numbers)
        with suppress(FileNotFoundError):
            with path.open("rb") as file:
                self._dialect.encoding = encoding_of(file.read(4))
            self._read_head()

    @property
    def variables(self) -> Variables:
        return self.problem.variables

    @property
    def outputs(self) -> Outputs:
        return self.problem.outputs

    def refusal(self, cause: str) -> JournalError:
        return JournalError(f"The journal {self.path} {cause}. It was left as it is.")

    def _lines(self) -> Iterator[tuple[int, str, int]]:
        """Yield each line's number, its text with the line break, and the bytes up to its end."""
        encoding, end = self._dialect.encoding, 0
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        with self.path.open(encoding=encoding, errors=errors, newline="") as file:
            for number, text in enumerate(file, 1):
                end += len(text.encode(encoding, errors))
                yield number, text.lstrip("\ufeff") if number == 1 else text, end

    def _read_head(self) -> None:
        head: list[str] = []
        for number, text, _ in self._lines():
            if (names := _NAMES.match(text)) and text[-1] in "\r\n" and self._starts_with_objective(names[2], head):
                self._dialect.delimiter = names[1]
                self._dialect.newline = text[len(text.rstrip("\r\n")) :]
                self.settings = next((self._read_settings(mended(line)) for line in head if _MARK in line), None)
                self._head_lines = number
                self._read_columns(split(mended(text), names[1]))
                if names[1] != "," and self._numbers.marks == {","}:
                    self._dialect.decimal = ","
                return
            if text.strip("\0\ufffd \r\n"):
                head.append(text)
            if number > _LONGEST_HEAD:
                break
        start = head[0].lstrip('"').rstrip("\ufffd")[: len(_MARK)] if head else ""
        torn_mark = len(head) == 1 and start in ("\udcef", "\udcef\udcbb", "\udcff", "\udcfe")
        if len(head) > 2 or not (_MARK.startswith(start) or torn_mark) or any(map(_holds_a_row, head[1:])):
            if _MARK.startswith(start):
                raise self.refusal(
                    "has lost its second line, `evaluation,` and the names of the other columns. Put it back"
                )
            raise self.refusal("is not a journal as cnrga wrote it. Use another file")

    def _starts_with_objective(self, names: str, head: list[str]) -> bool:
        """Return whether these names start as a journal's header does.

        Any name will do if the unread settings have `objectives`.
        """
        is_named = any(_MARK in line and "objectives" in line for line in head)
        return is_named or names.lower().startswith((VALUE, self.outputs.objectives[0].lower()))

    def _read_columns(self, header: list[str]) -> None:
        """Find the columns in the header. Those that someone has added on the right are ignored."""
        names = [name.lower() for name in header]
        self._has_causes = _FAILURE in names
        self._widest = len(names) if self._has_causes else len(names) + 1
        before_cause = len([*takewhile(_FAILURE.__ne__, names)])
        self._has_origins = any(name in _ORIGIN_COLUMNS for name in names[before_cause + 1 : before_cause + 2])
        try:
            if self.settings or not self.variables.items:
                settings = self.settings or {}
                dimension = before_cause - 1 - len(Outputs.of_settings(settings).names)
                self.problem = Problem.from_settings(settings, dimension, units={})
        except (ValueError, LookupError, TypeError):
            raise self.refusal(_DAMAGED_HEAD) from None
        for place, name in enumerate([*self.outputs.names, *self.variables.names] if self.settings else [], 1):
            if header[place : place + 1] != [name] and name in header:
                raise self.refusal(f"has its column {name} in another place. Move it back")

    def evaluations(self) -> list[Evaluation]:
        """Return all evaluations in the order in which they ended. A last row that may have been cut short is left out.

        A pause withdraws the failures from some number on. The successes among those evaluations stay. An optimizer
        that replays writes them down again as it passes them, and then only the later row counts.
        """
        by_number: dict[int, Evaluation] = {}
        withdrawn = []
        before_a_pause = defaultdict[str, list[Evaluation]](list)
        for entry in self.entries():
            if isinstance(entry, Remark):
                first = entry.number(PAUSE) or math.inf
                for paused in [by_number.pop(number) for number in [*by_number] if number >= first]:
                    if paused.state is State.DONE:
                        before_a_pause[repr((paused.design, paused.outcome))].append(paused)
                    else:
                        withdrawn.append(paused._replace(state=State.WITHDRAWN))
            elif not self.last_row_may_be_cut:
                by_number[entry.number] = entry
                if before_a_pause and (originals := before_a_pause.get(repr((entry.design, entry.outcome)))):
                    originals.pop()
        kept = [evaluation for originals in before_a_pause.values() for evaluation in originals]
        return sorted([*by_number.values(), *kept, *withdrawn], key=lambda evaluation: evaluation.line)

    def standing_evaluations(self) -> list[Evaluation]:
        return [evaluation for evaluation in self.evaluations() if evaluation.state is not State.WITHDRAWN]

    def array_names(self) -> list[str]:
        return [entry.array_name for entry in self.entries() if isinstance(entry, Remark) and entry.array_name]

    def noted_digests(self) -> dict[str, str]:
        """Return the setting `digests`, as the comments have changed it."""
        digests = dict((self.settings or {}).get("digests", {}))
        for entry in self.entries():
            if isinstance(entry, Remark):
                digests |= entry.digests
        return digests

    def _read_settings(self, line: str) -> dict[str, Any]:
        # A spreadsheet splits the line at its commas, and may quote the pieces.
        with suppress(csv.Error):
            pieces = next(csv.reader([line], delimiter=self._dialect.delimiter))
            rejoined = ",".join(re.sub(r"(?<=\d),(?=\d)", ".", piece) for piece in pieces)
            for text in (line, rejoined):
                with suppress(ValueError, KeyError, TypeError):
                    settings, _ = json.JSONDecoder().raw_decode(text.partition(_MARK)[2])
                    if settings["format_version"] <= upgrade.FORMAT_VERSION:
                        return upgrade.problem_settings(settings, settings["format_version"])
                    break
            else:
                raise self.refusal(_DAMAGED_HEAD)
        raise self.refusal("comes from a newer cnrga. Upgrade to read it")

    def _first_numbers(self) -> Iterator[str]:
        numeric = [True] * (1 + len(self.outputs.names)) + [not variable.choices for variable in self.variables.items]
        for _, text, _ in islice(self._lines(), self._head_lines, _SAMPLE):
            with suppress(csv.Error):
                yield from compress(split(text, self._dialect.delimiter), numeric)

    def entries(self) -> Iterator[Evaluation | Remark]:
        """Yield the lines as they stand. A last line that is no whole row was torn, and is passed over."""
        damaged = 0
        for line, text, end in self._lines() if self._head_lines else ():
            entry: Evaluation | Remark | None = None
            if line > self._head_lines:
                try:
                    cells = split(mended(text), self._dialect.delimiter)
                    if not cells:
                        continue
                    entry = Remark(line, cells[0]) if cells[0].startswith("#") else self._read_row(line, cells)
                except (ValueError, IndexError, OverflowError, csv.Error):
                    entry = None
                # No tear turns a variable's number into NaN.
                if isinstance(entry, Evaluation) and not all(map(math.isfinite, entry.design)):
                    damaged = damaged or line
                if damaged:
                    raise self.refusal(f"is damaged at line {damaged}. Mend it, or delete it to evaluate it again")
                if entry is None or (isinstance(entry, Remark) and not entry.text.endswith(".")):
                    damaged = line if entry is None else 0
                    continue
            self.bytes_before_last_row = self.whole_bytes
            self.whole_bytes = end
            self._dialect.windows |= mended(text) != text
            self.ends_open = text[-1] not in "\r\n"
            self.last_row_may_be_cut = False
            if isinstance(entry, Evaluation) and self.ends_open:
                is_closed = entry.origin if self._has_origins else text.rstrip('"').endswith(self._dialect.delimiter)
                self.last_row_may_be_cut = not is_closed
            if entry:
                yield entry

    def _read_row(self, line: int, cells: list[str]) -> Evaluation:
        items = self.variables.items
        first_variable = 1 + len(self.outputs.names)
        width = first_variable + len(items)
        if not width <= len(cells) <= self._widest:
            raise ValueError
        # Some programs write NaN as an empty cell.
        outputs = [cell or "nan" for cell in cells[1:first_variable]]
        design: list[Any] = cells[first_variable:width]
        if self.variables.named:
            design = [item.choose(cell) if item.choices else cell for item, cell in zip(items, design, strict=True)]
        numbers = self._read_numbers([cells[0], *outputs, *design])
        if numbers[0] != int(numbers[0]) or numbers[0] < 1:
            raise ValueError
        outcome = numbers[1:first_variable]
        cause, origin, *_ = *cells[width:], "", ""
        return Evaluation(
            number=int(numbers[0]),
            design=numbers[first_variable:],
            origin=_ORIGINS.get(origin.lower()) if self._has_origins else None,
            state=State.FAILED if self.outputs.has_failed(outcome) else State.DONE,
            outcome=outcome,
            cause=cause,
            line=line,
        )

    def _read_numbers(self, cells: list[Any]) -> list[float]:
        with suppress(ValueError):
            if self._dialect.delimiter == ",":
                return [*map(float, cells)]  # the quick way, for a file as it was written
        return [*map(self._numbers.read, cells)]

    def drop_last_row(self) -> None:
        self.whole_bytes = self.bytes_before_last_row
        self.ends_open = False

    def head(self, settings: Mapping[str, Any], problem: Problem, with_origins: bool) -> bytes:
        """Return the start of a new journal, and describe that journal from now on."""
        self.settings = {"format_version": upgrade.FORMAT_VERSION, **settings}
        self.problem = problem
        self.whole_bytes = 0
        self.ends_open = False
        self._dialect = _JournalDialect()
        self._head_lines = 0
        self._has_causes = True
        self._has_origins = with_origins
        names = ["evaluation", *self.outputs.names, *self.variables.names, _FAILURE]
        if with_origins:
            names.append(next(name for name in _ORIGIN_COLUMNS if name not in map(str.lower, names)))
        return self.encoded([_MARK + json.dumps(self.settings), ",".join(map(self._quoted, names))])

    def rewritten(self, problem: Problem, change: Callable[[Evaluation], Evaluation]) -> bytes:
        """Return the whole journal in today's format, with each row changed."""
        entries = [*self.entries()]
        if self.last_row_may_be_cut:
            entries.pop()
        settings = {key: each for key, each in (self.settings or {}).items() if key != "format_version"}
        head = self.head(settings, problem, self._has_origins)
        lines = []
        for entry in entries:
            if isinstance(entry, Remark):
                lines.append(self._quoted(entry.text))
            else:
                row = change(entry)
                lines.append(self._row(row.number, row.outcome, row.design, row.cause, row.origin or Origin.OPTIMIZER))
        return head + self.encoded(lines)

    def rows(self, numbers: list[int], points: "Floats", outcomes: "Floats", cause: str, origin: Origin) -> list[str]:
        rows = zip(numbers, outcomes.reshape(len(points), -1).tolist(), points.tolist(), strict=True)
        return [self._row(*row, cause, origin) for row in rows]

    def _row(self, number: int, outcome: Sequence[float], design: Sequence[float], cause: str, origin: Origin) -> str:
        decimal = self._dialect.decimal
        variables = self.variables
        numbers = (number, *outcome, *design) if variables.plain else (number, *outcome)
        cells = [*map(repr, numbers)]
        if decimal != ".":
            cells = [cell.replace(".", decimal) for cell in cells]
        if not variables.plain:
            for variable, text in zip(variables.items, variables.texts(design), strict=True):
                cells.append(self._quoted(text) if variable.choices else text.replace(".", decimal))
        if cause or self._has_causes:
            cells.append(self._quoted(" ".join(cause.split())[:_LONGEST_CAUSE]) if cause else "")
        if self._has_origins:
            cells.append(origin.value)
        return self._dialect.delimiter.join(cells)

    def remark_on_array(self, name: str) -> str:
        return self._quoted(ARRAY.format(name))

    @staticmethod
    def remark_on_digest(key: str, digest: str) -> str:
        """Write a comment on a digest, with no character that a spreadsheet would quote or split a line at."""
        return DIGEST.format(quote(key, safe="/ []*", errors="surrogatepass"), digest)

    def _quoted(self, text: str) -> str:
        out = io.StringIO()
        csv.writer(out, delimiter=self._dialect.delimiter).writerow([spreadsheet_text(printable(text))])
        return out.getvalue().rstrip("\r\n")

    def encoded(self, lines: Sequence[str]) -> bytes:
        """Encode lines to follow the first `whole_bytes`."""
        text = self._dialect.newline.join(["", *lines, ""] if self.ends_open else [*lines, ""])
        self.ends_open = False
        if self._dialect.windows:
            with suppress(UnicodeEncodeError):
                return text.encode("cp1252")
        return text.encode(self._dialect.encoding)


def _holds_a_row(line: str) -> bool:
    return bool(re.match(r'\s*"?\d', line))
