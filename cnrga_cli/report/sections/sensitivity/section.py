"""The part of a report on a problem that `lhs` has sampled."""

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.phrases import counted, listed
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.problem.unit_cube import UnitCube
from cnrga_cli.problem.variables import Variables
from cnrga_cli.report.content import Cell, Column, Figure, Section, Table, group, keys
from cnrga_cli.report.plotting.deferred import deferred
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults
from cnrga_cli.report.sections.sensitivity.indices import Indices, NoIndicesError, sobol_indices

MOST_VARIABLES = 30
MOST_OUTPUTS = 16
_NOTE = (
    'These are Sobol\' indices, estimated from a model of the sample, and no simulations. "Alone" is the share of the '
    'output\'s variance that the variable causes by itself. "In all" adds what it causes together with others, so '
    "these can sum to more than 1."
)


def section(results: ProblemResults, title: str, name: str) -> Section:
    journals = [results.study.evaluations(each) for each in results.records if each.run.algorithm.samples]
    rows = [row for journal in journals if journal for row in journal.rows]
    cube = UnitCube(results.variables)
    heading = f"{title}: what matters"
    name = f"{name}-what-matters"
    outcomes = results.outputs.table(np.array([row.outcome for row in rows], float))
    sample = _about_the_sample(results.outputs, outcomes)
    if obstacle := _obstacle(results, cube, len(rows)):
        return Section(heading, name, lead=f"{sample} There are no Sobol' indices, because {obstacle}.".strip())

    points = np.array([cube.point(np.array(row.design)) for row in rows])
    labels = [results.problem.label(output) for output in results.outputs.names]
    labels[0] = results.problem.objective_label()
    found: dict[str, Indices] = {}
    left_out = []
    for label, values in [*zip(labels, outcomes.T, strict=True)][:MOST_OUTPUTS]:
        try:
            found[label] = sobol_indices(cube, points, values)
        except NoIndicesError as cause:
            left_out.append(f"There are no indices for {label}, because {cause}.")
    if len(labels) > MOST_OUTPUTS:
        left_out.append(f"Only the first {MOST_OUTPUTS} outputs are modelled.")
    lead = " ".join([sample, *left_out])
    if not found:
        return Section(heading, name, lead=lead)
    variables = [variable.name for variable in results.variables.items if not variable.is_fixed]
    caption = f"Each variable's share in the variation of {results.problem.name}"
    ranges = _about_the_ranges(results.variables)
    figure = Figure(
        "sobol", caption, f"Estimated from a model. {ranges}", deferred("sensitivity.figure:bars", variables, found)
    )
    return Section(heading, name, [_table(caption, variables, found, f"{_NOTE} {ranges}")], [figure], lead)


def _about_the_sample(outputs: Outputs, outcomes: Floats) -> str:
    if not len(outcomes):
        return ""
    size = f"The sample has {counted(len(outcomes), 'evaluation')}"
    if not outputs.sides:
        return f"{size}."
    feasible = outputs.feasible(outcomes)
    breaking = (~feasible & ~outputs.failed(outcomes)).sum()
    return f"{size}, of which {feasible.sum():,} ({feasible.mean():.0%}) are feasible and {breaking:,} break a limit."


def _about_the_ranges(variables: Variables) -> str:
    """Say how the variables were sampled, which decides the indices."""
    on_log_scales = [variable.name for variable in variables.items if variable.log and not variable.is_fixed]
    if not on_log_scales:
        return "They hold for the whole ranges, with all values equally likely and limits ignored."
    return (
        f"They hold for the whole ranges, with {listed(on_log_scales, most=MOST_VARIABLES)} sampled on a log scale, so "
        "that each decade is equally likely, and any other variable evenly. Limits are ignored."
    )


def _obstacle(results: ProblemResults, cube: UnitCube, evaluations: int) -> str:
    if "rules" in results.problem.settings:
        return "they assume independent variables, and the rules tie these together"
    if results.variables.conditions:
        return "they assume independent variables, and `when` ties these together"
    if not evaluations:
        return "the run has no journal"
    if not 2 <= cube.free <= MOST_VARIABLES:
        return f"they take 2 to {MOST_VARIABLES} variables that are not fixed"
    return ""


def _table(title: str, variables: list[str], found: dict[str, Indices], note: str) -> Table:
    rows = []
    for output, (first_order, total, explained) in found.items():
        for place in np.argsort(-total, kind="stable"):
            shares = [Cell(f"{share:.2f}", float(share)) for share in (first_order[place], total[place])]
            rows.append([Cell(output), Cell(variables[place]), *shares, Cell(f"{explained:.0%}", explained)])
    columns = [*keys("Output", "Variable"), *group("share", "alone", "in all"), Column("the model explains")]
    return Table(title, columns, rows, note, keys=2)
