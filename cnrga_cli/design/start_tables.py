"""The designs in a table, with whatever results it has for them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from cnrga_cli.design import columns
from cnrga_cli.design.columns import Cells
from cnrga_cli.design.journal_file import JournalFile
from cnrga_cli.design.outputs import VALUE, Outputs
from cnrga_cli.design.rules import half_of_last_digit
from cnrga_cli.design.tables import Numbers, Table, read_limited
from cnrga_cli.design.variables import Variables
from cnrga_cli.errors import InputError, brief, located, warn

#: A design's numbers, and its outcome if that is known.
Start = tuple[list[float], list[float] | None]


def of_file(path: Path, variables: Variables, outputs: Outputs) -> Table:
    def test(header: list[str]) -> tuple[bool, int]:
        found = _columns(header, variables, outputs)
        return all(name in found for name in variables.names), len(found)

    return columns.table_of_bytes(path, read_limited(path), test)


def of_journal(journal: JournalFile, output_names: Sequence[str]) -> Table:
    """With its outputs under these names."""
    read_limited(journal.path)
    items = journal.variables.items
    rows = []
    for evaluation in journal.standing_evaluations():
        pairs = zip(items, evaluation.design, strict=True)
        design = [variable.text(number) if variable.choices else number for variable, number in pairs]
        rows.append((evaluation.line, [*evaluation.outcome, *design]))
    return Table(str(journal.path), [*output_names, *journal.variables.names], rows, is_exact=True)


def obeying(design: list[float], variables: Variables, doubts: Sequence[float] = ()) -> list[float]:
    """The design, unless it breaks a rule by more than the `doubts` in its numbers."""
    if rule := variables.broken_rule(variables.nearest(design), doubts):
        raise InputError(f"{variables.describe(variables.nearest(design))} breaks the rule {brief(rule)}.")
    return design


def starts_in(table: Table, variables: Variables, outputs: Outputs) -> dict[int, Start]:
    """By their lines. Whatever is left out or assumed brings a warning."""
    return _Reader(table, variables, outputs).starts()


def outcome_in(numbers: Numbers, cells: Cells, outputs: Outputs) -> list[float] | None:
    """None if the design is still to be evaluated, since a cell is empty. A word for a result is NaN."""
    if outputs.objectives[0] not in cells:
        return None
    outcome = [columns.result_in(numbers, cells, outputs.objectives[0])]
    for name in outputs.names[1:]:
        try:
            outcome.append(columns.result_in(numbers, cells, name) if name in cells else math.nan)
        except InputError:
            if not math.isnan(outcome[0]):
                raise
            outcome.append(math.nan)
    needed = {outputs.names[place]: outcome[place] for place in outputs.needed_places}
    has_failed = any(math.isnan(result) for name, result in needed.items() if name in cells)
    return outcome if has_failed or needed.keys() <= cells.keys() else None


class _Reader:
    def __init__(self, table: Table, variables: Variables, outputs: Outputs) -> None:
        self._table = table
        self._variables = variables
        self._outputs = outputs
        self._choices = {variable.name for variable in variables.items if variable.choices}
        self._places = self._find_columns()
        #: By the reason, what is said of each row that is left out.
        self._left_out = defaultdict[str, list[str]](list)
        self._rows = [*self._named_cells()]
        numeric = [cell for _, cells in self._rows for name, cell in cells.items() if name not in self._choices]
        self._numbers = Numbers(lambda: numeric)

    def _find_columns(self) -> dict[str, int]:
        table = self._table
        found = _columns(table.header, self._variables, self._outputs)
        if missing := [name for name in self._variables.names if name not in found]:
            needed = ", ".join(self._variables.names[:20])
            raise InputError(f"{table.name} has no column {missing[0]}. Its header must name {needed}.")
        objective = self._outputs.objectives[0]
        if objective != VALUE and (values := found.pop(VALUE, None)) and objective not in found:
            warn(f"x0: {table.name} has no column {objective}, so its column `value` is taken for that.")
            found[objective] = values
        return columns.single_places(table, found)

    def starts(self) -> dict[int, Start]:
        starts = {}
        for line, cells in self._rows:
            with located(f"{self._table.name}:{line}"):
                if start := self._start(line, cells):
                    starts[line] = start
        self._warn()
        return starts

    def _start(self, line: int, cells: Cells) -> Start | None:
        variables = self._variables
        outcome = outcome_in(self._numbers, cells, self._outputs)
        if outcome and self._outputs.has_failed(outcome):
            self._left_out["designs that failed"].append(f"line {line} has no number for a result.")
            # cNrBO still learns from it, if its design can be read.
            with suppress(InputError):
                return obeying(variables.design(self._given(cells)), variables, self._doubts(cells)), outcome
            return None
        given = self._given(cells)
        reason = "designs that do not fit the variables"
        try:
            design = variables.design(given)
            if outcome and variables.nearest(design) != design:
                raise InputError("it has more digits than its template writes.")
            reason = "designs that break a rule"
            return obeying(design, variables, self._doubts(cells) if outcome else ()), outcome
        except InputError as error:
            if not any(name in cells for name in self._outputs.names):
                raise
            # An earlier search may have had wider bounds, or other rules.
            self._left_out[reason].append(f"line {line}: {error}")
            return None

    def _warn(self) -> None:
        table = self._table
        for reason, lines in self._left_out.items():
            warn(f"x0: {reason} are left out. {table.name} has {len(lines):,}; {lines[0]}")
        if doubt := columns.warning_on_marks(table, self._numbers):
            warn(f"x0: {doubt}")
        needed = [self._outputs.names[place] for place in self._outputs.needed_places]
        missing = [name for name in needed if name not in self._places]
        others = [name for place, name in enumerate(table.header) if name and place not in self._places.values()]
        if missing and (others or missing != needed or table.is_exact):
            advice = f" If their results are in {' or '.join(map(brief, others[:5]))}, stop now and rename that column."
            warn(
                f"x0: {table.name} has no column `{missing[0]}`, so each of its designs will be evaluated."
                + (advice if others else "")
            )

    def _named_cells(self) -> Iterator[tuple[int, Cells]]:
        items = self._variables.items
        labels = {each.name: each.labels for each in items if each.choices}
        rows, summaries = columns.data_rows(self._table, self._places, labels)
        if summaries:
            self._left_out["rows labelled as a summary"] = summaries
        # pandas writes None as an empty cell.
        unwritten = {each.name: None for each in items if any(choice is None for choice in each.choices)}
        return ((line, unwritten | cells) for line, cells in rows if cells)

    def _given(self, cells: Cells) -> dict[str, Any]:
        """A conditional variable's cell may hold anything while it is inactive."""
        given = {}
        for variable in self._variables.items:
            name = variable.name
            if name not in cells and not variable.when:
                raise InputError(f"{name} is missing.")
            if name in cells:
                given[name] = cells[name]
            if name in cells and not variable.choices:
                with suppress(InputError) if variable.when else nullcontext():
                    given[name] = self._number(cells, name)
        return given

    def _doubts(self, cells: Cells) -> list[float]:
        """By how much each variable may differ from what was written for it."""
        if self._table.is_exact or not self._variables.rules:
            return []
        given = self._given(cells)
        return [
            half_of_last_digit(given[variable.name], cells[variable.name])
            if not variable.grid and isinstance(given.get(variable.name), float)
            else 0.0
            for variable in self._variables.items
        ]

    def _number(self, cells: Cells, name: str) -> float:
        return columns.number_in(self._numbers, cells, name)


def _columns(header: Sequence[str], variables: Variables, outputs: Outputs) -> dict[str, list[int]]:
    return columns.find_columns(header, (*variables.names, *outputs.others, *outputs.objectives, VALUE))
