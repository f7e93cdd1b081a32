"""A journal's text: reading it however it was last saved, and writing more in the same way.

The first line is a comment with the run's settings, as JSON. Then comes CSV: the evaluation's number, its value, any
constraints, the point, and the cause of a failure; format 1 has neither the constraints nor the cause. Format 3
differs from 2 only in settings: limits, rules or noise, without which a reader would misjudge the rows.
Later comments are events. A pause withdraws a streak of failures, a restart says that the rows so far are to be counted
but not replayed, and a raise gives the next budget that cNrMA planned for.
"""

import csv
import io
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress, islice, takewhile
from pathlib import Path
from typing import Any, NamedTuple

from cnrga_cli.design.tables import Numbers, split
from cnrga_cli.design.variables import Variables, format_version
from cnrga_cli.errors import JournalError
from cnrga_cli.escapes import printable, spreadsheet_text
from cnrga_cli.text import encoding_of, mended

FORMAT_VERSION = 3
_MARK = "# cnrga journal "
PAUSE = "# paused: the failures from evaluation {} on are to be tried again."
RESTART = "# restarted from the best point after evaluation {}."
RAISE = "# the budget was raised to {} evaluations."
_FAILURE = "failure"
#: How many lines may stand above the columns' names.
_LONGEST_HEAD = 20
_LONGEST_CAUSE = 300
_DAMAGED_HEAD = "has a damaged first line. Restore it, or delete it to go on without that check"
#: How many lines show the decimal mark.
_SAMPLE = 200
_NAMES = re.compile(r"(?i)\W*evaluation\"? *([,;\t|]) *\"? *value\b")


class Row(NamedTuple):
    line: int
    number: int
    #: The value, and then the constraints.
    outcome: list[float]
    point: list[float]
    #: Why it failed, if it did and that is known.
    cause: str
    has_value: bool


class Remark(NamedTuple):
    line: int
    text: str

    def number(self, form: str) -> int:
        """The number that it gives, if it is an event of this form; else 0."""
        found = re.fullmatch(form.format(r"(\d+)"), self.text)
        return int(found[1]) if found else 0


@dataclass
class _Dialect:
    encoding: str = "utf-8"
    newline: str = "\n"
    delimiter: str = ","
    decimal: str = "."
    #: Whether it has been saved as Windows-1252. It is still read as UTF-8, which older releases went on in.
    windows: bool = False


def is_journal(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        start = file.read(800)
        return _MARK in start.decode(encoding_of(start), "replace")
    return False


class JournalFile:
    """Creating one reads the head. A file that is missing, empty or torn before its first row has no entries."""

    def __init__(self, path: Path, variables: Variables | None = None) -> None:
        """The `variables` serve if the file does not give its own."""
        self.path = path
        self.settings: dict[str, Any] | None = None
        self.variables = variables or Variables(())
        #: How many cells a row may have.
        self._widest = 0
        #: Once `entries` is through: the bytes worth keeping, with and without the last row.
        self.whole_bytes = self.bytes_before_last_row = 0
        self._dialect, self._head_lines, self.ends_open, self._has_causes = _Dialect(), 0, False, True
        #: Whether the last entry so far is a row that has neither a line break nor a last delimiter.
        self.last_row_may_be_cut = False
        self._numbers = Numbers(self._first_numbers, ours=True)
        with suppress(FileNotFoundError):
            with path.open("rb") as file:
                self._dialect.encoding = encoding_of(file.read(4))
            self._read_head()

    def refusal(self, cause: str) -> JournalError:
        return JournalError(f"The journal {self.path} {cause}. It was left as it is.")

    def _lines(self) -> Iterator[tuple[int, str, int]]:
        """Each line's number, its text with the line break, and the bytes up to its end."""
        encoding, end = self._dialect.encoding, 0
        errors = "surrogateescape" if encoding == "utf-8" else "replace"
        with self.path.open(encoding=encoding, errors=errors, newline="") as file:
            for number, text in enumerate(file, 1):
                end += len(text.encode(encoding, errors))
                yield number, text.lstrip("\ufeff") if number == 1 else text, end

    def _read_head(self) -> None:
        head: list[str] = []
        for number, text, _ in self._lines():
            if (names := _NAMES.match(text)) and text[-1] in "\r\n":
                self._dialect.delimiter, self._dialect.newline = names[1], text[len(text.rstrip("\r\n")) :]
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
                raise self.refusal("has lost its second line, `evaluation,value,` and the other names. Put it back")
            raise self.refusal("is not a journal as cnrga wrote it. Use another file")

    def _read_columns(self, header: list[str]) -> None:
        """Columns that someone has added on the right are ignored."""
        names = [name.lower() for name in header]
        self._has_causes, self._widest = _FAILURE in names, len(names) if _FAILURE in names else len(names) + 1
        ours = len(list(takewhile(_FAILURE.__ne__, names))) - 2
        try:
            if self.settings or not self.variables.items:
                settings = self.settings or {}
                self.variables = Variables.of_settings(settings, ours - len(settings.get("constraints", ())))
        except (ValueError, LookupError, TypeError):
            raise self.refusal(_DAMAGED_HEAD) from None
        for place, name in enumerate([*self.variables.constraints, *self.variables.names] if self.settings else [], 2):
            if header[place : place + 1] != [name] and name in header:
                raise self.refusal(f"has its column {name} in another place. Move it back")

    def whole_rows(self) -> Iterator[Row]:
        """For a reader that cannot tell by the point whether a last row without a line break was cut short."""
        return (entry for entry in self._whole_entries() if isinstance(entry, Row))

    def _whole_entries(self) -> Iterator[Row | Remark]:
        return (entry for entry in self.entries() if not self.last_row_may_be_cut)

    def standing_rows(self) -> list[Row]:
        """The whole rows that no pause has withdrawn."""
        rows: dict[int, Row] = {}
        for entry in self._whole_entries():
            if isinstance(entry, Row):
                rows[entry.number] = entry
            elif first := entry.number(PAUSE):
                rows = {number: row for number, row in rows.items() if number < first}
        return [*rows.values()]

    def _read_settings(self, line: str) -> dict[str, Any]:
        # A spreadsheet splits the line at its commas, and may quote the pieces.
        with suppress(csv.Error):
            pieces = next(csv.reader([line], delimiter=self._dialect.delimiter))
            rejoined = ",".join(re.sub(r"(?<=\d),(?=\d)", ".", piece) for piece in pieces)
            for text in (line, rejoined):
                with suppress(ValueError, KeyError, TypeError):
                    settings, _ = json.JSONDecoder().raw_decode(text.partition(_MARK)[2])
                    if settings["format_version"] <= FORMAT_VERSION:
                        return dict(settings)
                    break
            else:
                raise self.refusal(_DAMAGED_HEAD)
        raise self.refusal("comes from a newer cnrga. Upgrade to read it")

    def _first_numbers(self) -> Iterator[str]:
        numeric = [True] * (2 + len(self.variables.constraints)) + [not v.choices for v in self.variables.items]
        for _, text, _ in islice(self._lines(), self._head_lines, _SAMPLE):
            with suppress(csv.Error):
                yield from compress(split(text, self._dialect.delimiter), numeric)

    def entries(self) -> Iterator[Row | Remark]:
        """A last line that is no whole row was torn, and is passed over."""
        damaged = 0
        for line, text, end in self._lines() if self._head_lines else ():
            entry: Row | Remark | None = None
            if line > self._head_lines:
                try:
                    cells = split(mended(text), self._dialect.delimiter)
                    if not cells:
                        continue
                    entry = Remark(line, cells[0]) if cells[0].startswith("#") else self._row(line, cells)
                except (ValueError, IndexError, OverflowError, csv.Error):
                    entry = None
                if damaged:
                    raise self.refusal(f"is damaged at line {damaged}. Mend it, or delete it to evaluate it again")
                if entry is None or (isinstance(entry, Remark) and not entry.text.endswith(".")):
                    damaged = line if entry is None else 0
                    continue
            self.bytes_before_last_row, self.whole_bytes = self.whole_bytes, end
            self._dialect.windows |= mended(text) != text
            self.ends_open = text[-1] not in "\r\n"
            is_closed = text.rstrip('"').endswith(self._dialect.delimiter)
            self.last_row_may_be_cut = isinstance(entry, Row) and self.ends_open and not is_closed
            if entry:
                yield entry

    def _row(self, line: int, cells: list[str]) -> Row:
        items, first = self.variables.items, 2 + len(self.variables.constraints)
        width = first + len(items)
        if not width <= len(cells) <= self._widest:
            raise ValueError
        # Some programs write NaN as an empty cell.
        given: list[Any] = [cells[0], *(cell or "nan" for cell in cells[1:first]), *cells[first:width]]
        if self.variables.named:
            given[first:] = [v.choose(c) if v.choices else c for v, c in zip(items, given[first:], strict=True)]
        numbers = self._read_numbers(given)
        if numbers[0] != int(numbers[0]) or numbers[0] < 1:
            raise ValueError
        outcome, cause = numbers[1:first], "".join(cells[width : width + 1])
        return Row(line, int(numbers[0]), outcome, numbers[first:], cause, not self.variables.has_failed(outcome))

    def _read_numbers(self, cells: list[Any]) -> list[float]:
        with suppress(ValueError):
            if self._dialect.delimiter == ",":
                return [*map(float, cells)]  # the quick way, for a file as it was written
        return [*map(self._numbers.read, cells)]

    def drop_last_row(self) -> None:
        self.whole_bytes, self.ends_open = self.bytes_before_last_row, False

    def head(self, settings: Mapping[str, Any], variables: Variables) -> bytes:
        """The start of a new journal, which this then is."""
        self._dialect, self.whole_bytes, self.ends_open, self._has_causes = _Dialect(), 0, False, True
        self.settings = {"format_version": format_version(settings), **settings}
        self.variables, self._head_lines = variables, 0
        names = ",".join(map(self._quoted, ["evaluation", "value", *variables.constraints, *variables.names, _FAILURE]))
        return self.encoded([_MARK + json.dumps(self.settings), names])

    def row(self, number: int, outcome: Sequence[float], point: Sequence[float], cause: str) -> str:
        delimiter, decimal, variables = self._dialect.delimiter, self._dialect.decimal, self.variables
        text = delimiter.join(map(repr, (number, *outcome, *(point if variables.plain else ())))).replace(".", decimal)
        for variable, cell in zip(variables.items, variables.texts(point), strict=True) if not variables.plain else ():
            text += delimiter + (self._quoted(cell) if variable.choices else cell.replace(".", decimal))
        if cause:
            return text + delimiter + self._quoted(" ".join(cause.split())[:_LONGEST_CAUSE])
        return text + delimiter if self._has_causes else text

    def _quoted(self, text: str) -> str:
        out = io.StringIO()
        csv.writer(out, delimiter=self._dialect.delimiter).writerow([spreadsheet_text(printable(text))])
        return out.getvalue().rstrip("\r\n")

    def encoded(self, lines: Sequence[str]) -> bytes:
        """Lines to follow the first `whole_bytes`."""
        text = self._dialect.newline.join(["", *lines, ""] if self.ends_open else [*lines, ""])
        self.ends_open = False
        with suppress(UnicodeEncodeError):
            if self._dialect.windows:
                return text.encode("cp1252")
        return text.encode(self._dialect.encoding)


def _holds_a_row(line: str) -> bool:
    return bool(re.match(r'\s*"?\d', line))
