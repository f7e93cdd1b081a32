"""Writing new rows as a user's own rows are written, and so that a spreadsheet in any locale leaves them alone."""

import csv
import io
import os
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

from cnrga_cli.errors import InputError, brief
from cnrga_cli.escapes import spreadsheet_text
from cnrga_cli.tables.byte_streams import encoding_of
from cnrga_cli.tables.decoding import decoded
from cnrga_cli.tables.numbers import read_number
from cnrga_cli.tables.reader import UserTable

#: A spreadsheet shows a longer whole number with an exponent.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,10})(\.\d{0,8}[1-9])?")
#: The letters that may stand in what a spreadsheet takes for a number, a date or a time.
_LETTERS_OF_NUMBERS = re.compile(
    r"(?i)(jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*|(?<=[\d ])([ap]m?$|[et](?=[-+\d]))"
)


@dataclass(frozen=True)
class Dialect:
    delimiter: str = ","
    decimal_mark: str = "."
    line_ending: str = os.linesep
    #: One that writes no byte-order mark.
    encoding: str = "utf-8"

    @classmethod
    def of(cls, data: bytes, table: UserTable) -> Self:
        """Find how a table is written. Where no number shows the decimal mark, semicolons go with commas."""
        if table.delimiter == " ":
            raise InputError(f"{table.name}: spaces part its columns, so it cannot show an empty result. Use commas.")
        text, encoding = decoded(data)
        ending = re.search(r"\r\n|\r|\n", text)
        marks = table.decimal_marks
        mark = next(iter(marks)) if len(marks) == 1 else "," if table.delimiter == ";" else "."
        line_ending = ending[0] if ending else os.linesep
        return cls(table.delimiter, mark, line_ending, encoding if encoding == "cp1252" else encoding_of(data))

    def number(self, text: str) -> str:
        """Write a number. Three decimals get a fourth, since some locale would take 0.178 or 1,250 for thousands."""
        if re.fullmatch(r"-?\d+\.\d{3}", text):
            text += "0"
        return text.replace(".", self.decimal_mark)

    def label(self, text: str, all_labels: Collection[str]) -> str:
        """Write a label.

        An apostrophe keeps a spreadsheet from taking 1.10, 3/4 or 5% for a number, a date or a time.
        """
        if _PLAIN_NUMBER.fullmatch(text) and sum(_is_equal(text, other) for other in all_labels) == 1:
            return self.number(text)
        has_other_letters = re.search(r"[^\W\d_]", _LETTERS_OF_NUMBERS.sub("", text))
        return f"'{text}" if re.search(r"\d", text) and not has_other_letters else spreadsheet_text(text)

    def encoded(self, rows: Sequence[Sequence[str]]) -> bytes:
        out = io.StringIO()
        csv.writer(out, delimiter=self.delimiter, lineterminator=self.line_ending).writerows(rows)
        try:
            return out.getvalue().encode(self.encoding)
        except UnicodeEncodeError as error:
            character = brief(error.object[error.start])
            raise InputError(f"the table's encoding has no {character}. Save it as CSV UTF-8.") from None

    def after(self, data: bytes, rows: Sequence[Sequence[str]]) -> bytes:
        """Return the bytes that add these rows to the data."""
        is_closed = data.endswith(("\n".encode(self.encoding), "\r".encode(self.encoding)))
        return (b"" if is_closed else self.line_ending.encode(self.encoding)) + self.encoded(rows)


def shortest_text(number: float) -> str:
    """Write a number with no needless digit, and with no exponent unless it is tiny or huge."""
    text = repr(float(number) + 0.0)
    return f"{Decimal(text).normalize():f}" if 1e-7 <= abs(number) < 1e16 or not number else text


def _is_equal(number: str, other: str) -> bool:
    with suppress(ValueError):
        return read_number(number) == read_number(other.replace(",", "."))
    return False
