"""The section on what went on inside the runs."""

from itertools import product

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.report import cells
from cnrga_cli.report.content import Cell, Column, Figure, NoData, Section, Table, keys, words
from cnrga_cli.report.plotting.deferred import deferred
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.diagnostics import families_by_threshold, labels_with
from cnrga_cli.storage.run_file import FALLBACKS

_PANELS_A_FIGURE = 30
_MOST_ROWS_SHOWN = 30
_MOST_PROBLEMS_AGAINST_THRESHOLD = 8
#: Each measure's column, with its title and what it means.
_MEASURES = {
    "repeats": ("Repeats", "Evaluations so far of a point that the run had evaluated before."),
    "diversity": ("Diversity", "The mean over the variables of the last generation's SD, as a share of the range."),
    "mean_depth": ("Mean depth", "The number of cuts above the archive's leaves."),
    "mutation_step": ("Mutation step", "The mean distance from a revisit to its mutant, as a share of the range."),
}


def section(analysis: Analysis, of_dimension: Section) -> Section:
    """Build the section, which is empty unless runs have diagnostics or a mutation of the user's."""
    figures = [*_against_threshold(analysis), *_curves(analysis), *_widths(analysis)]
    return Section(
        f"Inside the runs of {of_dimension.title}", f"{of_dimension.name}-inside", [_table(analysis)], figures
    )


def _table(analysis: Analysis) -> Table:
    measures = [name for name in (*_MEASURES, FALLBACKS) if labels_with(analysis, name)]
    rows = []
    for problem, label in product(analysis.problems, analysis.labels) if measures else ():
        sample = analysis.sample(label, problem, analysis.final)
        row = [_median(sample[name], is_count=name in ("repeats", FALLBACKS)) for name in measures]
        if any(cell.value is not None for cell in row):
            rows.append([*words(problem.name, analysis.title(label)), *row])
    columns = [*keys("f", "Algorithm"), *(Column(name.replace("_", " ")) for name in measures)]
    notes = ["The median of the runs."]
    notes += [f"{title}: {text[0].lower()}{text[1:]}" for name, (title, text) in _MEASURES.items() if name in measures]
    if FALLBACKS in measures:
        notes.append(
            "Mutation fallbacks: revisits for which your mutation found no new point, left to the built-in one."
        )
    title = f"Diagnostics at {cells.budget_text(analysis.final)} evaluations"
    return Table(title, columns, rows, " ".join(notes), keys=2, detail=len(rows) > _MOST_ROWS_SHOWN)


def _median(numbers: Floats, is_count: bool) -> Cell:
    known = numbers[~np.isnan(numbers)]
    if not len(known):
        return Cell(NoData(""))
    median = float(np.median(known))
    return Cell(f"{median:,.1f}".removesuffix(".0"), median) if is_count else cells.number(median)


def _curves(analysis: Analysis) -> list[Figure]:
    figures = []
    for measure, (title, meaning) in _MEASURES.items():
        starts = range(0, len(analysis.problems), _PANELS_A_FIGURE) if labels_with(analysis, measure) else []
        for page, start in enumerate(starts, 1):
            problems = analysis.problems[start : start + _PANELS_A_FIGURE]
            name = measure.replace("_", "-") + (f"-{page}" if page > 1 else "")
            draw = deferred("diagnostics.figures:curves", analysis, problems, measure)
            figures.append(Figure(name, title, f"{meaning} The median of the runs.", draw))
    return figures


def _widths(analysis: Analysis) -> list[Figure]:
    if not labels_with(analysis, "widths"):
        return []
    note = (
        "The width of the leaves' mutation intervals at the end, as a share of the range, against the part of the run "
        "in which each leaf was last used. It is the geometric mean over variables, leaves, runs and functions."
    )
    draw = deferred("diagnostics.figures:widths_by_age", analysis)
    return [Figure("interval-widths", "Mutation intervals against the leaves' age", note, draw)]


def _against_threshold(analysis: Analysis) -> list[Figure]:
    families = families_by_threshold(analysis)
    if not families:
        return []
    problems = analysis.problems[:_MOST_PROBLEMS_AGAINST_THRESHOLD]
    note = "The share of the evaluations that repeat a point, and the result, against MT. The median of the runs."
    draw = deferred("diagnostics.figures:against_threshold", analysis, problems, families)
    return [Figure("memory-threshold", "The price of constant memory", note, draw)]
