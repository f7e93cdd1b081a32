"""The base functions of CEC 2013. Each takes y = x - shift, which it may overwrite, and is 0 at y = 0.

`transforms` explains Vector, Frame and the notes marked (!).
"""

import math
from enum import IntEnum

from cnrga_cli.core.compiled.jit import dispatch, inline, routine
from cnrga_cli.core.compiled.lanes import Lanes, Vector, floor, fma, nearest, splat, sqrt, vector, where
from cnrga_cli.core.compiled.vecmath import at_least, at_most, cos, cos_turns, exp, log, sin
from cnrga_cli.problems.cec2013.transforms import (
    Frame,
    oscillate,
    rotate,
    rotate_and_skew,
    scale,
    skew,
    skew_and_stretch,
    stretch,
)


class Base(IntEnum):
    SPHERE = 0
    ELLIPTIC = 1
    BENT_CIGAR = 2
    DISCUS = 3
    DIFFERENT_POWERS = 4
    ROSENBROCK = 5
    SCHAFFER_F7 = 6
    ACKLEY = 7
    WEIERSTRASS = 8
    GRIEWANK = 9
    RASTRIGIN = 10
    STEP_RASTRIGIN = 11
    SCHWEFEL = 12
    KATSUURA = 13
    LUNACEK = 14
    GRIEWANK_ROSENBROCK = 15
    SCHAFFER_F6 = 16


@inline
def sum_of_squares(z: Vector, start: int, stop: int) -> Lanes:
    total = splat(0.0)
    for i in range(start, stop):
        total = fma(z[i], z[i], total)
    return total


@routine
def _sum_of_cosines(z: Vector, size: int) -> Lanes:
    """Σ cos 2πz."""
    total = splat(0.0)
    for i in range(size):
        total += cos_turns(z[i])
    return total


@inline
def _valley(a: Lanes, b: Lanes) -> Lanes:
    bend = a * a - b
    return 100.0 * bend * bend + (a - 1.0) * (a - 1.0)


@routine
def elliptic(y: Vector, frame: Frame) -> Lanes:
    z = vector()
    rotate(frame.a, y, z)
    oscillate(z, frame.size)
    total = splat(0.0)
    for i in range(frame.size):
        total += frame.ellipse[i] * z[i] * z[i]
    return total


@routine
def bent_cigar(y: Vector, frame: Frame) -> Lanes:
    u, z = vector(), y
    rotate_and_skew(y, frame, u)
    rotate(frame.b, u, z)
    return z[0] * z[0] + 1e6 * sum_of_squares(z, 1, frame.size)


@routine
def discus(y: Vector, frame: Frame) -> Lanes:
    z = vector()
    rotate(frame.a, y, z)
    oscillate(z, frame.size)
    return 1e6 * z[0] * z[0] + sum_of_squares(z, 1, frame.size)


@routine
def different_powers(y: Vector, frame: Frame) -> Lanes:
    z = vector()
    rotate(frame.a, y, z)
    total = splat(0.0)
    for i in range(frame.size):
        term = z[i] * z[i]
        for _ in range(4 * i // (frame.size - 1)):  # (!) whole exponents
            term *= abs(z[i])
        total += term
    return sqrt(total)


@routine
def rosenbrock(y: Vector, frame: Frame) -> Lanes:
    z = vector()
    scale(y, 0.02048, frame.size)
    rotate(frame.a, y, z)
    total = splat(0.0)
    for i in range(frame.size - 1):
        total += _valley(z[i] + 1.0, z[i + 1] + 1.0)
    return total


@routine
def schaffer_f7(y: Vector, frame: Frame) -> Lanes:
    z, log_s = vector(), y
    skew_and_stretch(y, frame, z)
    pairs = frame.size - 1
    for i in range(pairs):
        log_s[i] = 0.5 * log(z[i] * z[i] + z[i + 1] * z[i + 1])
    for i in range(pairs):
        z[i] = exp(0.1 * log_s[i])
    total = splat(0.0)
    for i in range(pairs):
        fifth_root = z[i] * z[i]
        sine = sin(50.0 * fifth_root)
        total += fifth_root * fifth_root * z[i] * fma(sine, sine, 1.0)  # √s (1 + sin²(50 s^0.2))
    return total * total / (pairs * pairs)


@routine
def ackley(y: Vector, frame: Frame) -> Lanes:
    z = vector()
    skew_and_stretch(y, frame, z)
    spread = sqrt(sum_of_squares(z, 0, frame.size) / frame.size)
    # Far from the optimum z is so large that it is a whole number, and the exact cos 2πz is 1: a false plateau, lower
    # than the landscape around it. The organisers' code rounds 2πz first, which scatters the cosines. So must this.
    cosines = splat(0.0)
    for i in range(frame.size):
        cosines += cos(2.0 * math.pi * z[i])
    return math.e - 20.0 * exp(-0.2 * spread) - exp(cosines / frame.size) + 20.0


@inline
def _weierstrass_terms(turns: Lanes, first: int, count: int) -> Lanes:
    """Σ 0.5^j (cos(2π 3^j turns) + 1) for `count` values of j from `first`.

    With t = 2 cos θ, 2 cos 3θ = t (t² - 3). A step can multiply the rounding error by 9 while the weight halves, so
    the caller starts afresh twice; the error then stays below what rounding the argument causes anyway.
    """
    t = 2.0 * cos_turns(3.0**first * turns)
    weight = 0.5 ** (first + 1)
    total = splat(2.0 * (0.5**first - 0.5 ** (first + count)))
    for _ in range(count):
        total = fma(weight, t, total)
        t *= fma(t, t, -3.0)
        weight *= 0.5
    return total


@routine
def weierstrass(y: Vector, frame: Frame) -> Lanes:
    z = vector()
    scale(y, 0.005, frame.size)
    skew_and_stretch(y, frame, z)
    total = splat(0.0)
    for i in range(frame.size):
        turns = z[i] + 0.5
        total += _weierstrass_terms(turns, 0, 5) + _weierstrass_terms(turns, 5, 7) + _weierstrass_terms(turns, 12, 9)
    return total


@routine
def griewank(y: Vector, frame: Frame) -> Lanes:
    z = vector()
    scale(y, 6.0, frame.size)
    rotate(frame.a, y, z)
    stretch(z, frame.lambda100)
    product = splat(1.0)
    for i in range(frame.size):
        product *= cos(z[i] * (1.0 / math.sqrt(i + 1)))
    return 1.0 + sum_of_squares(z, 0, frame.size) / 4000.0 - product


@routine
def rastrigin(y: Vector, frame: Frame, stepped: bool) -> Lanes:
    v, z = vector(), y
    scale(y, 0.0512, frame.size)
    rotate(frame.a, y, v)
    for i in range(frame.size):
        if stepped:
            v[i] = where(abs(v[i]) > 0.5, 0.5 * floor(2.0 * v[i] + 0.5), v[i])
        z[i] = v[i]
    oscillate(z, frame.size)
    skew(z, 0.2, v, frame.ramp)
    rotate(frame.b, z, v)
    stretch(v, frame.lambda10)
    rotate(frame.a, v, z)
    return sum_of_squares(z, 0, frame.size) + 10.0 * (frame.size - _sum_of_cosines(z, frame.size))


@routine
def schwefel(y: Vector, frame: Frame) -> Lanes:
    z, m = vector(), y
    scale(y, 10.0, frame.size)
    rotate(frame.a, y, z)
    penalty = splat(0.0)
    for i in range(frame.size):
        z[i] = z[i] * frame.lambda10[i] + 420.9687462275036
        distance = abs(z[i])
        # Beyond ±500 the landscape is folded back, at m = 500 - (|z| mod 500), and a penalty is added.
        rest = fma(floor(distance * (1 / 500)), -500.0, distance)
        rest = where(rest < 0.0, rest + 500.0, rest)
        m[i] = where(distance > 500.0, at_least(500.0 - rest, 0.0), distance)
        excess = at_least(distance - 500.0, 0.0)
        penalty = fma(excess, excess, penalty)
    total = splat(0.0)
    for i in range(frame.size):
        total += fma(where(z[i] < 0.0, m[i], -m[i]), sin(sqrt(m[i])), 418.9828872724338)
    return total + penalty / (1e4 * frame.size)


@routine
def katsuura(y: Vector, frame: Frame) -> Lanes:
    u, z = vector(), y
    scale(y, 0.05, frame.size)
    rotate(frame.a, y, u)
    stretch(u, frame.lambda100)
    rotate(frame.b, u, z)
    product = splat(1.0)
    for i in range(frame.size):
        total, doubled, weight = splat(0.0), z[i], 1.0
        for _ in range(32):
            doubled *= 2.0
            weight *= 0.5
            total = fma(abs(doubled - nearest(doubled)), weight, total)
        product *= fma(i + 1, total, 1.0)
    return 10.0 / frame.size**2 * (exp(10.0 / frame.size**1.2 * log(product)) - 1.0)


@routine
def lunacek(y: Vector, frame: Frame) -> Lanes:
    u, z = vector(), vector()
    s = 1.0 - 1.0 / (2.0 * math.sqrt(frame.size + 20.0) - 8.2)
    mu = -math.sqrt(5.25 / s)
    t, far = y, splat(0.0)
    for i in range(frame.size):
        t[i] *= -0.2 if frame.shift[i] < 0.0 else 0.2
        offset = t[i] + (2.5 - mu)
        far = fma(offset, offset, far)
    rotate(frame.a, t, u)
    stretch(u, frame.lambda100)
    rotate(frame.b, u, z)
    funnels = at_most(sum_of_squares(t, 0, frame.size), frame.size + s * far)
    return funnels + 10.0 * (frame.size - _sum_of_cosines(z, frame.size))


@routine
def griewank_rosenbrock(y: Vector, frame: Frame) -> Lanes:
    total = splat(0.0)
    for i in range(frame.size):  # (!) never rotated
        q = _valley(0.05 * y[i] + 1.0, 0.05 * y[i + 1 if i + 1 < frame.size else 0] + 1.0)
        total += q * q * (1 / 4000) - cos(q) + 1.0
    return total


@routine
def schaffer_f6(y: Vector, frame: Frame) -> Lanes:
    u, z = vector(), y
    rotate_and_skew(y, frame, u)
    rotate(frame.b, u, z)
    total = splat(0.0)
    for i in range(frame.size):
        following = z[i + 1 if i + 1 < frame.size else 0]
        p = z[i] * z[i] + following * following
        # Past 1e22 the fraction is below 1e-38 and is lost beside 0.5, so the cap only avoids a slow sine.
        sine = sin(sqrt(at_most(p, 1e22)))
        damping = 1.0 + 0.001 * p
        total += 0.5 + (sine * sine - 0.5) / (damping * damping)
    return total


@dispatch
def base_value(base: int, y: Vector, frame: Frame) -> Lanes:
    if base == Base.SPHERE:
        return sum_of_squares(y, 0, frame.size)
    if base == Base.ELLIPTIC:
        return elliptic(y, frame)
    if base == Base.BENT_CIGAR:
        return bent_cigar(y, frame)
    if base == Base.DISCUS:
        return discus(y, frame)
    if base == Base.DIFFERENT_POWERS:
        return different_powers(y, frame)
    if base == Base.ROSENBROCK:
        return rosenbrock(y, frame)
    if base == Base.SCHAFFER_F7:
        return schaffer_f7(y, frame)
    if base == Base.ACKLEY:
        return ackley(y, frame)
    if base == Base.WEIERSTRASS:
        return weierstrass(y, frame)
    if base == Base.GRIEWANK:
        return griewank(y, frame)
    if base == Base.SCHWEFEL:
        return schwefel(y, frame)
    if base == Base.KATSUURA:
        return katsuura(y, frame)
    if base == Base.LUNACEK:
        return lunacek(y, frame)
    if base == Base.GRIEWANK_ROSENBROCK:
        return griewank_rosenbrock(y, frame)
    if base == Base.SCHAFFER_F6:
        return schaffer_f6(y, frame)
    return rastrigin(y, frame, base == Base.STEP_RASTRIGIN)
