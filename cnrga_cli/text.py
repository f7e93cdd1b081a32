"""Text as people save it, and names that must stay harmless."""

import codecs
import hashlib
import re
from collections.abc import Callable, Sequence, Sized
from itertools import groupby

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_FORMULA_STARTS = ("=", "+", "-", "@")


def encoding_of(start: bytes) -> str:
    """The Unicode encoding that a file's first bytes show. A byte-order mark is decoded as a character."""
    # Without a mark, UTF-16 shows by the zero byte beside each ASCII character.
    padded = {(False, True): "utf-16-le", (True, False): "utf-16-be"}
    unmarked = padded.get((start[0:4:2] == b"\0\0", start[1:4:2] == b"\0\0"), "utf-8")
    return next((name for mark, name in _MARKS if start.startswith(mark)), unmarked)


def decode(data: bytes, on_guess: Callable[[], None] = lambda: None) -> str:
    """UTF-8, UTF-16 or UTF-32, with any line ending. Raises UnicodeError.

    Bytes that are not UTF-8 are read as Windows-1252. That is a guess, since no file says that it is in it.
    """
    encoding = encoding_of(data)
    raw = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    if (text := mended(raw)) != raw:
        on_guess()
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def mended(text: str) -> str:
    """Text that was decoded as UTF-8 with `surrogateescape`, with each stray byte read as Windows-1252."""
    return text if text.isascii() else text.translate(_STRAY_BYTES)


def read_number(text: str) -> float:
    """Fortran writes its exponents with a D, and those of three digits with no letter at all."""
    try:
        return float(text)
    except ValueError:
        text = re.sub(r"(?<=[\d.])[dq]", "e", text.strip().lower().replace("−", "-"))
        return float(re.sub(r"(\.\d*)([+-]\d{3})$", r"\1e\2", text))


def file_name(name: str) -> str:
    """One portable path component. A name that had to be altered gets a digest, so that no two collide."""
    plain = re.sub(r"[^A-Za-z0-9_+.-]+", "_", name).strip("._-")[:60]
    if plain == name and not re.fullmatch(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?|.*\.csv", name):
        return name
    return f"{plain.replace('.', '_') or 'x'}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def spreadsheet_text(text: str) -> str:
    """The text, kept from being read as a formula."""
    is_number = re.fullmatch(r"[+-]\d+\.?\d*(e[+-]?\d+)?", text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) and not is_number else text


def printable(text: str) -> str:
    """The text without control characters, which could steer a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", lambda found: ascii(found[0])[1:-1], text)


def as_ranges(numbers: tuple[int, ...] | list[int]) -> str:
    """1, 2, 3, 7 as "1-3, 7"."""
    runs = groupby(enumerate(sorted(numbers)), key=lambda pair: pair[1] - pair[0])
    spans = ([number for _, number in run] for _, run in runs)
    return ", ".join(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)


def from_ranges(text: str) -> tuple[int, ...]:
    spans = [part.split("-") for part in text.split(",")]
    return tuple(number for span in spans for number in range(int(span[0]), int(span[-1]) + 1))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def and_more(items: Sized) -> str:
    """What follows the first of them in a sentence."""
    return f" and {len(items) - 1:,} more" if len(items) > 1 else ""


def listed(items: Sequence[str], last: str = "and", most: int = 5) -> str:
    """As in a sentence. Of too many, the last are only counted."""
    shown = [*items] if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1} others"]
    return f" {last} ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
