"""The best design with its limits, the failures, and other good designs."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from cnrga_cli.arrays import Integers
from cnrga_cli.phrases import counted, listed
from cnrga_cli.problem.case_outputs import WorstEntry, case_with_nan, governing
from cnrga_cli.problem.entries import Arrays
from cnrga_cli.problem.variable import Variable
from cnrga_cli.problem.variables import Variables
from cnrga_cli.report.cells import plain
from cnrga_cli.report.content import Cell, Column, Table, keys, words
from cnrga_cli.report.load.best_designs import Design
from cnrga_cli.report.load.journals import FAILED, FEASIBLE
from cnrga_cli.report.sections.best_design.local_models import shares
from cnrga_cli.report.sections.best_design.margins import margins
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults
from cnrga_cli.storage.plan import ProblemEntry

MOST_VARIABLES = 100
_MOST_CAUSES = 5
_MOST_MEASUREMENTS = 3
MOST_OTHERS = 3
#: Another design is listed only if its objective lies within this share of the best one's.
NEARLY_AS_GOOD = 0.1
#: Designs differ clearly if a variable does by this share of its range, or a choice does.
CLEARLY = 0.2


def number_cell(value: float, digits: int = 6) -> Cell:
    return Cell(plain(value, digits), value)


def setting_cell(variable: Variable, number: float) -> Cell:
    """Format a variable's value.

    A real one gets four digits, and more where its range is narrow. NaN means inactive.
    """
    if math.isnan(number):
        return Cell("")
    if variable.grid or variable.is_fixed:
        return Cell(variable.text(number), None if variable.choices else number)
    narrow = math.log10(max(abs(number) / (variable.high - variable.low), 1))
    return number_cell(number, 4 + math.ceil(narrow))


def setting_rows(problem: ProblemEntry, variables: Variables, designs: list[list[float]]) -> list[list[Cell]]:
    """Return a label and a cell a design for each of the first variables that is active in any of the designs."""
    columns = zip(*map(variables.blanked, designs), strict=True)
    return [
        [Cell(problem.label(variable.name)), *(setting_cell(variable, number) for number in column)]
        for variable, column in zip(variables.items[:MOST_VARIABLES], columns, strict=False)
        if not np.isnan(column).all()
    ]


def range_cell(results: ProblemResults, place: int) -> Cell:
    variable = results.variables.items[place]
    span = "" if variable.choices else f"{plain(variable.low)} to {plain(variable.high)}"
    remark = {-1: f"at the bottom of {span}", 0: span, 1: f"at the top of {span}"}[results.ends.get(place, 0)]
    return Cell("fixed" if variable.is_fixed else remark)


def worst_of(results: ProblemResults, name: str, arrays: Arrays) -> WorstEntry | None:
    """Return an array's worst entry. With noise, the number that a report shows is no single entry."""
    return None if results.outputs.noisy else governing(arrays, name, results.problem.definition)


def on_axis(problem: ProblemEntry, worst: WorstEntry) -> str:
    """Name the entry's place by its axis, as in "frequency = 1500 Hz"."""
    if worst.axis is None:
        return ""
    axis, place = worst.axis
    return f"{axis} = {plain(place, 4)} {problem.units.get(axis, '')}".strip()


def place_text(results: ProblemResults, name: str, arrays: Arrays) -> str:
    """Say in which case and at which entry an output is worst, as far as it has them."""
    worst = worst_of(results, name, arrays)
    if worst is None:
        return ""
    index = "" if worst.place is None else f"index {worst.place:,}"
    return ", ".join(filter(None, [worst.case, on_axis(results.problem, worst), index]))


def _objectives_place(results: ProblemResults, name: str) -> Cell:
    worst = worst_of(results, name, results.best_arrays)
    text = place_text(results, name, results.best_arrays)
    return Cell(f"worst {'in' if worst.case else 'at'} {text}", worst.place) if worst and text else Cell("")


def _place_cells(results: ProblemResults, name: str) -> list[Cell]:
    """Return the cells for the case that governs, the place on the axis and the index."""
    worst = worst_of(results, name, results.best_arrays)
    if worst is None:
        return words("", "", "")
    case = worst.case or ("all alike" if results.problem.definition.cases else "")
    index = Cell("") if worst.place is None else Cell(f"{worst.place:,}", worst.place)
    return [*words(case, on_axis(results.problem, worst)), index]


def as_measured(results: ProblemResults, place: int) -> str:
    """List the best design's own results for the output at this place, or give their mean if they are many."""
    values = results.best_as_measured[:, place].tolist()
    if len(values) > _MOST_MEASUREMENTS:
        return f"{plain(sum(values) / len(values), 4)} in the mean of {len(values):,}"
    return listed([*map(plain, values)]) if values else ""


def _with_measurements(results: ProblemResults, table: Table, outputs: list[str]) -> Table:
    """With noise, add a column of what was measured beside the estimates. The first rows are of these outputs."""
    if not results.outputs.noisy:
        return table
    rows = []
    for row, name in zip_longest(table.rows, outputs):
        text = as_measured(results, results.outputs.names.index(name)) if name else ""
        rows.append([*row[:2], Cell(text), *row[2:]])
    return replace(table, columns=[*table.columns[:2], Column("measured"), *table.columns[2:]], rows=rows)


def _is_estimated(results: ProblemResults, best: Design) -> bool:
    return results.outputs.noisy and not math.isnan(best.found.standard_error)


def source(results: ProblemResults, best: Design) -> list[str]:
    """Say in sentences where the design comes from."""
    if results.problem.has_table:
        lines = [str(row.line) for row in results.its_evaluations.rows if row.design == results.numbers]
        return [f"From line{'s' if len(lines) > 1 else ''} {listed(lines)} of {results.problem.settings['table']}."]
    run = f"{best.run.algorithm.title}, seed {best.run.seed}{'' if best.ending else ', unfinished'}"
    return ["From x0."] if results.is_from_x0 else [f"Found by {run}.", *_median_run(results, best)]


def design(results: ProblemResults, best: Design) -> Table:
    found = best.found
    rows = [
        [
            Cell(results.problem.objective_label()),
            number_cell(found.value, best.digits),
            _objectives_place(results, results.outputs.objectives[0]),
        ]
    ]
    for objective, value in zip(results.outputs.objectives[1:], found.outcome[1:], strict=False):
        rows.append(
            [
                Cell(results.problem.label(objective)),
                number_cell(value),
                _objectives_place(results, objective),
            ]
        )
    if _is_estimated(results, best):
        rows.append([Cell("standard error"), number_cell(abs(found.standard_error), 2), Cell("")])
    for place in results.active[:MOST_VARIABLES]:
        variable = results.variables.items[place]
        name = Cell(results.problem.label(variable.name))
        rows.append([name, setting_cell(variable, results.numbers[place]), range_cell(results, place)])
    title = f"{'No feasible design; the nearest' if found.violation else 'Best design'} for {results.problem.name}"
    notes = source(results, best)
    if len(results.active) > MOST_VARIABLES:
        notes.append(f"These are the first {MOST_VARIABLES} of {len(results.active):,} variables.")
    table = Table(title, [*keys("Name"), Column("at this design"), Column("range", prose=True)], rows, " ".join(notes))
    objectives = [*results.outputs.objectives[: len(found.outcome)]]
    return _with_measurements(results, table, objectives) if _is_estimated(results, best) else table


def _median_run(results: ProblemResults, best: Design) -> Iterator[str]:
    """Describe the median of the finished runs that differ from the best one only in their seed."""
    alike = [
        each.found for each in results.designs if each.ending and replace(each.run, seed=best.run.seed) == best.run
    ]
    alike.sort(key=lambda found: found.merit)
    if len(alike) > 1:
        better = alike[(len(alike) - 1) // 2]
        worse = alike[len(alike) // 2]
        median = "infeasible" if worse.violation else plain(better.value / 2 + worse.value / 2)
        yield f"The median of its {len(alike)} runs is {median}."


def limits(results: ProblemResults, best: Design) -> Table:
    outputs = results.outputs
    rows = []
    names = [margin.name for margin in margins(results)]
    for margin in margins(results):
        state = "violated" if margin.room < 0 else "active" if margin.is_active else "holds"
        label = Cell(results.problem.label(margin.name))
        limit = Cell(str(outputs.limit_of[margin.name]))
        rows.append(
            [
                label,
                number_cell(margin.output, 3 if _is_estimated(results, best) else 6),
                limit,
                number_cell(margin.room, 2),
                Cell(state),
                *_place_cells(results, margin.name),
            ]
        )
    for name, output in zip(outputs.names, best.found.outcome, strict=False):
        if name in outputs.others and not outputs.limit_of[name].sides:
            names.append(name)
            rows.append(
                [
                    Cell(results.problem.label(name)),
                    number_cell(output),
                    *words(outputs.limit_of[name], "", ""),
                    *_place_cells(results, name),
                ]
            )
    columns = [
        *keys("Output"),
        *map(Column, ("at this design", "limit", "margin")),
        *keys("state", "governing case", "at"),
    ]
    columns.append(Column("index"))
    note = "Margins are in each output's own units."
    if _is_estimated(results, best):
        note += " The outputs are estimated means. Designs that meet each limit by a standard error are preferred."
    if any(row[-1].text for row in rows):
        note += " An array is shown by its worst entry, with that entry's index from 0."
    table = Table(f"Constraints of {results.problem.name}", columns, rows, note)
    return _with_measurements(results, table, names) if _is_estimated(results, best) else table


def failures(results: ProblemResults) -> Table:
    """Tabulate the failures by cause.

    Causes that differ only in numbers with a fraction, or many digits, count as one.
    """
    made, groups = results.evaluations, defaultdict[str, list[str]](list)
    for row in np.flatnonzero(made.status == FAILED).tolist():
        cause = made.causes[row] or _case_with_nan(results, made.designs[row].tolist()) or "It gave NaN."
        groups[re.sub(r"[-+]?(\d*\.\d+|\d{4,}|\d+(?=e))(e[-+]?\d+)?", "#", cause)].append(cause)
    common = sorted(groups.values(), key=len, reverse=True)
    rows = [[Cell(causes[0]), Cell(f"{len(causes):,}", len(causes))] for causes in common[:_MOST_CAUSES]]
    if rest := common[_MOST_CAUSES:]:
        rows.append(words(counted(len(rest), "other cause"), f"{sum(map(len, rest)):,}"))
    share = f"{sum(map(len, common)):,} of {counted(len(made), 'evaluation')}"
    note = f"{share} failed. Each cause is shown by its first example."
    return Table(f"Failures of {results.problem.name}", [*keys("Cause"), Column("evaluations")], rows, note)


def _case_with_nan(results: ProblemResults, design: list[float]) -> str:
    problem = results.problem.definition
    return case_with_nan(results.arrays_at(design), problem) if problem.cases else ""


def other_designs(results: ProblemResults, best: Design) -> Table:
    made = results.evaluations
    picked = _distinct_rows(results, _good_rows(results, best))
    values = (best.found.value, *made.outcomes[picked, 0])
    rows = [[Cell(results.problem.objective_label()), *map(number_cell, values)]]
    rows += setting_rows(results.problem, results.variables, [results.numbers, *made.designs[picked].tolist()])
    columns = [*keys("Name"), Column("best"), *(Column(f"other {number}") for number in range(1, len(picked) + 1))]
    note = (
        "Each is feasible, within 10% of the best, and differs from those before it in a choice, or by a fifth of some "
        "variable's range."
    )
    return Table(f"Other good designs for {results.problem.name}", columns, rows if picked else [], note)


def _good_rows(results: ProblemResults, best: Design) -> Integers:
    """Return the feasible evaluations that are nearly as good as the best, from the best down."""
    made = results.evaluations
    gaps = (
        abs(made.outcomes[:, 0] - best.found.value) if math.isfinite(best.found.value) else np.full(len(made), np.nan)
    )
    # With noise, the best rows are only the luckiest.
    if results.outputs.noisy or not results.numbers or not np.isfinite(gaps).any():
        return np.empty(0, int)
    # Where the objective has a large constant part, all designs would lie within 10%. So the poor ones set a scale too.
    reach = NEARLY_AS_GOOD * min(abs(best.found.value), np.quantile(gaps[np.isfinite(gaps)], 0.9))
    rows = np.flatnonzero((made.status == FEASIBLE) & (gaps <= reach))
    return rows[results.outputs.order(made.outcomes[rows])]


def _distinct_rows(results: ProblemResults, rows: Integers) -> list[int]:
    """Return the first few that differ clearly from the best design and from each other."""
    picked: list[int] = []
    if not len(rows):
        return picked
    points = shares(results.variables, results.evaluations.designs[rows])
    last = shares(results.variables, np.array([results.numbers]))[0]
    while len(picked) < MOST_OTHERS and (differ := abs(points - last).max(axis=1, initial=0) >= CLEARLY).any():
        rows = rows[differ]
        points = points[differ]
        picked.append(int(rows[0]))
        last = points[0]
    return picked
