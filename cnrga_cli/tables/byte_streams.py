"""Text that cannot be decoded as a whole, because it is read or written in pieces.

A journal is appended to by cnrga and saved by a spreadsheet in turn, a program's output may be gigabytes with any
bytes in it, and a template must keep every byte. Each is UTF-8 with stray bytes, unless its start shows otherwise.
"""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def encoding_of(start: bytes) -> str:
    """Return the Unicode encoding that the first bytes show. It decodes a byte-order mark as a character."""
    # Without a mark, UTF-16 shows by the zero byte beside each ASCII character.
    padded = {(False, True): "utf-16-le", (True, False): "utf-16-be"}
    unmarked = padded.get((start[0:4:2] == b"\0\0", start[1:4:2] == b"\0\0"), "utf-8")
    return next((name for mark, name in _MARKS if start.startswith(mark)), unmarked)


def mended(text: str) -> str:
    """Read the stray bytes that `surrogateescape` has left in a text as Windows-1252."""
    return text if text.isascii() else text.translate(_STRAY_BYTES)
