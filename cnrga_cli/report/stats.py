"""The statistics. Lower values are better throughout, and no function gives NaN.

A report makes thousands of small tests, on which scipy.stats spends most of its time checking arguments. The tests
here are the textbook formulas, and the test suite holds them to SciPy's answers.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import TypeAlias

import numpy as np

from cnrga_cli.core.arrays import Floats

#: A number, or in a word or two the reason why there is none.
Estimate: TypeAlias = float | str


def too_few(count: int) -> str:
    return "1 run" if count == 1 else "no runs"


def _scale(values: Floats) -> float:
    """A power of two that keeps sums of squares in range."""
    return math.ldexp(0.5, math.frexp(np.abs(values).max())[1])


def mean(values: Floats) -> Estimate:
    if len(values) == 0:
        return too_few(0)
    if not np.isfinite(values).all():
        infinite = set(values[np.isinf(values)].tolist())
        return infinite.pop() if len(infinite) == 1 else "±inf"
    scale = _scale(values)
    return math.fsum(values / scale) / len(values) * scale


def sd(values: Floats) -> Estimate:
    """The sample standard deviation, over n - 1."""
    if len(values) < 2:
        return too_few(len(values))
    if not np.isfinite(values).all():
        return "infinite"
    scale = _scale(values)
    return float(np.std(values / scale - values[0] / scale, ddof=1)) * scale


def median(values: Floats) -> Estimate:
    return mean(np.sort(values)[(len(values) - 1) // 2 : len(values) // 2 + 1])


def _ranks(values: Floats) -> tuple[Floats, float]:
    """Ranks from 1, with ties sharing their mean; and Σ (t³ - t) over the groups of t ties."""
    ordered = np.sort(values)
    below, up_to = ordered.searchsorted(values, "left"), ordered.searchsorted(values, "right")
    return (below + up_to + 1) / 2, float(((up_to - below) ** 2 - 1.0).sum())


def _normal_p(deviation: float, variance: float) -> float:
    """Two-sided, with the continuity correction."""
    return min(1.0, math.erfc((abs(deviation) - 0.5) / math.sqrt(2 * variance))) if variance > 0 else 1.0


def mann_whitney(first: Floats, second: Floats) -> Estimate:
    """The two-sided p-value, by the normal approximation with tie and continuity corrections, as in the paper."""
    if (fewest := min(len(first), len(second))) < 2:
        return too_few(fewest)
    m, n = len(first), len(second)
    ranks, ties = _ranks(np.concatenate([first, second]))
    variance = m * n / 12 * (m + n + 1 - ties / ((m + n) * (m + n - 1)))
    return _normal_p(ranks[:m].sum() - m * (m + n + 1) / 2, variance)


def a12(first: Floats, second: Floats) -> Estimate:
    """Vargha and Delaney's effect size: the chance that a run of the first beats one of the second, ties half."""
    if len(first) == 0 or len(second) == 0:
        return too_few(0)
    ordered = np.sort(first)
    beaten = ordered.searchsorted(second, "left").sum() + ordered.searchsorted(second, "right").sum()
    return float(beaten / (2 * len(first) * len(second)))


def wilcoxon(first: Floats, second: Floats) -> tuple[Estimate, int]:
    """The two-sided signed-rank p-value of paired runs, and 1, 0 or -1 as the first ranks better, level or worse.

    Equal pairs are dropped. It is exact up to 50 pairs without ties, and else the corrected normal approximation.
    """
    if len(first) < 2:
        return too_few(len(first)), 0
    differ = first != second
    if not differ.any():
        return 1.0, 0
    ranks, ties = _ranks(np.abs(second[differ] / 2 - first[differ] / 2))
    n, wins = len(ranks), ranks[first[differ] < second[differ]].sum()
    lead = wins - n * (n + 1) / 4
    if n <= 50 and not ties:
        p = min(1.0, 2 * float(_signed_rank_distribution(n)[int(min(wins, n * (n + 1) / 2 - wins))]))
    else:
        p = _normal_p(lead, n * (n + 1) * (2 * n + 1) / 24 - ties / 48)
    return p, int(np.sign(lead))


@cache
def _signed_rank_distribution(n: int) -> Floats:
    """The chance that the ranks 1 to n, each taken on a coin flip, sum to at most the index."""
    chances = np.ones(1)
    for rank in range(1, n + 1):
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    return chances.cumsum()


def holm(p_values: Sequence[Estimate]) -> list[Estimate]:
    """Holm's step-down correction, over those that are numbers."""
    ascending = sorted((p, place) for place, p in enumerate(p_values) if not isinstance(p, str))
    corrected, highest = list(p_values), 0.0
    for done, (p, place) in enumerate(ascending):
        corrected[place] = highest = min(1.0, max(highest, (len(ascending) - done) * p))
    return corrected


def friedman(scores: Floats) -> tuple[Floats, Estimate]:
    """Each algorithm's mean rank, and the p-value of Friedman's test, for one row of scores a function."""
    from scipy.special import chdtrc

    n, k = scores.shape
    ranks = np.array([_ranks(row)[0] for row in scores])
    mean_ranks = ranks.mean(axis=0)
    if n < 2 or k < 3:
        return mean_ranks, "needs 3 algorithms and 2 functions"
    # Dividing by the ranks' own spread corrects for ties.
    between, spread = ((mean_ranks - (k + 1) / 2) ** 2).sum(), ((ranks - (k + 1) / 2) ** 2).sum()
    return mean_ranks, float(chdtrc(k - 1, (k - 1) * n**2 * between / spread)) if spread else 1.0
