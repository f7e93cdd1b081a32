"""The designs in a table, with whatever results it has for them."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from typing import Any

from cnrga_cli.errors import InputError, brief, warn
from cnrga_cli.problem.outputs import VALUE
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.starts import Start
from cnrga_cli.problem.table_columns import outcome_in, wanted_columns
from cnrga_cli.problem.variables import Variables
from cnrga_cli.storage.journal_file import JournalFile
from cnrga_cli.tables import limits
from cnrga_cli.tables.header import RawTable
from cnrga_cli.tables.numbers import half_of_last_digit
from cnrga_cli.tables.reader import DataRow, Source, UserTable, WantedColumn

_MOST_COLUMNS_SHOWN = 5


def journal_table(journal: JournalFile, output_names: Sequence[str]) -> RawTable:
    """Return the journal's evaluations as a table, with its outputs under these names."""
    name = str(journal.path)
    limits.check_size(
        name, limits.read_limited(journal.path).count(b"\n"), limits.MOST_ROWS, "rows", limits.SPARE_LINES
    )
    lines = []
    for evaluation in journal.standing_evaluations():
        pairs = zip(journal.variables.items, evaluation.design, strict=True)
        design = [variable.text(number) if variable.choices else number for variable, number in pairs]
        lines.append((evaluation.line, [*evaluation.outcome, *design]))
    return RawTable(name, [*output_names, *journal.variables.names], lines)


def obeying(design: list[float], variables: Variables, doubts: Sequence[float] = ()) -> list[float]:
    """Return the design, unless it breaks a rule by more than the `doubts` in its numbers."""
    rule = variables.broken_rule(variables.nearest(design), doubts) if variables.rules else ""
    if rule:
        raise InputError(f"{variables.describe(variables.nearest(design))} breaks the rule {brief(rule)}.")
    return design


def starts_in(source: Source, problem: Problem, is_exact: bool) -> dict[int, Start]:
    """Return the designs by their lines, and warn of whatever is left out or assumed.

    A table `is_exact` if its numbers have all their digits, as a journal's do.
    """
    return _RowReader(source, problem, is_exact).starts()


class _RowReader:
    def __init__(self, source: Source, problem: Problem, is_exact: bool) -> None:
        self._variables = problem.variables
        self._outputs = problem.outputs
        self._is_exact = is_exact
        objective = self._outputs.objectives[0]
        columns = wanted_columns(problem)
        table = UserTable(source, columns)
        self._objective_column = objective
        if objective not in table.places and VALUE not in (*self._outputs.names, *self._variables.names):
            stand_in = WantedColumn(VALUE, False, problem.units.get(objective, ""), is_result=True)
            table = UserTable(source, [*columns, stand_in])
            if VALUE in table.places:
                warn(f"x0: {table.name} has no column {objective}, so its column `value` is taken for that.")
                self._objective_column = VALUE
        self._table = table
        #: By the reason, what is said of each row that is left out.
        self._left_out = defaultdict[str, list[str]](list)

    def starts(self) -> dict[int, Start]:
        # pandas writes None as an empty cell.
        unwritten = {each.name: None for each in self._variables.items if any(one is None for one in each.choices)}
        starts = {}
        for line, cells in self._table.rows:
            start = self._start(DataRow(line, unwritten | cells)) if cells else None
            if start:
                starts[line] = start
        self._warn()
        return starts

    def _start(self, row: DataRow) -> Start | None:
        variables = self._variables
        outcome = outcome_in(self._table, row, self._outputs, self._objective_column)
        if outcome and self._outputs.has_failed(outcome):
            self._left_out["designs that failed"].append(f"line {row.line} has no number for a result.")
            # cNrBO still learns from it, if its design can be read.
            with suppress(InputError):
                return obeying(variables.design(self._given(row)), variables, self._doubts(row)), outcome
            return None

        given = self._given(row)
        reason = "designs that do not fit the variables"
        try:
            design = variables.design(given)
            pairs = zip(variables.items, design, strict=True)
            if outcome and any(variable.rounding and variable.nearest(number) != number for variable, number in pairs):
                raise InputError("it has more digits than its template writes.")
            if outcome and variables.is_between_stock_values(design):
                return design, outcome
            reason = "designs that break a rule"
            return obeying(design, variables, self._doubts(row) if outcome else ()), outcome
        except InputError as error:
            if not any(name in row.cells for name in (self._objective_column, *self._outputs.names)):
                raise self._table.error(row, str(error)) from None
            # An earlier search may have had wider bounds, or other rules.
            self._left_out[reason].append(f"line {row.line}: {error}")
            return None

    def _given(self, row: DataRow) -> dict[str, Any]:
        """Return the variables' values by name. The cell of one that is inactive may hold anything."""
        given = {}
        for variable in self._variables.items:
            name = variable.name
            if name in row.cells:
                given[name] = row.cells[name]
            if not (variable.choices and name in row.cells):
                with suppress(InputError) if variable.when else nullcontext():
                    given[name] = self._table.number(row, name)
        return given

    def _doubts(self, row: DataRow) -> list[float]:
        """Return by how much each variable may differ from what was written for it."""
        if self._is_exact or not self._variables.rules:
            return []
        given = self._given(row)
        return [
            half_of_last_digit(given[variable.name], row.cells[variable.name])
            if not variable.grid and isinstance(given.get(variable.name), float)
            else 0.0
            for variable in self._variables.items
        ]

    def _warn(self) -> None:
        table = self._table
        for remark in table.remarks():
            warn(f"x0: {remark}")
        for reason, lines in self._left_out.items():
            warn(f"x0: {reason} are left out. {table.name} has {len(lines):,}; {lines[0]}")
        needed = [self._objective_column, *(self._outputs.names[place] for place in self._outputs.needed_places[1:])]
        missing = [name for name in needed if name not in table.places]
        read = {*table.places.values()}
        others = [name for place, name in enumerate(table.header) if name and place not in read]
        if missing and (others or missing != needed or self._is_exact):
            candidates = " or ".join(map(brief, others[:_MOST_COLUMNS_SHOWN]))
            advice = f" If their results are in {candidates}, stop now and rename that column." if others else ""
            warn(f"x0: {table.name} has no column `{missing[0]}`, so each of its designs will be evaluated.{advice}")
