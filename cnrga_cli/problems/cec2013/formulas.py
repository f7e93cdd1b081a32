"""The base functions of CEC 2013. Each takes y = x - shift, which it may overwrite, and is 0 at y = 0.

`transforms` explains Frame and the notes marked (!).
"""

from enum import IntEnum

from cnrga_cli.core.compiled.jit import dispatch, routine
from cnrga_cli.core.compiled.lanes import Lanes, Vector, floor, splat, sqrt, vector, where
from cnrga_cli.problems.cec import basics
from cnrga_cli.problems.cec.basics import sum_of_cosines, sum_of_squares
from cnrga_cli.problems.cec.rotation import rotate
from cnrga_cli.problems.cec2013.transforms import (
    Frame,
    oscillate,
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
