"""The statistics. Lower values are better throughout, and no function gives NaN.

A report makes thousands of small tests, on which scipy.stats spends most of its time checking arguments. The tests
here are the textbook formulas, and the test suite holds them to SciPy's answers.
"""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import TypeAlias

import numpy as np

from cnrga_cli.core.arrays import Floats

#: A number, or in a word or two the reason why there is none.
Estimate: TypeAlias = float | str


#: The U test is exact if the smaller sample and the two together are no larger than this. The paper's are.
_EXACT_SAMPLE, _EXACT_TOTAL = 8, 60
_EXACT_PAIRS = 50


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
    """The two-sided p-value. Small samples get the exact test, ties included.

    Others get the normal approximation with tie and continuity corrections, as in the paper.
    """
    if (fewest := min(len(first), len(second))) < 2:
        return too_few(fewest)
    m, n = len(first), len(second)
    ranks, ties = _ranks(np.concatenate([first, second]))
    if fewest <= _EXACT_SAMPLE and m + n <= _EXACT_TOTAL:
        own = ranks[:m] if m <= n else ranks[m:]
        return _two_sided(_rank_sum_distribution(_doubled(ranks), fewest), round(2 * own.sum()))
    variance = m * n / 12 * (m + n + 1 - ties / ((m + n) * (m + n - 1)))
    return _normal_p(ranks[:m].sum() - m * (m + n + 1) / 2, variance)


def _doubled(ranks: Floats) -> tuple[int, ...]:
    """Tied ranks may end in a half."""
    return tuple(np.sort(2 * ranks).astype(int).tolist())


def _two_sided(chances: Floats, observed: int) -> float:
    return min(1.0, 2 * float(min(chances[: observed + 1].sum(), chances[observed:].sum())))


@lru_cache(maxsize=1024)
def _rank_sum_distribution(ranks: tuple[int, ...], chosen: int) -> Floats:
    """The chance of each sum, if so many of these ranks are chosen at random."""
    ways = np.zeros((chosen + 1, chosen * ranks[-1] + 1))
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    return ways[-1] / ways[-1].sum()


@cache
def smallest_p(m: int, n: int, paired: bool) -> float:
    """What samples of these sizes give if they do not overlap at all."""
    first, second = np.arange(m, dtype=float), 2 * np.arange(n, dtype=float) + m
    return float(wilcoxon(first, second)[0] if paired else mann_whitney(first, second))


def seeds_needed(level: float, paired: bool) -> int:
    """The fewest seeds with which a test can fall below this level."""
    return next((n for n in range(2, 2000) if smallest_p(n, n, paired) < level), 2000)


def a12(first: Floats, second: Floats) -> Estimate:
    """Vargha and Delaney's effect size: the chance that a run of the first beats one of the second, ties half."""
    if len(first) == 0 or len(second) == 0:
        return too_few(0)
    ordered = np.sort(first)
    beaten = ordered.searchsorted(second, "left").sum() + ordered.searchsorted(second, "right").sum()
    return float(beaten / (2 * len(first) * len(second)))


def wilcoxon(first: Floats, second: Floats) -> tuple[Estimate, int]:
    """The two-sided signed-rank p-value of paired runs, and 1, 0 or -1 as the first ranks better, level or worse.

    Equal pairs are dropped. It is exact up to 50 pairs, ties included, and else the corrected normal approximation.
    """
    if len(first) < 2:
        return too_few(len(first)), 0
    differ = first != second
    if not differ.any():
        return 1.0, 0
    ranks, ties = _ranks(np.abs(second[differ] / 2 - first[differ] / 2))
    n, wins = len(ranks), ranks[first[differ] < second[differ]].sum()
    lead = wins - n * (n + 1) / 4
    if n <= _EXACT_PAIRS:
        p = _two_sided(_signed_rank_distribution(_doubled(ranks)), round(2 * wins))
    else:
        p = _normal_p(lead, n * (n + 1) * (2 * n + 1) / 24 - ties / 48)
    return p, int(np.sign(lead))


@lru_cache(maxsize=1024)
def _signed_rank_distribution(ranks: tuple[int, ...]) -> Floats:
    """The chance of each sum, if each of these ranks is taken on a coin flip."""
    ways = np.zeros(sum(ranks) + 1)
    ways[0] = 1
    for rank in ranks:
        ways[rank:] += ways[:-rank].copy()
    return ways / 2.0 ** len(ranks)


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
