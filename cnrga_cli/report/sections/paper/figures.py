"""The paper's Figures 7 and 8: what pruning costs."""

from typing import Any

from matplotlib import ticker
from matplotlib.figure import Figure

from cnrga_cli.report.plotting.style import PLAIN_POWERS, grid, look_of, short_name
from cnrga_cli.report.sections.comparison.panel_figures import draw_boxes
from cnrga_cli.report.sections.paper import published
from cnrga_cli.report.statistics import pruning
from cnrga_cli.report.statistics.analysis import Analysis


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
        colour, budgets = look_of(analysis, pair[1])["color"], pruning.pruning_budgets(analysis, pair[1])
        for place, problem in enumerate(problems):
            ours = {budget: pruning.time_ratio(analysis, pair, problem, budget) for budget in budgets}
            theirs = {budget: published.time_ratio(name, published.function_of(problem), budget) for budget in budgets}
            curves = (title, ours, {"marker": "o"}), (f"{title}, paper", theirs, {"marker": "x", "linestyle": ":"})
            for text, ratios, look in curves:
                if points := {budget: ratio for budget, ratio in ratios.items() if isinstance(ratio, float)}:
                    legend[text] = {"color": colour, "markersize": 3, "linewidth": 1.1, **look}
                    lines.append((place, points, legend[text]))
    figure, panels = grid(len(problems), legend)
    for place, points, look in lines:
        panels[place].plot(list(points), list(points.values()), **look)
    top = 1.1 * max((ratio for _, points, _ in lines for ratio in points.values()), default=1)
    for axes, problem in zip(panels, problems, strict=True):
        axes.axhline(1, color="#999999", linewidth=0.6, zorder=0)
        axes.set(title=short_name(problem.name), xlabel="MaxFEs", ylabel="pruned / unpruned", ylim=(0, max(top, 1.1)))
        axes.xaxis.set_major_formatter(PLAIN_POWERS)
    return figure


def prune_lists(analysis: Analysis, label: str) -> Figure:
    budgets, problems = pruning.few_budgets(analysis, label), analysis.problems[:56]
    means = {b: published.prune_lists().get(b) for b in budgets} if published.algorithm_of(analysis, label) else {}
    papers: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1}
    legend = {"the paper's mean over all functions": papers} if any(means.values()) else {}
    figure, panels = grid(len(budgets), legend, across=2, foot=0.1)
    for axes, budget in zip(panels, budgets, strict=True):
        samples = [analysis.sample(label, problem, budget)["prune_lists"] for problem in problems]
        draw_boxes(axes, samples, [look_of(analysis, label)["color"]] * len(samples))
        if theirs := means.get(budget):
            axes.axhline(theirs["lists_mean"], **papers)
        axes.set_xticks(range(1, len(samples) + 1), [problem.name[:8] for problem in problems], rotation=90)
        axes.yaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
        axes.set(title=f"MaxFEs = {budget:,}", ylabel="τ")
    return figure
