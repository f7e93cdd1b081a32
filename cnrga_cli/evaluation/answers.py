"""Reading a program's numbers from its output, however long that is."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO

from cnrga_cli.errors import brief
from cnrga_cli.evaluation.patterns import Pattern, Reading
from cnrga_cli.text import encoding_of, mended, read_number

#: Output is searched from its end, in windows that overlap. So a match in a longer one may span only the overlap.
_WINDOW_BYTES, _OVERLAP_BYTES, _TAIL_BYTES = 2**24, 2**20, 2**16
#: Nearer than so many bytes to where a window was cut, a number may be cut too.
_MARGIN = 1000
_COLOURS = re.compile(r"\x1b\[[\d;]*[mK]")


@dataclass(frozen=True)
class Answer:
    """Where a program leaves its numbers."""

    #: Standard output, if None.
    file: str | None = None
    #: By name, in the order of the outputs. Without any, the numbers are the last line.
    patterns: dict[str, str] = field(default_factory=dict)

    def readings(self, output: IO[bytes], names: Sequence[str]) -> Iterator[Reading]:
        """One for each output. Raises ValueError, with words that can follow "the program printed"."""
        if self.patterns:
            yield from (_search(Pattern(*entry), output) for entry in self.patterns.items())
            return
        line = last_line(output)
        with suppress(ValueError):
            if len(numbers := [*map(read_number, line.replace(", ", " ").split())]) == len(names):
                yield from (Reading(number, line) for number in numbers)
                return
        expected = f"{len(names)} numbers: {', '.join(names)}" if len(names) > 1 else "a number"
        raise ValueError(f"{f'{brief(line)} as its last line' if line else 'nothing'}; expected {expected}")


def _search(pattern: Pattern, output: IO[bytes]) -> Reading:
    size, colours = output.seek(0, os.SEEK_END), bool(re.search(r"\\(x1[bB]|033)|\x1b", pattern.source))
    for end in range(size, 0, _OVERLAP_BYTES - _WINDOW_BYTES):
        start = max(0, end - _WINDOW_BYTES)
        text = _text(output, start, end, colours)
        first = len(_text(output, start, start + _MARGIN, colours)) if start else 0
        last = len(text) - len(_text(output, end - _MARGIN, end, colours)) if end < size else len(text)
        if reading := pattern.last_in(text, first, last):
            return reading
    raise pattern.absence(_text(output, size - _TAIL_BYTES, size))


def last_line(output: IO[bytes]) -> str:
    size = output.seek(0, os.SEEK_END)
    return _text(output, size - _TAIL_BYTES, size).strip().rpartition("\n")[2].strip()


def _text(output: IO[bytes], start: int, end: int, colours: bool = False) -> str:
    """In UTF-16 or UTF-32 if the file's start shows that. Else in UTF-8, with any stray byte as Windows-1252."""
    output.seek(0)
    encoding = encoding_of(output.read(4))
    start = output.seek(max(0, start - start % 4))
    text = mended(output.read(end - start).decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace"))
    text = text if colours else _COLOURS.sub("", text)
    return text.replace("\0", "").lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
