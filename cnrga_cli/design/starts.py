"""`x0`: designs to start from, with their values where those are known. They may be given, or read from a file."""

import csv
import hashlib
import math
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from cnrga_cli.design.journal_file import JournalFile, Row
from cnrga_cli.design.variables import Variables
from cnrga_cli.errors import InputError, brief, warn
from cnrga_cli.text import decode, read_number

#: A design's numbers, and its value followed by its constraints.
Start = tuple[list[float], list[float] | None]


@dataclass(frozen=True)
class Starts:
    #: No design comes twice.
    items: tuple[Start, ...]

    @classmethod
    def of(cls, given: Iterator[Start]) -> Self:
        distinct: dict[tuple[float, ...], Start] = {}
        for design, outcome in given:
            if outcome is not None or tuple(design) not in distinct:
                distinct[tuple(design)] = design, outcome
        if not distinct:
            raise InputError("there is no design in it.")
        return cls(tuple(distinct.values()))

    @property
    def single(self) -> list[float] | None:
        """The design, if there is just one and it is still to be evaluated."""
        return self.items[0][0] if len(self.items) == 1 and self.items[0][1] is None else None

    @property
    def settings(self) -> list[float] | str:
        return self.single or f"{len(self.items)} designs, {hashlib.sha256(repr(self.items).encode()).hexdigest()[:16]}"


def read_starts(given: Any, variables: Variables, fingerprint: str | None = None) -> Starts:
    """From a design, several designs or a file. The `fingerprint` is the model's, to compare with a journal's."""
    try:
        if isinstance(given, str | os.PathLike):
            return Starts.of(_read_file(Path(given), variables, fingerprint))
        if hasattr(given, "to_dict") and hasattr(given, "columns"):
            given = given.to_dict("records")
        listed = not isinstance(given, Mapping) and hasattr(given, "__len__") and len(given)
        several = listed and all(hasattr(item, "__len__") and not isinstance(item, str) for item in given)
        return Starts.of((variables.design(design), None) for design in (given if several else [given]))
    except InputError as error:
        raise InputError(f"x0: {error}") from None


def _read_file(path: Path, variables: Variables, fingerprint: str | None) -> Iterator[Start]:
    try:
        text = decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(f"{path} is not text. Save it as CSV.") from None
    is_journal = "# cnrga journal " in text[:200]
    skipped = []
    for line, cells in _journal_rows(path, fingerprint) if is_journal else _table_rows(path, text, variables):
        known = cells.get("value") is not None
        try:
            if missing := [
                name for name in (*variables.names, *variables.constraints * known) if cells.get(name) is None
            ]:
                raise InputError(f"{missing[0]} is missing.")
            outcome = [cells[name] for name in ("value", *variables.constraints)] if known else None
            try:
                design = variables.design({name: cells[name] for name in variables.names})
            except InputError as error:
                if not known:
                    raise
                # An earlier search may have had wider bounds.
                skipped.append(f"line {line}: {error}")
                continue
        except InputError as error:
            raise InputError(f"{path}:{line}: {error}") from None
        if outcome is None or not any(map(math.isnan, outcome)):
            yield design, outcome
    if skipped:
        warn(f"x0: {len(skipped):,} designs in {path} do not fit the variables, and are left out; {skipped[0]}")


def _journal_rows(path: Path, fingerprint: str | None) -> Iterator[tuple[int, dict[str, Any]]]:
    journal = JournalFile(path)
    if fingerprint and (journal.settings or {}).get("fingerprint") not in (None, fingerprint):
        warn(f"x0: {path} was made with another version of the model. Its values are taken as they are.")
    layout = journal.variables
    for row in journal.whole_rows():
        assert isinstance(row, Row)
        values = (v.text(number) if v.choices else number for v, number in zip(layout.items, row.point, strict=True))
        yield row.line, dict(zip(("value", *layout.constraints, *layout.names), (*row.outcome, *values), strict=True))


def _table_rows(path: Path, text: str, variables: Variables) -> Iterator[tuple[int, dict[str, Any]]]:
    """The header is the first line that names every variable; it shows the delimiter. Other columns are ignored."""
    lines, wanted = (
        text.split("\n"),
        {_bare(name): name for name in (*variables.names, *variables.constraints, "value")},
    )
    tries = ((number, mark) for number in range(min(len(lines), 50)) for mark in ",;\t|")
    headers = [(n, mark, [wanted.get(_bare(cell)) for cell in _split(lines[n], mark)]) for n, mark in tries]
    start, mark, names = max(headers, key=lambda header: len(set(header[2]) - {None}))
    if missing := [name for name in variables.names if name not in names]:
        raise InputError(f"{path} has no column {missing[0]}. Its header must name {', '.join(variables.names[:20])}.")
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{path} has two columns {twice[0]}.")
    choices = {variable.name for variable in variables.items if variable.choices}
    rows = csv.reader(lines[start + 1 :], delimiter=mark, skipinitialspace=True)
    try:
        table = [(start + 1 + rows.line_num, [cell.strip() for cell in row]) for row in rows]
    except csv.Error as error:
        raise InputError(f"{path} is not CSV: {error}.") from None
    numeric = [c for _, row in table for name, c in zip(names, row, strict=False) if name and name not in choices]
    decimal = _decimal_mark(path, numeric)
    for line, row in table:
        if any(row[len(names) :]):
            raise InputError(f"{path}:{line}: there are more cells than columns. Look for a stray {mark!r}.")
        cells: dict[str, Any] = {name: cell for name, cell in zip(names, row, strict=False) if name and cell}
        for name in set(cells) - choices:
            try:
                digits = re.sub(r"[\s'’]", "", cells[name].replace("−", "-")).replace(
                    "." if decimal == "," else ",", ""
                )
                cells[name] = read_number(digits.replace(",", "."))
            except ValueError:
                raise InputError(f"{path}:{line}: {name} is {brief(cells[name])}, which is no number.") from None
        if cells:
            yield line, cells


def _decimal_mark(path: Path, cells: list[str]) -> str:
    """A mark that cannot be parting thousands decides it for the whole file."""
    marked = [cell.lstrip("+-−") for cell in cells if re.search(r"\d[.,]\d", cell)]
    sure = {
        max(".,", key=cell.rfind) for cell in marked if not re.fullmatch(r"[1-9]\d{0,2}(([.,])\d{3})(\2\d{3})*", cell)
    }
    if len(sure) > 1 or (not sure and any("," in cell for cell in marked)):
        raise InputError(f"{path}: its commas are ambiguous. Write decimal points, and no thousands separators.")
    return sure.pop() if sure else "."


def _split(line: str, mark: str) -> list[str]:
    return next(csv.reader([line.replace("\0", "")], delimiter=mark, skipinitialspace=True), [])


def _bare(name: str) -> str:
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFC", name).strip(" '")).casefold()
