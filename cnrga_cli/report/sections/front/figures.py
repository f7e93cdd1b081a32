"""The figures of a Pareto front."""

from itertools import combinations
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.report.cells import plain
from cnrga_cli.report.load.fronts import RunFront
from cnrga_cli.report.plotting.style import COLOURS, POINTABLE, grid, short_name, with_legend
from cnrga_cli.report.sections.front.trade_off import TradeOff

_INFEASIBLE: dict[str, Any] = {"color": COLOURS[4], "marker": "o", "markerfacecolor": "none", "markeredgewidth": 0.7}
_DOMINATED: dict[str, Any] = {"color": COLOURS[7], "marker": "o", "markeredgewidth": 0}
_FRONT: dict[str, Any] = {"color": COLOURS[0], "marker": "o", "markeredgewidth": 0}
_LANDMARK_COLOURS = (COLOURS[1], COLOURS[2], COLOURS[3], COLOURS[6], COLOURS[5])
_LANDMARK_MARKERS = "sDPXh"
#: An axis reaches at most this many times the front's extent beyond it.
_FURTHEST = 1.0
#: Larger numbers cannot be drawn.
_LARGEST = 1e200
#: Of each kind but the front, at most this many evaluations are drawn, evenly spaced.
_MOST_POINTS = 20_000
#: A journalled run's hypervolume is drawn at about this many points.
_CURVE_POINTS = 100


def _limits(values: Floats, on_front: Floats) -> tuple[float, float]:
    """Return an axis' range in which a few wild values do not flatten the front."""
    values = values[abs(values) < _LARGEST]
    on_front = on_front[abs(on_front) < _LARGEST]
    if not len(values):
        return 0.0, 1.0
    core = on_front if len(np.unique(on_front)) > 1 else np.append(on_front, np.quantile(values, [0.1, 0.75]))
    reach = _FURTHEST * np.ptp(core)
    seen = np.append(core, values[(values >= core.min() - reach) & (values <= core.max() + reach)])
    margin = 0.05 * (np.ptp(seen) or abs(seen[0]) or 1)
    return seen.min() - margin, seen.max() + margin


def _landmark_looks(trade_off: TradeOff) -> dict[str, tuple[int, dict[str, Any]]]:
    """Return, by name, each landmark's row among the known evaluations and how it is drawn."""
    looks = zip(trade_off.landmarks, _LANDMARK_COLOURS, _LANDMARK_MARKERS, strict=False)
    return {
        landmark.name: (trade_off.front_rows[landmark.row], {"color": colour, "marker": marker, "markersize": 6.5})
        for landmark, colour, marker in looks
    }


def pairs(trade_off: TradeOff, pointable: Integers) -> Figure:
    """Plot each objective against each other one. `pointable` are rows of the known evaluations."""
    outputs = trade_off.outputs
    count = len(outputs.objectives)
    outcomes = trade_off.known.outcomes
    is_feasible = outputs.feasible(outcomes)
    kinds = {
        "infeasible": (np.flatnonzero(~is_feasible & ~outputs.failed(outcomes)), _INFEASIBLE),
        "dominated": (np.setdiff1d(np.flatnonzero(is_feasible), trade_off.front_rows), _DOMINATED),
    }
    kinds = {name: (rows[:: 1 + len(rows) // _MOST_POINTS], look) for name, (rows, look) in kinds.items()}
    kinds["Pareto front"] = trade_off.front_rows, _FRONT
    size = (4.5 if count == 2 else 3.2) if len(outcomes) < 500 else 2
    layers = {name: (rows, look | {"markersize": size}) for name, (rows, look) in kinds.items() if len(rows)}
    layers |= {name: (np.array([row]), look) for name, (row, look) in _landmark_looks(trade_off).items()}

    figure = with_legend({name: look | {"linestyle": ""} for name, (_, look) in layers.items()}, 2.9 + 0.6 * count)
    values = outcomes[:, :count]
    limits = np.array([_limits(column, column[trade_off.front_rows]) for column in values.T])
    drawn = np.clip(values, *limits.T)
    labels = [short_name(trade_off.problem.label(name), 100 // count - 5) for name in outputs.objectives]
    panels = figure.add_gridspec(count - 1, count - 1)
    for x, y in combinations(range(count), 2):
        axes = figure.add_subplot(panels[y - 1, x], xlim=limits[x], ylim=limits[y])
        markers = np.select(
            [
                values[:, y] > drawn[:, y],
                values[:, y] < drawn[:, y],
                values[:, x] > drawn[:, x],
                values[:, x] < drawn[:, x],
            ],
            [*"^v><"],
            "",
        )
        for rows, look in layers.values():
            for marker in np.unique(markers[rows]).tolist():
                some = rows[markers[rows] == marker]
                own: dict[str, Any] = look | {"marker": marker or look["marker"], "rasterized": len(some) > 500}
                axes.plot(drawn[some, x], drawn[some, y], linestyle="", clip_on=False, **own)
        axes.plot(drawn[pointable, x], drawn[pointable, y], linestyle="", gid=POINTABLE)
        axes.locator_params(nbins=6 if count == 2 else 3)
        axes.tick_params(labelbottom=y == count - 1, labelleft=x == 0)
        axes.set(xlabel=labels[x] if y == count - 1 else "", ylabel=labels[y] if x == 0 else "")
    return figure


def parallel_coordinates(trade_off: TradeOff, rows: Integers) -> Figure:
    """Draw the front in parallel coordinates. `rows` are its rows among the known evaluations."""
    outputs = trade_off.outputs
    places = np.arange(len(outputs.objectives))
    costs = np.clip(outputs.costs(trade_off.known.outcomes), -_LARGEST, _LARGEST)
    best = costs[trade_off.front_rows].min(axis=0)
    worst = costs[trade_off.front_rows].max(axis=0)
    heights = np.where(worst > best, (costs - best) / np.where(worst > best, worst - best, 1), 0)
    landmarks = _landmark_looks(trade_off)
    figure = with_legend({name: look for name, (_, look) in landmarks.items()}, 3.2)
    axes = figure.add_subplot(ylim=(-0.14, 1.14), xlim=(-0.3, places[-1] + 0.3), yticks=[])
    axes.plot(places, heights[rows].T, color=COLOURS[0], linewidth=0.6, alpha=0.35)
    for row, look in landmarks.values():
        axes.plot(places, heights[row], linewidth=1.5, **look)
    for place, sign in enumerate(outputs.signs):
        axes.plot([place, place], [0, 1], color="black", linewidth=0.8, zorder=1)
        axes.text(place, -0.05, plain(sign * best[place] + 0.0, 4), ha="center", va="top")
        axes.text(place, 1.05, plain(sign * worst[place] + 0.0, 4), ha="center", va="bottom")
        axes.plot(np.full(len(rows), place), heights[rows, place], linestyle="", gid=POINTABLE)
    axes.set_xticks(places, [short_name(trade_off.problem.label(name), 18) for name in outputs.objectives])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return figure


def hypervolumes(trade_off: TradeOff, runs: list[RunFront]) -> Figure:
    titles = [trade_off.study.algorithms[run.record.run.algorithm.label].title for run in runs]
    looks = {title: {"color": COLOURS[place % len(COLOURS)]} for place, title in enumerate(dict.fromkeys(titles))}
    figure, (axes,) = grid(1, looks if len(looks) > 1 else {})
    for run, title in zip(runs, titles, strict=True):
        every = range(0, run.spent, 1 + run.spent // _CURVE_POINTS) if run.is_journalled else run.record.run.checkpoints
        marks = [*(mark for mark in every if mark < run.spent), run.spent]
        volumes = [trade_off.normalisation.hypervolume(run.after(mark)) for mark in marks]
        axes.step(marks, volumes, where="post", linewidth=1.1, **looks[title])
    axes.set(xlabel="evaluations", ylabel="hypervolume")
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    return figure
