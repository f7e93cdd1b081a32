"""The part of a report on a problem that `lhs` has sampled."""

import numpy as np

from cnrga_cli.core.bayes.cube import Cube
from cnrga_cli.phrases import counted
from cnrga_cli.report.content import Cell, Column, Figure, Section, Table, group, keys
from cnrga_cli.report.engineer.case import Case
from cnrga_cli.report.figures.catalogue import later
from cnrga_cli.report.sensitivity.indices import Indices, NoIndicesError, sobol_indices

MOST_VARIABLES = 30
MOST_OUTPUTS = 16
_NOTE = (
    'These are Sobol\' indices, estimated from a model of the sample, and no simulations. "Alone" is the share of the '
    'output\'s variance that the variable causes by itself. "In all" adds what it causes together with others, so '
    "these can sum to more than 1. They hold for the whole ranges, with all values equally likely and limits ignored."
)


def section(case: Case, title: str, name: str) -> Section:
    journals = [case.study.evaluations(each) for each in case.records if each.run.algorithm.samples]
    rows = [row for journal in journals if journal for row in journal.rows]
    cube = Cube(case.variables)
    heading = f"{title}: what matters"
    name = f"{name}-what-matters"
    if obstacle := _obstacle(case, cube, len(rows)):
        return Section(heading, name, lead=f"There are no Sobol' indices, because {obstacle}.")

    points = np.array([cube.point(np.array(row.design)) for row in rows])
    outcomes = case.outputs.table(np.array([row.outcome for row in rows], float))
    labels = [case.problem.label(output) for output in case.outputs.names]
    labels[0] = case.problem.objective_label()
    found: dict[str, Indices] = {}
    left_out = []
    for label, values in [*zip(labels, outcomes.T, strict=True)][:MOST_OUTPUTS]:
        try:
            found[label] = sobol_indices(cube, points, values)
        except NoIndicesError as cause:
            left_out.append(f"There are no indices for {label}, because {cause}.")
    if len(labels) > MOST_OUTPUTS:
        left_out.append(f"Only the first {MOST_OUTPUTS} outputs are modelled.")
    lead = " ".join([f"The sample has {counted(len(rows), 'evaluation')}.", *left_out])
    if not found:
        return Section(heading, name, lead=lead)
    variables = [variable.name for variable in case.variables.items if not variable.is_fixed]
    caption = f"Each variable's share in the variation of {case.problem.name}"
    figure = Figure("sobol", caption, "Estimated from a model.", later("sensitivity", "bars", variables, found))
    return Section(heading, name, [_table(caption, variables, found)], [figure], lead)


def _obstacle(case: Case, cube: Cube, evaluations: int) -> str:
    if "rules" in case.problem.settings:
        return "they assume independent variables, and the rules tie these together"
    if case.variables.conditions:
        return "they assume independent variables, and `when` ties these together"
    if not evaluations:
        return "the run has no journal"
    if not 2 <= cube.free <= MOST_VARIABLES:
        return f"they take 2 to {MOST_VARIABLES} variables that are not fixed"
    return ""


def _table(title: str, variables: list[str], found: dict[str, Indices]) -> Table:
    rows = []
    for output, (first_order, total, explained) in found.items():
        for place in np.argsort(-total, kind="stable"):
            shares = [Cell(f"{share:.2f}", float(share)) for share in (first_order[place], total[place])]
            rows.append([Cell(output), Cell(variables[place]), *shares, Cell(f"{explained:.0%}", explained)])
    columns = [*keys("Output", "Variable"), *group("share", "alone", "in all"), Column("the model explains")]
    return Table(title, columns, rows, _NOTE, keys=2)
