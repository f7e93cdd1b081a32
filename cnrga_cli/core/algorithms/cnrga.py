"""The non-revisiting genetic algorithm of Lou and Yuen (2016). Its only mutation is the archive's."""

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled.jit import inline, kernel
from cnrga_cli.compiled.lanes import WIDTH, from_bits, load, store, where
from cnrga_cli.compiled.stream import Stream, below, below_except, random_word, uniform
from cnrga_cli.core.algorithms.elitist import ElitistGA
from cnrga_cli.core.registry import ALGORITHMS


class CNrGA(ElitistGA):
    """cNrGA, which keeps every point and so never evaluates one twice.

    >>> optimizer = CNrGA([(-5, 5)] * 3, seed=1)
    >>> while optimizer.nfev < 5000:
    ...     points = optimizer.ask()
    ...     optimizer.tell(points, (points**2).sum(axis=1))
    >>> optimizer.fun < 1e-3, optimizer.archive.leaves
    (True, 5000)

    With `pruning` it holds `memory_threshold` points. That and `mutation` are as for an `Archive`.

    >>> optimizer = CNrGA([(-5, 5)] * 3, pruning=lambda leaves, rng: leaves.depths.argsort(), memory_threshold=50)
    >>> optimizer.ask().shape, optimizer.archive.leaves
    ((100, 3), 50)
    """

    _algorithm = ALGORITHMS["cnrga"]

    def _breed(self) -> Floats:
        count = len(self._members)
        children = np.empty((count + count % 2, self._dimension))
        uniform_crossover(self._stream, self._members, self._settings["crossover_rate"], children)
        return children[:count] if count % 2 else children


class CNrGALRU(CNrGA):
    """cNrGA/CM/LRU, which holds `memory_threshold` points by pruning the least recently used.

    >>> optimizer = CNrGALRU([(-5, 5)] * 3, memory_threshold=50, seed=1)
    >>> optimizer.ask().shape, optimizer.archive.leaves
    ((100, 3), 50)
    """

    _algorithm = ALGORITHMS["cnrga-lru"]


class CNrGARandom(CNrGA):
    """cNrGA/CM/R, which holds `memory_threshold` points by pruning at random.

    >>> CNrGARandom([(-5, 5)] * 3, population=20, seed=1).ask().shape
    (20, 3)
    """

    _algorithm = ALGORITHMS["cnrga-r"]


@inline
def _coin_flips(stream: Stream, chance: float) -> int:
    """Return an integer in which each of the low WIDTH bits is set with this chance."""
    if chance == 0.5:
        return int(np.int64(random_word(stream)))
    flips = 0
    for lane in range(WIDTH):
        flips |= (uniform(stream) < chance) << lane
    return flips


@kernel
def uniform_crossover(stream: Stream, members: Floats, rate: float, children: Floats) -> None:
    """Breed two complementary children from each pair of distinct, uniformly chosen parents."""
    for row in range(0, len(children), 2):
        first = below(stream, len(members))
        second = below_except(stream, len(members), first)
        for start in range(0, members.shape[1], WIDTH):
            swap = from_bits(_coin_flips(stream, rate))
            p, q = load(members[first], start), load(members[second], start)
            store(children[row], start, where(swap, q, p))
            store(children[row + 1], start, where(swap, p, q))
