"""The figure of a fit: one output's measurements with the best curve and the starting one, and the residuals."""

import math
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from cnrga_cli.arrays import Floats
from cnrga_cli.problem.entries import Arrays
from cnrga_cli.problem.measurements import Measurements, Series
from cnrga_cli.report.plotting.style import COLOURS, log_ticks, short_name, with_legend
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults
from cnrga_cli.report.sections.fit.best_fit import Fitted

_MEASURED: dict[str, Any] = {"color": "black", "marker": "o", "markerfacecolor": "none", "linestyle": ""}
_BEST: dict[str, Any] = {"color": COLOURS[1], "linewidth": 1.3}
_START: dict[str, Any] = {"color": COLOURS[0], "linewidth": 1, "linestyle": "--"}
#: An axis is logarithmic if its values are positive, and their median is this many times below the largest.
LOG_RATIO = 30
#: With more measurements, the markers are small and drawn as an image.
MANY = 300
_PANELS_ACROSS = 3


def curves_and_residuals(results: ProblemResults, fitted: Fitted, of_cases: list[Series]) -> Figure:
    """Draw one output, with a panel for each of its series."""
    legend = {"measured": _MEASURED, "best fit": _BEST} | ({"start": _START} if fitted.start else {})
    figure = with_legend(legend, height=4.4)
    if len(of_cases) > 1 and all(len(series.values) == 1 for series in of_cases):
        above, below = figure.subplots(2, sharex=True, height_ratios=(2, 1))
        _draw_across_cases(above, below, results, fitted, of_cases)
        return figure
    columns = min(len(of_cases), _PANELS_ACROSS)
    rows = math.ceil(len(of_cases) / columns)
    if len(of_cases) > 1:
        figure.set_size_inches(3.3 * columns, 0.4 + 3.2 * rows)
    cells = figure.add_gridspec(rows, columns)
    for place, series in enumerate(of_cases):
        panel: Any = cells[place].subgridspec(2, 1, height_ratios=(2, 1))
        above, below = panel.subplots(sharex=True)
        above.set_title(short_name(series.case))
        _draw_series(above, below, results, fitted, series)
    return figure


def _draw_across_cases(above: Any, below: Any, results: ProblemResults, fitted: Fitted, of_cases: list[Series]) -> None:
    """Draw cases that have one measurement each, against their parameter if there is one number, and else in order."""
    cases = results.problem.definition.cases
    assert cases
    parameter, *others = cases.parameters
    has_axis = not (others or parameter.choices)
    by_name = {
        name: row[0] if has_axis else place
        for place, (name, row) in enumerate(zip(cases.names, cases.numbers, strict=True))
    }
    of_cases = sorted(of_cases, key=lambda series: by_name[series.case])
    places = [by_name[series.case] for series in of_cases]
    measured, deviations = np.array([(series.values[0], series.deviations[0]) for series in of_cases]).T
    simulated = np.concatenate([fitted.measurements.simulated(series, fitted.best) for series in of_cases])
    above.plot(places, measured, **_MEASURED, markersize=4)
    above.plot(places, simulated, **_BEST)
    if fitted.start:
        above.set_ylim(above.get_ylim())
        above.plot(places, [fitted.measurements.simulated(series, fitted.start)[0] for series in of_cases], **_START)
    below.plot(places, (simulated - measured) / deviations, **_MEASURED, markersize=4)
    _label_values(above, below, results, fitted, of_cases[0].name)
    below.set_xlabel(short_name(results.problem.label(parameter.name)) if has_axis else "case, from 0")


def _label_values(above: Any, below: Any, results: ProblemResults, fitted: Fitted, name: str) -> None:
    above.set_ylabel(short_name(results.problem.label(name)))
    below.axhline(0, color=COLOURS[1], linewidth=0.8)
    unit = results.problem.units.get(name)
    unweighted = short_name(f"residual ({unit})" if unit else "residual")
    below.set_ylabel("residual / sd" if fitted.measurements.has_deviations else unweighted)


def _draw_series(above: Any, below: Any, results: ProblemResults, fitted: Fitted, series: Series) -> None:
    measurements = fitted.measurements
    is_many = len(series.values) > MANY
    markers = _MEASURED | {"markersize": 1.5 if is_many else 4, "markeredgewidth": 0.6, "rasterized": is_many}
    simulated = measurements.simulated(series, fitted.best)

    above.plot(series.places, series.values, **markers)
    above.plot(*_curve(measurements, series, fitted.best), **_BEST)
    shown = np.concatenate([series.values, simulated])
    # Unweighted residuals are absolute, and a logarithmic axis would make much of the smallest.
    if measurements.has_deviations and _spans_decades(shown):
        above.set_yscale("log")
        log_ticks(above.yaxis, shown.min(), shown.max())
    if fitted.start:
        # A start that is far off must not flatten the data.
        above.margins(y=0.2)
        above.set_ylim(above.get_ylim())
        above.plot(*_curve(measurements, series, fitted.start), **_START, zorder=1)
    below.plot(series.places, (simulated - series.values) / series.deviations, **markers)
    _label_values(above, below, results, fitted, series.name)

    below.set_xlabel(short_name(results.problem.label(measurements.along)) if measurements.along else "index")
    if not measurements.along:
        below.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True, min_n_ticks=1))
    elif _spans_decades(series.places):
        below.set_xscale("log")
        log_ticks(below.xaxis, series.places.min(), series.places.max())


def _curve(measurements: Measurements, series: Series, arrays: Arrays) -> tuple[Floats, Floats]:
    """Return the simulated curve over the measured range, with all the points that were simulated there."""
    simulated = measurements.simulated(series, arrays)
    places = series.places
    if measurements.along:
        along = arrays[series.key_of(measurements.along)]
        is_inside = (along >= places.min()) & (along <= places.max())
        is_between = ~np.isin(places, along)
        places = np.concatenate([along[is_inside], places[is_between]])
        simulated = np.concatenate([arrays[series.key][is_inside], simulated[is_between]])
    order = places.argsort(kind="stable")
    # A single point needs a width to be seen.
    if len(order) == 1:
        return places[0] + np.array([-0.3, 0.3]), np.repeat(simulated, 2)
    return places[order], simulated[order]


def _spans_decades(values: Floats) -> bool:
    return bool(values.min() > 0 and values.max() > LOG_RATIO * np.median(values))
