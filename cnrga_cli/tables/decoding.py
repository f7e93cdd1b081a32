"""Turning a whole file into text."""

import math
import re
from typing import NamedTuple

#: The first that fits counts. The library's own ranking would take UTF-8 with a lone € or ≤ for Windows-1252.
_ENCODINGS = ["utf_8", "utf_32", "utf_16", "cp1252", "utf_16_le", "utf_16_be"]
_ASCII_AND_NO_ZERO = re.compile(r"(?s)(?![^\0]*+\0)(?=.*?[\t-~]{2}|\ufeff?[\t-~]?\Z)")


class DecodedText(NamedTuple):
    #: With its line endings as they were, and without a byte-order mark.
    text: str
    encoding: str


def decoded(data: bytes) -> DecodedText:
    """Decode a file, and note its encoding. Raises UnicodeError if it is in none of those that users save text in."""
    import charset_normalizer  # here, so that `cnrga --help` need not wait for it

    matches = charset_normalizer.from_bytes(
        data, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False
    )
    # UTF-16 without a byte-order mark fits several of them, but only one gives ASCII characters and no zeros.
    texts = (match for match in matches if _ASCII_AND_NO_ZERO.match(str(match)))
    match = min(texts, key=lambda match: _ENCODINGS.index(match.encoding), default=None)
    if match is None:
        raise UnicodeError("it is not text in UTF-8, UTF-16 or Windows-1252, or it has a NUL character")
    return DecodedText(str(match), match.encoding)


def decode(data: bytes) -> str:
    """Return the text with a line feed at the end of each line. Raises UnicodeError."""
    return with_line_feeds(decoded(data).text)


def with_line_feeds(text: str) -> str:
    """Convert the line endings, and drop a byte-order mark and the character with which DOS ended a file."""
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
