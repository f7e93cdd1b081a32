"""The algorithms that one `sweep` stands for, ranked against each other."""

from collections import defaultdict
from functools import cached_property

import pandas as pd

from cnrga_cli.report.statistics import hypothesis_tests
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.overall import Overall


class Sweep:
    """A comparison of swept settings. Their mean ranks are the report's own, so the two name one best setting.

    For the test, runs of one seed on one problem make a *block*, within which the settings are ranked.
    """

    def __init__(self, comparison: Analysis | Overall, name: str, settings: dict[str, dict[str, str]]) -> None:
        assert comparison.ranking
        self.name = name
        self._alpha = comparison.options.alpha
        #: A row for each label, with the parameters' values as text.
        self.settings = pd.DataFrame.from_dict(settings, orient="index")
        analyses = comparison.analyses if isinstance(comparison, Overall) else [comparison]
        runs = pd.concat(analysis.at(analysis.final) for analysis in analyses)
        losses = runs.pivot(index=["dimension", "trial"], columns="algorithm", values="loss")
        self.ranks = losses.reindex(columns=[*settings]).dropna().rank(axis=1)
        #: From best to worst.
        self.mean_ranks = pd.Series(
            {label: rank for label, rank in comparison.ranking.mean_ranks.items() if label in settings}
        )
        self.best = str(self.mean_ranks.index[0])

    @property
    def can_be_tested(self) -> bool:
        blocks, rivals = len(self.ranks), len(self.settings) - 1
        return blocks > 1 and hypothesis_tests.smallest_p(blocks, blocks, True) < self._alpha / rivals

    @cached_property
    def close(self) -> list[str]:
        """The settings that are not significantly worse than the best, by the signed-rank test with
        Holm's correction.
        """
        others = [*self.mean_ranks.index[1:]]
        raw = [
            hypothesis_tests.wilcoxon(self.ranks[self.best].to_numpy(), self.ranks[label].to_numpy())
            for label in others
        ]
        tests = zip(others, hypothesis_tests.holm([p for p, _ in raw]), raw, strict=True)
        return [label for label, p, (_, lead) in tests if isinstance(p, str) or p >= self._alpha or lead <= 0]

    def values(self, parameter: str) -> list[str]:
        """Return a parameter's values: numbers in their order, and others as the config lists them."""
        texts = self.settings[parameter].drop_duplicates()
        numbers = pd.to_numeric(texts, errors="coerce")
        return [*texts] if numbers.isna().any() else [*texts[numbers.sort_values().index]]

    def describe(self, label: str, but: str = "") -> str:
        return " ".join(f"{key}={text}" for key, text in self.settings.loc[label].items() if key != but)


def find_sweeps(comparison: Analysis | Overall) -> list[Sweep]:
    groups = defaultdict[tuple[str, ...], dict[str, dict[str, str]]](dict)
    for label in comparison.labels if comparison.ranking else ():
        entry = comparison.study.algorithms[label]
        if entry.swept:
            groups[entry.sweep, *entry.swept][label] = entry.swept
    sweeps = (Sweep(comparison, name, settings) for (name, *_), settings in groups.items() if len(settings) > 1)
    return [sweep for sweep in sweeps if len(sweep.ranks)]
