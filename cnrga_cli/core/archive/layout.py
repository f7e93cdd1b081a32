"""How the tree lies in memory.

Every point but the first made exactly one cut when it arrived, and pruning removes the two together. So slot s
holds a point, its leaf and its cut, and a pruned slot is refilled by the very next insertion: there is no free list.
A *node* is a cut's slot s, or a leaf's ~s, which is negative. The first point made no cut; its slot's cut is the
sentinel ROOT, which sends everything to its low side.
"""

from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats, Integers, Records
from cnrga_cli.compiled.lanes import WIDTH

ROOT = 0
NONE = -1

#: What a descent reads, kept small so that many cuts share the processor's cache.
CUT = np.dtype(
    {
        "names": ["middle", "child", "dimension", "parent", "trail_step"],
        "formats": ["f8", ("i4", 2), "u4", "u4", "i4"],
        "itemsize": 32,
    },
    align=True,
)
#: The rest of a cut: the two coordinates that it separates, the stamp of the leaf that it replaced, and its own
#: fences (see VISITOR), which are NONE until first needed.
CUT_DETAIL = np.dtype([("lower", "f8"), ("upper", "f8"), ("stamp", "i8"), ("fence", "i4", 2)], align=True)
BOOKMARK = np.dtype([("leaf", "i4"), ("cut", "u4")], align=True)
#: `born` numbers the points in order of arrival. `value` is the point's fitness, once recorded.
LEAF = np.dtype([("stamp", "i8"), ("born", "i8"), ("value", "f8"), ("parent", "u4")], align=True)
#: A point on its way through the archive.
VISITOR = np.dtype(
    [
        ("dimension", "u4"),  # the gene to redraw, should it be a revisit
        ("cut", "u4"),  # how far its descent has come
        # The nearest cuts passed on that dimension, above and below it, or ROOT; indexed by the side taken.
        # The third takes the cuts on other dimensions, which spares the descent a branch.
        ("fence", "u4", 3),
        ("steps", "u4"),
        ("slot", "i4"),  # where it was stored
        ("rival_born", "i8"),  # the point that it revisited, or NONE
        ("rival_value", "f8"),
    ],
    align=True,
)
STATE = np.dtype(
    [
        ("leaves", "i8"),
        ("most_leaves", "i8"),  # the memory threshold
        ("points_in_box", "i8"),
        ("clock", "i8"),  # insertions so far
        ("overlap", "?"),
        ("discrete", "?"),
        ("relative", "?"),
        ("bookmarked", "?"),
        ("gene_key", "u8"),  # seeds the choice of genes
        ("list_next", "i8"),
        ("list_end", "i8"),
        ("trail_length", "i8"),
        ("trail_spacing", "i8"),  # a waypoint every 2 ** spacing steps
        ("best_value", "f8"),
        ("mutations", "i8"),
        ("effective_mutations", "i8"),
    ],
    align=True,
)

# The rows of `Tree.box`, and of a waypoint's cell.
LOW, HIGH, BEST, KIND, CURSOR = range(5)
# The kinds of gene. The last two count from 0.
REAL, WHOLE, CHOICE = range(3)
# Taking a cut's low side leaves that cut above the point.
ABOVE, BELOW = range(2)
MOST_WAYPOINTS = 256
_BOOKMARK_BYTES = 2**23


class Tree(NamedTuple):
    state: Records  # one STATE record
    box: Floats  # the bounds; the best point so far, to which the trail leads; and two rows for grids
    points: Floats
    leaves: Records
    cuts: Records
    details: Records
    trail: Integers  # the cuts from ROOT down to the best point's leaf
    cells: Floats  # of each waypoint on the trail, padded to whole Lanes
    fences: Integers  # of each waypoint, on every dimension
    bookmarks: Records
    bookmark_fences: Integers


def empty_tree(low: Floats, high: Floats) -> Tree:
    cells = np.empty((MOST_WAYPOINTS, 2, -(-len(low) // WIDTH) * WIDTH))
    fences = np.empty((MOST_WAYPOINTS, 2 * len(low)), np.uint32)
    cells[0, LOW], cells[0, HIGH], fences[0] = -np.inf, np.inf, ROOT
    marks = np.empty(min(_BOOKMARK_BYTES // fences[0].nbytes + 1, 2**15), BOOKMARK)
    shortcuts = cells, fences, marks, np.empty((len(marks), 2 * len(low)), np.uint32)
    box = np.array([low, high, low, np.full(len(low), REAL), low])
    tree = Tree(np.zeros(1, STATE), box, *_slots(1, len(low)), *shortcuts)
    tree.bookmarks["leaf"] = NONE
    tree.cuts[ROOT] = (np.inf, (~0, ~0), 0, ROOT, 0)
    tree.trail[0] = ROOT
    tree.state["trail_length"], tree.state["trail_spacing"], tree.state["best_value"] = 1, 2, np.inf
    return tree


def enlarged(tree: Tree, capacity: int) -> Tree:
    larger = _slots(capacity, tree.points.shape[1])
    for new, old in zip(larger, (tree.points, tree.leaves, tree.cuts, tree.details, tree.trail), strict=True):
        new[: len(old)] = old
    return Tree(tree.state, tree.box, *larger, tree.cells, tree.fences, tree.bookmarks, tree.bookmark_fences)


def _slots(capacity: int, dimension: int) -> tuple[Floats, Records, Records, Records, Integers]:
    # Untouched pages cost no memory, so spare capacity is free.
    leaves, cuts, details = (np.empty(capacity, kind) for kind in (LEAF, CUT, CUT_DETAIL))
    return np.empty((capacity, dimension)), leaves, cuts, details, np.empty(capacity, np.uint32)
