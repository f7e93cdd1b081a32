"""Input files with `{{ name }}` where a variable's value goes. All else stays as it is, byte for byte."""

import re
from collections.abc import Collection, Mapping

from cnrga_cli.errors import InputError, unknown
from cnrga_cli.text import encoding_of

_PLACEHOLDER = re.compile(r"\{\{(?!\{)[ \t]*([^{}\r\n]*?)[ \t]*\}\}")


def _codec(template: bytes) -> tuple[str, str]:
    encoding = encoding_of(template)
    return encoding, "surrogateescape" if encoding == "utf-8" else "replace"


def placeholders(file: str, template: bytes, names: Collection[str]) -> set[str]:
    """The names that the template uses. Refuses any other, and a name whose braces are not whole."""
    used = set()
    for number, line in enumerate(template.decode(*_codec(template)).splitlines(), 1):
        for name in _PLACEHOLDER.findall(line):
            if name not in names:
                raise InputError(f"{file}:{number}: {unknown('variable', name, names)}")
            used.add(name)
        for half in re.findall(r"\{\{\s*([^{}\s]+)|([^{}\s]+)\s*\}\}", _PLACEHOLDER.sub(" ", line)):
            if (name := "".join(half)) in names:
                raise InputError(f"{file}:{number}: a brace is missing. Write {{{{ {name} }}}}.")
    return used


def fill(template: bytes, texts: Mapping[str, str]) -> bytes:
    """In one pass, so that a value is never itself read as a placeholder."""
    codec = _codec(template)
    return _PLACEHOLDER.sub(lambda found: texts[found[1]], template.decode(*codec)).encode(*codec)
