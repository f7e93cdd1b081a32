"""A remembered path, from the root to the best point's leaf, that lets descents skip most of the tree.

The tree is hundreds of cuts deep, but a search keeps close to its best point. Every few steps the trail has a
waypoint, which stores its cut's cell. A point inside a waypoint's cell would pass that cut on a descent from the
root, so its descent may start there. The cells are exact at all times, and so is everything read from them.
"""

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled.jit import inline, routine
from cnrga_cli.compiled.lanes import WIDTH, bits, load
from cnrga_cli.compiled.vecmath import copy_row
from cnrga_cli.core.archive.layout import BEST, HIGH, LOW, NONE, Tree


@inline
def last_waypoint_around(tree: Tree, x: Floats) -> int:
    """Return the deepest waypoint whose cell holds x. Cells are nested, so a binary search finds it."""
    state = tree.state[0]
    found, candidates = 0, ((state.trail_length - 1) >> state.trail_spacing) + 1
    while candidates > 1:
        half = candidates >> 1
        low, high = tree.cells[found + half, LOW], tree.cells[found + half, HIGH]
        outside = 0
        for start in range(0, len(x), WIDTH):
            coordinates = load(x, start)
            outside |= bits(coordinates < load(low, start)) | bits(coordinates >= load(high, start))
        found += half * (outside == 0)
        candidates -= half
    return found


@inline
def waypoint_cut(tree: Tree, waypoint: int) -> int:
    return tree.trail[waypoint << tree.state[0].trail_spacing]


@inline
def cut_back(tree: Tree, length: int) -> None:
    """Forget all but the first `length` steps."""
    state = tree.state[0]
    for step in range(length, state.trail_length):
        tree.cuts[tree.trail[step]].trail_step = NONE
    state.trail_length = length


@routine
def extend(tree: Tree) -> None:
    """Follow the best point from the trail's end down to its leaf."""
    state, best = tree.state[0], tree.box[BEST]
    while True:
        cut = tree.cuts[tree.trail[state.trail_length - 1]]
        node = cut.child[int(best[cut.dimension] >= cut.middle)]
        if node < 0:
            return
        step = state.trail_length
        if step >> state.trail_spacing == len(tree.cells):
            cut_back(tree, 1)
            state.trail_spacing += 1
            continue
        tree.trail[step], tree.cuts[node].trail_step = node, step
        state.trail_length += 1
        if step & ((1 << state.trail_spacing) - 1) == 0:
            _store_waypoint(tree, step >> state.trail_spacing)


@inline
def _store_waypoint(tree: Tree, waypoint: int) -> None:
    """Narrow the cell of the waypoint before by the cuts in between."""
    spacing, cell, fences = tree.state[0].trail_spacing, tree.cells[waypoint], tree.fences[waypoint]
    copy_row(tree.cells[waypoint - 1, LOW], cell[LOW])
    copy_row(tree.cells[waypoint - 1, HIGH], cell[HIGH])
    for i in range(len(fences)):
        fences[i] = tree.fences[waypoint - 1, i]
    for step in range((waypoint - 1) << spacing, waypoint << spacing):
        cut = tree.cuts[tree.trail[step]]
        side = int(tree.box[BEST, cut.dimension] >= cut.middle)
        cell[LOW if side else HIGH, cut.dimension] = cut.middle
        fences[2 * cut.dimension + side] = tree.trail[step]


@inline
def lead_to(tree: Tree, best: Floats) -> None:
    """Keep what the trail shares with the way to a new best point. `extend` does the rest."""
    cut_back(tree, (last_waypoint_around(tree, best) << tree.state[0].trail_spacing) + 1)
    copy_row(best, tree.box[BEST])
