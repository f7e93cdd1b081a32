"""Input files with `{{ name }}` or `{{ name:9.4f }}` where a value goes. All else stays as it is, byte for byte."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from cnrga_cli.errors import InputError, located, unknown
from cnrga_cli.problem.variable import Variable
from cnrga_cli.problem.variables import Variables
from cnrga_cli.tables.byte_streams import encoding_of, mended

_PLACEHOLDER = re.compile(r"\{\{(?!\{)[ \t]*([^{}\r\n]*?)[ \t]*\}\}")

#: Programs such as CalculiX read only this many characters of a number, and drop the rest in silence.
LONGEST_NUMBER = 20


def is_too_long(variable: Variable, number: float) -> bool:
    """Return whether a plain placeholder cannot write all the digits of this real number."""
    return not variable.choices and isinstance(variable.value(number), float) and len(repr(number)) > LONGEST_NUMBER


def shortened(number: float) -> str:
    """Write a number with as many digits as fit, which are at least 13."""
    texts = (f"{number:#.{digits}g}" for digits in range(17, 0, -1))
    return next(text for text in texts if len(text) <= LONGEST_NUMBER)


class Template:
    def __init__(self, file: str, data: bytes, variables: Variables) -> None:
        self._file, self._variables, encoding = file, variables, encoding_of(data)
        self._places = {unicodedata.normalize("NFC", name): d for d, name in enumerate(variables.names)}
        self._codec = encoding, "surrogateescape" if encoding == "utf-8" else "replace"
        self._text = data.decode(*self._codec)
        # A file whose other characters are not UTF-8 is taken for Windows-1252, and its values are written so.
        self._windows = not self._text.isascii() and not re.search(r"[^\0-\x7f\udc80-\udcff]", self._text)

    def uses(self) -> Iterator[tuple[str, Variable, str]]:
        """Yield each placeholder's file and line, its variable and its spec. Refuse one that could not be filled in."""
        for place, line in self._lines():
            with located(place):
                for inner in _PLACEHOLDER.findall(line):
                    d, spec = self._parse(inner)
                    variable = self._variables.items[d]
                    for label in variable.labels:
                        self._encoded(label)
                    yield place, variable, spec
                for half in re.findall(r"\{\{\s*([^{}\s:]+)|([^{}\s:]+)(?::\S*)?\s*\}\}", _PLACEHOLDER.sub(" ", line)):
                    if (name := mended("".join(half))) in self._places:
                        raise InputError(f"a brace is missing. Write {{{{ {name} }}}}.")

    def filled(self, design: Sequence[float]) -> bytes:
        return self._fill(self._text, design).encode(*self._codec)

    def filled_lines(self, design: Sequence[float]) -> list[tuple[str, str]]:
        """Fill in the lines that have a placeholder, and return each with its place."""
        lines = ((place, line) for place, line in self._lines() if _PLACEHOLDER.search(line))
        return [(place, mended(self._fill(line, design)).lstrip("\ufeff")) for place, line in lines]

    def _lines(self) -> Iterator[tuple[str, str]]:
        lines = enumerate(re.split(r"\r\n?|\n", self._text), 1)
        return ((f"{self._file}:{number}", line) for number, line in lines if "{{" in line or "}}" in line)

    def _fill(self, text: str, design: Sequence[float]) -> str:
        """Fill in the placeholders in one pass, so that a value is never itself read as one."""

        def value(found: re.Match[str]) -> str:
            d, spec = self._parse(found[1])
            variable = self._variables.items[d]
            text = variable.text(design[d], spec)
            return self._encoded(shortened(design[d]) if not spec and is_too_long(variable, design[d]) else text)

        return _PLACEHOLDER.sub(value, text)

    def _parse(self, inner: str) -> tuple[int, str]:
        """Split a placeholder into its variable's place and its spec. A name may itself hold a colon."""
        inner = unicodedata.normalize("NFC", mended(inner))
        name, _, spec = (inner, "", "") if inner in self._places else inner.rpartition(":")
        if name.strip() not in self._places:
            raise InputError(unknown("variable", name.strip() or inner, self._places))
        return self._places[name.strip()], spec

    def _encoded(self, text: str) -> str:
        try:
            return text.encode("cp1252").decode("ascii", "surrogateescape") if self._windows else text
        except UnicodeError:
            raise InputError(f"this file is in Windows-1252, which cannot hold {text!r}. Save it as UTF-8.") from None
