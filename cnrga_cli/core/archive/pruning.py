"""Choosing the leaf to prune.

The to-prune-list is a snapshot of the prunable leaves, rebuilt only when it is used up. `random-descent` has none.
"""

import numpy as np

from cnrga_cli.arrays import Integers
from cnrga_cli.compiled.jit import inline, kernel, routine
from cnrga_cli.compiled.stream import Stream, below
from cnrga_cli.core.archive.layout import NONE, ROOT, Tree

_SLOT_BITS = 31


def list_prunable(tree: Tree, to_prune: Integers) -> Integers:
    """Fill `to_prune` with the prunable leaves' slots, the least recently used first. Returns that part of it."""
    entries = to_prune[: _collect(tree, to_prune)]
    # No two prunable leaves share a stamp, so sorting gives every rule an order that does not depend on the slots.
    entries.sort()
    entries &= np.int64(2**_SLOT_BITS - 1)
    return entries


@kernel
def _collect(tree: Tree, entries: Integers) -> int:
    """Write each prunable leaf as its slot, with minus its age in the bits above."""
    state = tree.state[0]
    count = 0
    for slot in range(1, state.leaves):
        leaf = tree.leaves[slot]
        entries[count] = (max(leaf.stamp - state.clock, -(2**32)) << _SLOT_BITS) + slot
        count += leaf.parent == slot  # it was the newcomer at its parent's cut
    return count


@inline
def next_to_prune(tree: Tree, stream: Stream, to_prune: Integers, by_descent: bool) -> int:
    """Return the slot of the leaf to prune, or NONE if a new list is due."""
    return _random_descent(tree, stream) if by_descent else _next_on_list(tree, to_prune)


@routine
def _random_descent(tree: Tree, stream: Stream) -> int:
    """Go down from the root by coin flips. If that leaf cannot be pruned, go down again from its sibling.

    Of two leaves under one cut, one was the newcomer. So this ends. (Section 3.1.2 of the paper.)
    """
    cut = np.int64(tree.cuts[ROOT].child[0])
    while True:
        side = below(stream, 2)
        node = tree.cuts[cut].child[side]
        if node < 0 and ~node != cut:
            node = tree.cuts[cut].child[1 - side]
        if node < 0:
            return int(cut)
        cut = np.int64(node)


@inline
def _next_on_list(tree: Tree, to_prune: Integers) -> int:
    """Return the first entry that has not been split since the snapshot, or NONE. It stays on the list.

    A slot is reused only once its own entry is spent, and a split is undone only from a later list. So a leaf
    that is still under its own cut is the very one that was listed.
    """
    state = tree.state[0]
    while state.list_next < state.list_end:
        slot = to_prune[state.list_next]
        if tree.leaves[slot].parent == slot:
            return slot
        state.list_next += 1
    return NONE
