"""Which figures an analysis has."""

from collections import Counter

from cnrga_cli.report.cells import budget_text
from cnrga_cli.report.content import Figure
from cnrga_cli.report.plotting.deferred import deferred
from cnrga_cli.report.sections.comparison.target_tables import caveats, target_text
from cnrga_cli.report.sections.paper import published
from cnrga_cli.report.statistics import pruning
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.fixed_target import fixed_target
from cnrga_cli.report.statistics.overall import Overall, function_name
from cnrga_cli.storage.plan import ProblemEntry

_PANELS_A_FIGURE = 30
_SCALE = " Errors below 1e-8 are drawn at 1e-8."


def _has_repeats(analysis: Analysis) -> bool:
    return bool(analysis.at(analysis.final).duplicated(["algorithm", "function"]).any())


def _convergence(analysis: Analysis, problems: list[ProblemEntry], name: str) -> Figure:
    note = "The best feasible value so far"
    note += ": the median of the runs, and a band between the quartiles." if _has_repeats(analysis) else "."
    note += _SCALE if any(problem.has_optimum for problem in problems) else ""
    return Figure(name, "Convergence", note, deferred("comparison.panel_figures:convergence", analysis, problems))


def ranks(comparison: Analysis | Overall) -> list[Figure]:
    if not (comparison.ranking and comparison.ranking.problems > 1):
        return []
    note = "A black bar joins algorithms whose mean ranks do not differ significantly."
    return [
        Figure(
            "ranks",
            "Critical difference",
            note,
            deferred("comparison.overview_figures:critical_difference", comparison),
        )
    ]


def answers(analysis: Analysis, with_ranks: bool = True) -> list[Figure]:
    """Return the figures for the first screen."""
    found = ranks(analysis) if with_ranks else []
    own = [problem for problem in analysis.problems if "suite" not in problem.settings]
    if own and analysis.study.has_histories and (analysis.at(analysis.final)["violation"] == 0).any():
        found.append(_convergence(analysis, own[:4], "progress"))
    return found if own else found + _targets_reached(analysis)


def _targets_reached(analysis: Analysis) -> list[Figure]:
    if not fixed_target(analysis).shared:
        return []
    note = "Of 51 errors from 100 down to 1e-8, over all functions and runs. A cross marks the end of the longest run."
    note += caveats([analysis])
    return [Figure("anytime", "Targets reached", note, deferred("comparison.target_figures:targets_reached", analysis))]


def scaling(overall: Overall) -> list[Figure]:
    """Return a figure of cost against dimension for each target that some run reached."""
    results = [fixed_target(analysis) for analysis in overall.analyses]
    dimensions = Counter(function_name(problem) for each in results for problem in each.problems)
    functions = [name for name, count in dimensions.items() if count > 1]
    note = "The expected running time over the dimension. A point is missing where no run reached the target."
    note += caveats(overall.analyses)
    found = []
    for target in results[0].targets:
        if not any(each.is_ever_reached(target) for each in results):
            continue
        for page, start in enumerate(range(0, len(functions), _PANELS_A_FIGURE), 1):
            name = f"scaling-{target_text(target).replace('.', '_')}" + (f"-{page}" if page > 1 else "")
            draw = deferred(
                "comparison.target_figures:scaling", overall, functions[start : start + _PANELS_A_FIGURE], target
            )
            found.append(Figure(name, f"Scaling with dimension, target {target_text(target)}", note, draw))
    return found


def details(analysis: Analysis) -> list[Figure]:
    found, final = [], budget_text(analysis.final)
    if any("suite" not in problem.settings for problem in analysis.problems):
        found += _targets_reached(analysis)
    shown_already = len(analysis.problems) <= 4 and all("suite" not in each.settings for each in analysis.problems)
    for page, start in enumerate(range(0, len(analysis.problems), _PANELS_A_FIGURE), 1):
        problems, suffix = analysis.problems[start : start + _PANELS_A_FIGURE], f"-{page}" if page > 1 else ""
        if analysis.study.has_histories and not shown_already:
            found.append(_convergence(analysis, problems, f"convergence{suffix}"))
        note = "Median, quartiles, whiskers to 1.5 times their distance, and runs beyond."
        note += _SCALE if any(problem.has_optimum for problem in problems) else ""
        if _has_repeats(analysis):
            draw = deferred("comparison.panel_figures:boxes", analysis, problems)
            found.append(Figure(f"final{suffix}", f"Runs at {final} evaluations", note, draw))
    if analysis.study.on_one_worker and pruning.pairs(analysis) and len(analysis.budgets) > 1:
        title = published.numbered(analysis, "Figure 7", "Time of pruned over unpruned")
        note = "Time in the optimizer after the first MT evaluations, with the paper's ratio where it has one."
        found.append(Figure("time-ratio", title, note, deferred("paper.figures:time_ratios", analysis)))
    for number, label in enumerate(pruning.with_lists(analysis), 1):
        if len(analysis.budgets) > 1 and published.has_variants(analysis):
            title = published.numbered(analysis, "Figure 8", f"To-prune-lists built by {analysis.title(label)}")
            draw = deferred("paper.figures:prune_lists", analysis, label)
            found.append(Figure(f"prune-lists-{number}", title, "τ by function, over the runs.", draw))
    return found
