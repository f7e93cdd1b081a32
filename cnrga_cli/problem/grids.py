"""The values of a variable that has finitely many, each with its *place*, counted from 0."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

#: A step that was computed, as 1 / 11 is, misses `high` by at most this share of the range's size.
_ROUND_OFF = 1e-14
#: With more digits, the places of a wide range would not be exact as floats.
_MOST_DIGITS = 12
#: Significant digits get ever finer towards 0. Where a range holds 0, they stop doing so this many decades down.
_DECADES = 3


def as_written(number: float) -> Fraction:
    """Read a float as the decimal that was typed: 0.1 is a tenth, and 1e23 a power of ten.

    A longer whole number is itself.
    """
    is_long = float(number).is_integer() and float(f"{number:.15g}") != number
    return Fraction(number if is_long else repr(number))


class Steps:
    """A grid from `low` in equal steps, worked out in decimal."""

    def __init__(self, low: float, high: float, step: float) -> None:
        self._low, self._step = low, step
        first, size = as_written(low), as_written(step)
        self._scale = math.lcm(first.denominator, size.denominator)
        self._first, self._size = int(first * self._scale), int(size * self._scale)
        self.whole = self._scale == 1
        #: How many steps `high` lies from `low`.
        self.span = (as_written(high) - first) / size
        allowed = 0 if self.whole else min(_ROUND_OFF * max(-low, high), step / 1000)
        reaches_high = abs(float(first + round(self.span) * size) - high) <= allowed
        self.count = (round(self.span) if reaches_high else math.floor(self.span)) + 1
        self._last = high if reaches_high else float(first + (self.count - 1) * size)

    def number_at(self, place: int) -> float:
        return self._last if place == self.count - 1 else (self._first + place * self._size) / self._scale

    def place_of(self, number: float) -> int:
        return min(max(round((number - self._low) / self._step), 0), self.count - 1)

    def whole_number(self, number: float) -> int:
        """Return a value of the grid as an exact integer, also where floats have gaps."""
        return int(number) if abs(number) < 2**53 else self._first + self.place_of(number) * self._size


class Listed:
    """Stock values, in ascending order. On a `log` scale, the nearest is the one with the ratio closest to 1."""

    def __init__(self, values: Sequence[float], log: bool) -> None:
        self._values = values
        self.count = len(values)
        self.whole = all(float(value).is_integer() and abs(value) < 2**53 for value in values)
        pairs = pairwise(values)
        self._middles = [math.sqrt(low) * math.sqrt(high) if log else low / 2 + high / 2 for low, high in pairs]

    def number_at(self, place: int) -> float:
        return self._values[place]

    def place_of(self, number: float) -> int:
        return bisect_left(self._middles, number)


class Digits:
    """The numbers of a range that a rounding, such as `.4f` or `.2e`, leaves as they are."""

    def __init__(self, low: float, high: float, rounding: str) -> None:
        decimals = int(rounding[1:-1])
        if rounding.endswith("f"):
            self._digits, self._finest = _MOST_DIGITS, -decimals
        else:
            smallest = max(-low, high) / 10**_DECADES if low <= 0 <= high else min(abs(low), abs(high))
            self._digits = min(decimals + 1, _MOST_DIGITS)
            self._finest = Decimal(smallest).adjusted() - self._digits + 1
        self._per_decade = 9 * 10 ** (self._digits - 1)
        first, last = self._index(low), self._index(high)
        self._first = first + 1 if self._number(first) < low else first
        self.count = (last - 1 if self._number(last) > high else last) - self._first + 1

    def _index(self, number: float) -> int:
        """Count the grid's numbers between 0 and the one that is nearest to this number."""
        size = abs(Decimal(number))
        exponent = max(self._finest, size.adjusted() - self._digits + 1) if number else self._finest
        index = (exponent - self._finest) * self._per_decade + round(size.scaleb(-exponent))
        return -index if number < 0 else index

    def _number(self, index: int) -> float:
        decades = max(0, (abs(index) - 10 ** (self._digits - 1)) // self._per_decade)
        size = float(f"{abs(index) - decades * self._per_decade}e{self._finest + decades}")
        return -size if index < 0 else size

    def number_at(self, place: int) -> float:
        return self._number(self._first + place)

    def place_of(self, number: float) -> int:
        return min(max(self._index(number) - self._first, 0), self.count - 1)
