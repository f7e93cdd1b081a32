"""How the tree lies in memory.

Every point but the first made exactly one cut when it arrived, and pruning removes the two together. So slot s
holds a point, its leaf and its cut, and a pruned slot is refilled by the very next insertion: there is no free list.
A *node* is a cut's slot s, or a leaf's ~s, which is negative. The first point made no cut; its slot's cut is the
sentinel ROOT, which sends everything to its low side.
"""

from typing import NamedTuple

import numpy as np

from cnrga_cli.core.arrays import Floats, Integers, Records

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
#: The rest of a cut: the two coordinates that it separates, and the stamp of the leaf that it replaced.
CUT_DETAIL = np.dtype([("lower", "f8"), ("upper", "f8"), ("stamp", "i8")], align=True)
#: `born` numbers the points in order of arrival. `value` is the point's fitness, once recorded.
LEAF = np.dtype([("stamp", "i8"), ("born", "i8"), ("value", "f8"), ("parent", "u4")], align=True)
#: A point that awaits its fitness. For a mutant, the rival is the solution that was revisited.
PENDING = np.dtype([("slot", "i8"), ("rival_born", "i8"), ("rival_value", "f8")], align=True)
STATE = np.dtype(
    [
        ("leaves", "i8"),
        ("most_leaves", "i8"),  # the memory threshold
        ("points_in_box", "i8"),
        ("clock", "i8"),  # insertions so far
        ("overlap", "?"),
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

# The rows of a region. A cell is where descents lead; the reach is the overlapped mutation interval.
CELL_LOW, CELL_HIGH, REACH_LOW, REACH_HIGH = range(4)
# The rows of `Tree.box`.
LOW, HIGH, BEST = range(3)
MOST_WAYPOINTS = 256


class Tree(NamedTuple):
    state: Records  # one STATE record
    box: Floats  # the bounds, and the best point so far, to which the trail leads
    points: Floats
    leaves: Records
    cuts: Records
    details: Records
    trail: Integers  # the cuts from ROOT down to the best point's leaf
    regions: Floats  # the region of each waypoint on the trail


def empty_tree(low: Floats, high: Floats, capacity: int) -> Tree:
    regions = np.empty((MOST_WAYPOINTS, 4, len(low)))
    regions[0] = low, np.nextafter(high, np.inf), low, high
    tree = Tree(np.zeros(1, STATE), np.array([low, high, low]), *_slots(capacity, len(low)), regions)
    tree.cuts[ROOT] = (np.inf, (~0, ~0), 0, ROOT, 0)
    tree.trail[0] = ROOT
    tree.state["trail_length"], tree.state["trail_spacing"], tree.state["best_value"] = 1, 2, np.inf
    return tree


def enlarged(tree: Tree, capacity: int) -> Tree:
    larger = _slots(capacity, tree.points.shape[1])
    for new, old in zip(larger, (tree.points, tree.leaves, tree.cuts, tree.details, tree.trail), strict=True):
        new[: len(old)] = old
    return Tree(tree.state, tree.box, *larger, tree.regions)


def _slots(capacity: int, dimension: int) -> tuple[Floats, Records, Records, Records, Integers]:
    # Untouched pages cost no memory, so spare capacity is free.
    return (
        np.empty((capacity, dimension)),
        np.empty(capacity, LEAF),
        np.empty(capacity, CUT),
        np.empty(capacity, CUT_DETAIL),
        np.empty(capacity, np.uint32),
    )
