"""A program's output as text: finding its file, decoding it, and the stretches of it that are searched."""

import glob
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from cnrga_cli.errors import brief
from cnrga_cli.tables.byte_streams import encoding_of, mended

#: Output is read whole, unless only its last match is wanted. Then it may be of any length.
MOST_BYTES = 200_000_000
_COLOURS = re.compile(r"\x1b\[[\d;]*[mK]")
_NUMBER = re.compile(r"(\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)")

#: Where a stretch starts and ends in its text.
Stretch = tuple[int, int]


def matching_files(folder: Path, name: str) -> list[Path]:
    """List the matching files in the natural order of what `*` and `?` stand for: 9 before 100, and 0.25 before 0.5."""
    if not re.search(r"[*?]", name) or (folder / name).is_file():
        return [folder / name] if (folder / name).is_file() else []
    parts = re.split(r"([*?]+)", Path(name).as_posix())
    pattern = "".join(re.sub(r"\*+", "*", part) if place % 2 else glob.escape(part) for place, part in enumerate(parts))
    wildcards = re.compile("([^/]*)".join(map(re.escape, parts[::2])))

    def natural_order(path: Path) -> list[str | float]:
        relative = path.relative_to(folder).as_posix()
        found = wildcards.fullmatch(relative)
        pieces = _NUMBER.split("/".join(found.groups()) if found else relative)
        return [float(piece) if place % 2 else piece for place, piece in enumerate(pieces)]

    return sorted(sorted(path for path in folder.glob(pattern) if path.is_file()), key=natural_order)


def text_between(output: IO[bytes], start: int, end: int, colours: bool = False) -> str:
    """Decode these bytes: as UTF-16 or UTF-32 if the file's start shows that, and else as UTF-8 with stray bytes as
    Windows-1252.
    """
    output.seek(0)
    encoding = encoding_of(output.read(4))
    start = output.seek(max(0, start - start % 4))
    text = mended(output.read(end - start).decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace"))
    # Looking for one character is far quicker than a replacement that finds nothing.
    if not colours and "\x1b" in text:
        text = _COLOURS.sub("", text)
    text = text.replace("\0", "").lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def whole_text(output: IO[bytes], colours: bool = False) -> str:
    """Decode the whole output. Raises ValueError, with words that can follow "the program printed"."""
    if (size := output.seek(0, os.SEEK_END)) > MOST_BYTES:
        raise ValueError(f"{size:,} bytes, and at most {MOST_BYTES:,} are searched for more than a last match")
    return text_between(output, 0, size, colours)


def stretches(text: str, after: str, until: str) -> list[Stretch]:
    """Find the stretches from each `after` to the next `until` or `after`, or to the end.

    Raises ValueError, as `whole_text` does.
    """
    found = [*_marked(text, after, until)] if after else [(0, _next(text, until, 0))]
    if not found:
        raise ValueError(f"no {brief(after)}, which is its `after`")
    if until and text.find(until, found[0][0]) < 0:
        raise ValueError(f"no {brief(until)}, which is its `until`" + (f", after {brief(after)}" if after else ""))
    return found


def _marked(text: str, after: str, until: str) -> Iterator[Stretch]:
    mark = _next(text, after, 0)
    while mark < len(text):
        start = mark + len(after)
        mark = _next(text, after, start)
        end = text.find(until, start, mark + len(until)) if until else -1
        yield start, mark if end < 0 else end
        # One text may both open and close a stretch.
        if until == after and end >= 0:
            mark = _next(text, after, end + len(until))


def _next(text: str, mark: str, start: int) -> int:
    place = text.find(mark, start) if mark else -1
    return len(text) if place < 0 else place


def line_number(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1
