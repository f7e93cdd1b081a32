"""The set of all points that a run has evaluated, held as hashes of 64 bits.

Among a hundred million points, the chance that any two share a hash is 3 in 10,000.
"""

import numpy as np
from numpy.typing import NDArray

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled.jit import inline, kernel
from cnrga_cli.compiled.prefetch import prefetch
from cnrga_cli.compiled.stream import keyed_word

_EMPTY = np.uint64(0)
_FIRST_SIZE = 2**12


class PointSet:
    def __init__(self) -> None:
        #: A table with linear probing, which is at most half full. Its length is a power of two.
        self._table = np.zeros(_FIRST_SIZE, np.uint64)
        self._count = 0

    def add(self, points: Floats) -> int:
        """Add the rows of a contiguous array, and return how many of them were there already."""
        while 2 * (self._count + len(points)) > len(self._table):
            larger = np.zeros(4 * len(self._table), np.uint64)
            _move(self._table, larger)
            self._table = larger
        repeats = _add(self._table, points, np.empty(len(points), np.uint64))
        self._count += len(points) - repeats
        return repeats


@inline
def _first_place(table: NDArray[np.uint64], key: np.uint64) -> int:
    return int(np.int64(key >> np.uint64(1)) & (len(table) - 1))


@inline
def _insert(table: NDArray[np.uint64], key: np.uint64) -> bool:
    """Put a hash in the table. Returns whether it was there already."""
    place = _first_place(table, key)
    while table[place] != _EMPTY:
        if table[place] == key:
            return True
        place = (place + 1) & (len(table) - 1)
    table[place] = key
    return False


@kernel
def _move(table: NDArray[np.uint64], larger: NDArray[np.uint64]) -> None:
    for key in table:
        if key != _EMPTY:
            _insert(larger, key)


@kernel
def _add(table: NDArray[np.uint64], points: Floats, keys: NDArray[np.uint64]) -> int:
    for row in range(len(points)):
        key = np.uint64(0)
        for d in range(points.shape[1]):
            # Adding 0 turns -0.0 into 0.0.
            key += keyed_word(np.float64(points[row, d] + 0.0).view(np.uint64), d + 1)
        keys[row] = max(key, np.uint64(1))
        prefetch(table, _first_place(table, keys[row]), 0)
    repeats = 0
    for key in keys:
        repeats += _insert(table, key)
    return repeats
