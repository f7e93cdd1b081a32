"""The best design with its limits, the failures, and other good designs."""

import math
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from cnrga_cli.design.variable import Variable
from cnrga_cli.phrases import counted
from cnrga_cli.report.content import Cell, Column, Table, keys, words
from cnrga_cli.report.engineer.case import Case, Design
from cnrga_cli.report.engineer.model import shares
from cnrga_cli.report.load.journals import FAILED, FEASIBLE
from cnrga_cli.report.tables.cells import plain

MOST_VARIABLES = 100
_MOST_CAUSES, _MOST_OTHERS = 5, 3
#: Designs differ clearly if a variable does by this share of its range, or a choice does.
_CLEARLY = 0.2


def _number(value: float, digits: int = 6) -> Cell:
    return Cell(plain(value, digits), value)


def _setting(variable: Variable, number: float) -> Cell:
    """A real one gets four digits, and more where its range is narrow."""
    if variable.grid or variable.is_fixed:
        return Cell(variable.text(number), None if variable.choices else number)
    narrow = math.log10(max(abs(number) / (variable.high - variable.low), 1))
    return _number(number, 4 + math.ceil(narrow))


def design(case: Case, best: Design) -> Table:
    rows = [[Cell("value"), _number(best.value, best.digits), Cell("")]]
    rows += [[Cell("standard error"), _number(best.standard_error, 2), Cell("")]] if case.variables.noisy else []
    for place, (variable, number) in enumerate(zip(case.variables.items, case.numbers[:MOST_VARIABLES], strict=False)):
        span = "" if variable.choices else f"{plain(variable.low)} to {plain(variable.high)}"
        remark = {-1: f"at the bottom of {span}", 0: span, 1: f"at the top of {span}"}[case.ends.get(place, 0)]
        rows.append([Cell(variable.name), _setting(variable, number), Cell("fixed" if variable.is_fixed else remark)])
    title = f"{'No feasible design; the nearest' if best.violation else 'Best design'} for {case.problem.name}"
    source = f"{best.run.algorithm.title}, seed {best.run.seed}{'' if best.ending else ', unfinished'}"
    notes = ["From x0." if case.is_from_x0 else f"Found by {source}."]
    alike = sorted(
        each.result for each in case.designs if each.ending and replace(each.run, seed=best.run.seed) == best.run
    )
    if len(alike) > 1 and not case.is_from_x0:
        low, high = alike[(len(alike) - 1) // 2], alike[len(alike) // 2]
        median = "infeasible" if high.violation else plain(case.problem.sign * (low.cost / 2 + high.cost / 2))
        notes.append(f"The median of its {len(alike)} runs is {median}.")
    if len(case.numbers) > MOST_VARIABLES:
        notes.append(f"These are the first {MOST_VARIABLES} of {len(case.numbers):,} variables.")
    return Table(title, [*keys("Name"), Column("at this design"), Column("range", prose=True)], rows, " ".join(notes))


def limits(case: Case) -> Table:
    variables, rows = case.variables, []
    for place, output, room, _, _, binds in case.margins:
        rows.append([Cell(variables.constraints[place]), _number(output), Cell(str(variables.limits[place]))])
        rows[-1] += [_number(room, 2), Cell("violated" if room < 0 else "binds" if binds else "holds")]
    for name, limit, output in zip(variables.constraints, variables.limits, case.outputs, strict=False):
        if not limit.sides:
            rows.append([Cell(name), _number(output), *words(limit, "", "")])
    columns = [*keys("Output"), *map(Column, ("at this design", "limit", "margin")), Column("state", prose=True)]
    note = "Margins are in each output's own units." + (" The outputs are estimated means." if variables.noisy else "")
    return Table(f"Limits of {case.problem.name}", columns, rows, note)


def failures(case: Case) -> Table:
    """Causes that differ only in numbers with a fraction, or with many digits, count as one."""
    made, groups = case.evaluations, defaultdict[str, list[str]](list)
    for row in np.flatnonzero(made.status == FAILED).tolist():
        cause = made.causes[row] or "It gave NaN."
        groups[re.sub(r"[-+]?(\d*\.\d+|\d{4,}|\d+(?=e))(e[-+]?\d+)?", "#", cause)].append(cause)
    common = sorted(groups.values(), key=len, reverse=True)
    rows = [[Cell(causes[0]), Cell(f"{len(causes):,}", len(causes))] for causes in common[:_MOST_CAUSES]]
    if rest := common[_MOST_CAUSES:]:
        rows.append(words(counted(len(rest), "other cause"), f"{sum(map(len, rest)):,}"))
    share = f"{sum(map(len, common)):,} of {counted(len(made), 'evaluation')}"
    note = f"{share} failed. Each cause is shown by its first case."
    return Table(f"Failures of {case.problem.name}", [*keys("Cause"), Column("evaluations")], rows, note)


def other_designs(case: Case, best: Design) -> Table:
    """With noise, the best rows are only the luckiest, so there are none."""
    made, variables, picked = case.evaluations, case.variables, list[int]()
    is_finite = np.isfinite(made.outcomes[:, 0])
    rows = np.flatnonzero((made.status == FEASIBLE) & is_finite)
    if len(rows) and case.numbers and math.isfinite(best.value) and not variables.noisy:
        costs = case.problem.sign * made.outcomes[:, 0]
        # Good means nearer to the best than a tenth of the way to the poorer designs, feasible or not.
        reach = best.result.cost + 0.1 * np.quantile(abs(costs - best.result.cost)[is_finite], 0.9)
        rows = rows[costs[rows] <= reach]
        rows = rows[costs[rows].argsort(kind="stable")]
        points, last = shares(variables, made.designs[rows]), shares(variables, np.array([case.numbers]))[0]
        while len(picked) < _MOST_OTHERS and (differ := abs(points - last).max(axis=1, initial=0) >= _CLEARLY).any():
            rows, points = rows[differ], points[differ]
            picked, last = [*picked, rows[0]], points[0]
    table = [[Cell("value"), *(_number(value) for value in (best.value, *made.outcomes[picked, 0]))]]
    for place, (variable, number) in enumerate(zip(variables.items, case.numbers[:MOST_VARIABLES], strict=False)):
        table.append([Cell(variable.name), *(_setting(variable, x) for x in (number, *made.designs[picked, place]))])
    columns = [*keys("Name"), Column("best"), *(Column(f"other {number}") for number in range(1, len(picked) + 1))]
    note = "Each is feasible, and differs from those before it in a choice, or by a fifth of some variable's range."
    return Table(f"Other good designs for {case.problem.name}", columns, table if picked else [], note)
