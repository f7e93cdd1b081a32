"""Mean ranks over the problems, and which of them really differ (Demšar, 2006)."""

import math
from functools import cached_property

import pandas as pd
from scipy import stats as scipy_stats

from cnrga_cli.report.statistics.hypothesis_tests import Estimate, holm


class Ranking:
    def __init__(self, scores: pd.DataFrame, alpha: float) -> None:
        """Rank the algorithms.

        `scores` has a row for each problem and a column for each algorithm, and lower is better.

        Rows of one name are one problem, which has the mean of their ranks. Such means vary less than ranks do, so
        the post-hoc tests then err on the side of finding no difference.
        """
        self._ranks = scores.rank(axis=1).groupby(level=0, sort=False).mean()
        self._alpha = alpha
        self.problems, self._count = self._ranks.shape
        #: From best to worst.
        self.mean_ranks: dict[str, float] = self._ranks.mean().sort_values(kind="stable").to_dict()
        self._error = math.sqrt(self._count * (self._count + 1) / (6 * self.problems))

    @property
    def leaders(self) -> list[str]:
        """The algorithms with the best mean rank."""
        best = min(self.mean_ranks.values())
        return [label for label, rank in self.mean_ranks.items() if math.isclose(rank, best)]

    @cached_property
    def friedman(self) -> Estimate:
        if self.problems < 2 or self._count < 3:
            return "needs 3 algorithms and 2 functions"
        if (self._ranks.nunique(axis=1) == 1).all():
            return 1.0
        return float(scipy_stats.friedmanchisquare(*self._ranks.to_numpy().T).pvalue)

    @cached_property
    def critical_difference(self) -> float:
        """Nemenyi's critical difference: two mean ranks further apart than this differ significantly."""
        return float(scipy_stats.studentized_range.isf(self._alpha, self._count, math.inf)) * self._error / math.sqrt(2)

    def _distance(self, first: str, second: str) -> float:
        return abs(self.mean_ranks[first] - self.mean_ranks[second]) / self._error

    def p(self, first: str, second: str) -> float:
        """Return the p-value of Nemenyi's test or, if there are only two algorithms, of the exact sign test."""
        if self._count > 2:
            statistic = self._distance(first, second) * math.sqrt(2)
            return float(scipy_stats.studentized_range.sf(statistic, self._count, math.inf))
        wins = int((self._ranks[first] < self._ranks[second]).sum())
        losses = int((self._ranks[first] > self._ranks[second]).sum())
        return float(scipy_stats.binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0

    def against(self, control: str) -> dict[str, Estimate]:
        """Return each other algorithm's p-value by the z test on mean ranks, with Holm's correction over them."""
        others = [label for label in self.mean_ranks if label != control]
        raw = [math.erfc(self._distance(label, control) / math.sqrt(2)) for label in others]
        return dict(zip(others, holm(raw), strict=True))

    def differ(self, first: str, second: str) -> bool:
        if self._count == 2:
            return self.p(first, second) < self._alpha
        overall = not isinstance(self.friedman, str) and self.friedman < self._alpha
        return overall and abs(self.mean_ranks[first] - self.mean_ranks[second]) > self.critical_difference

    @property
    def groups(self) -> list[list[str]]:
        """The longest runs of algorithms, in order of rank, among which no two differ."""
        order, groups = [*self.mean_ranks], list[list[str]]()
        for place, first in enumerate(order):
            group = [label for label in order[place:] if label == first or not self.differ(first, label)]
            if len(group) > 1 and not (groups and group[-1] == groups[-1][-1]):
                groups.append(group)
        return groups
