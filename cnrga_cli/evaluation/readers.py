"""An output with keys of its own: where its entries stand, and what is taken of them."""

import math
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import accumulate, islice
from pathlib import Path
from typing import IO, Any, NamedTuple

from cnrga_cli.design.columns import find_columns
from cnrga_cli.design.entries import MOST_ENTRIES, too_many_entries
from cnrga_cli.design.workbooks import is_workbook, read_workbook
from cnrga_cli.errors import brief
from cnrga_cli.evaluation.output_text import MOST_BYTES, Stretch, line_number, stretches, whole_text
from cnrga_cli.evaluation.patterns import Pattern, line_at
from cnrga_cli.evaluation.printed_tables import Line, column_entries

TAKES = ("last", "first", "min", "max", "mean", "all")


class Entries(NamedTuple):
    """In the order in which they were printed. NaN stands for one that is no number."""

    numbers: list[float]
    #: Where each stands in the text.
    places: list[int]
    text: str

    def line_of(self, index: int) -> str:
        place = self.places[index]
        return f"line {line_number(self.text, place):,}, {brief(line_at(self.text, place), 200)}"


@dataclass(frozen=True)
class Reader:
    """It has either a `pattern` or a `column`. Its methods raise ValueError, with words that can follow "printed"."""

    #: None for that of the whole `result`. It may hold wildcards.
    file: str | None = None
    after: str = ""
    until: str = ""
    pattern: str = ""
    #: A name, or a number from 1.
    column: str | int = ""
    take: str = TAKES[0]

    @property
    def wants_only_a_last_match(self) -> bool:
        return self == Reader(self.file, pattern=self.pattern)

    @property
    def settings(self) -> str | dict[str, Any]:
        """What a manifest or a journal records."""
        if self == Reader(pattern=self.pattern):
            return self.pattern
        return {key: setting for key, setting in asdict(self).items() if setting}

    def read(self, name: str, output: IO[bytes]) -> float | list[float]:
        found = self.entries(name, output, only_the_taken=True)
        taken = {"first": range(1), "last": range(len(found.numbers))[-1:]}.get(self.take, range(len(found.numbers)))
        for index in (index for index in taken if math.isnan(found.numbers[index])):
            raise ValueError(f"no number for {name} in {found.line_of(index)}")
        numbers = [found.numbers[index] for index in taken]
        if self.take == "mean":
            return sum(number / len(numbers) for number in numbers)
        return numbers if self.take == "all" else min(numbers) if self.take == "min" else max(numbers)

    def entries(self, name: str, output: IO[bytes], only_the_taken: bool = False) -> Entries:
        """There is at least one. With `only_the_taken`, a pattern may leave out those that `take` has no use for."""
        text = self._text(output)
        try:
            marked = stretches(text, self.after, self.until)
        except ValueError as error:
            raise ValueError(f"for {name} {error}") from None
        if only_the_taken and self.take in ("first", "last"):
            marked = marked[:1] if self.take == "first" else marked[-1:]
        found = (
            self._in_columns(name, text, marked) if self.column else self._matches(name, text, marked, only_the_taken)
        )
        pairs = [*islice(found, MOST_ENTRIES + 1)] if self.take == "all" else [*found]
        if self.take == "all" and len(pairs) > MOST_ENTRIES:
            raise too_many_entries()
        if not pairs and self.column:
            raise ValueError(f"no table with a column {self.column}, for {name}")
        if not pairs:
            start, end = marked[-1]
            raise Pattern(name, self.pattern).absence(text[start:end][-100_000:])
        return Entries([number for number, _ in pairs], [place for _, place in pairs], text)

    def _text(self, output: IO[bytes]) -> str:
        output.seek(0)
        if not (self.column and is_workbook(output.read(4))) or output.seek(0, os.SEEK_END) > MOST_BYTES:
            return whole_text(output, Pattern.takes_colours(self.pattern))

        def test(header: list[str]) -> tuple[bool, int]:
            is_there = not isinstance(self.column, str) or bool(find_columns(header, [self.column]))
            return is_there, len(header)

        output.seek(0)
        table = read_workbook(Path(self.file or "its output"), output.read(), test)
        rows = [table.header, *(cells + [""] * (len(table.header) - len(cells)) for _, cells in table.rows)]
        return "\n".join("\t".join(" ".join(str(cell).split()) for cell in cells) for cells in rows)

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

    def _in_columns(self, name: str, text: str, marked: list[Stretch]) -> Iterator[tuple[float, int]]:
        """A table has whole lines. That of `after` may be its header, and that of `until` is no part of it."""
        for start, end in marked:
            first = text.rfind("\n", 0, start - len(self.after)) + 1 if self.after else 0
            texts = text[first:end].split("\n")
            places = accumulate((len(line) + 1 for line in texts), initial=first)
            lines = [*map(Line, places, texts)][: None if end == len(text) else -1]
            is_by_name = isinstance(self.column, str)
            try:
                yield from column_entries(lines if is_by_name or not self.after else lines[1:], self.column)
            except ValueError as error:
                raise ValueError(f"for {name} {error}") from None
