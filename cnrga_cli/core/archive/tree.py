"""The binary space partitioning tree: descent, mutation interval, insertion and pruning."""

import math

from cnrga_cli.core.archive import trail
from cnrga_cli.core.archive.layout import CELL_HIGH, CELL_LOW, HIGH, NONE, REACH_HIGH, REACH_LOW, ROOT, Tree
from cnrga_cli.core.arrays import Floats
from cnrga_cli.core.compiled.jit import inline, kernel, routine
from cnrga_cli.core.compiled.lanes import WIDTH, bits, largest, load, lowest_bit, splat
from cnrga_cli.core.compiled.vecmath import at_least, copy_row


@inline
def descend(tree: Tree, node: int, x: Floats) -> int:
    """The slot of the leaf that x reaches from `node`."""
    while node >= 0:
        cut = tree.cuts[node]
        node = cut.child[int(x[cut.dimension] >= cut.middle)]
    return ~node


@inline
def find_leaf(tree: Tree, x: Floats) -> int:
    return descend(tree, trail.waypoint_cut(tree, trail.last_waypoint_around(tree, x)), x)


@inline
def widest_gap(x: Floats, y: Floats) -> int:
    """The first dimension on which two points differ most, or NONE if they are equal."""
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
def leaf_extent(tree: Tree, leaf: int, d: int) -> tuple[float, float, float, float]:
    """The leaf's cell [low, high) on dimension d, and its overlapped reach [low, high].

    A deeper cut lies inside the cell of every cut above it, so on each side the nearest ancestor is the tightest.
    """
    coordinate = tree.points[leaf, d]
    cell_low = reach_low = -math.inf
    cell_high = reach_high = math.inf
    ancestor = tree.leaves[leaf].parent
    while True:
        cut = tree.cuts[ancestor]
        if cut.dimension == d and ancestor != ROOT:
            if coordinate >= cut.middle:
                cell_low, reach_low = max(cell_low, cut.middle), max(reach_low, tree.details[ancestor].lower)
            else:
                cell_high, reach_high = min(cell_high, cut.middle), min(reach_high, tree.details[ancestor].upper)
            if cell_low > -math.inf and cell_high < math.inf:
                return cell_low, cell_high, reach_low, reach_high
        waypoint = trail.waypoint_at(tree, ancestor)
        if waypoint != NONE:
            region = tree.regions[waypoint]
            return (
                max(cell_low, region[CELL_LOW, d]),
                min(cell_high, region[CELL_HIGH, d]),
                max(reach_low, region[REACH_LOW, d]),
                min(reach_high, region[REACH_HIGH, d]),
            )
        ancestor = cut.parent


@inline
def mutation_interval(tree: Tree, extent: tuple[float, float, float, float], d: int) -> tuple[float, float]:
    cell_low, cell_high, reach_low, reach_high = extent
    return (reach_low, reach_high) if tree.state[0].overlap else (cell_low, min(cell_high, tree.box[HIGH, d]))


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
    detail.stamp = old.stamp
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
        # The regions further down have grown.
        trail.cut_back(tree, cut.trail_step)
        trail.extend(tree)
    return sibling


@kernel
def list_intervals(tree: Tree, out: Floats) -> None:
    """out[leaf, d] = the leaf's mutation interval on dimension d."""
    for leaf in range(out.shape[0]):
        for d in range(out.shape[1]):
            out[leaf, d, 0], out[leaf, d, 1] = mutation_interval(tree, leaf_extent(tree, leaf, d), d)


@routine
def is_stored(tree: Tree, x: Floats) -> bool:
    return widest_gap(x, tree.points[find_leaf(tree, x)]) == NONE
