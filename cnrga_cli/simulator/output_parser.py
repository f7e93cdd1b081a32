"""Reading a program's numbers from its output, however long that is."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from cnrga_cli.errors import SetUpError, brief
from cnrga_cli.lazy import LazyModule
from cnrga_cli.phrases import listed
from cnrga_cli.problem.entries import AXIS, MOST_ENTRIES, companion, too_many_entries
from cnrga_cli.simulator.output_readers import Entries, OutputReader
from cnrga_cli.simulator.output_text import matching_files, text_between
from cnrga_cli.simulator.patterns import Pattern, Reading
from cnrga_cli.tables.numbers import read_number

if TYPE_CHECKING:
    import numpy as np
else:
    np = LazyModule("numpy")

#: Output is searched from its end, in windows that overlap. So a match in a longer one may span only the overlap.
_WINDOW_BYTES, _OVERLAP_BYTES, _TAIL_BYTES = 2**24, 2**20, 2**16
#: Nearer than this many bytes to where a window was cut, a number may be cut too.
_MARGIN = 1000
_MOST_FILES_NAMED = 5


class UnreadableError(ValueError):
    """Raised if a program's output cannot be read. Its message can follow the program's name."""

    def __init__(self, words: str, is_silent: bool) -> None:
        super().__init__(words)
        #: Whether there was no output at all.
        self.is_silent = is_silent


@dataclass(frozen=True)
class OutputParser:
    """Where a program leaves its numbers."""

    #: Standard output, if None.
    file: str | None = None
    #: By name. Without any, the numbers are the last line.
    readers: dict[str, OutputReader] = field(default_factory=dict)
    #: For an output that is a column: the column of the same table that is its axis.
    axes: dict[str, str] = field(default_factory=dict)

    @property
    def settings(self) -> dict[str, Any]:
        return {"file": self.file, "patterns": {name: reader.settings for name, reader in self.readers.items()}}

    @property
    def files(self) -> set[str]:
        return {*filter(None, [self.file, *(reader.file for reader in self.readers.values())])}

    def read(self, out: IO[bytes], home: Path, names: Sequence[str]) -> dict[str, float | list[float]]:
        """Read the outputs from standard output and the files in `home`.

        `names` are those of a last line. Raises UnreadableError.
        """
        if not self.readers:
            with _opened(self._sources(OutputReader(), home)[0], out, home) as output:
                return dict(zip(names, numbers_in_last_line(output, names), strict=True))
        found = {name: self._read_output(name, reader, out, home) for name, reader in self.readers.items()}
        for name, axis in self.axes.items():
            places: Any = self._read_output(axis, replace(self.readers[name], column=axis), out, home)
            entries: Any = found[name]
            if len(places) != len(entries):
                words = f"gave {len(entries):,} entries of {name}, and {len(places):,} of its axis {axis}"
                raise UnreadableError(words, is_silent=False)
            found[companion(name, AXIS, axis)] = places
        return found

    def _sources(self, reader: OutputReader, home: Path) -> Sequence[str | None]:
        """Return the names of the files to read, in order; or None alone, for standard output. Raises SetUpError."""
        wanted = reader.file or self.file
        files = [path.relative_to(home).as_posix() for path in matching_files(home, wanted)] if wanted else []
        if len(files) > 1 and not reader.files and reader.take != "last":
            raise SetUpError(
                f"{wanted} matches {listed(files, most=_MOST_FILES_NAMED)}, and `take` is {reader.take}. Add "
                "`files: all` to read them all, or `files: last` for the last alone."
            )
        if reader.files == "all" and reader.take != "last":
            return files[: 1 if reader.take == "first" else None] or [wanted]
        return files[-1:] or [wanted]

    def _read_output(self, name: str, reader: OutputReader, out: IO[bytes], home: Path) -> float | list[float]:
        sources = self._sources(reader, home)
        if len(sources) == 1:
            with _opened(sources[0], out, home) as output:
                is_plain = reader.wants_only_a_last_match
                return last_match(name, reader.pattern, output).number if is_plain else reader.read(name, output)
        numbers = []
        for source in sources:
            with _opened(source, out, home) as output:
                entries = reader.entries(name, output)
                reader.taken(name, entries)  # It refuses an entry that is no number.
                numbers.append(entries.numbers)
            if reader.take == "all" and sum(map(len, numbers)) > MOST_ENTRIES:
                raise too_many_entries()
        return reader.summary(np.concatenate(numbers))

    def account(self, out: IO[bytes], home: Path, names: Sequence[str]) -> Iterator[tuple[str, str]]:
        """Describe what was read for each output that can be read, and where, as labels with texts."""
        if not self.readers:
            with suppress(ValueError), _opened(self._sources(OutputReader(), home)[0], out, home) as output:
                for name, number in zip(names, numbers_in_last_line(output, names), strict=True):
                    yield name, f"{number!r}, from {brief(last_line(output), 200)}"
        for name, reader in self.readers.items():
            with suppress(ValueError):
                sources = self._sources(reader, home)
                for source in sources[:_MOST_FILES_NAMED]:
                    with _opened(source, out, home) as output:
                        yield from _account_of_output(name, reader, output, source or "standard output")
                if len(sources) > _MOST_FILES_NAMED:
                    yield "", f"and so on, in {len(sources):,} files"


@contextmanager
def _opened(name: str | None, out: IO[bytes], home: Path) -> Iterator[IO[bytes]]:
    """Open the file of this name, or else standard output."""
    try:
        with (home / name).open("rb") if name else nullcontext(out) as output:
            yield output
    except SetUpError:
        raise
    except OSError as error:
        raise UnreadableError(f"left no {name} to read: {error.strerror}", is_silent=True) from None
    except ValueError as error:
        words = f"wrote in {name} {error}" if name else f"printed {error}"
        raise UnreadableError(words, is_silent=not (name or last_line(out))) from None


def _times(matches: int) -> str:
    return "once" if matches == 1 else f"{matches:,} times, and the last match counts"


def _account_of_output(name: str, reader: OutputReader, output: IO[bytes], source: str) -> Iterator[tuple[str, str]]:
    if isinstance(reader.settings, str):
        reading = last_match(name, reader.pattern, output)
        yield name, f"{reading.number!r}, from {brief(reading.line, 200)}"
        yield "", f"its pattern matched {_times(reading.matches)}"
        return
    try:
        entries = reader.entries(name, output)
    except ValueError as error:
        yield name, f"{reader.read(name, output)!r}, the {reader.take} entry in {source}"
        yield "", f"the others cannot be read: it holds {error}"
        return
    taken = reader.taken(name, entries)
    count = len(entries.numbers)
    among = f"{count:,} entries in {source}" if count > 1 else f"1 entry in {source}"
    yield name, among if isinstance(taken, list) else f"{taken!r}, the {reader.take} of {among}"
    for label, index in _notable(entries).items():
        yield "", f"{label:<7}  {float(entries.numbers[index])!r}, from {entries.line_of(index)}"


def _notable(entries: Entries) -> dict[str, int]:
    numbers = entries.numbers
    if len(numbers) == 1:
        return {"it is": 0}
    known = (numbers == numbers).nonzero()[0]
    extremes = {"least": int(known[numbers[known].argmin()]), "largest": int(known[numbers[known].argmax()])}
    return {"first": 0, "last": len(numbers) - 1} | extremes


def numbers_in_last_line(output: IO[bytes], names: Sequence[str]) -> list[float]:
    """Read a number for each name from the last line.

    Raises ValueError, with words that can follow "the program printed".
    """
    line = last_line(output)
    with suppress(ValueError):
        if len(numbers := [*map(read_number, line.replace(", ", " ").split())]) == len(names):
            return numbers
    expected = f"{len(names)} numbers: {', '.join(names)}" if len(names) > 1 else "a number"
    raise ValueError(f"{f'{brief(line)} as its last line' if line else 'nothing'}; expected {expected}")


def last_match(name: str, source: str, output: IO[bytes]) -> Reading:
    """Read the last match of a pattern. Raises ValueError, as `numbers_in_last_line` does."""
    pattern = Pattern(name, source)
    size = output.seek(0, os.SEEK_END)
    colours = Pattern.takes_colours(source)
    for end in range(size, 0, _OVERLAP_BYTES - _WINDOW_BYTES):
        start = max(0, end - _WINDOW_BYTES)
        text = text_between(output, start, end, colours)
        first = len(text_between(output, start, start + _MARGIN, colours)) if start else 0
        last = len(text) - len(text_between(output, end - _MARGIN, end, colours)) if end < size else len(text)
        if reading := pattern.last_in(text, first, last):
            return reading
    raise pattern.absence(text_between(output, size - _TAIL_BYTES, size))


def last_line(output: IO[bytes]) -> str:
    size = output.seek(0, os.SEEK_END)
    return text_between(output, size - _TAIL_BYTES, size).strip().rpartition("\n")[2].strip()
