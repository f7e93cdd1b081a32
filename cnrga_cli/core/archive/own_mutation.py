"""A mutation of the user's. Points then pass through the tree one by one, and each revisit goes out to Python."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats, Integers, Records
from cnrga_cli.compiled.jit import inline, typed_once
from cnrga_cli.compiled.stream import Stream
from cnrga_cli.compiled.vecmath import copy_row
from cnrga_cli.core.archive.descent import find_leaf
from cnrga_cli.core.archive.geometry import fill_interval
from cnrga_cli.core.archive.layout import HIGH, KIND, LOW, NONE, REAL, Tree
from cnrga_cli.core.archive.pruning import next_to_prune
from cnrga_cli.core.archive.tree import prune_and_insert, store_point, widest_gap
from cnrga_cli.core.parameters import name_of
from cnrga_cli.errors import InputError, brief

#: A mutation that gives a held point this often for one revisit leaves that revisit to the built-in one.
MOST_TRIES = 10
# Why the kernel has stopped: as `visit` would; at a revisit; or at a mutant that is held, or outside the box.
_AS_USUAL, _REVISIT, _HELD, _OUTSIDE = range(4)
_FLOAT = np.dtype(np.float64)


def visit_with_mutation(
    mutation: Callable[..., Any],
    rng: np.random.Generator,
    tree: Tree,
    stream: Stream,
    to_prune: Integers,
    by_descent: bool,
    points: Floats,
    visitors: Records,
    first: int,
) -> tuple[int, bool]:
    """Do what `visit` does, with the user's mutation.

    Returns the row that it got to, and whether that row is a revisit for which the mutation found no new point.
    """
    # The revisited point, and the low and high ends of its interval.
    revisit = np.empty((3, points.shape[1]))
    shape = points.shape[1:]
    tries = 0
    row, reason = _advance(tree, stream, to_prune, by_descent, points, visitors, revisit, first, False)
    while reason != _AS_USUAL:
        if reason == _OUTSIDE:
            raise InputError(f"mutation: {name_of(mutation)} returned {_outside(tree, points[row])}")
        tries = 1 if reason == _REVISIT else tries + 1
        if tries > MOST_TRIES:
            points[row] = revisit[0]
            return row, True
        copies = revisit.copy()
        mutant = mutation(copies[0], copies[1], copies[2], rng)
        if type(mutant) is not np.ndarray or mutant.shape != shape or mutant.dtype is not _FLOAT:
            mutant = _as_point(mutant, shape, name_of(mutation))
        points[row] = mutant
        row, reason = _advance(tree, stream, to_prune, by_descent, points, visitors, revisit, row, True)
    return row, False


def _as_point(mutant: Any, shape: tuple[int, ...], name: str) -> Floats:
    try:
        point = np.asarray(mutant)
    except ValueError:
        point = np.asarray(None)
    if point.dtype.kind not in "fiub" or point.shape != shape:
        given = f"an array of shape {point.shape}" if point.ndim and point.shape != shape else brief(mutant)
        raise InputError(f"mutation: {name} returned {given}. Expected a point: numbers of shape {shape}.")
    return point


def _outside(tree: Tree, x: Floats) -> str:
    low, high = tree.box[LOW], tree.box[HIGH]
    d = int(np.argmin((low <= x) & (x <= high)))
    return f"a point outside the box: gene {d} is {x[d]}, and its bounds are {low[d]} and {high[d]}."


@inline
def _snap_to_box(tree: Tree, x: Floats) -> bool:
    """Round each gene on a grid to its nearest place. Returns whether x lies in the box."""
    for d in range(len(x)):
        if not tree.box[LOW, d] <= x[d] <= tree.box[HIGH, d]:
            return False
        if tree.box[KIND, d] != REAL:
            x[d] = np.rint(x[d]) + 0.0
    return True


@typed_once
def _advance(
    tree: Tree,
    stream: Stream,
    to_prune: Integers,
    by_descent: bool,
    points: Floats,
    visitors: Records,
    revisit: Floats,
    first: int,
    is_mutant: bool,
) -> tuple[int, int]:
    """Store points from row `first` on, which may hold a mutant. Returns the row at which it stopped, and why."""
    state = tree.state[0]
    if is_mutant and not _snap_to_box(tree, points[first]):
        return first, _OUTSIDE
    for row in range(first, len(points)):
        x, visitor = points[row], visitors[row]
        is_new = row > first or not is_mutant
        if is_new:
            if state.leaves == state.points_in_box:
                return row, _AS_USUAL
            full = state.leaves == state.most_leaves
            visitor.slot = next_to_prune(tree, stream, to_prune, by_descent) if full else state.leaves
            visitor.rival_born = NONE
            if visitor.slot == NONE:
                return row, _AS_USUAL
            if state.leaves == 0:
                store_point(tree, visitor.slot, x)
                continue
        leaf = find_leaf(tree, x)
        d = widest_gap(x, tree.points[leaf])
        if d == NONE and not is_new:
            return row, _HELD
        if d == NONE:
            visitor.rival_born, visitor.rival_value = tree.leaves[leaf].born, tree.leaves[leaf].value
            copy_row(x, revisit[0])
            fill_interval(tree, x, revisit[1], revisit[2])
            return row, _REVISIT
        state.mutations += not is_new
        prune_and_insert(tree, visitor.slot, x, leaf, d)
    return len(points), _AS_USUAL
