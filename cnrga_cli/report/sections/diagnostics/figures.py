"""The figures of the diagnostics."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from cnrga_cli.core.parameters import NON_REVISITING, name_of
from cnrga_cli.report.cells import budget_text
from cnrga_cli.report.plotting.style import COLOURS, PLAIN_POWERS, grid, log_ticks, look_of, short_name
from cnrga_cli.report.sections.comparison.panel_figures import (
    drawable,
    evaluations_axis,
    finish_panel,
    shared_checkpoints,
)
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.diagnostics import labels_with, log_widths
from cnrga_cli.storage.plan import ProblemEntry

#: These are shares of the range, which fall by decades.
_ON_LOG_SCALE = ("diversity", "mutation_step")


def curves(analysis: Analysis, problems: list[ProblemEntry], measure: str) -> Figure:
    labels = labels_with(analysis, measure)
    figure, panels = grid(len(problems), {analysis.title(label): look_of(analysis, label) for label in labels})
    medians = shared_checkpoints(analysis).groupby(["function", "algorithm", "evaluations"])[measure].median().dropna()
    for axes, problem in zip(panels, problems, strict=True):
        drawn = []
        for label in (label for label in labels if (problem.name, label) in medians.index):
            curve = medians[problem.name, label]
            axes.plot(curve.index, curve, linewidth=1.1, **look_of(analysis, label))
            drawn += [*curve]
        evaluations_axis(axes, analysis.final)
        axes.set_title(short_name(problem.name), y=1.0)
        axes.set_ylabel(measure.replace("_", " "), labelpad=1)
        if measure in _ON_LOG_SCALE:
            _log_scale(axes, drawn)
        else:
            _from_zero(axes, drawn)
    return figure


def _log_scale(axes: Any, values: list[float]) -> None:
    positive = [value for value in values if value > 0]
    if positive:
        axes.set_yscale("log")
        axes.set_ylim(min(positive) / 1.5, max(positive) * 1.5)
        log_ticks(axes.yaxis, *axes.get_ylim())


def _from_zero(axes: Any, values: list[float]) -> None:
    top = max([1, *values])
    axes.set_ylim(-0.04 * top, 1.06 * top)
    axes.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    axes.yaxis.set_major_formatter(lambda value, place: PLAIN_POWERS(value, place) if value else "0")


def widths_by_age(analysis: Analysis) -> Figure:
    labels = labels_with(analysis, "widths")
    looks = {analysis.title(label): look_of(analysis, label) | {"marker": "o", "markersize": 3} for label in labels}
    figure, [axes] = grid(1, looks)
    functions = [problem.name for problem in analysis.problems]
    drawn = []
    for label, look in zip(labels, looks.values(), strict=True):
        widths = np.exp(log_widths(analysis, label, functions).mean().to_numpy())
        axes.plot(100 * (np.arange(len(widths)) + 0.5) / max(len(widths), 1), widths, linewidth=1.1, **look)
        drawn += [*widths]
    axes.set(
        xlabel="last used at this percentage of the run (old leaves are on the left)", ylabel="width", xlim=(0, 100)
    )
    _log_scale(axes, drawn)
    return figure


def against_threshold(analysis: Analysis, problems: list[ProblemEntry], families: list[list[str]]) -> Figure:
    """Draw a row of panels for the repeats above one for the results, at the first and the last budget."""
    budgets = sorted({analysis.budgets[0], analysis.final})
    lines = [
        (
            labels,
            budget,
            {"color": COLOURS[place % len(COLOURS)], "linestyle": "-" if budget == analysis.final else ":"},
        )
        for place, labels in enumerate(families)
        for budget in budgets
    ]
    legend = {f"{_family(analysis, labels, families)}, {budget_text(budget)}": look for labels, budget, look in lines}
    figure, panels = grid(2 * len(problems), legend, across=len(problems))
    for above, below, problem in zip(panels, panels[len(problems) :], problems, strict=False):
        shares = []
        for labels, budget, look in lines:
            samples = [analysis.sample(label, problem, budget) for label in labels]
            thresholds = [
                analysis.threshold(label) for label, sample in zip(labels, samples, strict=True) if len(sample)
            ]
            repeats = [100 * np.median(sample["repeats"]) / budget for sample in samples if len(sample)]
            results = [np.median(drawable(sample, problem)) for sample in samples if len(sample)]
            above.plot(thresholds, repeats, marker="o", markersize=3, linewidth=1.1, **look)
            below.plot(thresholds, results, marker="o", markersize=3, linewidth=1.1, **look)
            shares += repeats
        above.set_title(short_name(problem.name), y=1.0)
        above.set_ylabel("repeats (%)", labelpad=1)
        _from_zero(above, shares)
        finish_panel(below, problem)
        for axes in (above, below):
            axes.set_xscale("log")
            axes.set_xlabel("MT", labelpad=1)
            log_ticks(axes.xaxis, *axes.get_xlim())
    return figure


def _family(analysis: Analysis, labels: list[str], families: list[list[str]]) -> str:
    """Return a name for algorithms that differ only in their threshold."""
    entry = analysis.study.algorithms[labels[0]]
    swept = [f"{key}={value}" for key, value in entry.swept.items() if key != "memory_threshold"]
    if entry.sweep:
        return " ".join([entry.sweep, *swept])
    prunings = [name_of(analysis.settings(each[0]).get(NON_REVISITING.name) or "none") for each in families]
    return prunings[families.index(labels)] if len({*prunings}) == len(families) else f"like {entry.title}"
