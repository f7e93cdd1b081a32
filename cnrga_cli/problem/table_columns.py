"""A problem's variables and outputs as the columns of a user's table."""

import math
from collections.abc import Collection

from cnrga_cli.errors import InputError
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.problem.problem import Problem
from cnrga_cli.tables.reader import DataRow, UserTable, WantedColumn


def wanted_columns(problem: Problem, needed_outputs: Collection[str] = ()) -> list[WantedColumn]:
    """List the table's columns. Every variable's is needed, and of the outputs those that are named."""
    columns = []
    for variable in problem.variables.items:
        unit = problem.units.get(variable.name, "")
        is_choice = variable.is_choice if variable.choices else None
        columns.append(WantedColumn(variable.name, True, unit, is_choice, bounds=(variable.low, variable.high)))
    outputs = problem.outputs
    for name in (*outputs.others, *outputs.objectives):
        limits = tuple(side.bound for side in outputs.sides if outputs.names[side.place] == name)
        unit = problem.units.get(name, "")
        columns.append(WantedColumn(name, name in needed_outputs, unit, is_result=True, bounds=limits))
    return columns


def outcome_in(table: UserTable, row: DataRow, outputs: Outputs, objective_column: str) -> list[float] | None:
    """Return None if a result that is needed is still to come. A failure is NaN."""
    first = table.result(row, objective_column)
    if first is None:
        return None
    results: list[float | None] = [first]
    for name in outputs.names[1:]:
        try:
            results.append(table.result(row, name))
        except InputError:
            # Beside a failure, the other cells may hold anything.
            if not math.isnan(first):
                raise
            results.append(math.nan)
    needed = [results[place] for place in outputs.needed_places]
    has_failed = any(result is not None and math.isnan(result) for result in needed)
    if None in needed and not has_failed:
        return None
    return [math.nan if result is None else result for result in results]
