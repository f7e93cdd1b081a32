"""The first screen of a fit."""

import math
from collections.abc import Iterator

from scipy.special import chdtrc

from cnrga_cli.core.calibration.reasons import Reason, as_sentences
from cnrga_cli.phrases import counted
from cnrga_cli.report.calibration.fitted import Fitted, read_fitted
from cnrga_cli.report.content import Cell, Column, Figure, Section, Table, keys
from cnrga_cli.report.engineer import answer, sections, tables
from cnrga_cli.report.engineer.case import Case
from cnrga_cli.report.figures.catalogue import later
from cnrga_cli.report.tables.cells import plain

#: The sum of squares is too large for the given standard deviations if chance would reach it less often than this.
UNLIKELY = 1e-3
MOST_FIGURES = 12


def first_screen(case: Case, title: str, name: str, suffix: str) -> Section:
    if case.best is None or (fitted := read_fitted(case)) is None:
        section = sections.first_screen(case, title, name)
        if case.best:
            section.lead += (
                f" There are no curves or standard errors, since {case.record.arrays.folder} lacks the arrays for "
                "them. A run keeps those if it has a journal."
            )
        return section
    found = [_parameters(case, fitted), tables.limits(case, case.best), tables.failures(case)]
    lead = " ".join([*answer.result(case, case.best, noun="fit"), *_remarks(case, fitted), *answer.doubts(case)])
    return Section(title, name, found, [*_figures(case, fitted, suffix)], lead, [*answer.passages(case)])


def _remarks(case: Case, fitted: Fitted) -> Iterator[str]:
    assert case.best
    uncertainty = fitted.uncertainty
    yield from as_sentences(uncertainty.reasons, case.variables.names)
    freedom = uncertainty.degrees_of_freedom or 0
    squares = case.best.found.value
    has_errors = len(uncertainty.reasons) < len(case.numbers)
    if has_errors and fitted.measurements.has_deviations and freedom > 0 and chdtrc(freedom, squares) < UNLIKELY:
        yield (
            f"Warning: with the given sd, the sum of squares should be near {freedom:,}. So the model misses "
            "the data, or sd is too small, and the standard errors are too small by a factor of about "
            f"{plain(math.sqrt(squares / freedom), 2)}."
        )


def _parameters(case: Case, fitted: Fitted) -> Table:
    assert case.best
    uncertainty = fitted.uncertainty
    rows = []
    for place in case.active:
        variable = case.variables.items[place]
        number = case.numbers[place]
        error = float(uncertainty.errors[place])
        setting = tables.setting_cell(variable, number)
        if error > 0 and number and not variable.grid:
            # Down to the second digit of its error.
            digits = math.floor(math.log10(abs(number))) - math.floor(math.log10(error)) + 2
            setting = tables.number_cell(number, min(max(digits, 2), 12))
        reason = uncertainty.reasons.get(place)
        error_cell = Cell(reason.value) if reason else tables.number_cell(error, 2)
        rows.append([Cell(case.problem.label(variable.name)), setting, error_cell, tables.range_cell(case, place)])
    columns = [*keys("Parameter"), Column("estimate"), Column("standard error"), Column("range", prose=True)]
    return Table(f"Best fit for {case.problem.name}", columns, rows, _note(case, fitted))


def _note(case: Case, fitted: Fitted) -> str:
    assert case.best
    freedom = fitted.uncertainty.degrees_of_freedom
    size = counted(fitted.count, "measurement")
    if freedom is not None and freedom >= 0:
        size += f" and {counted(freedom, 'degree')} of freedom"
    sentences = [*tables.source(case, case.best), f"The fit has {size}."]
    if len(fitted.uncertainty.reasons) < len(case.numbers):
        scatter = "the given sd" if fitted.measurements.has_deviations else "the scatter of the residuals"
        sentences.append(
            f"The standard errors rest on {scatter}, and on slopes from the evaluations near the best fit. They assume "
            "that the model is right and the measurements' errors are independent."
        )
        if Reason.BOUND in fitted.uncertainty.reasons.values():
            sentences.append("They also take a parameter at a bound as known.")
    return " ".join(sentences)


def _figures(case: Case, fitted: Fitted, suffix: str) -> Iterator[Figure]:
    weighted = ", over sd" if fitted.measurements.has_deviations else ""
    note = f"A residual is the simulated value less the measured one{weighted}."
    for number, series in enumerate(fitted.measurements.series[:MOST_FIGURES], 1):
        draw = later("fits", "curves_and_residuals", case, fitted, series)
        title = f"Measured and simulated {series.name} of {case.problem.name}"
        yield Figure(f"fit{suffix}-curve-{number}", title, note, draw, is_first=number == 1)
