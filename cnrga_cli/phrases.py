"""Counts, lists and ranges, as a sentence has them."""

from collections.abc import Sequence, Sized
from itertools import groupby


def as_ranges(numbers: tuple[int, ...] | list[int]) -> str:
    """Write 1, 2, 3, 7 as "1-3, 7"."""
    runs = groupby(enumerate(sorted(numbers)), key=lambda pair: pair[1] - pair[0])
    spans = ([number for _, number in run] for _, run in runs)
    return ", ".join(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)


def from_ranges(text: str) -> tuple[int, ...]:
    spans = [part.split("-") for part in text.split(",")]
    return tuple(number for span in spans for number in range(int(span[0]), int(span[-1]) + 1))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def and_more(items: Sized) -> str:
    """Return the words that follow the first item in a sentence, and count the others."""
    return f" and {len(items) - 1:,} more" if len(items) > 1 else ""


def first_few(items: list[str], noun: str, most: int = 20) -> list[str]:
    """Return at most `most` items, and then a count of the rest."""
    rest = len(items) - most
    return items if rest <= 0 else [*items[:most], f"and {counted(rest, f'more {noun}')}"]


def listed(items: Sequence[str], last: str = "and", most: int = 5) -> str:
    """Join items as in a sentence. Beyond `most`, the rest are only counted."""
    shown = [*items] if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1} others"]
    return f" {last} ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
