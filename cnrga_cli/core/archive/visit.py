"""Passing a batch of points through the tree, and recording their fitness afterwards."""

from cnrga_cli.core.archive import trail
from cnrga_cli.core.archive.layout import NONE, Tree
from cnrga_cli.core.archive.mutation import mutate
from cnrga_cli.core.archive.pruning import next_to_prune
from cnrga_cli.core.archive.tree import descend, find_leaf, insert, prune, store_point, widest_gap
from cnrga_cli.core.arrays import Floats, Integers, Records
from cnrga_cli.core.compiled.jit import kernel
from cnrga_cli.core.compiled.stream import Stream


@kernel
def visit(tree: Tree, stream: Stream, to_prune: Integers, points: Floats, pending: Records, first: int) -> int:
    """Store points[first:] one by one, replacing each revisit in place by a mutant.

    Returns the row that it got to. It stops early where the box is full, or a new to-prune-list is due.
    """
    state = tree.state[0]
    for row in range(first, len(points)):
        x, entry = points[row], pending[row]
        if state.leaves == state.points_in_box:
            return row
        full = state.leaves == state.most_leaves
        entry.slot = next_to_prune(tree, to_prune) if full else state.leaves
        entry.rival_born = NONE
        if entry.slot == NONE:
            return row
        if state.leaves == 0:
            store_point(tree, entry.slot, x)
            continue

        leaf = find_leaf(tree, x)
        d = widest_gap(x, tree.points[leaf])
        if d == NONE:
            entry.rival_born, entry.rival_value = tree.leaves[leaf].born, tree.leaves[leaf].value
            state.mutations += 1
            leaf, d = mutate(tree, stream, x, leaf)
        if full:
            state.list_next += 1
            sibling = prune(tree, entry.slot)
            # Every other cell has only grown, so x keeps its leaf unless that is the one that went.
            if leaf == entry.slot:
                leaf = descend(tree, sibling, x)
                d = widest_gap(x, tree.points[leaf])
        insert(tree, entry.slot, x, leaf, d)
    return len(points)


@kernel
def record(tree: Tree, pending: Records, values: Floats) -> None:
    """Take the fitness of the points last visited: count the effective mutations, and lead the trail to the best."""
    state = tree.state[0]
    first_born = state.clock - len(values)
    best = NONE
    for row in range(len(values)):
        entry, value = pending[row], values[row]
        if entry.rival_born != NONE:
            same_batch = entry.rival_born >= first_born
            rival_value = values[entry.rival_born - first_born] if same_batch else entry.rival_value
            state.effective_mutations += value < rival_value
        # With a small memory threshold, the point may be pruned already.
        if tree.leaves[entry.slot].born == first_born + row:
            tree.leaves[entry.slot].value = value
            if value < state.best_value:
                best, state.best_value = entry.slot, value
    if best != NONE:
        trail.lead_to(tree, tree.points[best])
    trail.extend(tree)
