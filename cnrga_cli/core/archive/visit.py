"""Passing a batch of points through the tree, and recording their fitness afterwards."""

from functools import cache

import numpy as np

from cnrga_cli.arrays import Floats, Integers, Records
from cnrga_cli.compiled.jit import inline, typed_once
from cnrga_cli.compiled.pointers import address_of, call_for_int
from cnrga_cli.compiled.stream import Stream
from cnrga_cli.core.archive import look_ahead, trail
from cnrga_cli.core.archive.bookmarks import LONG_DESCENT, resume_descent, set_bookmark
from cnrga_cli.core.archive.descent import descend_together, finish_descent, start_descent
from cnrga_cli.core.archive.layout import ABOVE, BELOW, NONE, VISITOR, Tree, empty_tree
from cnrga_cli.core.archive.mutation import gene_for, mutate, mutate_design
from cnrga_cli.core.archive.pruning import next_to_prune
from cnrga_cli.core.archive.tree import prune_and_insert, store_point, widest_gap


@cache
def mutation_on_grids() -> int:
    """Return the address of `mutate_design`, which is a quarter of the archive's code, and is compiled only where
    needed.
    """
    x = np.zeros(1)
    return address_of(mutate_design, empty_tree(x, x), np.zeros(1, np.uint64), x, np.zeros(1, VISITOR)[0])


@inline
def _outdated(tree: Tree, visitor: Records, since: int) -> bool:
    """Return whether a cut that the visitor noted has been pruned.

    Other prunings only enlarge the cell that it is in.
    """
    born = max(tree.leaves[visitor.fence[ABOVE]].born, tree.leaves[visitor.fence[BELOW]].born)
    return max(born, tree.leaves[visitor.cut].born) >= since


@typed_once
def visit(
    tree: Tree,
    stream: Stream,
    to_prune: Integers,
    by_descent: bool,
    points: Floats,
    visitors: Records,
    queue: Integers,
    first: int,
    on_grids: int,
) -> int:
    """Store points from row `first` on, one by one, replacing each revisit in place by a mutant.

    Returns the row that it got to. It stops after a queue's length of rows, or where the box is full, or a new
    to-prune-list is due. `on_grids` is `mutation_on_grids()` if the tree is discrete, and else 0.
    """
    state = tree.state[0]
    stop, started = min(first + len(queue), len(points)), state.clock
    resumable = state.bookmarked and state.leaves < state.most_leaves
    for row in range(first, stop):
        visitors[row].dimension, visitors[row].steps = gene_for(tree, started + row - first), 0
        if not (resumable and resume_descent(tree, points[row], visitors[row])):
            start_descent(tree, points[row], visitors[row])
    descend_together(tree, points[first:stop], visitors[first:stop], queue)

    for row in range(first, min(first + look_ahead.DISTANCE, stop)):
        look_ahead.fetch_for_visitor(tree, points[row], visitors[row])
    for row in range(first, stop):
        ahead = row + look_ahead.DISTANCE
        if ahead < stop:
            look_ahead.fetch_for_visitor(tree, points[ahead], visitors[ahead])
        look_ahead.fetch_for_pruning(tree, to_prune)
        x, visitor = points[row], visitors[row]
        if state.leaves == state.points_in_box:
            return row
        full = state.leaves == state.most_leaves
        visitor.slot = next_to_prune(tree, stream, to_prune, by_descent) if full else state.leaves
        visitor.rival_born = NONE
        if visitor.slot == NONE:
            return row
        if state.leaves == 0:
            store_point(tree, visitor.slot, x)
            continue

        if full and _outdated(tree, visitor, started):
            start_descent(tree, x, visitor)
        leaf = finish_descent(tree, x, visitor)
        d = widest_gap(x, tree.points[leaf])
        if d == NONE:
            visitor.rival_born, visitor.rival_value = tree.leaves[leaf].born, tree.leaves[leaf].value
            state.mutations += 1
            if visitor.steps > LONG_DESCENT and not full:
                state.bookmarked = True
                set_bookmark(tree, leaf)
            if on_grids:
                leaf = call_for_int(on_grids, (tree, stream, x, visitor))
                d = widest_gap(x, tree.points[leaf])
            else:
                leaf, d = mutate(tree, stream, x, leaf, visitor)
        prune_and_insert(tree, visitor.slot, x, leaf, d)
    return stop


@typed_once
def record(tree: Tree, visitors: Records, values: Floats) -> int:
    """Take the fitness of the points last visited: count the effective mutations, and lead the trail to the best.

    Returns how many points have been stored so far.
    """
    state = tree.state[0]
    first_born = state.clock - len(values)
    best = NONE
    for row in range(len(values)):
        visitor, value = visitors[row], values[row]
        if visitor.rival_born != NONE:
            same_batch = visitor.rival_born >= first_born
            rival_value = values[visitor.rival_born - first_born] if same_batch else visitor.rival_value
            state.effective_mutations += value < rival_value
        # With a small memory threshold, the point may be pruned already.
        if tree.leaves[visitor.slot].born == first_born + row:
            tree.leaves[visitor.slot].value = value
            if value < state.best_value:
                best, state.best_value = visitor.slot, value
    if best != NONE:
        trail.lead_to(tree, tree.points[best])
    trail.extend(tree)
    return int(state.clock)
