"""The base functions of CEC 2013. Each takes y = x - shift, which it may overwrite, and is 0 at y = 0.

Notes marked (!) are where the organisers' code, which published results come from, departs from their report.
"""

from typing import NamedTuple

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled.jit import inline, routine
from cnrga_cli.compiled.lanes import Lanes, Vector, floor, fma, splat, sqrt, vector, where
from cnrga_cli.compiled.vecmath import exp, log, sin
from cnrga_cli.suites.cec import basics
from cnrga_cli.suites.cec.basics import sum_of_cosines, sum_of_squares
from cnrga_cli.suites.cec.rotation import rotate


class Frame(NamedTuple):
    """The data of one component. With r = i / (D - 1), the last four hold r, 10^(r/2), 100^(r/2) and 10^(6r)."""

    size: int
    shift: Floats
    #: The two rotation matrices, with no rows where the component is unrotated.
    a: Floats
    b: Floats
    ramp: Floats
    lambda10: Floats
    lambda100: Floats
    ellipse: Floats


@inline
def scale(v: Vector, factor: float, size: int) -> None:
    for i in range(size):
        v[i] *= factor


@inline
def stretch(v: Vector, factors: Floats) -> None:
    """Apply the Λ transformation in place."""
    for i in range(len(factors)):
        v[i] *= factors[i]


@routine
def oscillate(v: Vector, size: int) -> None:
    """Apply the transformation osz in place. (!) It changes only the first and the last coordinate."""
    for i in range(0, size, size - 1):
        positive = v[i] > 0.0
        h = log(abs(v[i]))
        wobble = sin(where(positive, 10.0, 5.5) * h) + sin(where(positive, 7.9, 3.1) * h)
        magnitude = exp(fma(0.049, wobble, h))
        v[i] = where(v[i] == 0.0, 0.0, where(positive, magnitude, -magnitude))


@routine
def skew(v: Vector, beta: float, earlier: Vector, ramp: Floats) -> None:
    """Apply asy in place: v^(1 + β r √v) where v > 0. (!) Elsewhere the coordinate comes from an earlier vector."""
    power = vector()
    # Two short loops overlap in the processor better than one long one.
    for i in range(len(ramp)):
        magnitude = abs(v[i])
        power[i] = beta * ramp[i] * sqrt(magnitude) * log(magnitude)
    for i in range(len(ramp)):
        v[i] = where(v[i] > 0.0, v[i] * exp(power[i]), earlier[i])


@inline
def rotate_and_skew(y: Vector, frame: Frame, out: Vector) -> None:
    """out = asy0.5(Ay | y)."""
    rotate(frame.a, y, out)
    skew(out, 0.5, y, frame.ramp)


@inline
def skew_and_stretch(y: Vector, frame: Frame, out: Vector) -> None:
    """out = B Λ10(asy0.5(Ay | y))."""
    u = vector()
    rotate_and_skew(y, frame, u)
    stretch(u, frame.lambda10)
    rotate(frame.b, u, out)


@routine
def sphere(y: Vector, frame: Frame) -> Lanes:
    return sum_of_squares(y, 0, frame.size)


@routine
def elliptic(y: Vector, frame: Frame) -> Lanes:
    z = vector()
    rotate(frame.a, y, z)
    oscillate(z, frame.size)
    return basics.ellipsoid(z, frame.size, frame.ellipse)


@routine
def bent_cigar(y: Vector, frame: Frame) -> Lanes:
    u, z = vector(), y
    rotate_and_skew(y, frame, u)
    rotate(frame.b, u, z)
    return basics.cigar(z, frame.size)


@routine
def discus(y: Vector, frame: Frame) -> Lanes:
    z = vector()
    rotate(frame.a, y, z)
    oscillate(z, frame.size)
    return basics.discus(z, frame.size)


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
    return basics.rosenbrock(z, frame.size)


@routine
def schaffer_f7(y: Vector, frame: Frame) -> Lanes:
    z = vector()
    skew_and_stretch(y, frame, z)
    return basics.schaffer_f7(z, frame.size)


@routine
def ackley(y: Vector, frame: Frame) -> Lanes:
    z = vector()
    skew_and_stretch(y, frame, z)
    return basics.ackley(z, frame.size)


@routine
def weierstrass(y: Vector, frame: Frame) -> Lanes:
    z = vector()
    scale(y, 0.005, frame.size)
    skew_and_stretch(y, frame, z)
    return basics.weierstrass(z, frame.size)


@routine
def griewank(y: Vector, frame: Frame) -> Lanes:
    z = vector()
    scale(y, 6.0, frame.size)
    rotate(frame.a, y, z)
    stretch(z, frame.lambda100)
    return basics.griewank(z, frame.size)


@routine
def rastrigin(y: Vector, frame: Frame) -> Lanes:
    return _rastrigin(y, frame, False)


@routine
def step_rastrigin(y: Vector, frame: Frame) -> Lanes:
    return _rastrigin(y, frame, True)


@inline
def _rastrigin(y: Vector, frame: Frame, stepped: bool) -> Lanes:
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
    return basics.rastrigin(z, frame.size)


@routine
def schwefel(y: Vector, frame: Frame) -> Lanes:
    z = vector()
    scale(y, 10.0, frame.size)
    rotate(frame.a, y, z)
    stretch(z, frame.lambda10)
    return basics.schwefel(z, frame.size)


@routine
def katsuura(y: Vector, frame: Frame) -> Lanes:
    u, z = vector(), y
    scale(y, 0.05, frame.size)
    rotate(frame.a, y, u)
    stretch(u, frame.lambda100)
    rotate(frame.b, u, z)
    return basics.katsuura(z, frame.size)


@routine
def lunacek(y: Vector, frame: Frame) -> Lanes:
    u, z = vector(), vector()
    funnels = basics.funnels(y, frame.size, frame.shift)
    rotate(frame.a, y, u)
    stretch(u, frame.lambda100)
    rotate(frame.b, u, z)
    return funnels + 10.0 * (frame.size - sum_of_cosines(z, frame.size))


@routine
def griewank_rosenbrock(y: Vector, frame: Frame) -> Lanes:
    scale(y, 0.05, frame.size)  # (!) never rotated
    return basics.griewank_rosenbrock(y, frame.size)


@routine
def schaffer_f6(y: Vector, frame: Frame) -> Lanes:
    u, z = vector(), y
    rotate_and_skew(y, frame, u)
    rotate(frame.b, u, z)
    return basics.schaffer_f6(z, frame.size)
