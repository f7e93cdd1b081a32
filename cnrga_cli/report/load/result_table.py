"""Reading another tool's results from a tidy table, which has a row for each run or for each of its checkpoints."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from cnrga_cli.errors import InputError, brief
from cnrga_cli.escapes import from_spreadsheet, printable
from cnrga_cli.problem.outputs import SIGNS
from cnrga_cli.tables.reader import DataRow, UserTable, WantedColumn, file_source, is_any_text

_EXPECTED = "A table of results needs the columns algorithm, function, value or error, and seed or run."


_COLUMNS = (
    *(WantedColumn(name, is_choice=is_any_text) for name in ("algorithm", "function")),
    *(WantedColumn(name, is_needed=False, is_choice=is_any_text) for name in ("seed", "run", "direction")),
    *(WantedColumn(name, is_needed=False, is_result=True) for name in ("value", "error")),
    *(WantedColumn(name, is_needed=False) for name in ("dimension", "evaluations")),
)


class TableRow(NamedTuple):
    #: Each is NaN if the table lacks its column, or if the run failed.
    value: float
    error: float


@dataclass
class TabledRun:
    algorithm: str
    function: str
    #: 0 if the table does not say.
    dimension: int
    #: Its `seed` and `run`, as far as the table has them.
    name: str
    has_values: bool
    has_errors: bool
    #: "min" or "max", or empty if the table does not say.
    direction: str
    #: By the evaluations spent, which are 0 if the table does not say.
    rows: dict[int, TableRow] = field(default_factory=dict)


def read_runs(paths: list[Path], warnings: list[str]) -> list[TabledRun]:
    runs: dict[tuple[str, str, int, str], TabledRun] = {}
    for path in paths:
        table = _open(path)
        rows = [row for row in table.rows if len(row.cells) > 1]  # A note at the end has one cell.
        if not rows:
            raise InputError(f"{path} has no results below its header.")
        for row in rows:
            new = _run_of(table, row)
            run = runs.setdefault((new.algorithm, new.function, new.dimension, new.name), new)
            evaluations = _count(table, row, "evaluations")
            if evaluations in run.rows:
                raise table.error(
                    row,
                    f"{run.algorithm} on {run.function} has the run {run.name} twice. Tell the two apart by their "
                    "function, dimension, seed, run or evaluations.",
                )
            run.rows[evaluations] = TableRow(_result(table, row, "value"), _result(table, row, "error"))
        warnings += table.remarks()
    return [*runs.values()]


def _open(path: Path) -> UserTable:
    try:
        table = UserTable(file_source(path), _COLUMNS, one_of=("value", "error"))
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}.") from None
    for first, second in (("value", "error"), ("seed", "run")):
        if first not in table.places and second not in table.places:
            raise InputError(f"{path} has no column {first} or {second}. {_EXPECTED}")
    return table


def _run_of(table: UserTable, row: DataRow) -> TabledRun:
    direction = _text(table, row, "direction").lower() if "direction" in table.places else ""
    if direction and direction not in SIGNS:
        raise table.error(row, f"direction is {brief(direction)}. Expected min or max.")
    function = _text(table, row, "function")
    number = re.fullmatch(r"[fF]?0*(\d+)", function)
    return TabledRun(
        algorithm=_text(table, row, "algorithm"),
        function=f"f{number[1]}" if number else function,
        dimension=_count(table, row, "dimension"),
        name=" ".join(_text(table, row, name) for name in ("seed", "run") if name in table.places),
        has_values="value" in table.places,
        has_errors="error" in table.places,
        direction=direction,
    )


def _text(table: UserTable, row: DataRow, name: str) -> str:
    if name not in row.cells:
        raise table.error(row, f"{name} is missing.")
    text = printable(from_spreadsheet(str(row.cells[name]).strip()))
    # A spreadsheet or a DataFrame may give a whole number decimals.
    return re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", text)


def _count(table: UserTable, row: DataRow, name: str) -> int:
    if name not in table.places:
        return 0
    number = table.number(row, name)
    if not (1 <= number < 2**63 and float(number).is_integer()):
        raise table.error(row, f"{name} is {brief(row.cells[name])}. Expected a whole number from 1 up.")
    return int(number)


def _result(table: UserTable, row: DataRow, name: str) -> float:
    if name not in table.places:
        return math.nan
    result = table.result(row, name)
    if result is None:
        raise table.error(row, f"{name} is missing. For a run that failed, write `failed`.")
    return result
