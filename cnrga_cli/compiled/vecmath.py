"""Elementary functions of Lanes, for every float64 argument.

Each reduces its argument to a short interval and sums a Taylor series there, to the last term that float64 can see.
`exp` and `log` are within 2 units in the last place; the sines and cosines within 1e-15.
"""

import math

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled.jit import inline
from cnrga_cli.compiled.lanes import (
    WIDTH,
    Lanes,
    biased_exponent,
    bits,
    floor,
    fma,
    library_cos,
    library_sin,
    load,
    nearest,
    polynomial,
    power_of_two,
    significand,
    store,
    where,
)

_EXP = tuple(1 / math.factorial(n) for n in range(14))
_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(1, 11))
_ATANH = tuple(2 / (2 * n + 1) for n in range(1, 11))

# What float64 leaves out of each constant.
_LN2, _LN2_REST = math.log(2), 2.3190468138462996e-17
_PI_REST = 1.2246467991473532e-16
#: Beyond this, two terms of π no longer reduce an angle to full precision, and the C library takes over.
HUGE_ANGLE = 2.0**40
_SMALLEST_NORMAL = 2.0**-1022


@inline
def at_most(x: Lanes, limit: Lanes) -> Lanes:
    """Return the smaller of the two; a NaN in `x` stays."""
    return where(x > limit, limit, x)


@inline
def at_least(x: Lanes, limit: Lanes) -> Lanes:
    """Return the larger of the two; a NaN in `x` stays."""
    return where(x < limit, limit, x)


@inline
def exp(x: Lanes) -> Lanes:
    x = at_least(at_most(x, 710.0), -746.0)
    k = nearest(x * (1 / _LN2))
    reduced = fma(k, -_LN2_REST, fma(k, -_LN2, x))
    # Two factors reach the subnormal numbers and infinity, which one power of two cannot.
    half = floor(0.5 * k)
    return polynomial(reduced, _EXP) * power_of_two(half) * power_of_two(k - half)


@inline
def log(x: Lanes) -> Lanes:
    tiny = x < _SMALLEST_NORMAL
    normal = where(tiny, x * 2.0**54, x)
    m = significand(normal)
    k = biased_exponent(normal) - where(tiny, 1077.0, 1023.0)
    upper = m > math.sqrt(2)
    f = where(upper, 0.5 * m, m) - 1.0
    k = where(upper, k + 1.0, k)
    # log(1 + f) = 2 atanh(s), and 2s = f - s f keeps the leading term free of rounding.
    s = f / (2.0 + f)
    square = s * s
    series = fma(s, fma(square, polynomial(square, _ATANH), -f), f)
    result = where(x < math.inf, fma(k, _LN2, fma(k, _LN2_REST, series)), x)
    return where(x > 0.0, result, where(x == 0.0, -math.inf, math.nan))


@inline
def _sin_near_zero(x: Lanes) -> Lanes:
    """Return sin(x) for |x| up to π/2."""
    square = x * x
    return fma(x * square, polynomial(square, _SIN), x)


@inline
def _sin_past(x: Lanes, half_turns: Lanes, whole: Lanes) -> Lanes:
    """Return sin(x - π half_turns), negated where `whole` is odd."""
    reduced = fma(half_turns, -_PI_REST, fma(half_turns, -math.pi, x))
    half = 0.5 * whole
    return _sin_near_zero(where(floor(half) == half, reduced, -reduced))


@inline
def sin(x: Lanes) -> Lanes:
    k = nearest(x * (1 / math.pi))
    result = _sin_past(x, k, k)
    huge = abs(x) > HUGE_ANGLE
    return where(huge, library_sin(x), result) if bits(huge) else result


@inline
def cos(x: Lanes) -> Lanes:
    k = nearest(fma(x, 1 / math.pi, 0.5))
    result = _sin_past(x, k - 0.5, k)
    huge = abs(x) > HUGE_ANGLE
    return where(huge, library_cos(x), result) if bits(huge) else result


@inline
def cos_turns(x: Lanes) -> Lanes:
    """Return cos(2πx). Whole turns drop out exactly, however large x is."""
    sine = _sin_near_zero(math.pi * (x - nearest(x)))
    return fma(-2.0 * sine, sine, 1.0)


@inline
def copy_row(source: Floats, target: Floats) -> None:
    for start in range(0, len(source), WIDTH):
        store(target, start, load(source, start))
