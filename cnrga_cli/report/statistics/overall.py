"""One study over all its dimensions."""

from functools import cached_property

import pandas as pd

from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.ranking import Ranking
from cnrga_cli.report.statistics.significance import Test
from cnrga_cli.storage.plan import ProblemEntry


class Overall:
    """A comparison over all dimensions, each at its own largest budget."""

    def __init__(self, analyses: list[Analysis]) -> None:
        self.analyses = analyses
        self.study = analyses[0].study
        self.options = analyses[0].options
        self.labels = [label for label in self.study.algorithms if any(label in each.labels for each in analyses)]
        self.reference = max(analyses, key=lambda analysis: len(analysis.labels)).reference
        self.others = [label for label in self.labels if label != self.reference]

    def title(self, label: str) -> str:
        return self.study.algorithms[label].title

    @cached_property
    def mean_losses(self) -> pd.DataFrame:
        """A row for each dimension and function that all algorithms have, and a column for each algorithm."""
        tables = {}
        for analysis in self.analyses:
            names = {problem.name: function_name(problem) for problem in analysis.problems}
            tables[analysis.dimension] = analysis.mean_losses.rename(index=names).reindex(columns=self.labels)
        return pd.concat(tables, names=["dimension", "function"]).dropna()

    @cached_property
    def ranking(self) -> Ranking | None:
        """The ranking over all dimensions.

        One function at several dimensions is no independent evidence, so it counts once.
        """
        if not (len(self.mean_losses) and self.others):
            return None
        return Ranking(self.mean_losses.droplevel("dimension"), self.options.alpha)

    def tests(self, label: str) -> list[Test]:
        """Return the tests against the reference, one for each function at each dimension."""
        return [
            test
            for analysis in self.analyses
            if label in analysis.labels and self.reference in analysis.labels
            for test in analysis.tests(label, self.reference, analysis.final)
        ]


def function_name(problem: ProblemEntry) -> str:
    """Return a function's name, which is the same at every dimension, whichever instances it has there."""
    is_pooled = "suite" in problem.settings and problem.has_optimum
    return f"f{problem.settings['function']}" if is_pooled else problem.name
