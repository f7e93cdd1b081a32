"""Turning a revisit into a point that the archive does not hold.

Where genes are whole numbers or choices, a point's neighbours are soon all visited, and so may be nearly all points.
"""

import math

import numpy as np

from cnrga_cli.arrays import Floats, Records
from cnrga_cli.compiled.jit import inline, routine
from cnrga_cli.compiled.stream import Stream, below, below_except, between, keyed_uniform
from cnrga_cli.core.archive.descent import descend, find_leaf, finish_descent, last_crossed, start_descent
from cnrga_cli.core.archive.layout import ABOVE, BELOW, CHOICE, CURSOR, HIGH, KIND, LOW, NONE, REAL, ROOT, Tree
from cnrga_cli.core.archive.tree import mutation_interval, widest_gap

#: Each retry widens the interval by this factor.
_WIDENING = 64.0
_RETRIES_PER_GENE = 5
#: After this many retries any interval of a few floats has long been the whole box.
_RETRIES = 20
#: Tries that change one gene; then steps of a walk that keeps its changes; then tries anywhere.
_NEAR, _WALK, _ANYWHERE = 8, 16, 8


@inline
def gene_for(tree: Tree, born: int) -> int:
    """Return the gene to redraw if the point with this number turns out a revisit. Knowing it early saves a descent."""
    size, attempt = tree.box.shape[1], 0
    while True:
        d = int(keyed_uniform(tree.state[0].gene_key, born + (attempt << 40)) * size)
        if tree.box[LOW, d] < tree.box[HIGH, d] or tree.state[0].points_in_box == 1:
            return d
        attempt += 1


@inline
def mutate(tree: Tree, stream: Stream, x: Floats, leaf: int, visitor: Records) -> tuple[int, int]:
    """Redraw one gene of x, which revisits `leaf`. Returns the mutant's leaf, and the dimension to cut that on."""
    margin = 0.0
    for retry in range(_RETRIES):
        if retry % _RETRIES_PER_GENE == _RETRIES_PER_GENE - 1:
            change_gene(tree, stream, x, visitor)
        d = int(visitor.dimension)
        low, high = mutation_interval(tree, visitor)
        if retry > 0:
            margin = max(margin, 1.0) * _WIDENING
            extra = margin * max(high - low, abs(x[d]) * 2.0**-52, 5e-324)
            low, high = max(low - extra, tree.box[LOW, d]), min(high + extra, tree.box[HIGH, d])
        gene, x[d] = x[d], between(stream, low, high)
        if x[d] != gene:
            which = ABOVE if x[d] > gene else BELOW
            crossed = int(visitor.fence[which])
            if retry > 0:
                crossed = last_crossed(tree, crossed, which, x[d])
            elif crossed == ROOT or int(x[d] >= tree.cuts[crossed].middle) == which:
                # The leaf's own interval ends short of all cuts but its fences.
                crossed = NONE
            if crossed == NONE:
                return leaf, d
            neighbour = descend(tree, np.int64(tree.cuts[crossed].child[1 - which]), x)
            gap = widest_gap(x, tree.points[neighbour])
            if gap != NONE:
                return neighbour, gap
        x[d] = gene
    leaf = _find_vacancy(tree, stream, x)
    return leaf, widest_gap(x, tree.points[leaf])


@routine
def change_gene(tree: Tree, stream: Stream, x: Floats, visitor: Records) -> None:
    visitor.dimension = gene_for(tree, below(stream, 2**40))
    start_descent(tree, x, visitor)
    finish_descent(tree, x, visitor)


@routine
def _find_vacancy(tree: Tree, stream: Stream, x: Floats) -> int:
    """Move x to a free point of a box that has few floats, by counting from a random one. One must be free."""
    low, high = tree.box[LOW], tree.box[HIGH]
    for d in range(len(x)):
        x[d] = between(stream, low[d], high[d])
    while True:
        leaf = find_leaf(tree, x)
        if widest_gap(x, tree.points[leaf]) != NONE:
            return leaf
        for d in range(len(x)):
            if x[d] < high[d]:
                x[d] = np.nextafter(x[d], math.inf)
                break
            x[d] = low[d]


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
    """Draw another value for a gene. A whole number may always move by `reach`, and a choice becomes any other."""
    kind, last = tree.box[KIND, visitor.dimension], tree.box[HIGH, visitor.dimension]
    low, high = mutation_interval(tree, visitor)
    if kind == REAL:
        return between(stream, low, high)
    first = 0 if kind == CHOICE else int(max(min(low, gene - reach), 0.0))
    final = int(last) if kind == CHOICE else math.ceil(min(max(high, gene + reach), last))
    return first + below_except(stream, final - first + 1, int(gene) - first)


@inline
def _advance_cursor(tree: Tree, x: Floats) -> None:
    """Set x to the next design in order.

    The cursor keeps its place, so filling a space passes each design only once.
    """
    cursor, carry = tree.box[CURSOR], True
    for d in range(len(x)):
        if carry:
            carry = cursor[d] >= tree.box[HIGH, d]
            following = np.nextafter(cursor[d], math.inf) if tree.box[KIND, d] == REAL else cursor[d] + 1.0
            cursor[d] = tree.box[LOW, d] if carry else following
        x[d] = cursor[d]
