"""Where the leaves lie: their depths, their mutation intervals on all dimensions, and how far mutants move."""

import math

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.compiled.jit import inline, kernel
from cnrga_cli.compiled.lanes import WIDTH, bits, load, lowest_bit
from cnrga_cli.compiled.vecmath import copy_row
from cnrga_cli.core.archive import trail
from cnrga_cli.core.archive.layout import ABOVE, BELOW, HIGH, LOW, NONE, ROOT, Tree
from cnrga_cli.core.archive.tree import end_above, end_below


def depths_of(tree: Tree, slots: Integers) -> Integers:
    """Return how many cuts lie above each of these leaves."""
    of_cuts = np.full(int(tree.state["leaves"][0]), NONE, np.int32)
    depths = np.empty(len(slots), np.int64)
    _fill_depths(tree, slots, of_cuts, depths)
    return depths


def intervals_of(tree: Tree, slots: Integers) -> tuple[Floats, Floats]:
    """Return the low and the high ends of these leaves' mutation intervals, each of shape (leaves, D)."""
    count = int(tree.state["leaves"][0])
    rows = np.full(count, NONE)
    rows[slots] = np.arange(len(slots))
    low, high = np.empty((2, len(slots), tree.points.shape[1]))
    if count:
        _fill_intervals(tree, rows, tree.box[[LOW, HIGH]], np.empty(count), low, high)
    return low, high


@kernel
def _fill_depths(tree: Tree, slots: Integers, of_cuts: Integers, depths: Integers) -> None:
    """Climb from each cut to the first whose depth is known, and note the depths of those on the way."""
    for start in range(len(of_cuts)):
        cut = np.int64(start)
        steps = 0
        while of_cuts[cut] == NONE and cut != ROOT:
            cut = np.int64(tree.cuts[cut].parent)
            steps += 1
        depth = max(of_cuts[cut], 0) + steps
        of_cuts[start] = depth
        cut = np.int64(start)
        for step in range(1, steps):
            cut = np.int64(tree.cuts[cut].parent)
            of_cuts[cut] = depth - step
    for row in range(len(slots)):
        depths[row] = of_cuts[tree.leaves[slots[row]].parent]


@kernel
def _fill_intervals(tree: Tree, rows: Integers, ends: Floats, outer_ends: Floats, low: Floats, high: Floats) -> None:
    """Walk the whole tree from its low side, and write the interval of each leaf that has one of the `rows`.

    `ends` is the interval of the node reached. For each cut above that, `outer_ends` has the end that it replaced.
    """
    node = np.int64(tree.cuts[ROOT].child[0])
    while True:
        while node >= 0:
            d = tree.cuts[node].dimension
            outer_ends[node] = ends[HIGH, d]
            ends[HIGH, d] = end_above(tree, node)
            node = np.int64(tree.cuts[node].child[0])
        row = rows[~node]
        if row != NONE:
            copy_row(ends[LOW], low[row])
            copy_row(ends[HIGH], high[row])
        cut = np.int64(tree.leaves[~node].parent)
        while cut != ROOT and tree.cuts[cut].child[1] == node:
            ends[LOW, tree.cuts[cut].dimension] = outer_ends[cut]
            node = cut
            cut = np.int64(tree.cuts[cut].parent)
        if cut == ROOT:
            return
        d = tree.cuts[cut].dimension
        ends[HIGH, d] = outer_ends[cut]
        outer_ends[cut] = ends[LOW, d]
        ends[LOW, d] = end_below(tree, cut)
        node = np.int64(tree.cuts[cut].child[1])


@inline
def fill_interval(tree: Tree, x: Floats, low: Floats, high: Floats) -> None:
    """Write the mutation interval of the leaf that x reaches."""
    waypoint = trail.last_waypoint_around(tree, x)
    for d in range(len(x)):
        below, above = tree.fences[waypoint, 2 * d + BELOW], tree.fences[waypoint, 2 * d + ABOVE]
        low[d] = tree.box[LOW, d] if below == ROOT else end_below(tree, below)
        high[d] = tree.box[HIGH, d] if above == ROOT else end_above(tree, above)
    node = np.int64(trail.waypoint_cut(tree, waypoint))
    while node >= 0:
        cut = tree.cuts[node]
        side = int(x[cut.dimension] >= cut.middle)
        if side == BELOW:
            low[cut.dimension] = end_below(tree, node)
        elif node != ROOT:
            high[cut.dimension] = end_above(tree, node)
        node = np.int64(cut.child[side])


@kernel
def sum_of_distances(before: Floats, after: Floats, low: Floats, high: Floats) -> float:
    """Add up how far each row of `after` lies from that of `before`, with each gene as a share of its range."""
    total = 0.0
    for row in range(len(after)):
        squares = 0.0
        for start in range(0, len(low), WIDTH):
            changed = bits(abs(load(before[row], start) - load(after[row], start)) > 0.0)
            while changed:
                d = start + lowest_bit(changed)
                squares += ((after[row, d] - before[row, d]) / (high[d] - low[d])) ** 2
                changed &= changed - 1
        total += math.sqrt(squares)
    return total
