"""Random numbers for compiled code.

Handing a NumPy Generator to a kernel costs as much as the kernel's work, so a Generator only seeds a `Stream`:
one word of state for SplitMix64 (Steele, Lea and Flood, 2014).
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.compiled import vecmath
from cnrga_cli.compiled.jit import inline, kernel, routine
from cnrga_cli.compiled.lanes import WIDTH, load, sqrt, store

Stream: TypeAlias = NDArray[np.uint64]

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX, _SECOND_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def new_stream(rng: np.random.Generator) -> Stream:
    return rng.integers(2**64, size=1, dtype=np.uint64)


@inline
def _mix(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * _FIRST_MIX
    z = (z ^ (z >> np.uint64(27))) * _SECOND_MIX
    return z ^ (z >> np.uint64(31))


@inline
def _fraction(word: np.uint64) -> Any:
    return np.int64(word >> np.uint64(11)) * 2.0**-53


@inline
def random_word(stream: Stream) -> np.uint64:
    stream[0] += _STEP
    return _mix(stream[0])


@inline
def uniform(stream: Stream) -> float:
    """Draw a number from [0, 1)."""
    return _fraction(random_word(stream))


@inline
def keyed_word(key: np.uint64, index: int) -> np.uint64:
    """Return word `index` of the stream that starts at `key`, without going through those before it."""
    return _mix(key + np.uint64(index) * _STEP)


@inline
def keyed_uniform(key: np.uint64, index: int) -> float:
    return _fraction(keyed_word(key, index))


@inline
def between(stream: Stream, low: float, high: float) -> float:
    return min(low + uniform(stream) * (high - low), high)


@inline
def below(stream: Stream, count: int) -> int:
    """Draw one of 0 ... count - 1."""
    return int(uniform(stream) * count)


@inline
def below_except(stream: Stream, count: int, taken: int) -> int:
    other = below(stream, count - 1)
    return other + (other >= taken)


@inline
def cauchy(stream: Stream) -> float:
    """Draw a Cauchy number, as the ratio of the coordinates of a uniform point in a half disc."""
    while True:
        across, along = 2.0 * uniform(stream) - 1.0, 1.0 - uniform(stream)
        if across * across + along * along <= 1.0:
            return across / along


@routine
def fill_uniform(stream: Stream, row: Floats) -> None:
    state = stream[0]
    for i in range(len(row)):
        state += _STEP
        row[i] = _fraction(_mix(state))
    stream[0] = state


@routine
def fill_normal(stream: Stream, row: Floats) -> None:
    """Fill the row with standard normal numbers, by the Box-Muller transform. Its length must be even."""
    fill_uniform(stream, row)
    first, second = row[: len(row) // 2], row[len(row) // 2 :]
    for start in range(0, len(first), WIDTH):
        radius = sqrt(-2.0 * vecmath.log(1.0 - load(first, start)))
        turns = load(second, start)
        store(first, start, radius * vecmath.cos_turns(turns))
        store(second, start, radius * vecmath.cos_turns(turns - 0.25))


def normal_buffer(count: int) -> Floats:
    """Return a row for `fill_normal` with room for `count` numbers."""
    return np.empty(count + count % 2)


@kernel
def fill_box(stream: Stream, low: Floats, high: Floats, points: Floats) -> None:
    for row in range(len(points)):
        for d in range(len(low)):
            points[row, d] = between(stream, low[d], high[d])


@kernel
def shuffle(stream: Stream, items: Integers) -> None:
    for last in range(len(items) - 1, 0, -1):
        other = below(stream, last + 1)
        items[last], items[other] = items[other], items[last]
