"""The archive as Python sees it."""

import math
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled.stream import new_stream
from cnrga_cli.core.archive import layout, visit
from cnrga_cli.core.archive.pruning import build_list
from cnrga_cli.core.archive.tree import list_intervals
from cnrga_cli.core.box import count_points, read_points
from cnrga_cli.core.parameters import MEMORY_THRESHOLD, OVERLAP, PRUNING
from cnrga_cli.core.ranking import ranking_keys, read_values
from cnrga_cli.core.seeds import generator
from cnrga_cli.errors import BoxExhaustedError
from cnrga_cli.problem.bounds import read_bounds
from cnrga_cli.storage import upgrade

_NO_LIMIT = 2**62
#: How many points descend side by side.
_QUEUE_LENGTH = 128


class Archive:
    """Remembers points in a space-partitioning tree, and turns each revisit into a nearby new point.

    >>> archive = Archive([(0, 1), (0, 1)], pruning="lru", memory_threshold=1000, seed=1)
    >>> points = archive.visit([[0.5, 0.5], [0.5, 0.5]])
    >>> archive.leaves, archive.mutations, bool((points[0] == points[1]).all())
    (2, 1, False)

    Parameters
    ----------
    bounds : (low, high) pairs or scipy.optimize.Bounds
    pruning : "lru", "random" or "full"
        Which points to forget once `memory_threshold` are held. "full" keeps them all.
    memory_threshold : int
    overlap : bool
        Whether a mutation may reach as far as the neighbouring points, or only to the edge of the point's own cell.
    seed : int, numpy.random.Generator or None
    """

    def __init__(
        self,
        bounds: Any,
        *,
        pruning: str = PRUNING.default,
        memory_threshold: int = MEMORY_THRESHOLD.default,
        overlap: bool = OVERLAP.default,
        seed: Any = None,
    ) -> None:
        self._low, self._high = read_bounds(bounds)
        self._pruning = PRUNING.check(pruning)
        threshold = MEMORY_THRESHOLD.check(memory_threshold)
        self._most_leaves = _NO_LIMIT if self._pruning == "full" else threshold
        self._points_in_box = min(count_points(self._low, self._high), _NO_LIMIT)
        rng = generator(seed)
        self._stream = new_stream(rng)
        self._tree = layout.empty_tree(self._low, self._high)
        self._state = self._tree.state
        self._state["most_leaves"], self._state["points_in_box"] = self._most_leaves, self._points_in_box
        self._state["overlap"], self._state["gene_key"] = OVERLAP.check(overlap), new_stream(rng)
        self._to_prune = np.empty(1, np.int64)
        self._visitors = np.empty(1, layout.VISITOR)
        self._queue = np.empty(_QUEUE_LENGTH, np.uint32)
        self._visited = self._unrecorded = self._lists = self._listed = 0
        self._is_discrete = False

    def __setstate__(self, state: Any) -> None:
        upgrade.restore(self, state, super())
        upgrade.archive(vars(self))

    @property
    def leaves(self) -> int:
        """How many points are held."""
        return int(self._state["leaves"][0])

    @property
    def mutations(self) -> int:
        """How many revisits were caught and replaced."""
        return int(self._state["mutations"][0])

    @property
    def effective_mutations(self) -> int:
        """How many mutants `record` showed to be strictly better than the point that they revisited."""
        return int(self._state["effective_mutations"][0])

    @property
    def prune_lists(self) -> int:
        """τ, the number of to-prune-lists built."""
        return self._lists

    @property
    def mean_list_length(self) -> float:
        return self._listed / max(self._lists, 1)

    @property
    def points(self) -> Floats:
        """A copy of the points held, shape (leaves, D)."""
        return self._tree.points[: self.leaves].copy()

    def intervals(self) -> Floats:
        """Return the mutation intervals of `points`, shape (leaves, D, 2). Without overlap, these are the cells."""
        out = np.empty((self.leaves, len(self._low), 2))
        list_intervals(self._tree, np.empty(1, layout.VISITOR), out)
        return out

    def visit(self, points: Any) -> Floats:
        """Store an (n, D) array of points, and return it with each revisit replaced by a mutant.

        Fewer rows come back only if the box runs out of unvisited points; then the next call raises
        BoxExhaustedError.
        """
        return self._visit_in_place(read_points(points, self._low, self._high, "points"))

    def record(self, values: Any) -> None:
        """Optionally, tell the fitness of the last visit's points.

        It lets the archive count effective mutations, and makes visits near the best point much faster.
        """
        if not self._unrecorded:
            raise RuntimeError("record() must follow visit(), once.")
        self._record(ranking_keys(read_values(values, self._unrecorded)))

    def _set_kinds(self, kinds: Floats) -> None:
        """Make some genes whole numbers or choices. Call it before any visit."""
        real = kinds == layout.REAL
        count = count_points(self._low[real], self._high[real]) * math.prod(int(last) + 1 for last in self._high[~real])
        self._state["points_in_box"] = self._points_in_box = min(count, _NO_LIMIT)
        self._tree.box[layout.KIND] = kinds
        self._state["discrete"] = self._is_discrete = not real.all()
        self._ignore_units()

    def _ignore_units(self) -> None:
        """Cut where two points differ most as a share of the range. The paper takes the plain difference."""
        self._state["relative"] = True

    def _reserve(self, count: int) -> None:
        """Make room for `count` points in all, or as many as the archive will ever hold."""
        capacity = min(count, self._most_leaves, self._points_in_box)
        if capacity > len(self._tree.points):
            self._tree = layout.enlarged(self._tree, capacity)
            if capacity == self._most_leaves:
                self._to_prune = np.empty(capacity, np.int64)

    def _visit_in_place(self, points: Floats) -> Floats:
        count = len(points)
        if self._visited + count > len(self._tree.points) < self._most_leaves:
            self._reserve(2 * (self._visited + count))
        if count > len(self._visitors):
            self._visitors = np.empty(count, layout.VISITOR)
        done, on_grids = 0, visit.mutation_on_grids() if self._is_discrete else 0
        while True:
            done = visit.visit(
                self._tree, self._stream, self._to_prune, points, self._visitors, self._queue, done, on_grids
            )
            if done == count:
                break
            state = self._state[0]
            if state["leaves"] == self._points_in_box:
                if done == 0:
                    raise BoxExhaustedError(f"The box holds no unvisited point: all {self.leaves} are evaluated.")
                points = points[:done]
                break
            if state["leaves"] == self._most_leaves and state["list_next"] == state["list_end"]:
                self._listed += build_list(self._tree, self._to_prune, self._pruning, self._stream)
                self._lists += 1
        self._visited += done
        self._unrecorded = done
        return points

    def _record(self, keys: Floats, visitors: Any = None) -> None:
        """Record the keys of the last visit, or of the `visitors` of the last several."""
        visit.record(self._tree, self._visitors if visitors is None else visitors, keys)
        self._unrecorded = 0
