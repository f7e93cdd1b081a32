"""Reading the table of experiments that someone makes by hand. It is the whole state of her study."""

import math
from dataclasses import dataclass
from pathlib import Path

from cnrga_cli.errors import InputError, brief
from cnrga_cli.phrases import first_few
from cnrga_cli.problem.evaluation import Evaluation, Origin, State
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.table_columns import outcome_in, wanted_columns
from cnrga_cli.problem.variable import Variable
from cnrga_cli.problem.variables import Variables
from cnrga_cli.tables.numbers import half_of_last_digit
from cnrga_cli.tables.reader import DataRow, UserTable, bytes_source

#: The most rows that one kind of remark names.
MOST_REMARKS = 5


@dataclass(frozen=True)
class LabTable:
    table: UserTable
    #: Each one's number is its line. One that lacks a result is running.
    rows: list[Evaluation]
    #: On whatever was left out or assumed.
    remarks: list[str]

    @property
    def ended(self) -> list[Evaluation]:
        return [row for row in self.rows if row.state is not State.RUNNING]

    @property
    def under_way(self) -> list[Evaluation]:
        return [row for row in self.rows if row.state is State.RUNNING]


class _LeftOutError(Exception):
    """The row can be read, but is no design of this problem."""


def read_lab_table(path: Path, data: bytes, problem: Problem) -> LabTable:
    """Read the experiments of a table.

    Raises InputError for a cell that cannot be read, since that is a slip to correct.
    """
    outputs = problem.outputs
    needed_outputs = [outputs.names[place] for place in outputs.needed_places]
    table = UserTable(bytes_source(path, data), wanted_columns(problem, needed_outputs))
    rows = []
    left_out = []
    failed = []
    for row in (row for row in table.rows if row.cells):
        outcome = outcome_in(table, row, outputs, outputs.objectives[0])
        try:
            design = _design(table, row, problem.variables, has_result=outcome is not None)
        except _LeftOutError as cause:
            left_out.append(f"line {row.line}: {cause}")
            continue
        if outcome is None:
            rows.append(Evaluation(row.line, design, Origin.USER, State.RUNNING, (), "", row.line))
        elif outputs.has_failed(outcome):
            results = zip(outputs.names, outcome, strict=True)
            word = next(str(row.cells[name]) for name, result in results if math.isnan(result) and name in row.cells)
            rows.append(Evaluation(row.line, design, Origin.USER, State.FAILED, outcome, word, row.line))
            failed.append(f"line {row.line} ({brief(word)})")
        else:
            rows.append(Evaluation(row.line, design, Origin.USER, State.DONE, outcome, "", row.line))

    remarks = [remark[0].upper() + remark[1:] for remark in table.remarks()]
    remarks += [f"{path}: left out: {each}." for each in first_few(left_out, "row", MOST_REMARKS)]
    if failed:
        listing = ", ".join(first_few(failed, "row", MOST_REMARKS))
        remarks.append(f"{path}: counted as failed: {listing}. Leave a result empty while it is under way.")
    return LabTable(table, rows, remarks)


def _design(table: UserTable, row: DataRow, variables: Variables, has_result: bool) -> list[float]:
    def number_of(place: int) -> float:
        variable = variables.items[place]
        if variable.name not in row.cells and not has_result:
            raise _LeftOutError(f"{variable.name} is missing")
        return _setting(table, row, variable)

    if variables.conditions:
        design = variables.conditions.read(number_of)
    else:
        design = [*map(number_of, range(len(variables.items)))]
    if not variables.rules:
        return design
    doubts = [
        0.0 if variable.grid else half_of_last_digit(number, row.cells.get(variable.name))
        for variable, number in zip(variables.items, design, strict=True)
    ]
    if rule := variables.broken_rule(design, doubts):
        raise _LeftOutError(f"it breaks the rule {brief(rule)}")
    return design


def _setting(table: UserTable, row: DataRow, variable: Variable) -> float:
    """Read a variable's setting. It may lie between two steps, since it says what was really done."""
    if variable.choices and variable.name in row.cells:
        try:
            return variable.choose(row.cells[variable.name])
        except InputError as error:
            raise table.error(row, str(error)) from None
    number = table.number(row, variable.name)
    try:
        return variable.number(number)
    except InputError as error:
        if variable.low <= number <= variable.high:
            return number
        raise _LeftOutError(str(error).removesuffix(".")) from None
