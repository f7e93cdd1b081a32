"""Cases from a user's table: one that lists them, or the measurements of a fit."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cnrga_cli.errors import InputError, located
from cnrga_cli.problem.cases import NAME_COLUMN, Cases, check_count
from cnrga_cli.problem.variable import is_number
from cnrga_cli.tables.header import HeaderTest, find_columns, without_unit
from cnrga_cli.tables.numbers import NUMERIC
from cnrga_cli.tables.reader import (
    DataRow,
    Source,
    UserTable,
    WantedColumn,
    file_source,
    frame_table,
    is_any_text,
    table_source,
)


def read_cases(given: Any, units: Mapping[str, str]) -> Cases:
    """Read `cases` from a mapping, a DataFrame or a file."""
    with located("cases"):
        if isinstance(given, str | os.PathLike):
            return _listed_in(file_source(Path(given)), units)
        if hasattr(given, "itertuples"):
            return _listed_in(table_source(frame_table(given)), units)
        return Cases.of([*given.items()] if isinstance(given, Mapping) else [])


def _listed_in(source: Source, units: Mapping[str, str]) -> Cases:
    raw = source(HeaderTest([NAME_COLUMN]))
    name_places = find_columns(raw.header, [NAME_COLUMN]).get(NAME_COLUMN)
    if not name_places:
        raise InputError(f"{raw.name} has no column `{NAME_COLUMN}`, with a name for each row.")
    names = [without_unit(cell) for place, cell in enumerate(raw.header) if cell and place not in name_places]
    columns = parameter_columns(source, names, units)
    table = UserTable(source, [WantedColumn(NAME_COLUMN, is_choice=is_any_text), *columns])
    rows = [row for row in table.rows if row.cells]
    check_count(len(rows))
    for row in rows:
        if NAME_COLUMN not in row.cells:
            raise table.error(row, "the case has no name.")
    return Cases.of([(row.cells[NAME_COLUMN], values_in(table, row, columns)) for row in rows])


def parameter_columns(source: Source, names: Sequence[str], units: Mapping[str, str]) -> list[WantedColumn]:
    """Describe the columns of the cases' parameters. One holds numbers if most of its cells are, and else text."""
    as_text = UserTable(source, [WantedColumn(name, is_choice=is_any_text) for name in names])
    columns = []
    for name in names:
        cells = [row.cells[name] for row in as_text.rows if name in row.cells]
        numbers = sum(
            NUMERIC.fullmatch(cell) is not None if isinstance(cell, str) else is_number(cell) for cell in cells
        )
        columns.append(
            WantedColumn(name, unit=units.get(name, ""), is_choice=None if 2 * numbers > len(cells) else is_any_text)
        )
    return columns


def values_in(table: UserTable, row: DataRow, columns: Sequence[WantedColumn]) -> dict[str, Any]:
    """Read the values of a row's case."""
    for column in columns:
        if column.name not in row.cells:
            raise table.error(row, f"the case lacks a value for {column.name}.")
    return {each.name: row.cells[each.name] if each.is_choice else table.number(row, each.name) for each in columns}


def name_of_case(values: Mapping[str, Any]) -> str:
    """Name a case after its values, as in T=310."""
    return " ".join(
        f"{name}={repr(float(value) + 0.0).removesuffix('.0') if is_number(value) else value}"
        for name, value in values.items()
    )
