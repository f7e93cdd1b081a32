"""What `diagnostics: true` records of a run. None of it changes a result."""

import math
from collections import deque

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.archive.archive import Archive
from cnrga_cli.core.archive.geometry import intervals_of
from cnrga_cli.core.point_set import PointSet
from cnrga_cli.problem.variables import Variables

#: If an optimizer asks for one point at a time, this many of its last points count as its generation.
_SINGLE_POINTS = 20
#: The leaves are grouped by the tenth of the run in which they were last used, and this many of each are measured.
AGE_GROUPS = 10
_MEASURED_LEAVES = 100


class Diagnostics:
    def __init__(self, variables: Variables) -> None:
        self._free = [(place, each) for place, each in enumerate(variables.items) if not each.is_fixed]
        self._seen = PointSet()
        self._repeats = 0
        #: The parts of the generation under way, and the last whole generation.
        self._parts: list[Floats] = []
        self._generation: deque[Floats] = deque(maxlen=_SINGLE_POINTS)

    def note(self, points: Floats, ends_generation: bool) -> None:
        """Take the points that were just evaluated."""
        points = points.copy()
        self._repeats += self._seen.add(points)
        self._parts.append(points)
        if ends_generation:
            whole = np.concatenate(self._parts) if len(self._parts) > 1 else points
            self._parts = []
            if len(whole) > 1 or (self._generation and len(self._generation[-1]) > 1):
                self._generation.clear()
            self._generation.append(whole)

    def at_checkpoint(self, archive: Archive | None) -> dict[str, float]:
        """Return the measures by their columns' names, with NaN for one that does not apply."""
        return {
            "repeats": self._repeats,
            "diversity": self._diversity(),
            "mean_depth": archive.mean_depth if archive else math.nan,
            "mutation_step": archive._take_mean_step() if archive else math.nan,
        }

    def _diversity(self) -> float:
        parts = self._generation or self._parts
        if sum(map(len, parts)) < 2 or not self._free:
            return math.nan
        points = np.concatenate(parts)[:, [place for place, _ in self._free]]
        ends = np.array([(each.low, each.high) for _, each in self._free]).T
        on_log_scale = np.array([each.log for _, each in self._free])
        for numbers in (points, ends):
            numbers[:, on_log_scale] = np.log(numbers[:, on_log_scale])
        return float(np.mean(points.std(axis=0) / (ends[1] - ends[0])))

    @staticmethod
    def widths_by_age(archive: Archive) -> list[float]:
        """Return the width of the leaves' mutation intervals as a share of the range, for each of the AGE_GROUPS.

        The oldest come first. A width is the geometric mean over leaves and variables, and NaN if there is no leaf.
        """
        tree = archive._tree
        ranges = archive._high - archive._low
        groups = tree.leaves["stamp"][: archive.leaves] * AGE_GROUPS // max(int(tree.state["clock"][0]), 1)
        samples = [np.flatnonzero(groups == group) for group in range(AGE_GROUPS)]
        samples = [slots[:: max(1, math.ceil(len(slots) / _MEASURED_LEAVES))] for slots in samples]
        measured = np.concatenate(samples)
        low, high = intervals_of(tree, measured)
        all_shares = (high - low)[:, ranges > 0] / ranges[ranges > 0]
        by_group = (all_shares[groups[measured] == group] for group in range(AGE_GROUPS))
        positive = (shares[shares > 0] for shares in by_group)
        return [math.exp(np.log(shares).mean()) if len(shares) else math.nan for shares in positive]


def try_out() -> None:
    """Call every kernel that the diagnostics need."""
    diagnostics = Diagnostics(Variables.of_bounds([(0, 1)]))
    archive = Archive([(0, 1)], seed=0)
    archive._measure_steps()
    diagnostics.note(archive.visit([[0]] * 2), ends_generation=True)
    diagnostics.note(np.zeros((10_000, 1)), ends_generation=True)  # The table of hashes must grow.
    diagnostics.at_checkpoint(archive)
    diagnostics.widths_by_age(archive)
