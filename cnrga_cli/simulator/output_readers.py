"""An output with keys of its own: where its entries stand, and what is taken of them."""

import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from itertools import islice
from typing import IO, TYPE_CHECKING, Any, NamedTuple

from cnrga_cli.errors import brief
from cnrga_cli.lazy import LazyModule
from cnrga_cli.problem.entries import MOST_ENTRIES, too_many_entries
from cnrga_cli.simulator.output_text import MOST_BYTES, Stretch, line_number, stretches, whole_text
from cnrga_cli.simulator.patterns import Pattern, line_at
from cnrga_cli.tables.cells import Percentage
from cnrga_cli.tables.workbooks import is_workbook, sheet_rows

if TYPE_CHECKING:
    import numpy as np

    from cnrga_cli.arrays import Floats, Integers
else:
    np = LazyModule("numpy")

TAKES = ("last", "first", "min", "max", "mean", "all")
#: Which of the files that match a wildcard are read.
FILES = ("last", "all")


class Entries(NamedTuple):
    """An array's entries, in the order in which they were printed. NaN stands for one that is no number."""

    numbers: "Floats"
    #: Where each stands in the text.
    places: "Integers"
    text: str

    def line_of(self, index: int) -> str:
        place = int(self.places[index])
        return f"line {line_number(self.text, place):,}, {brief(line_at(self.text, place), 200)}"


@dataclass(frozen=True)
class OutputReader:
    """Reads one output, by a `pattern` or a `column`.

    Its methods raise ValueError, with words that can follow "printed".
    """

    #: None for that of the whole `result`. It may hold wildcards.
    file: str | None = None
    after: str = ""
    until: str = ""
    pattern: str = ""
    #: A name, or a number from 1.
    column: str | int = ""
    take: str = TAKES[0]
    #: One of FILES; empty if the user has not said.
    files: str = ""

    @property
    def wants_only_a_last_match(self) -> bool:
        return self.files != "all" and replace(self, files="") == OutputReader(self.file, pattern=self.pattern)

    @property
    def settings(self) -> str | dict[str, Any]:
        """What a manifest or a journal records."""
        # `files: last` only confirms what is read without it.
        plain = replace(self, files="") if self.files == "last" else self
        if plain == OutputReader(pattern=self.pattern):
            return self.pattern
        return {key: setting for key, setting in asdict(plain).items() if setting}

    def read(self, name: str, output: IO[bytes]) -> float | list[float]:
        return self.taken(name, self.entries(name, output, only_the_taken=True))

    def taken(self, name: str, entries: Entries) -> float | list[float]:
        first = len(entries.numbers) - 1 if self.take == "last" else 0
        numbers = entries.numbers[first : 1 if self.take == "first" else None]
        if np.isnan(numbers).any():
            raise ValueError(f"no number for {name} in {entries.line_of(first + int(np.isnan(numbers).argmax()))}")
        return self.summary(numbers)

    def summary(self, numbers: "Floats") -> float | list[float]:
        """Return what `take` makes of all the numbers that it has a use for."""
        if self.take == "all":
            return numbers.tolist()
        if self.take == "mean":
            # Added in order, so that the mean is the same on every machine.
            with np.errstate(all="ignore"):
                return float(np.cumsum(numbers / len(numbers))[-1])
        return float(numbers.min() if self.take == "min" else numbers.max())

    def entries(self, name: str, output: IO[bytes], only_the_taken: bool = False) -> Entries:
        """Read at least one entry. With `only_the_taken`, a pattern may leave out those that `take` has no use for."""
        text = self._text(output)
        try:
            marked = stretches(text, self.after, self.until)
        except ValueError as error:
            raise ValueError(f"for {name} {error}") from None
        if only_the_taken and self.take in ("first", "last"):
            marked = marked[:1] if self.take == "first" else marked[-1:]
        if self.column:
            numbers, places = self._in_columns(name, text, marked)
        else:
            matches = self._matches(name, text, marked, only_the_taken)
            pairs = [*islice(matches, MOST_ENTRIES + 1 if self.take == "all" else None)]
            numbers = np.array([number for number, _ in pairs])
            places = np.array([place for _, place in pairs], int)
        if self.take == "all" and len(numbers) > MOST_ENTRIES:
            raise too_many_entries()
        if not len(numbers) and self.column:
            raise ValueError(f"no table with a column {self.column}, for {name}")
        if not len(numbers):
            start, end = marked[-1]
            raise Pattern(name, self.pattern).absence(text[start:end][-100_000:])
        return Entries(numbers, places, text)

    def _text(self, output: IO[bytes]) -> str:
        output.seek(0)
        if not (self.column and is_workbook(output.read(4))) or output.seek(0, os.SEEK_END) > MOST_BYTES:
            return whole_text(output, Pattern.takes_colours(self.pattern))
        output.seek(0)
        rows = sheet_rows(self.file or "its output", output.read(), self.column if isinstance(self.column, str) else "")
        return "\n".join("\t".join(map(_as_text, cells)) for cells in rows)

    def _matches(
        self, name: str, text: str, marked: list[Stretch], only_the_taken: bool
    ) -> Iterator[tuple[float, int]]:
        pattern = Pattern(name, self.pattern)
        if only_the_taken and self.take == "last":
            start, end = marked[0]
            if last := pattern.last_in(text[:end], start, end):
                yield last.number, last.place
            return
        matches = (reading for stretch in marked for reading in pattern.all_in(text, *stretch))
        for reading in islice(matches, 1 if only_the_taken and self.take == "first" else None):
            yield reading.number, reading.place

    def _in_columns(self, name: str, text: str, marked: list[Stretch]) -> tuple["Floats", "Integers"]:
        """Read the column from each marked table.

        The line of `after` may be its header, and that of `until` is no part of it.
        """
        from cnrga_cli.tables.printed import column_entries  # here, since it loads NumPy

        parts = [(np.empty(0), np.empty(0, int))]
        for start, end in marked:
            first = text.rfind("\n", 0, start - len(self.after)) + 1 if self.after else 0
            if self.after and not isinstance(self.column, str):
                first = text.find("\n", first) + 1 or len(text)
            last = end if end == len(text) else text.rfind("\n", 0, end)
            try:
                parts += [column_entries(text, first, last, self.column)] if first < last else []
            except ValueError as error:
                raise ValueError(f"for {name} {error}") from None
        return np.concatenate([numbers for numbers, _ in parts]), np.concatenate([places for _, places in parts])


def _as_text(cell: Any) -> str:
    """Return a workbook's cell on one line. A percentage is the number that the program has stored."""
    return " ".join(str(cell.fraction if isinstance(cell, Percentage) else cell).split())
