"""Reading text as people and their programs save it."""

import codecs
import re
from collections.abc import Callable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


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
