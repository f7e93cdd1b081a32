"""The transformations that the base functions apply to a point.

A Vector holds one coordinate an entry and one point a lane, so each line reads as it would for a single point.
Notes marked (!) are where the organisers' code, which published results come from, departs from their report.
"""

from typing import NamedTuple

from cnrga_cli.core.arrays import Floats
from cnrga_cli.core.compiled.jit import inline, routine
from cnrga_cli.core.compiled.lanes import Vector, fma, splat, sqrt, vector, where
from cnrga_cli.core.compiled.vecmath import exp, log, sin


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


@routine
def rotate(matrix: Floats, v: Vector, out: Vector) -> None:
    """out = matrix · v."""
    rows, size = matrix.shape
    if rows == 0:
        for i in range(size):
            out[i] = v[i]
        return
    # Five rows at a time keep the multipliers busy, and every dimension but 2 is a multiple of five.
    for i in range(0, size - 4, 5):
        s0 = s1 = s2 = s3 = s4 = splat(0.0)
        for j in range(size):
            coordinate = v[j]
            s0 = fma(matrix[i, j], coordinate, s0)
            s1 = fma(matrix[i + 1, j], coordinate, s1)
            s2 = fma(matrix[i + 2, j], coordinate, s2)
            s3 = fma(matrix[i + 3, j], coordinate, s3)
            s4 = fma(matrix[i + 4, j], coordinate, s4)
        out[i], out[i + 1], out[i + 2], out[i + 3], out[i + 4] = s0, s1, s2, s3, s4
    for i in range(size - size % 5, size):
        out[i] = splat(0.0)
        for j in range(size):
            out[i] = fma(matrix[i, j], v[j], out[i])


@inline
def scale(v: Vector, factor: float, size: int) -> None:
    for i in range(size):
        v[i] *= factor


@inline
def stretch(v: Vector, factors: Floats) -> None:
    """The Λ transformation, in place."""
    for i in range(len(factors)):
        v[i] *= factors[i]


@routine
def oscillate(v: Vector, size: int) -> None:
    """osz, in place. (!) It changes only the first and the last coordinate."""
    for i in range(0, size, size - 1):
        positive = v[i] > 0.0
        h = log(abs(v[i]))
        wobble = sin(where(positive, 10.0, 5.5) * h) + sin(where(positive, 7.9, 3.1) * h)
        magnitude = exp(fma(0.049, wobble, h))
        v[i] = where(v[i] == 0.0, 0.0, where(positive, magnitude, -magnitude))


@routine
def skew(v: Vector, beta: float, earlier: Vector, ramp: Floats) -> None:
    """asy, in place: v^(1 + β r √v) where v > 0. (!) Elsewhere the coordinate comes from an earlier vector."""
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
