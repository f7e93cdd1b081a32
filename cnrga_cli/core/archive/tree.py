"""The binary space partitioning tree: mutation interval, insertion and pruning."""

import math
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats, Records
from cnrga_cli.compiled.jit import inline, routine
from cnrga_cli.compiled.lanes import WIDTH, Lanes, bits, largest, load, lowest_bit, splat, where
from cnrga_cli.compiled.vecmath import at_least, copy_row
from cnrga_cli.core.archive import trail
from cnrga_cli.core.archive.descent import descend
from cnrga_cli.core.archive.layout import ABOVE, BELOW, HIGH, LOW, NONE, ROOT, Tree


@inline
def widest_gap(x: Floats, y: Floats) -> int:
    """Return the first dimension on which two points differ most, or NONE if they are equal."""
    gaps = splat(0.0)
    for start in range(0, len(x), WIDTH):
        gaps = at_least(gaps, abs(load(x, start) - load(y, start)))
    widest = largest(gaps)
    if widest > 0.0:
        for start in range(0, len(x), WIDTH):
            found = bits(abs(load(x, start) - load(y, start)) == widest)
            if found:
                return start + lowest_bit(found)
    return NONE


@inline
def _shares(tree: Tree, x: Floats, y: Floats, start: int) -> Lanes:
    ranges = load(tree.box[HIGH], start) - load(tree.box[LOW], start)
    return where(ranges > 0.0, abs(load(x, start) - load(y, start)) / ranges, 0.0)


@routine
def widest_share(tree: Tree, x: Floats, y: Floats, otherwise: int) -> int:
    """Return the first dimension on which two points differ by the largest share of its range."""
    shares = splat(0.0)
    for start in range(0, len(x), WIDTH):
        shares = at_least(shares, _shares(tree, x, y, start))
    widest = largest(shares)
    for start in range(0, len(x) if widest > 0.0 else 0, WIDTH):
        found = bits(_shares(tree, x, y, start) == widest)
        if found:
            return start + lowest_bit(found)
    return otherwise


@inline
def end_below(tree: Tree, cut: Any) -> float:
    """Return where this cut, which lies below a leaf, ends the leaf's mutation interval."""
    return tree.details[cut].lower if tree.state[0].overlap else tree.cuts[cut].middle


@inline
def end_above(tree: Tree, cut: Any) -> float:
    return tree.details[cut].upper if tree.state[0].overlap else tree.cuts[cut].middle


@inline
def mutation_interval(tree: Tree, visitor: Records) -> tuple[float, float]:
    """Return the interval, on the visitor's dimension, of the leaf that its descent ended at.

    A cut's two points lay in the cell of every cut above it, so on each side the nearest cut is the tightest.
    """
    low, high = tree.box[LOW, visitor.dimension], tree.box[HIGH, visitor.dimension]
    below, above = visitor.fence[BELOW], visitor.fence[ABOVE]
    if below != ROOT:
        low = end_below(tree, below)
    if above != ROOT:
        high = end_above(tree, above)
    return low, high


@inline
def _replace_child(tree: Tree, parent: int, old: int, new: int) -> None:
    children = tree.cuts[parent].child
    children[int(children[0] != old)] = new


@inline
def store_point(tree: Tree, slot: int, x: Floats) -> None:
    """Give x a leaf under its own slot's cut."""
    state, leaf = tree.state[0], tree.leaves[slot]
    copy_row(x, tree.points[slot])
    leaf.parent, leaf.value = slot, math.nan
    leaf.stamp = leaf.born = state.clock
    state.clock += 1
    state.leaves += 1


@inline
def insert(tree: Tree, slot: int, x: Floats, leaf: int, d: int) -> None:
    """Cut `leaf` on dimension d, between its own point and x, which goes into the free `slot`."""
    old, cut, detail = tree.leaves[leaf], tree.cuts[slot], tree.details[slot]
    x_side = int(x[d] > tree.points[leaf, d])
    detail.lower, detail.upper = min(x[d], tree.points[leaf, d]), max(x[d], tree.points[leaf, d])
    detail.stamp, detail.fence[ABOVE], detail.fence[BELOW] = old.stamp, NONE, NONE
    # The cut lies in (lower, upper], so two adjacent floats still fall on opposite sides.
    middle = 0.5 * (detail.lower + detail.upper)
    cut.middle = middle if middle > detail.lower else detail.upper
    cut.dimension, cut.parent, cut.trail_step = d, old.parent, NONE
    cut.child[x_side], cut.child[1 - x_side] = ~slot, ~leaf
    _replace_child(tree, old.parent, ~leaf, slot)
    old.parent, old.stamp = slot, tree.state[0].clock
    store_point(tree, slot, x)


@inline
def prune(tree: Tree, slot: int) -> int:
    """Remove a prunable leaf and its cut, which frees `slot`. Returns the sibling, which takes their place."""
    cut = tree.cuts[slot]
    sibling = cut.child[int(cut.child[0] == ~slot)]
    _replace_child(tree, cut.parent, slot, sibling)
    if sibling < 0:
        tree.leaves[~sibling].parent, tree.leaves[~sibling].stamp = cut.parent, tree.details[slot].stamp
    else:
        tree.cuts[sibling].parent = cut.parent
    tree.state[0].leaves -= 1
    if cut.trail_step != NONE:
        # The cells further down have grown.
        trail.cut_back(tree, cut.trail_step)
        trail.extend(tree)
    return sibling


@inline
def prune_and_insert(tree: Tree, slot: int, x: Floats, leaf: int, d: int) -> None:
    """Store x in `slot`, whose leaf is pruned first if the tree is full. x reaches `leaf`, and differs from it on d."""
    state = tree.state[0]
    if state.leaves == state.most_leaves:
        state.list_next += 1
        sibling = prune(tree, slot)
        # Every other cell has only grown, so x keeps its leaf unless that is the one that went.
        if leaf == slot:
            leaf = descend(tree, np.int64(sibling), x)
            d = widest_gap(x, tree.points[leaf])
    if state.relative:
        d = widest_share(tree, x, tree.points[leaf], d)
    insert(tree, slot, x, leaf, d)
