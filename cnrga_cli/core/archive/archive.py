"""The archive as Python sees it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled.stream import new_stream, shuffle
from cnrga_cli.core.archive import layout, visit
from cnrga_cli.core.archive.geometry import depths_of, intervals_of, sum_of_distances
from cnrga_cli.core.archive.own_mutation import visit_with_mutation
from cnrga_cli.core.archive.own_pruning import order_by_rule
from cnrga_cli.core.archive.pruning import list_prunable
from cnrga_cli.core.box import count_points, read_points
from cnrga_cli.core.parameters import MEMORY_THRESHOLD, MUTATION, OVERLAP, PRUNING
from cnrga_cli.core.ranking import ranking_keys, read_values
from cnrga_cli.core.seeds import generator
from cnrga_cli.errors import BoxExhaustedError
from cnrga_cli.problem.bounds import read_bounds
from cnrga_cli.storage import upgrade

_NO_LIMIT = 2**62
_BY_DESCENT = "random-descent"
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
    pruning : "lru", "random", "random-descent", "full" or a function
        Which points to forget once `memory_threshold` are held. "full" keeps them all.
        ``pruning(leaves, rng)`` returns indices of `leaves` in the order of pruning, all or only some. `leaves` has
        `points`, `values`, `stamps`, `depths`, `low` and `high`, with an entry for each prunable leaf.
    mutation : function, optional
        ``mutation(point, low, high, rng)`` returns a point in place of a revisit, given its leaf's interval.
    memory_threshold : int
    overlap : bool
        Whether a mutation may reach as far as the neighbouring points, or only to the edge of the point's own cell.
    seed : int, numpy.random.Generator or None
    """

    def __init__(
        self,
        bounds: Any,
        *,
        pruning: str | Callable[..., Any] = PRUNING.default,
        mutation: Callable[..., Any] | None = None,
        memory_threshold: int = MEMORY_THRESHOLD.default,
        overlap: bool = OVERLAP.default,
        seed: Any = None,
    ) -> None:
        self._low, self._high = read_bounds(bounds)
        self._pruning = PRUNING.check(pruning)
        self._mutation = MUTATION.check(mutation)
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
        #: The user's functions draw from a stream of their own.
        self._rules_rng = np.random.default_rng(new_stream(rng)) if callable(pruning) or mutation else None
        #: How many points had been stored when a generation was last recorded whole.
        self._evaluated = 0
        self._fallbacks = 0
        #: If steps are measured: the sum of the distances to mutants, and the count of mutations when it began.
        self._steps: tuple[float, int] | None = None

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
    def mutation_fallbacks(self) -> int:
        """How many revisits the built-in mutation took over, because `mutation` kept returning points that are held."""
        return self._fallbacks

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
    def mean_depth(self) -> float:
        """How many cuts lie above a leaf, on average."""
        return float(depths_of(self._tree, np.arange(self.leaves)).mean()) if self.leaves else math.nan

    @property
    def points(self) -> Floats:
        """A copy of the points held, shape (leaves, D)."""
        return self._tree.points[: self.leaves].copy()

    def intervals(self) -> Floats:
        """Return the mutation intervals of `points`, shape (leaves, D, 2). Without overlap, these are the cells."""
        return np.stack(intervals_of(self._tree, np.arange(self.leaves)), axis=2)

    def visit(self, points: Any) -> Floats:
        """Store an (n, D) array of points, and return it with each revisit replaced by a mutant.

        Fewer rows come back only if the box runs out of unvisited points; then the next call raises
        BoxExhaustedError.
        """
        return self._visit_in_place(read_points(points, self._low, self._high, "points"))

    def record(self, values: Any) -> None:
        """Optionally, tell the fitness of the last visit's points.

        It lets the archive count effective mutations, gives a pruning rule its `values`, and makes visits near the
        best point much faster.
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

    def _measure_steps(self) -> None:
        """From now on, add up the distances from revisits to their mutants."""
        self._steps = self._steps or (0.0, self.mutations)

    def _take_mean_step(self) -> float:
        """Return the mean of those distances since the last call, or NaN if there was no mutation."""
        if self._steps is None:
            return math.nan
        total, before = self._steps
        self._steps = 0.0, self.mutations
        return total / (self.mutations - before) if self.mutations > before else math.nan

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
        # Counted first, since a user's function may raise when some of the points are stored.
        self._visited += count
        self._unrecorded = done = 0
        given = points.copy() if self._steps else points
        store = self._store if self._mutation is None else self._store_with_own_mutation
        while (done := store(points, done)) < count:
            state = self._state[0]
            if state["leaves"] == self._points_in_box:
                if done == 0:
                    raise BoxExhaustedError(f"The box holds no unvisited point: all {self.leaves} are evaluated.")
                points = points[:done]
                break
            is_list_empty = state["leaves"] == self._most_leaves and state["list_next"] == state["list_end"]
            if is_list_empty and self._pruning != _BY_DESCENT:
                self._build_list()
        self._unrecorded = done
        if self._steps:
            self._steps = self._steps[0] + sum_of_distances(given, points, self._low, self._high), self._steps[1]
        return points

    def _store(self, points: Floats, first: int) -> int:
        """Store points from row `first` on, as far as the kernel gets. Returns the row that it got to."""
        by_descent = self._pruning == _BY_DESCENT
        on_grids = visit.mutation_on_grids() if self._is_discrete else 0
        return visit.visit(
            self._tree, self._stream, self._to_prune, by_descent, points, self._visitors, self._queue, first, on_grids
        )

    def _store_with_own_mutation(self, points: Floats, first: int) -> int:
        assert self._rules_rng
        choice = self._stream, self._to_prune, self._pruning == _BY_DESCENT
        row, has_given_up = visit_with_mutation(
            self._mutation, self._rules_rng, self._tree, *choice, points, self._visitors, first
        )
        self._fallbacks += has_given_up
        return self._store(points[: row + 1], row) if has_given_up else row

    def _build_list(self) -> None:
        entries = list_prunable(self._tree, self._to_prune)
        if self._pruning == "random":
            shuffle(self._stream, entries)
        elif callable(self._pruning):
            assert self._rules_rng
            entries = order_by_rule(self._pruning, self._rules_rng, self._tree, entries, self._evaluated)
            self._to_prune[: len(entries)] = entries
        self._state["list_next"] = 0
        self._state["list_end"] = len(entries)
        self._listed += len(entries)
        self._lists += 1

    def _record(self, keys: Floats, visitors: Any = None, ends_generation: bool = True) -> None:
        """Record the keys of the last visit, or of the `visitors` of the last several.

        A pruning rule sees a generation's values only once it has ended, so splitting one changes no result.
        """
        clock = visit.record(self._tree, self._visitors if visitors is None else visitors, keys)
        if ends_generation:
            self._evaluated = clock
        self._unrecorded = 0
