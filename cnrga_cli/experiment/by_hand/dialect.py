"""New rows for a user's CSV file, written as her own rows are."""

import csv
import io
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

from cnrga_cli.design.lab_table import LabTable
from cnrga_cli.design.variables import Variables
from cnrga_cli.errors import InputError, brief
from cnrga_cli.escapes import spreadsheet_text
from cnrga_cli.text import encoding_of

#: Old DOS programs end a file with it.
END_OF_FILE = b"\x1a"


@dataclass(frozen=True)
class Dialect:
    delimiter: str = ","
    decimal_mark: str = "."
    line_ending: str = os.linesep
    encoding: str = "utf-8"

    @classmethod
    def of(cls, data: bytes, lab_table: LabTable) -> Self:
        """Where no number shows the decimal mark, semicolons go with commas."""
        table = lab_table.table
        if table.delimiter == " ":
            raise InputError(f"{table.name}: spaces part its columns, so it cannot show an empty result. Use commas.")
        encoding = encoding_of(data)
        try:
            text = data.decode(encoding)
        except UnicodeError:
            encoding = "cp1252"
            text = data.decode(encoding, "replace")
        ending = re.search(r"\r\n|\r|\n", text)
        usual_mark = "," if table.delimiter == ";" else "."
        mark = next(iter(lab_table.marks)) if len(lab_table.marks) == 1 else usual_mark
        return cls(table.delimiter, mark, ending[0] if ending else os.linesep, encoding)

    def number(self, text: str) -> str:
        """Three decimals get a fourth, since 1,250 could be taken for thousands."""
        if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) and self.delimiter + self.decimal_mark != ",.":
            text += "0"
        return text.replace(".", self.decimal_mark)

    def encoded(self, rows: Sequence[Sequence[str]]) -> bytes:
        out = io.StringIO()
        csv.writer(out, delimiter=self.delimiter, lineterminator=self.line_ending).writerows(rows)
        try:
            return out.getvalue().encode(self.encoding)
        except UnicodeEncodeError as error:
            character = brief(error.object[error.start])
            raise InputError(f"the table's encoding has no {character}. Save it as CSV UTF-8.") from None

    def after(self, data: bytes, rows: Sequence[Sequence[str]]) -> bytes:
        """What is to follow the data, once that has lost any END_OF_FILE."""
        is_closed = data.endswith(("\n".encode(self.encoding), "\r".encode(self.encoding)))
        return (b"" if is_closed else self.line_ending.encode(self.encoding)) + self.encoded(rows)


def settings_as_text(variables: Variables, design: Sequence[float]) -> list[str]:
    """An inactive variable is blank."""
    active = variables.active_places(design)
    texts = []
    for place, (variable, number) in enumerate(zip(variables.items, design, strict=True)):
        text = variable.text(number) if variable.choices else _without_needless_digits(number)
        texts.append(text if place in active else "")
    return texts


def _without_needless_digits(number: float) -> str:
    text = repr(float(number) + 0.0)
    return f"{Decimal(text).normalize():f}" if 1e-7 <= abs(number) < 1e16 or not number else text


def row_for(design: Sequence[float], variables: Variables, lab_table: LabTable, dialect: Dialect) -> list[str]:
    """With a cell for each of the table's columns."""
    cells = [""] * len(lab_table.table.header)
    for variable, text in zip(variables.items, settings_as_text(variables, design), strict=True):
        cells[lab_table.places[variable.name]] = spreadsheet_text(text) if variable.choices else dialect.number(text)
    return cells
