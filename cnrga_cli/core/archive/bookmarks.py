"""Finished descents, kept for the points that are revisited most.

Every revisit cuts the point's leaf again. Once a long run has converged, a few thousand points sit at the ends of
chains a thousand cuts long, away from the trail. A bookmark lets a descent resume where that point's last one ended.
Bookmarks serve only until the first pruning: up to then no cut is ever removed, and pruned trees stay shallow.
"""

import numpy as np

from cnrga_cli.arrays import Floats, Records
from cnrga_cli.compiled.jit import inline, routine
from cnrga_cli.core.archive import trail
from cnrga_cli.core.archive.layout import ABOVE, BELOW, NONE, Tree
from cnrga_cli.core.archive.tree import widest_gap

#: A descent of more steps than this earns a bookmark.
LONG_DESCENT = 64
_SCATTER = np.uint64(0x9E3779B97F4A7C15)


@inline
def _place_of(tree: Tree, x: Floats) -> int:
    """Return a hash of x. Points that collide only displace each other's bookmarks."""
    total = np.uint64(0)
    for d in range(len(x)):
        word = np.float64(x[d]).view(np.uint64)  # A view of the whole array is slow to compile.
        total += (word ^ (word >> np.uint64(32))) * (_SCATTER * np.uint64(2 * d + 1))
    return int(np.int64(((total >> np.uint64(32)) * np.uint64(len(tree.bookmarks))) >> np.uint64(32)))


@inline
def resume_descent(tree: Tree, x: Floats, visitor: Records) -> bool:
    """Start the visitor from x's bookmark, if it has one."""
    place = _place_of(tree, x)
    bookmark = tree.bookmarks[place]
    if bookmark.leaf == NONE or widest_gap(x, tree.points[bookmark.leaf]) != NONE:
        return False
    visitor.cut = bookmark.cut
    visitor.fence[ABOVE] = tree.bookmark_fences[place, 2 * visitor.dimension + ABOVE]
    visitor.fence[BELOW] = tree.bookmark_fences[place, 2 * visitor.dimension + BELOW]
    return True


@routine
def set_bookmark(tree: Tree, leaf: int) -> None:
    """Bookmark the leaf's point, or move its bookmark on to its last cut."""
    x = tree.points[leaf]
    place = _place_of(tree, x)
    bookmark, fences = tree.bookmarks[place], tree.bookmark_fences[place]
    if bookmark.leaf != leaf:
        waypoint = trail.last_waypoint_around(tree, x)
        bookmark.leaf, bookmark.cut = leaf, trail.waypoint_cut(tree, waypoint)
        for i in range(len(fences)):
            fences[i] = tree.fences[waypoint, i]
    node = int(bookmark.cut)
    while node >= 0:
        cut = tree.cuts[node]
        side = int(x[cut.dimension] >= cut.middle)
        bookmark.cut = fences[2 * cut.dimension + side] = node
        node = cut.child[side]
