"""The basic formulas of the suites. Each takes the first `size` entries of z, and may overwrite them.

A Vector holds one coordinate an entry and one point a lane, so each line reads as it would for a single point.
Seeded results depend on the order of every operation here.
"""

import math

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled.jit import inline, routine
from cnrga_cli.compiled.lanes import Lanes, Vector, floor, fma, nearest, splat, sqrt, vector, where
from cnrga_cli.compiled.large_angles import cos_of_large_angles
from cnrga_cli.compiled.vecmath import at_least, at_most, cos, cos_turns, exp, log, sin
from cnrga_cli.suites.cec.rotation import rotate


@inline
def sum_of_squares(z: Vector, start: int, stop: int) -> Lanes:
    total = splat(0.0)
    for i in range(start, stop):
        total = fma(z[i], z[i], total)
    return total


@routine
def sum_of_cosines(z: Vector, size: int) -> Lanes:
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
def cigar(z: Vector, size: int) -> Lanes:
    return z[0] * z[0] + 1e6 * sum_of_squares(z, 1, size)


@routine
def discus(z: Vector, size: int) -> Lanes:
    return 1e6 * z[0] * z[0] + sum_of_squares(z, 1, size)


@routine
def ellipsoid(z: Vector, size: int, weights: Floats) -> Lanes:
    total = splat(0.0)
    for i in range(size):
        total += weights[i] * z[i] * z[i]
    return total


@routine
def rosenbrock(z: Vector, size: int) -> Lanes:
    total = splat(0.0)
    for i in range(size - 1):
        total += _valley(z[i] + 1.0, z[i + 1] + 1.0)
    return total


@routine
def schaffer_f7(z: Vector, size: int) -> Lanes:
    log_s = vector()
    pairs = size - 1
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
def ackley(z: Vector, size: int) -> Lanes:
    spread = sqrt(sum_of_squares(z, 0, size) / size)
    # Far from the optimum z is so large that it is a whole number, and the exact cos 2πz is 1: a false plateau, lower
    # than the landscape around it. The organisers' code rounds 2πz first, which scatters the cosines. So must this.
    cosines = splat(0.0)
    for i in range(size):
        cosines += cos_of_large_angles(2.0 * math.pi * z[i])
    return math.e - 20.0 * exp(-0.2 * spread) - exp(cosines / size) + 20.0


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
def weierstrass(z: Vector, size: int) -> Lanes:
    total = splat(0.0)
    for i in range(size):
        turns = z[i] + 0.5
        total += _weierstrass_terms(turns, 0, 5) + _weierstrass_terms(turns, 5, 7) + _weierstrass_terms(turns, 12, 9)
    return total


@routine
def griewank(z: Vector, size: int) -> Lanes:
    product = splat(1.0)
    for i in range(size):
        product *= cos(z[i] * (1.0 / math.sqrt(i + 1)))
    return 1.0 + sum_of_squares(z, 0, size) / 4000.0 - product


@routine
def rastrigin(z: Vector, size: int) -> Lanes:
    return sum_of_squares(z, 0, size) + 10.0 * (size - sum_of_cosines(z, size))


@routine
def schwefel(z: Vector, size: int) -> Lanes:
    m = vector()
    penalty = splat(0.0)
    for i in range(size):
        z[i] += 420.9687462275036
        distance = abs(z[i])
        # Beyond ±500 the landscape is folded back, at m = 500 - (|z| mod 500), and a penalty is added.
        rest = fma(floor(distance * (1 / 500)), -500.0, distance)
        rest = where(rest < 0.0, rest + 500.0, rest)
        m[i] = where(distance > 500.0, at_least(500.0 - rest, 0.0), distance)
        excess = at_least(distance - 500.0, 0.0)
        penalty = fma(excess, excess, penalty)
    total = splat(0.0)
    for i in range(size):
        total += fma(where(z[i] < 0.0, m[i], -m[i]), sin(sqrt(m[i])), 418.9828872724338)
    return total + penalty / (1e4 * size)


@routine
def katsuura(z: Vector, size: int) -> Lanes:
    product = splat(1.0)
    for i in range(size):
        total, doubled, weight = splat(0.0), z[i], 1.0
        for _ in range(32):
            doubled *= 2.0
            weight *= 0.5
            total = fma(abs(doubled - nearest(doubled)), weight, total)
        product *= fma(i + 1, total, 1.0)
    return 10.0 / size**2 * (exp(10.0 / size**1.2 * log(product)) - 1.0)


@routine
def funnels(z: Vector, size: int, shift: Floats) -> Lanes:
    """The two funnels of Lunacek's function. It leaves z scaled, and mirrored where the shift is negative."""
    s = 1.0 - 1.0 / (2.0 * math.sqrt(size + 20.0) - 8.2)
    mu = -math.sqrt(5.25 / s)
    far = splat(0.0)
    for i in range(size):
        z[i] *= -0.2 if shift[i] < 0.0 else 0.2
        offset = z[i] + (2.5 - mu)
        far = fma(offset, offset, far)
    return at_most(sum_of_squares(z, 0, size), size + s * far)


@routine
def griewank_rosenbrock(z: Vector, size: int) -> Lanes:
    total, q = splat(0.0), vector()
    for i in range(size):
        q[i] = _valley(z[i] + 1.0, z[i + 1 if i + 1 < size else 0] + 1.0)
    for i in range(size):
        total += q[i] * q[i] * (1 / 4000) - cos(q[i]) + 1.0
    return total


@routine
def schaffer_f6(z: Vector, size: int) -> Lanes:
    total = splat(0.0)
    for i in range(size):
        following = z[i + 1 if i + 1 < size else 0]
        p = z[i] * z[i] + following * following
        # Past 1e22 the fraction is below 1e-38 and is lost beside 0.5, so the cap only avoids a slow sine.
        sine = sin(sqrt(at_most(p, 1e22)))
        damping = 1.0 + 0.001 * p
        total += 0.5 + (sine * sine - 0.5) / (damping * damping)
    return total


@routine
def zakharov(z: Vector, size: int) -> Lanes:
    s = splat(0.0)
    for i in range(size):
        s = fma(0.5 * (i + 1), z[i], s)
    return sum_of_squares(z, 0, size) + s * s + s * s * s * s


@inline
def _sine_squared(turns: Lanes) -> Lanes:
    """sin²(π turns)."""
    return 0.5 - 0.5 * cos_turns(turns)


@routine
def levy(z: Vector, size: int) -> Lanes:
    """Levy's function, with d = w - 1. It is 0 at z = 1, so its optimum is not at its shift."""
    for i in range(size):
        z[i] = 0.25 * (z[i] - 1.0)
    last = z[size - 1]
    total = _sine_squared(z[0]) + last * last * (1.0 + _sine_squared(2.0 * last))
    for i in range(size - 1):
        total = fma(z[i] * z[i], fma(10.0, _sine_squared(z[i] + 1 / math.pi), 1.0), total)
    return total


@inline
def _cat_or_bat(z: Vector, size: int, bat: bool) -> Lanes:
    q = s = splat(0.0)
    for i in range(size):
        moved = z[i] - 1.0
        q, s = q + moved * moved, s + moved
    ridge = sqrt(abs(q * q - s * s)) if bat else sqrt(sqrt(abs(q - size)))
    return ridge + (0.5 * q + s) / size + 0.5


@routine
def happycat(z: Vector, size: int) -> Lanes:
    return _cat_or_bat(z, size, False)


@routine
def hgbat(z: Vector, size: int) -> Lanes:
    return _cat_or_bat(z, size, True)


@routine
def lunacek(z: Vector, size: int, shift: Floats, matrix: Floats) -> Lanes:
    """Lunacek's bi-Rastrigin function, as CEC 2017 has it."""
    distance, rotated = funnels(z, size, shift), vector()
    if len(matrix):
        rotate(matrix, z, rotated)
    return distance + 10.0 * (size - sum_of_cosines(rotated if len(matrix) else z, size))
