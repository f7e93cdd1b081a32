"""A sweep's mean ranks against one of its parameters."""

from matplotlib.figure import Figure

from cnrga_cli.report.analyse.sweeps import Sweep
from cnrga_cli.report.figures.style import COLOURS, grid, short_name

_MOST_TICKS = 12


def against(sweep: Sweep, parameter: str) -> Figure:
    figure, (axes,) = grid(1, {})
    values = sweep.values(parameter)
    rest = [sweep.describe(label, but=parameter) for label in sweep.settings.index]
    ranks = sweep.mean_ranks[sweep.settings.index].groupby([sweep.settings[parameter].to_numpy(), rest]).mean()
    lines = ranks.unstack().reindex(values)
    axes.plot(lines.to_numpy(), color=COLOURS[-1], linewidth=0.6)
    axes.plot(lines.mean(axis=1).to_numpy(), color=COLOURS[0], marker="o")
    shown = range(0, len(values), 1 + (len(values) - 1) // _MOST_TICKS)
    axes.set_xticks(shown, [short_name(values[place], 12) for place in shown])
    axes.set(xlabel=short_name(parameter), ylabel="mean rank, 1 being best")
    return figure
