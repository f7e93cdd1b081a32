"""The cosine of angles that are mostly huge, as Ackley's function in CEC 2013 takes them.

The C library needs about 80 ns for each, and seeded results depend on its last bit. So the cosine is computed here to
about 60 bits, in pairs of floats whose sum is the value (double-double arithmetic, Dekker 1971). That decides how any
library that errs by at most 0.55 units in the last place rounds it, as glibc does, except close to a tie. Only there,
for one angle in eight, is the library asked.
"""

import math
from fractions import Fraction
from typing import TypeAlias

from cnrga_cli.compiled.jit import inline, routine
from cnrga_cli.compiled.lanes import Lanes, bits, floor, fma, library_cos, nearest, polynomial, splat, where
from cnrga_cli.compiled.vecmath import HUGE_ANGLE, cos

Pair: TypeAlias = tuple[Lanes, Lanes]

_PI = Fraction("3.14159265358979323846264338327950288419716939937510582097494459230781640628620899")
#: Up to here, four floats of 1/π reduce an angle to 100 bits.
_LARGEST_ANGLE = 2.0**110
#: A smaller cosine has lost too many of those bits.
_SMALLEST_COSINE = 2.0**-20
#: A rest that still rounds away when stretched by this is under 0.44 units in the last place.
_STRETCH = 0.5 / 0.44


def _split(number: Fraction, count: int) -> tuple[float, ...]:
    """Return `count` floats, the largest first, whose sum is nearest to the number."""
    parts = []
    for _ in range(count):
        parts.append(float(number))
        number -= Fraction(parts[-1])
    return tuple(parts)


_INVERSE_OF_PI = _split(1 / _PI, 4)
# sin(πt) is t times this series in t². Only its first four terms need pairs. They are listed last to first.
_SERIES = [(-1) ** n * _PI ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(12)]
_HEAD = tuple(_split(term, 2) for term in reversed(_SERIES[:4]))
_TAIL = tuple(float(term) for term in _SERIES[4:])


@inline
def _exact_sum(a: Lanes, b: Lanes) -> Pair:
    total = a + b
    share_of_b = total - a
    return total, (a - (total - share_of_b)) + (b - share_of_b)


@inline
def _plus(pair: Pair, number: Lanes) -> Pair:
    total, error = _exact_sum(pair[0], number)
    return total, pair[1] + error


@inline
def _times(a: Pair, b: Pair) -> Pair:
    product = a[0] * b[0]
    return product, fma(a[0], b[1], fma(a[1], b[0], fma(a[0], b[0], -product)))


@inline
def _modulo_two(x: Lanes) -> Lanes:
    return fma(nearest(0.5 * x), -2.0, x)


@inline
def _cosine(x: Lanes) -> Pair:
    # cos x = sin(πh), where h = x/π + 1/2. Whole turns drop out of each part of h exactly.
    h = splat(0.5), splat(0.0)
    for part in _INVERSE_OF_PI:
        product = x * part
        h = _plus(h, _modulo_two(product))
        h = _plus(h, _modulo_two(fma(x, part, -product)))
    whole = nearest(h[0])
    sign = where(floor(0.5 * whole) == 0.5 * whole, 1.0, -1.0)
    t = _exact_sum(sign * (h[0] - whole), sign * h[1])
    square = _times(t, t)
    series = polynomial(square[0], _TAIL), splat(0.0)
    for high, low in _HEAD:
        series = _plus(_times(series, square), splat(high))
        series = series[0], series[1] + low
    value, rest = _times(series, t)
    return _exact_sum(value, rest)


@routine
def cos_of_large_angles(x: Lanes) -> Lanes:
    """Return what `vecmath.cos` does, but sooner where most angles are huge."""
    huge = abs(x) > HUGE_ANGLE
    ordinary = cos(where(huge, 0.0, x))
    if not bits(huge):
        return ordinary
    value, rest = _cosine(x)
    # Each test leaves NaN where the library must decide.
    value = where(value + _STRETCH * rest == value, value, math.nan)
    value = where(abs(value) > _SMALLEST_COSINE, value, math.nan)
    value = where(abs(x) < _LARGEST_ANGLE, value, math.nan)
    open_angles = where(huge, where(value == value, 0.0, x), 0.0)
    is_open = abs(open_angles) > 0.0
    if bits(is_open):
        value = where(is_open, library_cos(open_angles), value)
    return where(huge, value, ordinary)
