"""Drawing the figures."""

import io
import logging
import math
import textwrap
import warnings
from collections.abc import Iterable
from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cnrga_cli.core.arrays import Floats
from cnrga_cli.experiment.plan import ProblemEntry
from cnrga_cli.report.analyse import pruning
from cnrga_cli.report.analyse.analysis import Analysis, Sample, has_optimum
from cnrga_cli.report.load.competition import SOLVED
from cnrga_cli.report.paper import published
from cnrga_cli.report.tables.cells import number

#: Okabe and Ito's palette, which stays distinct with any colour vision. Dashes differ too, for print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_LARGEST_DRAWN = 1e200
STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a name may hold a $
    "text.usetex": False,
}
_PLAIN_POWERS = ticker.FuncFormatter(lambda value, _: f"{value:g}" if 1e-3 <= value < 1e4 else _short(value))


def render(figure: model.Figure, formats: Iterable[str]) -> dict[str, bytes]:
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    images = {}
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawn = figure.draw()
        for kind in formats:
            drawn.savefig(
                out := io.BytesIO(), format=kind, dpi=130, metadata={"CreationDate": None} if kind == "pdf" else None
            )
            images[kind] = out.getvalue()
    return images


def _short(value: float) -> str:
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def _look(analysis: Analysis, label: str) -> dict[str, Any]:
    place = analysis.labels.index(label)
    return {"color": COLOURS[place % len(COLOURS)], "linestyle": _DASHES[place % len(_DASHES)]}


def _name(text: str) -> str:
    return textwrap.shorten(text, 40, placeholder="...") if " " in text[:37] or len(text) <= 40 else text[:37] + "..."


def _grid(
    count: int, legend: dict[str, dict[str, Any]], across: int = 4, foot: float = 0.0
) -> tuple[Figure, list[Any]]:
    """Panels under a legend. Margins are set by hand: automatic layout takes longer than all the rest."""
    columns = min(count, across)
    rows, width = math.ceil(count / columns), 7.0 if columns == 1 else 10.0
    legend_columns = max(
        1, min(len(legend), int(width / (0.65 + 0.065 * max(map(len, map(_name, legend)), default=1))))
    )
    head, panel = 0.4 + 0.2 * math.ceil(len(legend) / legend_columns), 1.35 if count > 4 else 2.4
    below = 0.5 + foot
    height = head + rows * (panel + below) + (rows - 1) * 0.2
    figure = Figure(figsize=(width, height))
    figure.subplots_adjust(0.85 / width, below / height, 0.985, 1 - head / height, 0.36, (below + 0.2) / panel)
    if legend:
        handles = [Line2D([], [], **look) for look in legend.values()]
        figure.legend(
            handles, map(_name, legend), loc="upper center", ncols=legend_columns, frameon=False, handlelength=3
        )
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _drawable(sample: Sample, problem: ProblemEntry) -> Floats:
    return np.maximum(sample.error, SOLVED) if has_optimum(problem) else sample.fitness


def _finite(values: Floats) -> Floats:
    return np.where(np.abs(values) < _LARGEST_DRAWN, values, np.nan)


def _finish_panel(axes: Any, problem: ProblemEntry) -> None:
    # With its height given, Matplotlib does not measure the ticks to place the title.
    axes.set_title(_name(problem.name), y=1.0)
    axes.set_ylabel("error" if has_optimum(problem) else "best fitness", labelpad=1)
    low, high = axes.dataLim.intervaly
    if not math.isfinite(high):
        axes.text(0.5, 0.5, "no finite value", ha="center", transform=axes.transAxes)
    elif low > 0 and (has_optimum(problem) or high > 100 * low):
        axes.set_yscale("log")
        if high < 1.001 * low:
            axes.set_ylim(low / 12, high * 12)
        if 1.001 * low <= high < 120 * low:
            wide = high > 5 * low
            axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if wide else ticker.MaxNLocator(4))
        else:
            axes.yaxis.set_major_locator(ticker.LogLocator(numticks=6))
        axes.yaxis.set_major_formatter(_PLAIN_POWERS)
    axes.minorticks_off()


def convergence(analysis: Analysis, problems: list[ProblemEntry]) -> Figure:
    figure, panels = _grid(len(problems), {analysis.title(a): _look(analysis, a) for a in analysis.labels})
    for axes, problem in zip(panels, problems, strict=True):
        for label in analysis.labels:
            if not len(final := analysis.sample(label, problem, analysis.final)):
                continue
            marks = [int(mark) for mark in final.runs[0].result.measures[:, 0] if mark <= analysis.final]
            samples = [analysis.sample(label, problem, analysis.final, at=mark) for mark in marks]
            # Clipped, an infinite value still takes its place in the order.
            values = [np.clip(_drawable(sample, problem), -1e300, 1e300) for sample in samples]
            low, middle, high = _finite(np.array([np.quantile(column, [0.25, 0.5, 0.75]) for column in values]).T)
            look = _look(analysis, label)
            axes.fill_between(marks, low, high, color=look["color"], alpha=0.15, linewidth=0)
            axes.plot(marks, middle, linewidth=1.1, marker="o" if len(marks) == 1 else "", **look)
        axes.set_xlim(0, analysis.final)
        axes.set_xticks([0, analysis.final / 2, analysis.final])
        axes.xaxis.set_major_formatter(lambda value, _: _short(value) if value >= 1e4 else f"{value:g}")
        axes.set_xlabel("evaluations", labelpad=1)
        _finish_panel(axes, problem)
    return figure


def _draw_boxes(axes: Any, samples: list[Floats], colours: list[str]) -> None:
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
    colours = [_look(analysis, label)["color"] for label in analysis.labels]
    numbered = enumerate(zip(analysis.labels, colours, strict=True), 1)
    legend = {
        f"{place}: {analysis.title(label)}": {"color": (colour, 0.7), "linewidth": 6}
        for place, (label, colour) in numbered
    }
    figure, panels = _grid(len(problems), legend)
    for axes, problem in zip(panels, problems, strict=True):
        samples = [analysis.sample(label, problem, analysis.final) for label in analysis.labels]
        _draw_boxes(axes, [_finite(_drawable(sample, problem)) for sample in samples], colours)
        axes.set_xticks(range(1, len(samples) + 1))
        _finish_panel(axes, problem)
    return figure


def ranks(analysis: Analysis) -> Figure:
    mean_ranks = analysis.ranking[0]
    figure = Figure(figsize=(7, 0.8 + 0.3 * len(mean_ranks)), layout="constrained")
    axes, places = figure.add_subplot(), range(len(mean_ranks))
    bars = axes.barh(places, list(mean_ranks.values()), 0.6, color=[_look(analysis, a)["color"] for a in mean_ranks])
    axes.bar_label(bars, [number(rank).text for rank in mean_ranks.values()], padding=3)
    axes.set_yticks(places, [_name(analysis.title(label)) for label in mean_ranks])
    axes.set(xlim=(0, len(mean_ranks) * 1.08), xlabel="mean rank (lower is better)")
    axes.invert_yaxis()
    return figure


def time_ratios(analysis: Analysis) -> Figure:
    pairs = pruning.pairs(analysis)
    # The paper's four functions, where the study has more.
    problems = [
        p for p in analysis.problems if ("cnrga", published.function_of(p), published.FINAL) in published.seconds()
    ]
    problems = problems or analysis.problems[:8]
    legend, lines = {}, []
    for pair in pairs:
        title, name = analysis.title(pair[1]), published.algorithm_of(analysis, pair[1])
        colour, budgets = _look(analysis, pair[1])["color"], pruning.pruning_budgets(analysis, pair[1])
        for place, problem in enumerate(problems):
            ours = {budget: pruning.time_ratio(analysis, pair, problem, budget) for budget in budgets}
            theirs = {budget: published.time_ratio(name, published.function_of(problem), budget) for budget in budgets}
            for text, ratios, look in (
                (title, ours, {"marker": "o"}),
                (f"{title}, paper", theirs, {"marker": "x", "linestyle": ":"}),
            ):
                if points := {budget: ratio for budget, ratio in ratios.items() if isinstance(ratio, float)}:
                    legend[text] = {"color": colour, "markersize": 3, "linewidth": 1.1, **look}
                    lines.append((place, points, legend[text]))
    figure, panels = _grid(len(problems), legend)
    for place, points, look in lines:
        panels[place].plot(list(points), list(points.values()), **look)
    top = 1.1 * max((ratio for _, points, _ in lines for ratio in points.values()), default=1)
    for axes, problem in zip(panels, problems, strict=True):
        axes.axhline(1, color="#999999", linewidth=0.6, zorder=0)
        axes.set(title=_name(problem.name), xlabel="MaxFEs", ylabel="pruned / unpruned", ylim=(0, max(top, 1.1)))
        axes.xaxis.set_major_formatter(_PLAIN_POWERS)
    return figure


def prune_lists(analysis: Analysis, label: str) -> Figure:
    budgets, problems = pruning.few_budgets(analysis, label), analysis.problems[:56]
    means = {b: published.prune_lists().get(b) for b in budgets} if published.algorithm_of(analysis, label) else {}
    papers: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1}
    legend = {"the paper's mean over all functions": papers} if any(means.values()) else {}
    figure, panels = _grid(len(budgets), legend, across=2, foot=0.1)
    for axes, budget in zip(panels, budgets, strict=True):
        samples = [analysis.sample(label, problem, budget)["prune_lists"] for problem in problems]
        _draw_boxes(axes, samples, [_look(analysis, label)["color"]] * len(samples))
        if theirs := means.get(budget):
            axes.axhline(theirs["lists_mean"], **papers)
        axes.set_xticks(range(1, len(samples) + 1), [problem.name[:8] for problem in problems], rotation=90)
        axes.yaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
        axes.set(title=f"MaxFEs = {budget:,}", ylabel="τ")
    return figure
