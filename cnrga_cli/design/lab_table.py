"""A table of experiments that someone makes by hand, and keeps as she likes. It is the whole state of her study."""

import math
from dataclasses import dataclass
from pathlib import Path

from cnrga_cli.design import columns, start_tables
from cnrga_cli.design.columns import Cells
from cnrga_cli.design.evaluation import Evaluation, Origin, State
from cnrga_cli.design.outputs import Outputs
from cnrga_cli.design.rules import half_of_last_digit
from cnrga_cli.design.tables import Numbers, Table
from cnrga_cli.design.variable import Variable
from cnrga_cli.design.variables import Variables
from cnrga_cli.errors import InputError, brief, located
from cnrga_cli.phrases import first_few

#: Of each kind of remark on single rows, so many are made.
MOST_REMARKS = 5


@dataclass(frozen=True)
class LabTable:
    table: Table
    #: Where each variable and output stands.
    places: dict[str, int]
    #: Each one's number is its line. One that lacks a result is running.
    rows: list[Evaluation]
    #: The decimal marks that its numbers show.
    marks: set[str]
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


def read_lab_table(path: Path, data: bytes, variables: Variables, outputs: Outputs) -> LabTable:
    """Raises InputError for a cell that cannot be read, since that is a slip to correct."""
    names = [*variables.names, *outputs.names]

    def test(header: list[str]) -> tuple[bool, int]:
        found = columns.find_columns(header, names)
        return all(name in found for name in variables.names), len(found)

    table = columns.table_of_bytes(path, data, test)
    places = columns.single_places(table, columns.find_columns(table.header, names))
    needed = [*variables.names, *(outputs.names[place] for place in outputs.needed_places)]
    if missing := [name for name in needed if name not in places]:
        raise InputError(f"{path} has no column {missing[0]}. Its header must name {', '.join(needed[:20])}.")
    labels = {variable.name: variable.labels for variable in variables.items if variable.choices}
    lines, summaries = columns.data_rows(table, places, labels)
    numbers = Numbers(lambda: [cell for _, cells in lines for name, cell in cells.items() if name not in labels])

    rows = []
    left_out = [f"{summary.removesuffix('.')}, a summary" for summary in summaries]
    failed = []
    for line, cells in ((line, cells) for line, cells in lines if cells):
        try:
            with located(f"{path}:{line}"):
                design = _design(cells, numbers, variables)
                outcome = start_tables.outcome_in(numbers, cells, outputs)
        except _LeftOutError as cause:
            left_out.append(f"line {line}: {cause}")
            continue
        state = State.RUNNING if outcome is None else State.FAILED if outputs.has_failed(outcome) else State.DONE
        word = _word_in(cells, outcome, outputs) if outcome and state is State.FAILED else ""
        rows.append(Evaluation(line, design, Origin.USER, state, outcome or (), word, line))
        failed += [f"line {line} ({brief(word)})"] if word else []

    remarks = [f"{path}: left out: {each}." for each in first_few(left_out, "row", MOST_REMARKS)]
    if failed:
        listing = ", ".join(first_few(failed, "row", MOST_REMARKS))
        remarks.append(f"{path}: counted as failed: {listing}. Leave a result empty while it is under way.")
    if doubt := columns.warning_on_marks(table, numbers):
        remarks.append(f"Warning: {doubt}")
    return LabTable(table, places, rows, numbers.marks, remarks)


def _design(cells: Cells, numbers: Numbers, variables: Variables) -> list[float]:
    def number_of(place: int) -> float:
        return _setting(cells, numbers, variables.items[place])

    if variables.conditions:
        design = variables.conditions.read(number_of)
    else:
        design = [*map(number_of, range(len(variables.items)))]
    doubts = [
        0.0 if variable.grid else half_of_last_digit(number, cells.get(variable.name))
        for variable, number in zip(variables.items, design, strict=True)
    ]
    if rule := variables.broken_rule(design, doubts):
        raise _LeftOutError(f"it breaks the rule {brief(rule)}")
    return design


def _setting(cells: Cells, numbers: Numbers, variable: Variable) -> float:
    """It may lie between two steps, since it says what was really done."""
    if variable.name not in cells:
        raise _LeftOutError(f"{variable.name} is missing")
    if variable.choices:
        return variable.choose(cells[variable.name])
    number = columns.number_in(numbers, cells, variable.name)
    try:
        return variable.number(number)
    except InputError as error:
        if variable.low <= number <= variable.high:
            return number
        raise _LeftOutError(str(error).removesuffix(".")) from None


def _word_in(cells: Cells, outcome: list[float], outputs: Outputs) -> str:
    """What stands for the result of a failure."""
    results = zip(outputs.names, outcome, strict=True)
    return next(str(cells[name]) for name, result in results if math.isnan(result) and name in cells)
