"""The transformations that the base functions apply to a point.

Notes marked (!) are where the organisers' code, which published results come from, departs from their report.
"""

from typing import NamedTuple

from cnrga_cli.arrays import Floats
from cnrga_cli.core.compiled.jit import inline, routine
from cnrga_cli.core.compiled.lanes import Vector, fma, sqrt, vector, where
from cnrga_cli.core.compiled.vecmath import exp, log, sin
from cnrga_cli.problems.cec.rotation import rotate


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
