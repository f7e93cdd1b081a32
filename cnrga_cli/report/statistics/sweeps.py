"""The algorithms that one `sweep` stands for, ranked against each other."""

import re
from collections import defaultdict
from functools import cached_property

import pandas as pd

from cnrga_cli.report.statistics import hypothesis_tests
from cnrga_cli.report.statistics.analysis import Analysis


class Sweep:
    """A comparison of swept settings.

    Runs of one seed on one problem make a *block*, within which the settings are ranked.
    """

    def __init__(self, analysis: Analysis, name: str, settings: dict[str, dict[str, str]]) -> None:
        self.name, self._alpha = name, analysis.options.alpha
        #: A row for each label, with the parameters' values as text.
        self.settings = pd.DataFrame.from_dict(settings, orient="index")
        runs = analysis.at(analysis.final)
        losses = runs[runs["algorithm"].isin(settings)].pivot(index="trial", columns="algorithm")["loss"]
        self.ranks = losses.reindex(columns=[*settings]).dropna().rank(axis=1)
        #: From best to worst.
        self.mean_ranks = self.ranks.mean().sort_values(kind="stable")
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


def find_sweeps(analysis: Analysis) -> list[Sweep]:
    """Find the sweeps by their labels, which are a name and then `parameter=value` for each parameter that is swept."""
    groups = defaultdict[tuple[str, ...], dict[str, dict[str, str]]](dict)
    for label in analysis.labels:
        settings = analysis.settings(label)
        known = "|".join(map(re.escape, {*settings, *settings.get("parameters", ()), "non_revisiting"}))
        name, *parts = re.split(f" ({known})=", label)
        if parts:
            groups[name, *parts[::2]][label] = dict(zip(parts[::2], parts[1::2], strict=True))
    sweeps = (Sweep(analysis, name, settings) for (name, *_), settings in groups.items() if len(settings) > 1)
    return [sweep for sweep in sweeps if len(sweep.ranks)]
