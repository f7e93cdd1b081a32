"""The first screen of a fit."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from cnrga_cli.calibration.reasons import Reason
from cnrga_cli.phrases import counted, listed
from cnrga_cli.problem.entries import split_key
from cnrga_cli.problem.measurements import Series
from cnrga_cli.report.cells import fixed
from cnrga_cli.report.content import Cell, Column, Figure, Section, Table, group, keys
from cnrga_cli.report.plotting.deferred import deferred
from cnrga_cli.report.sections.best_design import answer, case_tables, tables
from cnrga_cli.report.sections.best_design import section as best_design
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults
from cnrga_cli.report.sections.fit.best_fit import Fitted, read_fitted

MOST_FIGURES = 12
PANELS_A_FIGURE = 12
#: Up to this many parameters, their correlations stand beside them. More get a table of their own.
MOST_BESIDE = 6
MOST_COLUMNS_NAMED = 20


def first_screen(results: ProblemResults, title: str, name: str, suffix: str) -> Section:
    if results.best is None or (fitted := read_fitted(results)) is None:
        section = best_design.first_screen(results, title, name)
        if results.best:
            section.lead += (
                f" There are no curves or standard errors, since {results.record.arrays.folder} lacks arrays that "
                "cover the measurements. A run keeps its arrays if it has a journal."
            )
        return section
    found = [*_with_correlations(results, fitted), tables.limits(results, results.best)]
    found += [*case_tables.by_case(results), tables.failures(results)]
    lead = " ".join(
        [*answer.result(results, results.best, noun="fit"), *fitted.uncertainty.sentences(results.variables.names)]
    )
    return Section(title, name, found, [*_figures(results, fitted, suffix)], lead, [*answer.passages(results)])


def _with_correlations(results: ProblemResults, fitted: Fitted) -> list[Table]:
    """Return the table of the parameters, and the lower triangle of their correlations beside or below it."""
    parameters = _parameters(results, fitted)
    errors = fitted.uncertainty.errors
    given = [place for place in results.active if errors[place] > 0]
    names = results.variables.names
    columns = group("correlation with", *(names[place] for place in given[:-1]))

    def cell(place: int, other: int) -> Cell:
        if place not in given or other >= place:
            return Cell("")
        return fixed(fitted.uncertainty.full_covariance[place, other] / errors[place] / errors[other], 3)

    triangle = [[cell(place, other) for other in given[:-1]] for place in results.active]
    if len(given) <= MOST_BESIDE:
        rows = [[*row, *more] for row, more in zip(parameters.rows, triangle, strict=True)]
        return [replace(parameters, columns=[*parameters.columns, *columns], rows=rows)]
    rows = [
        [Cell(names[place]), *row] for place, row in zip(results.active, triangle, strict=True) if place in given[1:]
    ]
    return [parameters, Table(f"Correlations in {results.problem.name}", [*keys("Parameter"), *columns], rows)]


def _parameters(results: ProblemResults, fitted: Fitted) -> Table:
    assert results.best
    uncertainty = fitted.uncertainty
    rows = []
    for place in results.active:
        variable = results.variables.items[place]
        number = results.numbers[place]
        error = float(uncertainty.errors[place])
        setting = tables.setting_cell(variable, number)
        if error > 0 and number and not variable.grid:
            # Down to the second digit of its error.
            digits = math.floor(math.log10(abs(number))) - math.floor(math.log10(error)) + 2
            setting = tables.number_cell(number, min(max(digits, 2), 12))
        reason = uncertainty.reasons.get(place)
        error_cell = Cell(reason.value) if reason else tables.number_cell(error, 2)
        without = Cell("")
        if uncertainty.without_outliers and not variable.choices:
            without = tables.number_cell(uncertainty.without_outliers[place], 3)
        label = Cell(results.problem.label(variable.name))
        rows.append([label, setting, error_cell, without, tables.range_cell(results, place)])
    without_what = f"without the outlier{'s' if len(uncertainty.outliers) > 1 else ''}"
    columns = [*keys("Parameter"), *map(Column, ("estimate", "standard error", without_what)), *keys("range")]
    return Table(f"Best fit for {results.problem.name}", columns, rows, _note(results, fitted))


def _note(results: ProblemResults, fitted: Fitted) -> str:
    assert results.best
    freedom = fitted.uncertainty.degrees_of_freedom
    size = counted(fitted.measurements.count, "measurement")
    if freedom is not None and freedom >= 0:
        size += f" and {counted(freedom, 'degree')} of freedom"
    sentences = [*tables.source(results, results.best), f"The fit has {size}.", *_columns(fitted)]
    if fitted.uncertainty.outliers:
        sentences.append("The parameters without outliers are estimated from the slopes, and no simulations.")
    if len(fitted.uncertainty.reasons) < len(results.numbers):
        scatter = "the given sd" if fitted.measurements.has_deviations else "the scatter of the residuals"
        sentences.append(
            f"The standard errors rest on {scatter}, and on slopes from the evaluations near the best fit. They assume "
            "that the model is right and the measurements' errors are independent."
        )
        if Reason.BOUND in fitted.uncertainty.reasons.values():
            sentences.append("They also take a parameter at a bound as known.")
    return " ".join(sentences)


def _columns(fitted: Fitted) -> Iterator[str]:
    """Say what became of each column of the data."""
    measurements = fitted.measurements
    kinds = {
        "Fitted": [*dict.fromkeys(series.name for series in measurements.series)],
        "Named in `fit`": measurements.named_columns,
        "Not fitted, since the same in every evaluation": [
            " in ".join(filter(None, split_key(key)[::2])) for key in fitted.constant
        ],
        "Ignored": measurements.ignored_columns,
    }
    for kind, names in kinds.items():
        if names:
            yield f"{kind}: {listed(names, most=MOST_COLUMNS_NAMED)}."


def _figures(results: ProblemResults, fitted: Fitted, suffix: str) -> Iterator[Figure]:
    weighted = ", over sd" if fitted.measurements.has_deviations else ""
    note = f"A residual is the simulated value less the measured one{weighted}."
    by_output = defaultdict[str, list[Series]](list)
    for series in fitted.measurements.series:
        by_output[series.name].append(series)
    pages = []
    for of_cases in by_output.values():
        # Cases that have one measurement each make one curve together.
        size = len(of_cases) if all(len(series.values) == 1 for series in of_cases) else PANELS_A_FIGURE
        pages += [of_cases[start : start + size] for start in range(0, len(of_cases), size)]
    if len(pages) > MOST_FIGURES:
        note += f" Only the first {MOST_FIGURES} of {len(pages):,} such figures are drawn."
    for number, page in enumerate(pages[:MOST_FIGURES], 1):
        draw = deferred("fit.figure:curves_and_residuals", results, fitted, page)
        title = f"Measured and simulated {page[0].name} of {results.problem.name}"
        has_panels = len(page) > 1 and any(len(series.values) > 1 for series in page)
        yield Figure(f"fit{suffix}-curve-{number}", title, note, draw, is_first=number == 1, is_wide=has_panels)
