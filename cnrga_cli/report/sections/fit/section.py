"""The first screen of a fit."""

import math
from collections.abc import Iterator

from scipy.special import chdtrc

from cnrga_cli.calibration.reasons import Reason, as_sentences
from cnrga_cli.phrases import counted
from cnrga_cli.report.cells import plain
from cnrga_cli.report.content import Cell, Column, Figure, Section, Table, keys
from cnrga_cli.report.plotting.deferred import deferred
from cnrga_cli.report.sections.best_design import answer, tables
from cnrga_cli.report.sections.best_design import section as best_design
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults
from cnrga_cli.report.sections.fit.best_fit import Fitted, read_fitted

#: The sum of squares is too large for the given standard deviations if chance would reach it less often than this.
UNLIKELY = 1e-3
MOST_FIGURES = 12


def first_screen(results: ProblemResults, title: str, name: str, suffix: str) -> Section:
    if results.best is None or (fitted := read_fitted(results)) is None:
        section = best_design.first_screen(results, title, name)
        if results.best:
            section.lead += (
                f" There are no curves or standard errors, since {results.record.arrays.folder} lacks the arrays for "
                "them. A run keeps those if it has a journal."
            )
        return section
    found = [_parameters(results, fitted), tables.limits(results, results.best), tables.failures(results)]
    lead = " ".join([*answer.result(results, results.best, noun="fit"), *_remarks(results, fitted)])
    return Section(title, name, found, [*_figures(results, fitted, suffix)], lead, [*answer.passages(results)])


def _remarks(results: ProblemResults, fitted: Fitted) -> Iterator[str]:
    assert results.best
    uncertainty = fitted.uncertainty
    yield from as_sentences(uncertainty.reasons, results.variables.names)
    freedom = uncertainty.degrees_of_freedom or 0
    squares = results.best.found.value
    has_errors = len(uncertainty.reasons) < len(results.numbers)
    if has_errors and fitted.measurements.has_deviations and freedom > 0 and chdtrc(freedom, squares) < UNLIKELY:
        yield (
            f"Warning: with the given sd, the sum of squares should be near {freedom:,}. So the model misses "
            "the data, or sd is too small, and the standard errors are too small by a factor of about "
            f"{plain(math.sqrt(squares / freedom), 2)}."
        )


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
        rows.append(
            [Cell(results.problem.label(variable.name)), setting, error_cell, tables.range_cell(results, place)]
        )
    columns = [*keys("Parameter"), Column("estimate"), Column("standard error"), Column("range", prose=True)]
    return Table(f"Best fit for {results.problem.name}", columns, rows, _note(results, fitted))


def _note(results: ProblemResults, fitted: Fitted) -> str:
    assert results.best
    freedom = fitted.uncertainty.degrees_of_freedom
    size = counted(fitted.count, "measurement")
    if freedom is not None and freedom >= 0:
        size += f" and {counted(freedom, 'degree')} of freedom"
    sentences = [*tables.source(results, results.best), f"The fit has {size}."]
    if len(fitted.uncertainty.reasons) < len(results.numbers):
        scatter = "the given sd" if fitted.measurements.has_deviations else "the scatter of the residuals"
        sentences.append(
            f"The standard errors rest on {scatter}, and on slopes from the evaluations near the best fit. They assume "
            "that the model is right and the measurements' errors are independent."
        )
        if Reason.BOUND in fitted.uncertainty.reasons.values():
            sentences.append("They also take a parameter at a bound as known.")
    return " ".join(sentences)


def _figures(results: ProblemResults, fitted: Fitted, suffix: str) -> Iterator[Figure]:
    weighted = ", over sd" if fitted.measurements.has_deviations else ""
    note = f"A residual is the simulated value less the measured one{weighted}."
    for number, series in enumerate(fitted.measurements.series[:MOST_FIGURES], 1):
        draw = deferred("fit.figure:curves_and_residuals", results, fitted, series)
        title = f"Measured and simulated {series.name} of {results.problem.name}"
        yield Figure(f"fit{suffix}-curve-{number}", title, note, draw, is_first=number == 1)
