"""One algorithm against another, problem by problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.report.content import NoData
from cnrga_cli.report.statistics import hypothesis_tests
from cnrga_cli.report.statistics.hypothesis_tests import Estimate

#: The ways in which a Test can be judged, as tables name them.
TESTS = {"p": "U test", "p_holm": "U test, Holm", "paired": "paired", "paired_holm": "paired, Holm"}
#: The trials of some runs, by which they are paired, and their losses.
Runs = tuple[Integers, Floats]


@dataclass(frozen=True)
class Test:
    """The test of two algorithms on one problem. Holm's correction is over the problems."""

    p: Estimate
    a12: Estimate
    paired: Estimate
    paired_direction: int
    #: The ways of judging that cannot reach α with so few seeds, each with the number of seeds that could.
    seeds_needed: dict[str, int]
    p_holm: Estimate = 1.0
    paired_holm: Estimate = 1.0

    def outcome(self, alpha: float, by: str = "p") -> int | None:
        """Return 1 if the first ranks significantly better, -1 if worse, 0 if neither; None without a test."""
        p = getattr(self, by)
        if isinstance(p, str) or isinstance(self.a12, str) or by in self.seeds_needed:
            return None
        direction = self.paired_direction if by.startswith("paired") else int(np.sign(self.a12 - 0.5))
        return direction if p < alpha else 0

    def why_not(self, by: str = "p") -> str:
        """Return the reason that there is no outcome."""
        return f"needs {self.seeds_needed[by]} seeds" if by in self.seeds_needed else getattr(self, by)


def tally(tests: Sequence[Test], alpha: float, by: str = "p") -> tuple[int, int, int]:
    """Count the problems on which the first algorithm is better, no different and worse."""
    outcomes = [test.outcome(alpha, by) for test in tests]
    return outcomes.count(1), outcomes.count(0), outcomes.count(-1)


def compare(ours: Sequence[Runs], theirs: Sequence[Runs], paired: bool, alpha: float) -> list[Test]:
    samples = [(first, second) for (_, first), (_, second) in zip(ours, theirs, strict=True)]
    pairs = [_by_seed(*both) for both in zip(ours, theirs, strict=True)] if paired else []
    needed: list[dict[str, int]] = [{} for _ in samples]
    for by, tested in (("p", samples), ("paired", pairs)):
        sizes = {place: (len(x), len(y)) for place, (x, y) in enumerate(tested) if min(len(x), len(y)) > 1}
        for place, size in sizes.items():
            levels = {by: alpha, f"{by}_holm": alpha / len(sizes)}
            smallest = hypothesis_tests.smallest_p(*size, by == "paired")
            out_of_reach = {name: level for name, level in levels.items() if smallest >= level}
            needed[place] |= {
                name: hypothesis_tests.seeds_needed(level, by == "paired") for name, level in out_of_reach.items()
            }
    signed = [hypothesis_tests.wilcoxon(*pair) for pair in pairs] or [(NoData("unpaired"), 0)] * len(samples)
    parts = zip(hypothesis_tests.mann_whitney_each(samples), samples, signed, needed, strict=True)
    raw = [Test(p, hypothesis_tests.a12(*sample), *rank, short) for p, sample, rank, short in parts]
    corrected = zip(
        raw,
        hypothesis_tests.holm([test.p for test in raw]),
        hypothesis_tests.holm([test.paired for test in raw]),
        strict=True,
    )
    return [replace(test, p_holm=p, paired_holm=q) for test, p, q in corrected]


def _by_seed(first: Runs, second: Runs) -> tuple[Floats, Floats]:
    _, ours, theirs = np.intersect1d(first[0], second[0], return_indices=True)
    return first[1][ours], second[1][theirs]
