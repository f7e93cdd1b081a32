"""The best design in each of its cases."""

from cnrga_cli.problem.case_outputs import WorstEntry, governing, worst_by_case
from cnrga_cli.report.content import Cell, Column, Table, group, keys, words
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults
from cnrga_cli.report.sections.best_design.tables import number_cell, on_axis

#: With more cases, the first screen has only those that govern, and the whole table is folded.
MOST_SHOWN = 20


def by_case(results: ProblemResults) -> list[Table]:
    """Tabulate each output and its margin in each case. With noise, one evaluation's numbers would mislead."""
    problem = results.problem.definition
    arrays = results.best_arrays
    if not problem.cases or results.outputs.noisy:
        return []
    columns = keys("Case")
    rows = [words(name) for name in problem.cases.names]
    governed: dict[str, list[str]] = {name: [] for name in problem.cases.names}
    for name in results.outputs.names:
        worst = governing(arrays, name, problem)
        is_limited = name in results.outputs.limit_of and results.outputs.limit_of[name].sides
        if worst is None or not (worst.case or is_limited):
            continue
        columns += group(results.problem.label(name), "value", "margin")
        columns.append(Column("at", results.problem.label(name), prose=True))
        for row, in_case in zip(rows, worst_by_case(arrays, name, problem), strict=True):
            row += _cells(results, name, in_case)
        if worst.case and (is_limited or name in results.outputs.objectives):
            governed[worst.case].append(name)
    columns.append(Column("governs", prose=True))
    rows = [[*row, Cell(", ".join(names))] for row, names in zip(rows, governed.values(), strict=True)]
    note = "An array is shown by its worst entry in each case. A negative margin is a violation."
    table = Table(f"Cases of {results.problem.name}", columns, rows, note, detail=len(rows) > MOST_SHOWN)
    if not table.detail:
        return [table]
    title = f"Governing cases of {results.problem.name}"
    return [Table(title, columns, [row for row in rows if row[-1].text], note), table]


def _cells(results: ProblemResults, name: str, worst: WorstEntry) -> list[Cell]:
    limit = results.outputs.limit_of.get(name)
    margin = number_cell(limit.margin(worst.value), 2) if limit and limit.sides else Cell("")
    return [number_cell(worst.value, 4), margin, Cell(on_axis(results.problem, worst))]
