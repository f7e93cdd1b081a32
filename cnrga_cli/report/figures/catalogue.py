"""Which figures an analysis has."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from cnrga_cli.experiment.plan import ProblemEntry
from cnrga_cli.report.analyse import pruning
from cnrga_cli.report.analyse.analysis import Analysis, has_optimum
from cnrga_cli.report.analyse.anytime import with_targets
from cnrga_cli.report.content import Figure
from cnrga_cli.report.paper import published
from cnrga_cli.report.tables.cells import budget_text

_PANELS_A_FIGURE = 30
_SCALE = " Errors below 1e-8 are drawn at 1e-8."


def later(module: str, name: str, *arguments: Any) -> Callable[[], Any]:
    return lambda: getattr(import_module(f"{__package__}.{module}"), name)(*arguments)


def _has_repeats(analysis: Analysis) -> bool:
    return bool(analysis.at(analysis.final).duplicated(["algorithm", "function"]).any())


def _convergence(analysis: Analysis, problems: list[ProblemEntry], name: str) -> Figure:
    note = "The best feasible value so far"
    note += ": the median of the runs, and a band between the quartiles." if _has_repeats(analysis) else "."
    note += _SCALE if any(map(has_optimum, problems)) else ""
    return Figure(name, "Convergence", note, later("panels", "convergence", analysis, problems))


def answers(analysis: Analysis) -> list[Figure]:
    """Those for the first screen."""
    found = []
    if analysis.ranking and analysis.ranking.problems > 1:
        note = "A black bar joins algorithms whose mean ranks do not differ significantly."
        found.append(Figure("ranks", "Critical difference", note, later("overview", "critical_difference", analysis)))
    if own := [problem for problem in analysis.problems if "suite" not in problem.settings][:4]:
        is_any_feasible = (analysis.at(analysis.final)["violation"] == 0).any()
        found += [_convergence(analysis, own, "progress")] if is_any_feasible else []
    elif with_targets(analysis):
        note = "Of 51 errors from 100 down to 1e-8, over all functions and runs."
        found.append(Figure("anytime", "Targets reached", note, later("overview", "anytime", analysis)))
    return found


def details(analysis: Analysis) -> list[Figure]:
    found, final = [], budget_text(analysis.final)
    shown_already = len(analysis.problems) <= 4 and all("suite" not in each.settings for each in analysis.problems)
    for page, start in enumerate(range(0, len(analysis.problems), _PANELS_A_FIGURE), 1):
        problems, suffix = analysis.problems[start : start + _PANELS_A_FIGURE], f"-{page}" if page > 1 else ""
        if not shown_already:
            found.append(_convergence(analysis, problems, f"convergence{suffix}"))
        note = "Median, quartiles, whiskers to 1.5 times their distance, and runs beyond."
        note += _SCALE if any(map(has_optimum, problems)) else ""
        if _has_repeats(analysis):
            draw = later("panels", "boxes", analysis, problems)
            found.append(Figure(f"final{suffix}", f"Runs at {final} evaluations", note, draw))
    if analysis.study.on_one_worker and pruning.pairs(analysis):
        title = published.numbered(analysis, "Figure 7", "Time of pruned over unpruned")
        note = "Time in the optimizer after the first MT evaluations, with the paper's ratio where it has one."
        found.append(Figure("time-ratio", title, note, later("pruning", "time_ratios", analysis)))
    for number, label in enumerate(pruning.pruned(analysis), 1):
        if len(analysis.budgets) > 1:
            title = published.numbered(analysis, "Figure 8", f"To-prune-lists built by {analysis.title(label)}")
            draw = later("pruning", "prune_lists", analysis, label)
            found.append(Figure(f"prune-lists-{number}", title, "τ by function, over the runs.", draw))
    return found
