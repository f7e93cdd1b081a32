"""What pruning does to mutations, time and the to-prune-lists: the numbers that tables, figures and verdicts share."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.report.content import NoData
from cnrga_cli.report.statistics import hypothesis_tests
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.hypothesis_tests import Estimate
from cnrga_cli.storage.plan import ProblemEntry

#: The budgets of the paper's Tables 2 and 4.
_PAPERS_BUDGETS = [20_000, 50_000, 80_000, 100_000]
#: The paper puts the cost of sorting L leaves at this times L log2 L.
_SORTING_FACTOR = 1.39


def pruning_budgets(analysis: Analysis, label: str) -> list[int]:
    """Return the budgets at which this algorithm prunes."""
    threshold = analysis.threshold(label)
    return [budget for budget in analysis.budgets if threshold and budget > threshold]


def pruned(analysis: Analysis) -> list[str]:
    return [label for label in analysis.labels if pruning_budgets(analysis, label)]


def with_lists(analysis: Analysis) -> list[str]:
    """Return the pruned algorithms that build to-prune-lists."""
    return [label for label in pruned(analysis) if analysis.settings(label).get("non_revisiting") != "random-descent"]


def pairs(analysis: Analysis) -> list[tuple[str, str]]:
    """Return each pruned algorithm that has an unpruned twin, after that twin."""
    return [(full, label) for label in pruned(analysis) if (full := analysis.twin(label, "full"))]


def few_budgets(analysis: Analysis, label: str) -> list[int]:
    """Return the paper's four budgets, or else at most four that are spread out."""
    budgets = pruning_budgets(analysis, label)
    if set(_PAPERS_BUDGETS) <= set(budgets):
        return _PAPERS_BUDGETS
    return sorted({budgets[round(place)] for place in np.linspace(0, len(budgets) - 1, 4)})


def after_threshold(
    analysis: Analysis, pair: tuple[str, str], problem: ProblemEntry, budget: int, measure: str
) -> tuple[Floats, Floats]:
    """Return how much the measure grew from MT to the budget, in each run of the unpruned and of the
    pruned algorithm.
    """
    grown = _growth(analysis, pair, budget, measure)
    return grown.get((pair[0], problem.name), np.empty(0)), grown.get((pair[1], problem.name), np.empty(0))


@lru_cache(maxsize=64)
def _growth(analysis: Analysis, pair: tuple[str, str], budget: int, measure: str) -> dict[tuple[str, str], Floats]:
    """Return the measure's growth after MT, by algorithm and function."""
    ends = analysis.at(budget)
    ends = ends[ends["algorithm"].isin(pair)]
    starts = analysis.frame[analysis.frame["evaluations"] == analysis.threshold(pair[1])].set_index("run")[measure]
    before = ends["run"].map(starts)
    # The two are identical up to MT, so where the unpruned run has no row there, its twin's serves.
    before = before.fillna(before.groupby(ends["trial"]).transform("first"))
    grown = ends.assign(grown=ends[measure] - before).dropna(subset="grown")
    values = grown["grown"].to_numpy(float)
    return {key: values[rows] for key, rows in grown.groupby(["algorithm", "function"]).indices.items()}


def ratio(numerators: Floats, denominators: Floats) -> Estimate:
    """Return the ratio of the means."""
    above, below = hypothesis_tests.mean(numerators), hypothesis_tests.mean(denominators)
    if isinstance(above, str) or isinstance(below, str):
        return hypothesis_tests.too_few(0)
    return above / below if below else NoData("none")


def time_ratio(analysis: Analysis, pair: tuple[str, str], problem: ProblemEntry, budget: int) -> Estimate:
    """Return the pruned optimizer's time after MT, over the unpruned one's."""
    return ratio(*reversed(after_threshold(analysis, pair, problem, budget, "optimizer_seconds")))


class LeafSearchCosts(NamedTuple):
    """The operations that a run needs to find the leaves that it prunes."""

    without_lists: float
    with_lists: float

    @property
    def saving(self) -> float:
        return self.without_lists / self.with_lists


def leaf_search_costs(policy: str, evaluations: int, threshold: int, lists: float, length: float) -> LeafSearchCosts:
    """Count them by section 4.5 of the paper.

    A list costs a walk over the whole tree, and for LRU it must also be sorted.
    """
    nodes = 2 * threshold - 1
    prunings = evaluations - threshold
    if policy == "random":
        return LeafSearchCosts(prunings * math.log2(nodes), lists * nodes)
    sorting = _SORTING_FACTOR * length * math.log2(max(length, 1))  # (eq. 11)
    return LeafSearchCosts(prunings * nodes, lists * (nodes + sorting))


def function_means(analysis: Analysis, label: str, budget: int, measure: str) -> Floats:
    samples = (analysis.sample(label, problem, budget) for problem in analysis.problems)
    return np.array([sample[measure].mean() for sample in samples if len(sample)])
