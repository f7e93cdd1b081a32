"""The to-prune-list: a snapshot of the prunable leaves, rebuilt only when it is used up."""

import numpy as np

from cnrga_cli.arrays import Integers
from cnrga_cli.compiled.jit import inline, kernel
from cnrga_cli.compiled.stream import Stream, shuffle
from cnrga_cli.core.archive.layout import NONE, Tree

_SLOT_BITS = 31


def build_list(tree: Tree, to_prune: Integers, pruning: str, stream: Stream) -> int:
    """Fill `to_prune` with the prunable leaves' slots, in the order of pruning. Returns how many there are."""
    entries = to_prune[: _collect(tree, to_prune)]
    # No two prunable leaves share a stamp, so sorting gives both rules an order that does not depend on the slots.
    entries.sort()
    entries &= np.int64(2**_SLOT_BITS - 1)
    if pruning == "random":
        shuffle(stream, entries)
    return len(entries)


@kernel
def _collect(tree: Tree, entries: Integers) -> int:
    """Write each prunable leaf as its slot, with minus its age in the bits above."""
    state = tree.state[0]
    count = 0
    for slot in range(1, state.leaves):
        leaf = tree.leaves[slot]
        entries[count] = (max(leaf.stamp - state.clock, -(2**32)) << _SLOT_BITS) + slot
        count += leaf.parent == slot  # it was the newcomer at its parent's cut
    state.list_next, state.list_end = 0, count
    return count


@inline
def next_to_prune(tree: Tree, to_prune: Integers) -> int:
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
