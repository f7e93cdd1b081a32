"""The figures with a panel for each problem."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cnrga_cli.arrays import Floats
from cnrga_cli.report.load.competition import SOLVED
from cnrga_cli.report.plotting.style import grid, log_ticks, look_of, short, short_name, short_names
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.storage.plan import ProblemEntry

_LARGEST_DRAWN = 1e200
#: The vertical range is chosen for the evaluations after this share of the budget.
_SETTLED = 0.1


def drawable(rows: Any, problem: ProblemEntry) -> Any:
    """Return the values to draw, from a Sample or a frame."""
    return np.maximum(rows["shortfall"], SOLVED) if problem.has_optimum else rows["fitness"]


def _finite(values: Floats) -> Floats:
    return np.where(np.abs(values) < _LARGEST_DRAWN, values, np.nan)


def finish_panel(axes: Any, problem: ProblemEntry, span: tuple[float, float] | None = None) -> None:
    """Set a panel's scale and title. `span` is the range of values that must be seen; by default, that of all drawn."""
    # With its height given, Matplotlib does not measure the ticks to place the title.
    axes.set_title(short_name(problem.name), y=1.0)
    axes.set_ylabel("error" if problem.has_optimum else short_name(problem.objective_label("best fitness")), labelpad=1)
    low, high = span or axes.dataLim.intervaly
    if not math.isfinite(high):
        axes.text(0.5, 0.5, "no finite value", ha="center", transform=axes.transAxes)
    elif low > 0 and (problem.has_optimum or high > 100 * low):
        axes.set_yscale("log")
        margin = 12 if high < 1.001 * low else (high / low) ** 0.06
        axes.set_ylim(low / margin, high * margin)
        log_ticks(axes.yaxis, low / margin, high * margin)
    elif high > low:
        axes.set_ylim(low - 0.06 * (high - low), high + 0.06 * (high - low))
    axes.minorticks_off()


def evaluations_axis(axes: Any, budget: int) -> None:
    axes.set_xlim(0, budget)
    axes.set_xticks([0, budget / 2, budget])
    axes.xaxis.set_major_formatter(lambda value, _: short(value) if value >= 1e4 else f"{value:g}")
    axes.set_xlabel("evaluations", labelpad=1)


def shared_checkpoints(analysis: Analysis) -> pd.DataFrame:
    """Return the checkpoints that all of an algorithm's runs on a function have.

    A run that ended early has a row of its own there, which alone would pass for the median.
    """
    rows = analysis.histories
    recorded = rows.groupby(["function", "algorithm", "evaluations"])["run"].transform("size")
    return rows[recorded == rows.groupby(["function", "algorithm"])["run"].transform("nunique")]


def convergence(analysis: Analysis, problems: list[ProblemEntry]) -> Figure:
    figure, panels = grid(len(problems), {analysis.title(a): look_of(analysis, a) for a in analysis.labels})
    by_problem = dict(iter(shared_checkpoints(analysis).groupby("function")))
    for axes, problem in zip(panels, problems, strict=True):
        rows, seen = by_problem.get(problem.name, analysis.histories.iloc[:0]), []
        # Clipped, an infinite value still takes its place in the order.
        values = drawable(rows, problem).clip(-1e300, 1e300).groupby([rows["algorithm"], rows["evaluations"]])
        quartiles = values.quantile([0.25, 0.5, 0.75]).unstack()
        for label in (label for label in analysis.labels if label in quartiles.index):
            marks = quartiles.loc[label].index.to_numpy()
            low, middle, high = _finite(quartiles.loc[label].to_numpy().T)
            look = look_of(analysis, label)
            axes.fill_between(marks, low, high, color=look["color"], alpha=0.15, linewidth=0)
            axes.plot(marks, middle, linewidth=1.1, marker="o" if len(marks) == 1 else "", **look)
            late = marks >= _SETTLED * analysis.final
            # A curve that is flat by then would leave nothing to see, so then its last fall is shown too.
            falls = middle[np.isfinite(middle) & (middle != middle[-1])][-1:]
            seen += [*low[late], *middle[late], *high[late][-1:], *falls]
        finite = [value for value in seen if math.isfinite(value)]
        evaluations_axis(axes, analysis.final)
        finish_panel(axes, problem, (min(finite), max(finite)) if finite else None)
    return figure


def draw_boxes(axes: Any, samples: list[Floats], colours: list[str]) -> None:
    drawn = axes.boxplot(
        [values[np.isfinite(values)] for values in samples],
        widths=0.6,
        patch_artist=True,
        showcaps=False,
        manage_ticks=False,
        medianprops={"color": "black"},
        flierprops={"markersize": 2},
    )
    for box, colour in zip(drawn["boxes"], colours, strict=True):
        box.set(facecolor=(colour, 0.55), edgecolor=colour)
    axes.set_xlim(0.4, len(samples) + 0.6)


def boxes(analysis: Analysis, problems: list[ProblemEntry]) -> Figure:
    colours = [look_of(analysis, label)["color"] for label in analysis.labels]
    names = short_names(map(analysis.title, analysis.labels), 26)
    across, foot = 4 if len(names) <= 8 else 3, 0.062 * max(map(len, names)) - 0.25
    figure, panels = grid(len(problems), {}, across, foot)
    for axes, problem in zip(panels, problems, strict=True):
        samples = [analysis.sample(label, problem, analysis.final) for label in analysis.labels]
        draw_boxes(axes, [_finite(drawable(sample, problem)) for sample in samples], colours)
        axes.set_xticks(range(1, len(samples) + 1), names, rotation=90)
        finish_panel(axes, problem)
    return figure
