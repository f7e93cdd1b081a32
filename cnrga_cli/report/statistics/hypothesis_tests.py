"""The statistics. Lower values are better throughout, and no function gives NaN.

SciPy does the U tests of a whole suite at once. Exact tests with ties are counted here, since SciPy has those only
by going through every permutation.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import TypeAlias

import numpy as np
from scipy import stats as scipy_stats

from cnrga_cli.arrays import Floats
from cnrga_cli.report.content import NoData

#: A number, or in a word or two the reason why there is none.
Estimate: TypeAlias = float | str


#: The U test is exact if the smaller sample and the two together are no larger than this. The paper's are.
_EXACT_SAMPLE, _EXACT_TOTAL = 8, 60
_EXACT_PAIRS = 50


def too_few(count: int) -> str:
    return NoData("1 run" if count == 1 else "no runs")


def _scale(values: Floats) -> float:
    """Return a power of two that keeps sums of squares in range."""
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
    """Return the sample standard deviation, over n - 1."""
    if len(values) < 2:
        return too_few(len(values))
    if not np.isfinite(values).all():
        return "infinite"
    scale = _scale(values)
    return float(np.std(values / scale - values[0] / scale, ddof=1)) * scale


def median(values: Floats) -> Estimate:
    return mean(np.sort(values)[(len(values) - 1) // 2 : len(values) // 2 + 1])


def _ranks(values: Floats) -> Floats:
    """Rank values from 1, with ties sharing their mean.

    On one small sample this is many times quicker than `rankdata`.
    """
    ordered = np.sort(values)
    return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right") + 1) / 2


def mann_whitney(first: Floats, second: Floats) -> Estimate:
    return mann_whitney_each([(first, second)])[0]


def mann_whitney_each(samples: Sequence[tuple[Floats, Floats]]) -> list[Estimate]:
    """Return the two-sided p-value of each pair of samples. Small ones get the exact test, ties included.

    Others get the normal approximation with tie and continuity corrections, as in the paper.
    """
    found: dict[int, Estimate] = {}
    by_size = defaultdict(list)
    for place, (first, second) in enumerate(samples):
        small, large = sorted((first, second), key=len)
        if len(small) < 2:
            found[place] = too_few(len(small))
        elif len(small) <= _EXACT_SAMPLE and len(small) + len(large) <= _EXACT_TOTAL:
            ranks = _ranks(np.concatenate([small, large]))
            chances = _rank_sum_distribution(_doubled(ranks), len(small))
            found[place] = _two_sided(chances, round(2 * ranks[: len(small)].sum()))
        else:
            by_size[len(first), len(second)].append(place)
    for places in by_size.values():
        sides = (np.array([samples[place][side] for place in places]) for side in (0, 1))
        # Samples that are all equal have no variance.
        p_values = np.nan_to_num(scipy_stats.mannwhitneyu(*sides, axis=1, method="asymptotic").pvalue, nan=1.0)
        found |= zip(places, p_values.tolist(), strict=True)
    return [found[place] for place in range(len(samples))]


def _doubled(ranks: Floats) -> tuple[int, ...]:
    """Double the ranks to whole numbers, since tied ones may end in a half."""
    return tuple(np.sort(2 * ranks).astype(int).tolist())


def _two_sided(chances: Floats, observed: int) -> float:
    return min(1.0, 2 * float(min(chances[: observed + 1].sum(), chances[observed:].sum())))


@lru_cache(maxsize=1024)
def _rank_sum_distribution(ranks: tuple[int, ...], chosen: int) -> Floats:
    """Return the chance of each sum, if `chosen` of these ranks are drawn at random."""
    ways = np.zeros((chosen + 1, chosen * ranks[-1] + 1))
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    return ways[-1] / ways[-1].sum()


@cache
def smallest_p(m: int, n: int, paired: bool) -> float:
    """Return the p-value of samples of these sizes that do not overlap at all."""
    first, second = np.arange(m, dtype=float), 2 * np.arange(n, dtype=float) + m
    return float(wilcoxon(first, second)[0] if paired else mann_whitney(first, second))


@cache
def seeds_needed(level: float, paired: bool) -> int:
    """Return the fewest seeds with which a test can fall below this level."""
    return next((n for n in range(2, 2000) if smallest_p(n, n, paired) < level), 2000)


def a12(first: Floats, second: Floats) -> Estimate:
    """Return vargha and Delaney's effect size: the chance that a run of the first beats one of the
    second, ties half.
    """
    if len(first) == 0 or len(second) == 0:
        return too_few(0)
    ordered = np.sort(first)
    beaten = ordered.searchsorted(second, "left").sum() + ordered.searchsorted(second, "right").sum()
    return float(beaten / (2 * len(first) * len(second)))


def wilcoxon(first: Floats, second: Floats) -> tuple[Estimate, int]:
    """Return the two-sided signed-rank p-value of paired runs, and 1, 0 or -1 as the first ranks better, level or
    worse.

    Equal pairs are dropped. It is exact up to 50 pairs, ties included, and else the corrected normal approximation.
    """
    if len(first) < 2:
        return too_few(len(first)), 0
    differ = first != second
    if not differ.any():
        return 1.0, 0
    ranks = _ranks(np.abs(second[differ] / 2 - first[differ] / 2))
    n, wins = len(ranks), ranks[first[differ] < second[differ]].sum()
    lead = wins - n * (n + 1) / 4
    if n <= _EXACT_PAIRS:
        p = _two_sided(_signed_rank_distribution(_doubled(ranks)), round(2 * wins))
    else:
        signed = np.where(first < second, 1, -1)[differ] * ranks
        p = float(scipy_stats.wilcoxon(signed, correction=True, method="asymptotic").pvalue)
    return p, int(np.sign(lead))


@lru_cache(maxsize=1024)
def _signed_rank_distribution(ranks: tuple[int, ...]) -> Floats:
    """Return the chance of each sum, if each of these ranks is taken on a coin flip."""
    ways = np.zeros(sum(ranks) + 1)
    ways[0] = 1
    for rank in ranks:
        ways[rank:] += ways[:-rank].copy()
    return ways / 2.0 ** len(ranks)


def holm(p_values: Sequence[Estimate]) -> list[Estimate]:
    """Apply Holm's step-down correction to the p-values that are numbers."""
    ascending = sorted((p, place) for place, p in enumerate(p_values) if not isinstance(p, str))
    corrected, highest = list(p_values), 0.0
    for done, (p, place) in enumerate(ascending):
        corrected[place] = highest = min(1.0, max(highest, (len(ascending) - done) * p))
    return corrected
