"""A pruning rule of the user's: what it sees, and the checks on its answer."""

import weakref
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.core.archive.geometry import depths_of, intervals_of
from cnrga_cli.core.archive.layout import Tree
from cnrga_cli.core.parameters import name_of
from cnrga_cli.core.ranking import plain_values
from cnrga_cli.errors import InputError, brief

_ATTRIBUTES = ("points", "values", "stamps", "depths", "low", "high")


class Leaves:
    """The prunable leaves, with the least recently used first. Each attribute is computed when it is first read."""

    def __init__(self, tree: Tree, slots: Integers, evaluated: int) -> None:
        self._tree = tree
        self._slots = slots
        #: The values of the points before this one, in order of arrival, may be shown.
        self._evaluated = evaluated

    def __len__(self) -> int:
        return len(self._slots)

    def __repr__(self) -> str:
        return f"<{len(self):,} prunable leaves, with {', '.join(_ATTRIBUTES)}>"

    @cached_property
    def points(self) -> Floats:
        """Their points, of shape (n, D)."""
        return self._tree.points.take(self._slots, axis=0)

    @cached_property
    def values(self) -> Floats:
        """Their values, where lower is better. A failure has infinity, and a point of this generation has NaN."""
        is_evaluated = self._tree.leaves["born"][self._slots] < self._evaluated
        return np.where(is_evaluated, plain_values(self._tree.leaves["value"][self._slots]), np.nan)

    @cached_property
    def stamps(self) -> Integers:
        """When each was last used, as the number of points that the archive had been given before."""
        return self._tree.leaves["stamp"][self._slots]

    @cached_property
    def depths(self) -> Integers:
        """How many cuts lie above each."""
        return depths_of(self._tree, self._slots)

    @property
    def low(self) -> Floats:
        """The low ends of their mutation intervals, of shape (n, D)."""
        return self._intervals[0]

    @property
    def high(self) -> Floats:
        """The high ends of their mutation intervals, of shape (n, D)."""
        return self._intervals[1]

    @cached_property
    def _intervals(self) -> tuple[Floats, Floats]:
        return intervals_of(self._tree, self._slots)

    def _read_all(self) -> None:
        for name in _ATTRIBUTES:
            getattr(self, name)


def order_by_rule(
    rule: Callable[..., Any], rng: np.random.Generator, tree: Tree, slots: Integers, evaluated: int
) -> Integers:
    """Return those of the prunable `slots` that the rule wants pruned, in its order."""
    leaves = Leaves(tree, slots, evaluated)
    answer = rule(leaves, rng)
    # A rule may keep the leaves to look at later, when the tree has changed.
    reference = weakref.ref(leaves)
    del leaves
    if (kept := reference()) is not None:
        kept._read_all()
    try:
        return slots[_checked(answer, len(slots))]
    except InputError as error:
        raise InputError(f"pruning: {name_of(rule)} returned {error}") from None


def _checked(answer: Any, count: int) -> Integers:
    expected = f"Expected indices from 0 to {count - 1:,}, in the order of pruning."
    try:
        indices = np.asarray(answer)
    except ValueError:
        raise InputError(f"{brief(answer)}. {expected}") from None
    if indices.ndim != 1:
        raise InputError(f"{f'an array of shape {indices.shape}' if indices.ndim else brief(answer)}. {expected}")
    if not len(indices):
        raise InputError("no index. The archive is full, so at least one leaf must go.")
    if indices.dtype.kind not in "iu":
        raise InputError(f"values of type {indices.dtype}. {expected}")
    for extreme in (indices.min(), indices.max()):
        if not 0 <= extreme < count:
            raise InputError(f"the index {extreme:,}. {expected}")
    counts = np.bincount(indices.astype(np.int64, copy=False))
    if counts.max() > 1:
        raise InputError(f"the index {counts.argmax():,} more than once. A leaf can be pruned only once.")
    return indices
