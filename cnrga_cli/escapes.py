"""Keeping a user's text harmless in a path, a spreadsheet or a terminal."""

import hashlib
import re
import shlex
import subprocess
import sys
from collections.abc import Sequence

_FORMULA_STARTS = ("=", "+", "-", "@")


def file_name(name: str) -> str:
    """Return one portable path component. A name that had to be altered gets a digest, so that no two collide."""
    plain = re.sub(r"[^A-Za-z0-9_+.-]+", "_", name).strip("._-")[:60]
    if plain == name and not re.fullmatch(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?|.*\.csv", name):
        return name
    return f"{plain.replace('.', '_') or 'x'}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def spreadsheet_text(text: str) -> str:
    """Return the text, kept from being read as a formula."""
    is_number = re.fullmatch(r"[+-]\d+\.?\d*(e[+-]?\d+)?", text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) and not is_number else text


def from_spreadsheet(text: str) -> str:
    """Return the text as it was before `spreadsheet_text`."""
    return text[1:] if text.startswith("'") and text[1:].lstrip().startswith(_FORMULA_STARTS) else text


def command_line(arguments: Sequence[object]) -> str:
    """Return for the user to paste into this platform's shell."""
    words = [*map(str, arguments)]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def printable(text: str) -> str:
    """Return the text without control characters, which could steer a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", lambda found: ascii(found[0])[1:-1], text)
