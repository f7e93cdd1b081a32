"""Which figures an analysis has. `plots` draws them, and is loaded only if they are wanted."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from cnrga_cli.report.analyse import pruning
from cnrga_cli.report.analyse.analysis import Analysis
from cnrga_cli.report.content import Figure
from cnrga_cli.report.paper import published
from cnrga_cli.report.tables.cells import budget_text

_PANELS_A_FIGURE = 28
_SCALE = "Errors below 1e-8 are drawn at 1e-8, and infinite ones not at all. With no known optimum, fitness is shown."


def _later(name: str, *arguments: Any) -> Callable[[], Any]:
    return lambda: getattr(import_module("cnrga_cli.report.figures.panels"), name)(*arguments)


def figures(analysis: Analysis) -> list[Figure]:
    found, final = [], budget_text(analysis.final)
    for page, start in enumerate(range(0, len(analysis.problems), _PANELS_A_FIGURE), 1):
        problems, suffix = analysis.problems[start : start + _PANELS_A_FIGURE], f"-{page}" * (page > 1)
        note = f"The median of the runs, with a band between the quartiles. {_SCALE}"
        found.append(Figure(f"convergence{suffix}", "Convergence", note, _later("convergence", analysis, problems)))
        note = f"Median, quartiles, whiskers to 1.5 times their distance, and runs beyond. {_SCALE}"
        found.append(
            Figure(f"final{suffix}", f"Runs at {final} evaluations", note, _later("boxes", analysis, problems))
        )
    if analysis.ranking[0]:
        note = "Over the functions; 1 is best."
        found.append(Figure("ranks", f"Mean ranks at {final} evaluations", note, _later("ranks", analysis)))
    if analysis.study.on_one_worker and pruning.pairs(analysis):
        title = published.numbered(analysis, "Figure 7", "Time of pruned over unpruned")
        note = "Time in the optimizer after the first MT evaluations, with the paper's ratio where it has one."
        found.append(Figure("time-ratio", title, note, _later("time_ratios", analysis)))
    for number, label in enumerate(pruning.pruned(analysis), 1):
        if len(analysis.budgets) > 1:
            title = published.numbered(analysis, "Figure 8", f"To-prune-lists built by {analysis.title(label)}")
            note = "τ by function, over the runs."
            found.append(Figure(f"prune-lists-{number}", title, note, _later("prune_lists", analysis, label)))
    return found
