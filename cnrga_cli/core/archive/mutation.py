"""Turning a revisit into a point that the archive does not hold."""

import math

import numpy as np

from cnrga_cli.core.archive.layout import HIGH, LOW, NONE, ROOT, Tree
from cnrga_cli.core.archive.tree import descend, find_leaf, is_stored, leaf_extent, mutation_interval, widest_gap
from cnrga_cli.core.arrays import Floats
from cnrga_cli.core.compiled.jit import inline, routine
from cnrga_cli.core.compiled.stream import Stream, below, between

#: Each retry widens the interval by this factor.
_WIDENING = 16.0
#: After this many retries any interval of a few floats has long been the whole box.
_RETRIES = 20


@inline
def mutate(tree: Tree, stream: Stream, x: Floats, leaf: int) -> tuple[int, int]:
    """Redraw one gene of x, which revisits `leaf`. Returns the mutant's leaf, and the dimension to cut that on."""
    low, high = tree.box[LOW], tree.box[HIGH]
    margin = 0.0
    for _ in range(_RETRIES):
        d = below(stream, len(x))
        while low[d] == high[d]:
            d = below(stream, len(x))
        extent = leaf_extent(tree, leaf, d)
        start, stop = mutation_interval(tree, extent, d)
        gene = x[d]
        extra = margin * max(stop - start, abs(gene) * 2.0**-52, 5e-324)
        x[d] = between(stream, max(start - extra, low[d]), min(stop + extra, high[d]))
        if x[d] != gene:
            if extent[0] <= x[d] < extent[1]:
                return leaf, d
            neighbour = find_leaf(tree, x)
            gap = widest_gap(x, tree.points[neighbour])
            if gap != NONE:
                return neighbour, gap
        x[d] = gene
        margin = _WIDENING * max(margin, 1.0)
    _find_vacancy(tree, stream, x)
    leaf = descend(tree, ROOT, x)
    return leaf, widest_gap(x, tree.points[leaf])


@routine
def _find_vacancy(tree: Tree, stream: Stream, x: Floats) -> None:
    """For a box of so few floats that most are visited: count through them from a random one. One must be free."""
    low, high = tree.box[LOW], tree.box[HIGH]
    for d in range(len(x)):
        x[d] = between(stream, low[d], high[d])
    while is_stored(tree, x):
        for d in range(len(x)):
            if x[d] < high[d]:
                x[d] = np.nextafter(x[d], math.inf)
                break
            x[d] = low[d]
