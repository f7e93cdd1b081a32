"""The figures of the fixed-target view: targets reached, and how the expected running time grows with dimension."""

import math

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from cnrga_cli.report.plotting.style import PLAIN_POWERS, SINGLE_WIDTH, grid, look_of, short_name, short_names
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.fixed_target import fixed_target
from cnrga_cli.report.statistics.overall import Overall, function_name

_MARKERS = "os^vD<>p"


def targets_reached(analysis: Analysis) -> Figure:
    curves = {label: fixed_target(analysis).shares_reached(label) for label in analysis.labels}
    order = sorted(curves, key=lambda label: -curves[label].iloc[-1])
    figure = Figure(figsize=(SINGLE_WIDTH, max(2.8, 0.5 + 0.19 * len(order))), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="evaluations / dimension", ylabel="share of targets reached")
    for label, name in zip(order, short_names(map(analysis.title, order), 22), strict=True):
        # The curve starts at the first evaluation, where it also shows what came free with x0.
        evaluations = np.maximum([1, *curves[label].index], 1)
        shares = [0.0, *curves[label]]
        look = look_of(analysis, label)
        axes.step(evaluations / analysis.dimension, shares, where="post", label=f" {name}", **look)
        axes.plot(evaluations[-1] / analysis.dimension, shares[-1], marker="x", color=look["color"])
    highest = max(curve.iloc[-1] for curve in curves.values())
    axes.set_ylim(0, min(1.02, max(0.1, 1.1 * highest)))
    axes.xaxis.set_major_formatter(PLAIN_POWERS)
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside right upper", frameon=False, handlelength=2.4, handletextpad=0.3, fontsize=9)
    return figure


def scaling(overall: Overall, functions: list[str], target: float) -> Figure:
    looks = {
        label: look_of(overall, label) | {"marker": _MARKERS[place % len(_MARKERS)], "markersize": 3.5}
        for place, label in enumerate(overall.labels)
    }
    figure, panels = grid(len(functions), {overall.title(label): look for label, look in looks.items()})
    dimensions = [analysis.dimension for analysis in overall.analyses]
    for axes, function in zip(panels, functions, strict=True):
        drawn = []
        for label, look in looks.items():
            costs = [_cost(analysis, label, function, target) for analysis in overall.analyses]
            axes.plot(dimensions, costs, linewidth=1.1, **look)
            drawn += [cost for cost in costs if not math.isnan(cost)]
        # Whole decades, so that there are always two ticks.
        low = 10.0 ** math.floor(math.log10(min(drawn, default=1) / 1.1))
        high = 10.0 ** math.ceil(math.log10(max(drawn, default=1) * 1.1))
        axes.set(xlim=(dimensions[0] / 1.15, dimensions[-1] * 1.15), ylim=(low, high), xscale="log", yscale="log")
        axes.set_title(short_name(function), y=1.0)
        axes.set_xlabel("dimension", labelpad=1)
        axes.set_ylabel("ERT / dimension", labelpad=1)
        axes.set_xticks(dimensions, [*map(str, dimensions)])
        axes.yaxis.set_major_locator(ticker.LogLocator(numticks=6))
        axes.yaxis.set_major_formatter(PLAIN_POWERS)
        axes.minorticks_off()
        if not drawn:
            axes.set_yticks([])
            axes.text(0.5, 0.5, "never reached", ha="center", transform=axes.transAxes)
    return figure


def _cost(analysis: Analysis, label: str, function: str, target: float) -> float:
    """Return the ERT over the dimension, or NaN where there is none to draw."""
    results = fixed_target(analysis)
    for problem in results.problems:
        if function_name(problem) == function:
            ert = results.performance(label, problem.name, target).ert
            return max(ert, 1) / analysis.dimension if math.isfinite(ert) else math.nan
    return math.nan
