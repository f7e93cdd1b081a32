"""Turning a revisit into a new design where some genes are whole numbers or choices.

There a point's neighbours are soon all visited, and so may be nearly the whole space.
"""

import math

import numpy as np

from cnrga_cli.arrays import Floats, Records
from cnrga_cli.core.archive.descent import find_leaf
from cnrga_cli.core.archive.layout import CHOICE, CURSOR, HIGH, KIND, LOW, NONE, REAL, Tree
from cnrga_cli.core.archive.mutation import change_gene
from cnrga_cli.core.archive.tree import mutation_interval, widest_gap
from cnrga_cli.core.compiled.jit import inline, routine
from cnrga_cli.core.compiled.stream import Stream, below, below_except, between

#: Tries that change one gene; then steps of a walk that keeps its changes; then tries anywhere.
_NEAR, _WALK, _ANYWHERE = 8, 16, 8


@routine
def mutate_design(tree: Tree, stream: Stream, x: Floats, visitor: Records) -> int:
    """Change x, a revisit, until the archive does not hold it. One design must be free. Returns the leaf of x."""
    attempt = 0
    while True:
        d, gene = NONE, 0.0
        if attempt < _NEAR + _WALK:
            if attempt:
                change_gene(tree, stream, x, visitor)
            d = int(visitor.dimension)
            gene, x[d] = x[d], _other_value(tree, stream, x[d], visitor, 1 + attempt // 2)
        elif attempt < _NEAR + _WALK + _ANYWHERE:
            for i in range(len(x)):
                low, high = tree.box[LOW, i], tree.box[HIGH, i]
                x[i] = between(stream, low, high) if tree.box[KIND, i] == REAL else below(stream, int(high) + 1)
        else:
            _advance_cursor(tree, x)
        leaf = find_leaf(tree, x)
        if widest_gap(x, tree.points[leaf]) != NONE:
            return leaf
        if attempt < _NEAR:
            x[d] = gene
        attempt += 1


@inline
def _other_value(tree: Tree, stream: Stream, gene: float, visitor: Records, reach: int) -> float:
    """A whole number may always move this far, however small its cell. Choices have no order, and so no interval."""
    kind, last = tree.box[KIND, visitor.dimension], tree.box[HIGH, visitor.dimension]
    low, high = mutation_interval(tree, visitor)
    if kind == REAL:
        return between(stream, low, high)
    first = 0 if kind == CHOICE else int(max(min(low, gene - reach), 0.0))
    final = int(last) if kind == CHOICE else math.ceil(min(max(high, gene + reach), last))
    return first + below_except(stream, final - first + 1, int(gene) - first)


@inline
def _advance_cursor(tree: Tree, x: Floats) -> None:
    """The cursor counts through all designs and keeps its place, so filling a space passes each design only once."""
    cursor, carry = tree.box[CURSOR], True
    for d in range(len(x)):
        if carry:
            carry = cursor[d] >= tree.box[HIGH, d]
            following = np.nextafter(cursor[d], math.inf) if tree.box[KIND, d] == REAL else cursor[d] + 1.0
            cursor[d] = tree.box[LOW, d] if carry else following
        x[d] = cursor[d]
