"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.compiled.jit import inline, kernel, routine
from cnrga_cli.compiled.scalars import exp, log
from cnrga_cli.compiled.stream import Stream, below_except, shuffle, uniform
from cnrga_cli.compiled.vecmath import copy_row
from cnrga_cli.core.archive.layout import CHOICE
from cnrga_cli.core.optimizer import Optimizer
from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.problem.outputs import Outputs

#: In a pair that is crossed, the chance for each variable.
GENE_CROSSOVER_RATE = 0.5
#: Parents' genes that lie nearer than this share of their range count as equal.
SAME_GENE = 1e-14
#: A power below e to this counts as 0.
LEAST_EXPONENT = -700.0
#: An infinite merit counts as this in a crowding distance.
LARGEST = 1.7e308


class NSGA2(Optimizer):
    """Binary tournaments by dominance and crowding, simulated binary crossover, and polynomial mutation.

    It ranks by `Outputs.merit_columns`, in which dominance is the paper's constraint domination.
    """

    _algorithm = ALGORITHMS["nsga2"]

    def _start(self) -> None:
        self._members = np.empty((0, self._dimension))
        #: Shape (members, objectives).
        self._merits = np.empty((0, 0))
        self._distances = np.empty(0)
        #: The merits of each part of the current generation that has been evaluated.
        self._observed: list[Floats] = []
        self._is_choice = (self._space.kinds == CHOICE) if self._space else np.zeros(self._dimension, bool)

    def _observe(self, outcomes: Floats, outputs: Outputs) -> None:
        if outputs.has_front:
            self._observed.append(outputs.merit_columns(outcomes))

    def _propose(self) -> Floats:
        settings = self._settings
        size = settings["population"]
        if not self.nit:
            return self._uniform_points(size)
        parents = np.empty(size + size % 2, np.int64)
        select(self._stream, self._merits, self._distances, np.arange(size), parents)
        children = np.empty((len(parents), self._dimension))
        box = self._low, self._high, self._is_choice
        rate = settings["crossover_rate"]
        crossover(self._stream, *box, self._members, parents, rate, settings["crossover_index"], children)
        free = max(int((self._high > self._low).sum()), 1)
        mutate(self._stream, *box, 1 / free, settings["mutation_index"], children)
        return children[:size]

    def _learn(self, points: Floats, keys: Floats) -> None:
        merits = np.concatenate(self._observed) if self._observed else keys[:, None].copy()
        self._observed.clear()
        if self.nit:
            points = np.concatenate([self._members, points])
            merits = np.concatenate([self._merits, merits])
        ranks, distances = rank_and_crowding(merits)
        kept = np.lexsort((-distances, ranks))[: self._settings["population"]]
        self._members = points[kept]
        self._merits = merits[kept]
        self._distances = distances[kept]


def rank_and_crowding(merits: Floats) -> tuple[Integers, Floats]:
    """Return each row's front, from 0; and its crowding distance within that front."""
    count = len(merits)
    ranks = np.empty(count, np.int64)
    sort_into_fronts(merits, np.lexsort(merits.T[::-1]), np.empty(count, np.int64), np.empty(count, np.int64), ranks)
    distances = np.zeros(count)
    columns = np.ascontiguousarray(merits.T)
    add_crowding(columns, columns.argsort(axis=1, kind="stable"), ranks, np.empty((3, count), np.int64), distances)
    return ranks, distances


@inline
def _dominates(merits: Floats, first: int, second: int) -> bool:
    is_better = False
    for objective in range(merits.shape[1]):
        if merits[first, objective] > merits[second, objective]:
            return False
        is_better |= merits[first, objective] < merits[second, objective]
    return is_better


@kernel
def sort_into_fronts(merits: Floats, order: Integers, newest: Integers, previous: Integers, ranks: Integers) -> None:
    """Sort rows into the paper's fronts, in linear memory, by the efficient non-dominated sort of Zhang et al. (2015).

    In lexicographic `order`, no row dominates an earlier one. Each front is a chain from its `newest` row.
    """
    fronts = 0
    for row in order:
        front = 0
        while front < fronts:
            other = newest[front]
            while other >= 0 and not _dominates(merits, other, row):
                # With two objectives, a front's newest row is its best in the second, and no other need be tried.
                other = previous[other] if merits.shape[1] > 2 else -1
            if other < 0:
                break
            front += 1
        previous[row] = newest[front] if front < fronts else -1
        newest[front] = row
        ranks[row] = front
        fronts = max(fronts, front + 1)


@inline
def _half(value: float) -> float:
    """Halve a value, so that any two results have a finite difference."""
    return min(max(value, -LARGEST), LARGEST) / 2


@kernel
def add_crowding(columns: Floats, orders: Integers, ranks: Integers, scratch: Integers, distances: Floats) -> None:
    """Add the crowding distances of section III-B. `columns` has a row for each objective, and `orders`
    sorts each row.
    """
    least = scratch[0]  # by front
    greatest = scratch[1]
    below = scratch[2]  # by row: its lower neighbour in its front
    for objective in range(len(columns)):
        values = columns[objective]
        for front in range(len(ranks)):
            least[front] = -1
            greatest[front] = -1
        for row in orders[objective]:
            below[row] = greatest[ranks[row]]
            greatest[ranks[row]] = row
            if below[row] < 0:
                least[ranks[row]] = row
        for row in range(len(ranks)):
            lowest = least[ranks[row]]
            highest = greatest[ranks[row]]
            if row in (lowest, highest):
                distances[row] = np.inf
            span = _half(values[highest]) - _half(values[lowest])
            middle = below[row]
            if span > 0 and middle >= 0 and middle != lowest:
                distances[middle] += (_half(values[row]) - _half(values[below[middle]])) / span


@kernel
def select(stream: Stream, merits: Floats, distances: Floats, queue: Integers, parents: Integers) -> None:
    """Hold binary tournaments along shuffles of the members, so that each member takes part in two.

    As in pymoo, a member wins if it dominates the other, and else if it is less crowded.
    """
    place = len(queue)
    for parent in range(len(parents)):
        if place + 2 > len(queue):
            shuffle(stream, queue)
            place = 0
        first = queue[place]
        second = queue[place + 1]
        is_less_crowded = distances[second] > distances[first] and not _dominates(merits, first, second)
        parents[parent] = second if is_less_crowded or _dominates(merits, second, first) else first
        place += 2


@routine
def _power(base: float, exponent: float) -> float:
    if base <= 0:
        return 0.0
    logarithm = exponent * log(base)
    return exp(logarithm) if logarithm > LEAST_EXPONENT else 0.0


@inline
def _spread(draw: float, room: float, index: float) -> float:
    """Return the spread factor β of Deb and Agrawal (1995), cut off at a bound that lies `room` gaps
    beyond the parent.
    """
    alpha = 2.0 - _power(1.0 + 2.0 * room, -(index + 1.0))
    return _power(draw * alpha if draw * alpha <= 1.0 else 1.0 / (2.0 - draw * alpha), 1.0 / (index + 1.0))


@kernel
def crossover(
    stream: Stream,
    low: Floats,
    high: Floats,
    is_choice: np.ndarray,
    members: Floats,
    parents: Integers,
    rate: float,
    index: float,
    children: Floats,
) -> None:
    """Apply simulated binary crossover to each pair of parents. Choices have no order, and so are only swapped."""
    for row in range(0, len(children), 2):
        first = children[row]
        second = children[row + 1]
        copy_row(members[parents[row]], first)
        copy_row(members[parents[row + 1]], second)
        if uniform(stream) >= rate:
            continue
        for d in range(len(first)):
            lower = min(first[d], second[d])
            upper = max(first[d], second[d])
            gap = upper - lower
            if uniform(stream) >= GENE_CROSSOVER_RATE or gap <= SAME_GENE * (high[d] - low[d]):
                continue
            if not is_choice[d]:
                draw = uniform(stream)
                middle = lower + gap / 2
                lower = max(middle - _spread(draw, (lower - low[d]) / gap, index) * gap / 2, low[d])
                upper = min(middle + _spread(draw, (high[d] - upper) / gap, index) * gap / 2, high[d])
            is_swapped = uniform(stream) < 0.5
            first[d] = upper if is_swapped else lower
            second[d] = lower if is_swapped else upper


@kernel
def mutate(
    stream: Stream, low: Floats, high: Floats, is_choice: np.ndarray, rate: float, index: float, children: Floats
) -> None:
    """Apply polynomial mutation (Deb and Goyal, 1996) within the bounds. A choice becomes any other."""
    for row in range(len(children)):
        for d in range(children.shape[1]):
            span = high[d] - low[d]
            if uniform(stream) >= rate or span == 0:
                continue
            gene = children[row, d]
            if is_choice[d]:
                children[row, d] = below_except(stream, int(span), min(int(gene - low[d]), int(span) - 1))
                continue
            draw = uniform(stream)
            goes_down = draw < 0.5
            weight = 2.0 * (draw if goes_down else 1.0 - draw)
            room = (gene - low[d] if goes_down else high[d] - gene) / span
            move = 1.0 - _power(weight + (1.0 - weight) * _power(1.0 - room, index + 1.0), 1.0 / (index + 1.0))
            children[row, d] = min(max(gene + (-move if goes_down else move) * span, low[d]), high[d])
