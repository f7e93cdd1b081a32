"""The basic formulas of CEC 2017: those that CEC 2013 lacks, and the choice among them all."""

import math
from enum import IntEnum

from cnrga_cli.arrays import Floats
from cnrga_cli.core.compiled.jit import dispatch, inline, routine
from cnrga_cli.core.compiled.lanes import Lanes, Vector, fma, splat, sqrt, vector
from cnrga_cli.core.compiled.vecmath import cos_turns
from cnrga_cli.problems.cec import basics
from cnrga_cli.problems.cec.basics import sum_of_cosines, sum_of_squares
from cnrga_cli.problems.cec.rotation import rotate


class Formula(IntEnum):
    CIGAR = 0
    DISCUS = 1
    ELLIPSOID = 2
    ZAKHAROV = 3
    ROSENBROCK = 4
    RASTRIGIN = 5
    LEVY = 6
    SCHWEFEL = 7
    ACKLEY = 8
    WEIERSTRASS = 9
    GRIEWANK = 10
    KATSUURA = 11
    GRIEWANK_ROSENBROCK = 12
    SCHAFFER_F6 = 13
    HAPPYCAT = 14
    HGBAT = 15
    SCHAFFER_F7 = 16
    LUNACEK = 17


#: What brings the box to each formula's own range; 1 for the others.
SCALES = {
    Formula.ROSENBROCK: 0.02048,
    Formula.RASTRIGIN: 0.0512,
    Formula.SCHWEFEL: 10.0,
    Formula.WEIERSTRASS: 0.005,
    Formula.GRIEWANK: 6.0,
    **dict.fromkeys((Formula.KATSUURA, Formula.GRIEWANK_ROSENBROCK, Formula.HAPPYCAT, Formula.HGBAT), 0.05),
}


@routine
def _zakharov(z: Vector, size: int) -> Lanes:
    s = splat(0.0)
    for i in range(size):
        s = fma(0.5 * (i + 1), z[i], s)
    return sum_of_squares(z, 0, size) + s * s + s * s * s * s


@inline
def _sine_squared(turns: Lanes) -> Lanes:
    """sin²(π turns)."""
    return 0.5 - 0.5 * cos_turns(turns)


@routine
def _levy(z: Vector, size: int) -> Lanes:
    """With d = w - 1. It is 0 at z = 1, so this function's optimum is not at its shift."""
    for i in range(size):
        z[i] = 0.25 * (z[i] - 1.0)
    last = z[size - 1]
    total = _sine_squared(z[0]) + last * last * (1.0 + _sine_squared(2.0 * last))
    for i in range(size - 1):
        total = fma(z[i] * z[i], fma(10.0, _sine_squared(z[i] + 1 / math.pi), 1.0), total)
    return total


@routine
def _cat_or_bat(z: Vector, size: int, bat: bool) -> Lanes:
    q = s = splat(0.0)
    for i in range(size):
        moved = z[i] - 1.0
        q, s = q + moved * moved, s + moved
    ridge = sqrt(abs(q * q - s * s)) if bat else sqrt(sqrt(abs(q - size)))
    return ridge + (0.5 * q + s) / size + 0.5


@routine
def _lunacek(z: Vector, size: int, shift: Floats, matrix: Floats) -> Lanes:
    funnels, rotated = basics.funnels(z, size, shift), vector()
    if len(matrix):
        rotate(matrix, z, rotated)
    return funnels + 10.0 * (size - sum_of_cosines(rotated if len(matrix) else z, size))


@dispatch
def formula_value(formula: int, z: Vector, size: int, ellipse: Floats, shift: Floats, matrix: Floats) -> Lanes:
    """The last three arguments serve the ellipsoid, and Lunacek's function."""
    if formula == Formula.CIGAR:
        return z[0] * z[0] + 1e6 * sum_of_squares(z, 1, size)
    if formula == Formula.DISCUS:
        return 1e6 * z[0] * z[0] + sum_of_squares(z, 1, size)
    if formula == Formula.ELLIPSOID:
        return basics.ellipsoid(z, size, ellipse)
    if formula == Formula.ZAKHAROV:
        return _zakharov(z, size)
    if formula == Formula.ROSENBROCK:
        return basics.rosenbrock(z, size)
    if formula == Formula.RASTRIGIN:
        return basics.rastrigin(z, size)
    if formula == Formula.LEVY:
        return _levy(z, size)
    if formula == Formula.SCHWEFEL:
        return basics.schwefel(z, size)
    if formula == Formula.ACKLEY:
        return basics.ackley(z, size)
    if formula == Formula.WEIERSTRASS:
        return basics.weierstrass(z, size)
    if formula == Formula.GRIEWANK:
        return basics.griewank(z, size)
    if formula == Formula.KATSUURA:
        return basics.katsuura(z, size)
    if formula == Formula.GRIEWANK_ROSENBROCK:
        return basics.griewank_rosenbrock(z, size)
    if formula == Formula.SCHAFFER_F6:
        return basics.schaffer_f6(z, size)
    if formula == Formula.SCHAFFER_F7:
        return basics.schaffer_f7(z, size)
    if formula == Formula.LUNACEK:
        return _lunacek(z, size, shift, matrix)
    return _cat_or_bat(z, size, formula == Formula.HGBAT)
