"""The figures that sum up a comparison."""

import math

from matplotlib.figure import Figure

from cnrga_cli.report.plotting.style import COLOURS, SINGLE_WIDTH, grid, look_of, short_name, short_names
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.overall import Overall
from cnrga_cli.report.statistics.sweeps import Sweep

_MOST_TICKS = 12


def critical_difference(analysis: Analysis | Overall) -> Figure:
    """Draw the critical difference diagram.

    The names are listed under the axis, beside their lines, so that a dozen fit.
    """
    ranking = analysis.ranking
    assert ranking
    ranks, groups = ranking.mean_ranks, ranking.groups
    count, half = len(ranks), math.ceil(len(ranks) / 2)
    first_name = 0.9 + 0.45 * len(groups)
    figure = Figure(figsize=(SINGLE_WIDTH, 0.85 + 0.21 * (first_name + half)), layout="constrained")
    axes = figure.add_subplot(xlim=(1, count), ylim=(first_name + half - 0.6, 0), yticks=[])
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    axes.xaxis.tick_top()
    axes.set_xticks(range(1, count + 1, math.ceil(count / 12)))
    distance = f"; critical difference {ranking.critical_difference:.2f}" if count > 2 else ""
    axes.set_title(f"mean rank (1 is best){distance}")
    names = short_names(map(analysis.title, ranks), 22)
    for place, (label, rank) in enumerate(ranks.items()):
        left = place < half
        row, edge = first_name + (place if left else count - 1 - place), 1 if left else count
        colour = look_of(analysis, label)["color"]
        axes.plot([rank, rank, edge], [0, row, row], color=colour, linewidth=1.2, clip_on=False)
        text = names[place]
        side = "right" if left else "left"
        axes.annotate(
            text, (edge, row), (-4 if left else 4, 0), textcoords="offset points", ha=side, va="center", size=9
        )
    for number, group in enumerate(groups):
        ends = ranks[group[0]], ranks[group[-1]]
        axes.plot(ends, [0.5 + 0.45 * number] * 2, "k", linewidth=3, marker="s", markersize=2, clip_on=False)
    return figure


def against(sweep: Sweep, parameter: str) -> Figure:
    figure, (axes,) = grid(1, {})
    values = sweep.values(parameter)
    rest = [sweep.describe(label, but=parameter) for label in sweep.settings.index]
    ranks = sweep.mean_ranks[sweep.settings.index].groupby([sweep.settings[parameter].to_numpy(), rest]).mean()
    lines = ranks.unstack().reindex(values)
    axes.plot(lines.to_numpy(), color=COLOURS[-1], linewidth=0.6)
    axes.plot(lines.mean(axis=1).to_numpy(), color=COLOURS[0], marker="o")
    shown = range(0, len(values), 1 + (len(values) - 1) // _MOST_TICKS)
    axes.set_xticks(shown, short_names((values[place] for place in shown), 12))
    axes.set(xlabel=short_name(parameter), ylabel="mean rank, 1 being best")
    return figure
