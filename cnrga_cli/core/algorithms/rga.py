"""The real-coded genetic algorithm that the paper compares with."""

import math

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.compiled.jit import inline, typed_once
from cnrga_cli.compiled.stream import Stream, below, below_except, fill_normal, fill_uniform, normal_buffer
from cnrga_cli.compiled.vecmath import copy_row
from cnrga_cli.core.algorithms.elitist import ElitistGA
from cnrga_cli.core.archive.layout import CHOICE
from cnrga_cli.core.registry import ALGORITHMS

#: In place of a step, for a choice: it becomes any other.
_ANY_OTHER = -1.0


class RGA(ElitistGA):
    """Tournament selection, BLX-α crossover and Gaussian mutation.

    >>> optimizer = RGA([(-5, 5)] * 3, seed=1)
    >>> points = optimizer.ask()
    >>> optimizer.tell(points, (points**2).sum(axis=1))
    >>> optimizer.nfev
    100
    """

    _algorithm = ALGORITHMS["rga"]

    def _start(self) -> None:
        super()._start()
        settings, size = self._settings, len(self._members)
        self._children = 2 * round(settings["crossover_rate"] * size / 2)
        # A generation is never empty.
        self._mutants = max(round(settings["mutation_rate"] * size), 0 if self._children else 1)
        # Rounding first keeps 0.1 * 30 from counting as more than 3.
        self._moved = max(1, math.ceil(round(settings["mutated_genes"] * self._dimension, 9)))
        self._step = settings["mutation_step"] * (self._high - self._low)
        if self._space:
            self._step[(self._space.kinds == CHOICE) & (self._high > self._low)] = _ANY_OTHER
        self._genes = np.arange(self._dimension)
        self._normals = normal_buffer(self._mutants * self._moved)

    def _breed(self) -> Floats:
        offspring = np.empty((self._children + self._mutants, self._dimension))
        children, mutants = offspring[: self._children], offspring[self._children :]
        shared = self._stream, self._members, self._low, self._high
        blend_crossover(*shared, self._order, self._settings["tournament"], self._settings["blend"], children)
        gaussian_mutation(*shared, self._step, self._moved, self._genes, self._normals, mutants)
        return offspring


@inline
def _tournament(stream: Stream, order: Integers, size: int) -> int:
    place = len(order)
    for _ in range(size):
        place = min(place, below(stream, len(order)))
    return order[place]


@typed_once
def blend_crossover(
    stream: Stream, members: Floats, low: Floats, high: Floats, order: Integers, size: int, alpha: float, out: Floats
) -> None:
    for row in range(0, len(out), 2):
        p = members[_tournament(stream, order, size)]
        q = members[_tournament(stream, order, size)]
        first, second = out[row], out[row + 1]
        fill_uniform(stream, first)
        for d in range(len(p)):
            # w p + (1 - w) q, in a form that gives equal parents' gene back exactly.
            offset = (first[d] * (1.0 + 2.0 * alpha) - alpha) * (p[d] - q[d])
            first[d] = min(max(q[d] + offset, low[d]), high[d])
            second[d] = min(max(p[d] - offset, low[d]), high[d])


@typed_once
def gaussian_mutation(
    stream: Stream,
    members: Floats,
    low: Floats,
    high: Floats,
    step: Floats,
    moved: int,
    genes: Integers,
    normals: Floats,
    out: Floats,
) -> None:
    fill_normal(stream, normals)
    for row in range(len(out)):
        copy_row(members[below(stream, len(members))], out[row])
        for k in range(moved):
            # A partial shuffle picks distinct genes.
            other = k + below(stream, len(genes) - k)
            genes[k], genes[other] = genes[other], genes[k]
            d = genes[k]
            if step[d] == _ANY_OTHER:
                count = int(high[d] - low[d])
                out[row, d] = below_except(stream, count, min(int(out[row, d] - low[d]), count - 1))
            else:
                out[row, d] = min(max(out[row, d] + step[d] * normals[row * moved + k], low[d]), high[d])
