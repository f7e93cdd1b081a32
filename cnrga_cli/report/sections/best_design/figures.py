"""The figures of single evaluations."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from cnrga_cli.arrays import Floats
from cnrga_cli.report.load.journals import FAILED, FEASIBLE, INFEASIBLE, Evaluations
from cnrga_cli.report.plotting.style import COLOURS, grid, log_ticks, short_name
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults

_LOOKS: dict[str, dict[str, Any]] = {
    INFEASIBLE: {"color": COLOURS[4], "marker": "o", "markerfacecolor": "none", "markeredgewidth": 0.7},
    FEASIBLE: {"color": COLOURS[0], "marker": "o", "markeredgewidth": 0},
    FAILED: {"color": COLOURS[1], "marker": "x", "markeredgewidth": 0.9},
}
_BEST: dict[str, Any] = {"color": "black", "marker": "*", "markersize": 10, "markeredgewidth": 0, "linestyle": ""}
_MOST_PANELS, _MOST_TICKS = 32, 12
#: The panels for the variables show at most this many evaluations, evenly spaced.
_MOST_POINTS = 5000


def _legend(made: Evaluations) -> dict[str, dict[str, Any]]:
    return {status: _LOOKS[status] | {"linestyle": ""} for status in _LOOKS if status in made.status}


def _scale(axes: Any, values: Floats, best: float | None) -> tuple[float, float]:
    """Set and return the axis' range, so that a few wild values do not flatten the rest."""
    finite = values[abs(values) < 1e200]
    low, high = np.quantile(finite, [0.1, 0.9]) if len(finite) else (0.0, 1.0)
    if len(finite) and finite.min() > 0 and high > 30 * finite.min():
        axes.set_yscale("log")
        low, high = finite.min() / 1.5, finite.max() * 1.5
        log_ticks(axes.yaxis, low, high)
    else:
        seen = finite[abs(finite - (low + high) / 2) <= 2 * (high - low)]
        seen = np.append(seen, best if best is not None and abs(best) < 1e200 else low)
        margin = 0.07 * (np.ptp(seen) or abs(seen[0]) or 1)
        low, high = seen.min() - margin, seen.max() + margin
    axes.set_ylim(low, high)
    axes.minorticks_off()
    return low, high


def _scatter(axes: Any, results: ProblemResults, places: Any, values: Floats, status: Any) -> None:
    low, high = _scale(axes, values, results.best.found.value if results.best else None)
    common = {"linestyle": "", "markersize": 4 if len(values) < 500 else 2, "rasterized": len(values) > 500}
    for name in (INFEASIBLE, FEASIBLE):
        x, y, look = places[status == name], values[status == name], _LOOKS[name] | common
        axes.plot(x, np.where((y >= low) & (y <= high), y, np.nan), **look)
        for edge, beyond, marker in ((low, y < low, "v"), (high, y > high, "^")):
            axes.plot(x[beyond], np.full(beyond.sum(), edge), clip_on=False, **look | {"marker": marker})
    # A failure has no value, so it stands above the panel.
    failed, above = places[status == FAILED], {"transform": axes.get_xaxis_transform(), "clip_on": False}
    axes.plot(failed, np.full(len(failed), 1.06), **_LOOKS[FAILED], **common, **above)
    if np.isnan(values).all():
        axes.set_yticks([])


def in_order(results: ProblemResults) -> Figure:
    made, sign = results.its_evaluations, results.problem.sign
    has_line = FEASIBLE in made.status and not results.outputs.noisy
    line: dict[str, Any] = {"color": "black", "linewidth": 1}
    figure, (axes,) = grid(1, _legend(made) | ({"best so far": line} if has_line else {}))
    _scatter(axes, results, made.numbers, made.outcomes[:, 0], made.status)
    if has_line:
        costs = np.where(made.status == FEASIBLE, sign * made.outcomes[:, 0], np.nan)
        axes.step(made.numbers, sign * np.fmin.accumulate(costs), where="post", **line)
    axes.set_xlabel("line in the table" if results.problem.has_table else "evaluation")
    axes.set_ylabel(short_name(results.problem.objective_label()))
    axes.set_xlim(0, made.numbers[-1] * 1.02 + 0.5)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    return figure


def by_variable(results: ProblemResults) -> Figure:
    made, items = results.evaluations, results.variables.items
    some = np.arange(0, len(made), 1 + (len(made) - 1) // _MOST_POINTS)
    are_active = ~np.isnan([*map(results.variables.blanked, made.designs[some].tolist())])
    places = [place for place, variable in enumerate(items) if not variable.is_fixed and are_active[:, place].any()]
    places = places[:_MOST_PANELS] or [0]
    name = "nearest" if results.best and results.best.found.violation else "best"
    foot = 0.35 if any(variable.choices for variable in items) else 0
    figure, panels = grid(len(places), _legend(made) | ({name: _BEST} if results.numbers else {}), foot=foot)
    for axes, place in zip(panels, places, strict=True):
        variable = items[place]
        # All panels get all values, so that they share one scale. A setting of NaN is not drawn.
        settings = np.where(are_active[:, place], made.designs[some, place], np.nan)
        axes.set_xscale("log" if variable.log else "linear")
        _scatter(axes, results, settings, made.outcomes[some, 0], made.status[some])
        if results.best and place in results.active:
            axes.plot(results.numbers[place], results.best.found.value, **_BEST)
        axes.plot([variable.low, variable.high], [np.mean(axes.get_ylim())] * 2, alpha=0)
        if variable.choices:
            shown = range(0, variable.count, 1 + (variable.count - 1) // _MOST_TICKS)
            axes.set_xticks(shown, [short_name(variable.labels[at], 12) for at in shown], rotation=40, ha="right")
        elif variable.log:
            log_ticks(axes.xaxis, variable.low, variable.high)
        axes.set_xlabel(short_name(results.problem.label(variable.name), 30), labelpad=1)
    for axes in panels[::4]:
        axes.set_ylabel(short_name(results.problem.objective_label()), labelpad=1)
    return figure
