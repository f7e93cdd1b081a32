"""What runs with `diagnostics` have recorded: the numbers that tables, figures and verdicts share."""

from collections import defaultdict

import numpy as np
import pandas as pd

from cnrga_cli.arrays import Floats
from cnrga_cli.core.parameters import MEMORY_THRESHOLD
from cnrga_cli.report.statistics.analysis import Analysis

#: A family with fewer thresholds makes no curve.
_FEWEST_THRESHOLDS = 3


def labels_with(analysis: Analysis, measure: str) -> list[str]:
    """Return the algorithms that have recorded this measure."""
    frame = analysis.frame
    recorded = {*frame.loc[frame[measure].notna(), "algorithm"]} if measure in frame else set()
    return [label for label in analysis.labels if label in recorded]


def log_widths(analysis: Analysis, label: str, functions: list[str]) -> pd.DataFrame:
    """Return the logarithms of the mutation intervals' widths at the end of each run on these functions.

    There is a row for each trial, and a column for each tenth of the run in which leaves were last used.
    """
    runs = analysis.at(analysis.final)
    runs = runs[(runs["algorithm"] == label) & runs["function"].isin(functions) & runs["widths"].notna()]
    return pd.DataFrame(np.log(np.array([*runs["widths"]])), index=runs["trial"])


def widening(analysis: Analysis, pair: tuple[str, str], functions: list[str]) -> Floats:
    """Return the logarithm of the pruned algorithm's widths over its unpruned twin's, for each tenth of the run."""
    unpruned, pruned = (log_widths(analysis, label, functions) for label in pair)
    return (pruned - unpruned).mean().to_numpy()


def families_by_threshold(analysis: Analysis) -> list[list[str]]:
    """Return the groups of algorithms that differ only in their memory threshold, each from the smallest."""
    families = defaultdict[str, list[str]](list)
    for label in labels_with(analysis, "repeats"):
        if analysis.threshold(label):
            others = analysis.settings(label) | {MEMORY_THRESHOLD.name: None}
            families[repr(sorted(others.items()))].append(label)
    ordered = (sorted(labels, key=lambda label: analysis.threshold(label) or 0) for labels in families.values())
    return [labels for labels in ordered if len({*map(analysis.threshold, labels)}) >= _FEWEST_THRESHOLDS]
