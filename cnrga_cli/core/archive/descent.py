"""Finding a point's leaf. However it is done, the leaf is the one that a plain descent from the root reaches.

Nodes are passed as int64. Each other type would be compiled anew, and under Python 3.15 an unsigned `~node` is a float.
"""

from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats, Integers, Records
from cnrga_cli.compiled.jit import inline, routine
from cnrga_cli.core.archive import trail
from cnrga_cli.core.archive.layout import ABOVE, BELOW, NONE, ROOT, Tree


@inline
def descend(tree: Tree, node: Any, x: Floats) -> int:
    """Return the slot of the leaf that x reaches from `node`."""
    while node >= 0:
        cut = tree.cuts[node]
        node = cut.child[int(x[cut.dimension] >= cut.middle)]
    return ~node


@routine
def find_leaf(tree: Tree, x: Floats) -> int:
    return descend(tree, np.int64(trail.waypoint_cut(tree, trail.last_waypoint_around(tree, x))), x)


@inline
def start_descent(tree: Tree, x: Floats, visitor: Records) -> None:
    """Put the visitor as far down the trail as x goes."""
    waypoint = trail.last_waypoint_around(tree, x)
    visitor.cut = trail.waypoint_cut(tree, waypoint)
    visitor.fence[ABOVE] = tree.fences[waypoint, 2 * visitor.dimension + ABOVE]
    visitor.fence[BELOW] = tree.fences[waypoint, 2 * visitor.dimension + BELOW]


@inline
def _pass_cut(tree: Tree, slot: Any, x: Floats, visitor: Records) -> int:
    cut = tree.cuts[slot]
    side = int(x[cut.dimension] >= cut.middle)
    visitor.fence[side if cut.dimension == visitor.dimension else 2] = slot
    visitor.steps += 1
    return cut.child[side]


@inline
def finish_descent(tree: Tree, x: Floats, visitor: Records) -> int:
    """Take the visitor on to its leaf, noting its fences. Returns the leaf's slot."""
    node: Any = np.int64(visitor.cut)
    while node >= 0:
        node = _pass_cut(tree, node, x, visitor)
    return ~node


@inline
def _outer_fence(tree: Tree, slot: Any, which: int) -> int:
    """Return the nearest ancestor of a cut that cuts the same dimension ABOVE or BELOW it, or ROOT."""
    cut, known = tree.cuts[slot], tree.details[slot].fence
    # Ancestors are older. A slot that is younger has been pruned and refilled.
    if known[which] == NONE or tree.leaves[known[which]].born > tree.leaves[slot].born:
        ancestor = cut.parent
        while ancestor != ROOT:
            above = tree.cuts[ancestor]
            if above.dimension == cut.dimension and int(cut.middle > above.middle) == which:
                break
            ancestor = above.parent
        known[which] = ancestor
    return known[which]


@inline
def last_crossed(tree: Tree, fence: int, which: int, gene: float) -> int:
    """Return the outermost cut, from this fence outwards, that a moved gene has crossed, or NONE."""
    crossed = NONE
    while fence != ROOT and int(gene >= tree.cuts[fence].middle) != which:
        crossed, fence = fence, _outer_fence(tree, np.int64(fence), which)
    return crossed


@inline
def descend_together(tree: Tree, points: Floats, visitors: Records, queue: Integers) -> None:
    """Take all the visitors to their last cuts, a step each in turn.

    One descent mostly waits for memory, since each step needs the one before. Many side by side wait together.
    """
    waiting = len(points)
    for row in range(waiting):
        queue[row] = row
    while waiting > 1:
        still = 0
        for place in range(waiting):
            row = queue[place]
            visitor = visitors[row]
            child = _pass_cut(tree, np.int64(visitor.cut), points[row], visitor)
            # Arithmetic in place of a branch, which could not be predicted.
            ended = child >> 31
            visitor.cut = (visitor.cut & ended) | (child & ~ended)
            queue[still & 0xFFFF] = row
            still += 1 + ended
        waiting = still
