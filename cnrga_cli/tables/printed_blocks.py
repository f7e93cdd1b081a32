"""The quick way through a long printed table: stretches that hold nothing but numbers are parsed in C."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats, Integers

_BLOCK_CHARACTERS = 2**16
_CHARACTERS_OF_NUMBERS = b"0123456789eE+-.,; \t\n()"
#: CalculiX ends a row with this if its numbers are in a local system, or in a shell's.
TAG = re.compile(r"(?m) (?:_\w+|[LG]) *$")


class PrintedLine(NamedTuple):
    #: Where it starts in the whole text.
    place: int
    text: str
    #: If it stands for a block of lines that starts with it, where that ends. Else 0.
    block_end: int = 0


def lines_of(text: str, start: int, end: int) -> Iterator[PrintedLine]:
    for line in text[start:end].split("\n"):
        yield PrintedLine(start, line)
        start += len(line) + 1


def lines_and_blocks(text: str, start: int, end: int) -> Iterator[PrintedLine]:
    """Yield the lines, with one for each block. No table starts in a block, since a line of numbers is above it."""
    follows_numbers = False
    while True:
        stop = text.find("\n", start + _BLOCK_CHARACTERS, end)
        stop = end if stop < 0 else stop
        piece = text[start:stop]
        if follows_numbers and _has_only_numbers(piece):
            yield PrintedLine(start, piece.partition("\n")[0], block_end=stop)
        else:
            yield from lines_of(text, start, stop)
        if stop == end:
            return
        last_line = piece.rpartition("\n")[2]
        follows_numbers = _has_only_numbers(last_line) and re.search(r"\d", last_line) is not None
        start = stop + 1


def _has_only_numbers(piece: str) -> bool:
    return not _without_tags(piece).encode().translate(None, _CHARACTERS_OF_NUMBERS)


def _without_tags(piece: str) -> str:
    return TAG.sub("", piece) if "_" in piece or "L" in piece or "G" in piece else piece


def read_block(
    text: str, block: PrintedLine, delimiter: str, width: int, column: int
) -> tuple[Floats, Integers] | None:
    """Return the column's numbers, and where each row starts. Return None unless every line is a row of this width."""
    piece = text[block.place : block.block_end].rstrip("\n")
    plain = _without_tags(piece) if delimiter == " " else piece
    if delimiter == " " and "(" in plain:
        plain = plain.replace("(", " ").replace(")", " ")
    characters = np.frombuffer(plain.encode(), np.uint8)
    starts = np.append(0, np.flatnonzero(characters == ord("\n")) + 1)
    if not len(characters) or starts[-1] == len(characters):
        return None
    if delimiter == " ":
        is_filled = characters > ord(" ")
        is_new_cell = is_filled & ~np.append(False, is_filled[:-1])
        marks, expected = np.flatnonzero(is_new_cell), width
    else:
        marks, expected = np.flatnonzero(characters == ord(delimiter)), width - 1
    if (
        len(marks) != expected * len(starts)
        or (np.searchsorted(marks, starts) != expected * np.arange(len(starts))).any()
    ):
        return None
    try:
        numbers = np.loadtxt(
            plain.split("\n"), delimiter=None if delimiter == " " else delimiter, usecols=column, ndmin=1
        )
    except ValueError:
        return None
    if len(plain) != len(piece):
        starts = np.append(
            0, np.flatnonzero(np.frombuffer(piece.encode("ascii", "replace"), np.uint8) == ord("\n")) + 1
        )
    return (numbers, block.place + starts) if len(numbers) == len(starts) else None
