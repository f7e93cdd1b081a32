"""Fetching the parts of the tree that the next visitors will need. It changes no result.

A tree outgrows the processor's nearer caches, and a visit would otherwise spend half its time waiting for memory.
"""

from cnrga_cli.arrays import Floats, Integers, Records
from cnrga_cli.compiled.jit import inline
from cnrga_cli.compiled.prefetch import CACHE_LINE, prefetch
from cnrga_cli.core.archive.layout import ABOVE, BELOW, Tree

#: How many visitors, or entries of the to-prune-list, lie between a fetch and its use.
DISTANCE = 3
#: The processor fetches the rest of a longer point by itself.
_MOST_BYTES = 512


@inline
def _fetch_leaf(tree: Tree, slot: int) -> None:
    prefetch(tree.leaves, slot, 0)
    size = min(8 * tree.points.shape[1], _MOST_BYTES)
    for offset in range(0, size, CACHE_LINE):
        prefetch(tree.points, slot, offset)
    prefetch(tree.points, slot, size - 1)


@inline
def fetch_for_visitor(tree: Tree, x: Floats, visitor: Records) -> None:
    """Fetch the visitor's leaf, its fences, and the nodes beyond them, where a mutant may land."""
    cut = tree.cuts[visitor.cut]
    node = cut.child[int(x[cut.dimension] >= cut.middle)]
    if node < 0:
        _fetch_leaf(tree, ~node)
    for side in (ABOVE, BELOW):
        fence = visitor.fence[side]
        prefetch(tree.details, fence, 0)
        prefetch(tree.cuts, tree.cuts[fence].child[1 - side], 0)


@inline
def fetch_for_pruning(tree: Tree, to_prune: Integers) -> None:
    """Fetch a slot that is soon to be pruned, and the neighbours of one that was fetched before."""
    state = tree.state[0]
    if state.list_next + 3 * DISTANCE >= state.list_end:
        return
    far = to_prune[state.list_next + 3 * DISTANCE]
    prefetch(tree.cuts, far, 0)
    prefetch(tree.details, far, 0)
    prefetch(tree.leaves, far, 0)
    near = to_prune[state.list_next + DISTANCE]
    _fetch_leaf(tree, near)
    cut = tree.cuts[near]
    prefetch(tree.cuts, cut.parent, 0)
    sibling = cut.child[int(cut.child[0] == ~near)]
    prefetch(tree.cuts, sibling, 0)
    prefetch(tree.leaves, ~sibling, 0)
