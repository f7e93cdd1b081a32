"""Sixteen constrained designs from the literature, each with its box and its best known value.

The g problems are those of CEC 2006. The others are the classics of structural design.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import pi, sin, sqrt

from cnrga_cli.arrays import Floats
from experiments.costly.problem import Function, Outcome, Problem

DESIGNS: dict[str, Problem] = {}


def _design(low: Any, high: Any, best: float, step: Any = 0) -> Callable[[Function], Function]:
    def register(fun: Function) -> Function:
        lows, highs, steps = np.array(np.broadcast_arrays(low, high, step), float)
        DESIGNS[fun.__name__] = Problem(fun, lows, highs, steps, best, abs(best) * np.logspace(0, -6, 31))
        return fun

    return register


@_design([0.05, 0.25, 2], [2, 1.3, 15], 0.01266523279)
def spring(x: Floats) -> Outcome:
    d, coil, n = x
    shear = (4 * coil**2 - d * coil) / (12566 * (coil * d**3 - d**4) + 1e-300) + 1 / (5108 * d**2) - 1
    return (n + 2) * coil * d**2, [
        1 - coil**3 * n / (71785 * d**4),
        shear,
        1 - 140.45 * d / (coil**2 * n),
        (d + coil) / 1.5 - 1,
    ]


@_design([0.0625, 0.0625, 10, 10], [6.1875, 6.1875, 200, 200], 6059.714335, [0.0625, 0.0625, 0, 0])
def vessel(x: Floats) -> Outcome:
    s, h, r, n = x
    cost = 0.6224 * s * r * n + 1.7781 * h * r**2 + 3.1661 * s**2 * n + 19.84 * s**2 * r
    return cost, [0.0193 * r - s, 0.00954 * r - h, 1 - (pi * r**2 * n + 4 / 3 * pi * r**3) / 1296000]


@_design([2.6, 0.7, 17, 7.3, 7.3, 2.9, 5], [3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5], 2994.471066, [0, 0, 1, 0, 0, 0, 0])
def reducer(x: Floats) -> Outcome:
    b, m, z, l1, l2, d1, d2 = x
    mass = (
        0.7854 * b * m**2 * (3.3333 * z**2 + 14.9334 * z - 43.0934)
        - 1.508 * b * (d1**2 + d2**2)
        + 7.4777 * (d1**3 + d2**3)
        + 0.7854 * (l1 * d1**2 + l2 * d2**2)
    )
    ratios = [
        27 / (b * m**2 * z),
        397.5 / (b * m**2 * z**2),
        1.93 * l1**3 / (m * z * d1**4),
        1.93 * l2**3 / (m * z * d2**4),
        sqrt((745 * l1 / (m * z)) ** 2 + 16.9e6) / (110 * d1**3),
        sqrt((745 * l2 / (m * z)) ** 2 + 157.5e6) / (85 * d2**3),
        m * z / 40,
        5 * m / b,
        b / (12 * m),
        (1.5 * d1 + 1.9) / l1,
        (1.1 * d2 + 1.9) / l2,
    ]
    return mass, [r - 1 for r in ratios]


@_design(0.1, [2, 10, 10, 2], 1.724852309)
def welded_beam(x: Floats) -> Outcome:
    h, n, t, b = x
    direct, arm = 6000 / (sqrt(2) * h * n), sqrt(n**2 / 4 + ((h + t) / 2) ** 2)
    twist = 6000 * (14 + n / 2) * arm / (2 * sqrt(2) * h * n * (n**2 / 12 + ((h + t) / 2) ** 2))
    shear = sqrt(direct**2 + direct * twist * n / arm + twist**2)
    buckling = 4.013 * 30e6 * t * b**3 / 6 / 196 * (1 - t / 28 * sqrt(30 / 48))
    return 1.10471 * h**2 * n + 0.04811 * t * b * (14 + n), [
        shear / 13600 - 1,
        504000 / (b * t**2) / 30000 - 1,
        h - b,
        0.125 - h,
        2.1952 / (t**3 * b) / 0.25 - 1,
        1 - buckling / 6000,
    ]


@_design([1e-3, 1e-3], 1, 263.8958434)
def three_bars(x: Floats) -> Outcome:
    a, b = x
    area = sqrt(2) * a**2 + 2 * a * b
    return 100 * (2 * sqrt(2) * a + b), [(sqrt(2) * a + b) / area - 1, b / area - 1, 1 / (a + sqrt(2) * b) - 1]


@_design([0.01] * 5, 100, 1.339956361)
def cantilever(x: Floats) -> Outcome:
    return 0.0624 * x.sum(), [np.array([61, 37, 19, 7, 1]) @ x**-3.0 - 1]


@_design([0.1] * 10, 35, 5060.85366)
def ten_bars(x: Floats) -> Outcome:
    nodes = 360 * np.array([[2, 1], [2, 0], [1, 1], [1, 0], [0, 1], [0, 0]])
    bars = [(4, 2), (2, 0), (5, 3), (3, 1), (2, 3), (0, 1), (4, 3), (5, 2), (2, 1), (3, 0)]
    stretch, length = np.zeros((10, 6, 2)), np.array([np.hypot(*(nodes[j] - nodes[i])) for i, j in bars])
    for k, (i, j) in enumerate(bars):
        stretch[k, j], stretch[k, i] = (nodes[j] - nodes[i]) / length[k], (nodes[i] - nodes[j]) / length[k]
    stretch = stretch.reshape(10, 12)[:, :8]
    moved = np.linalg.solve(stretch.T * (1e4 * x / length) @ stretch, [0, 0, 0, -100, 0, 0, 0, -100.0])
    return 0.1 * x @ length, [*(abs(1e4 * stretch @ moved / length) / 25 - 1), *(abs(moved[1::2]) / 2 - 1)]


@_design(0, [1] * 9 + [100] * 3 + [1], -15)
def g01(x: Floats) -> Outcome:
    pairs, triples = [(0, 1), (0, 2), (1, 2)], range(3)
    return 5 * (x[:4] - x[:4] ** 2).sum() - x[4:].sum(), [
        *(2 * x[i] + 2 * x[j] + x[9 + i] + x[9 + j] - 10 for i, j in pairs),
        *(x[9 + i] - 8 * x[i] for i in triples),
        *(x[9 + i] - 2 * x[3 + 2 * i] - x[4 + 2 * i] for i in triples),
    ]


@_design([78, 33, 27, 27, 27], [102, 45, 45, 45, 45], -30665.53867)
def g04(x: Floats) -> Outcome:
    a, b, c, d, e = x
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    return 5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141, [
        u - 92,
        -u,
        v - 110,
        90 - v,
        w - 25,
        20 - w,
    ]


@_design([13, 0], 100, -6961.813876)
def g06(x: Floats) -> Outcome:
    a, b = x
    return (a - 10) ** 3 + (b - 20) ** 3, [100 - (a - 5) ** 2 - (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2 - 82.81]


@_design([-10] * 10, 10, 24.30620907)
def g07(x: Floats) -> Outcome:
    a, b, c, d, e, f, g, h, i, j = x
    value = (
        a**2
        + b**2
        + a * b
        - 14 * a
        - 16 * b
        + (c - 10) ** 2
        + 4 * (d - 5) ** 2
        + (e - 3) ** 2
        + 2 * (f - 1) ** 2
        + 5 * g**2
        + 7 * (h - 11) ** 2
        + 2 * (i - 10) ** 2
        + (j - 7) ** 2
        + 45
    )
    return value, [
        4 * a + 5 * b - 3 * g + 9 * h - 105,
        10 * a - 8 * b - 17 * g + 2 * h,
        2 * b - 8 * a + 5 * i - 2 * j - 12,
        3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c**2 - 7 * d - 120,
        5 * a**2 + 8 * b + (c - 6) ** 2 - 2 * d - 40,
        a**2 + 2 * (b - 2) ** 2 - 2 * a * b + 14 * e - 6 * f,
        0.5 * (a - 8) ** 2 + 2 * (b - 4) ** 2 + 3 * e**2 - f - 30,
        6 * b - 3 * a + 12 * (i - 8) ** 2 - 7 * j,
    ]


@_design([1e-5, 1e-5], 10, -0.09582504142)
def g08(x: Floats) -> Outcome:
    a, b = x
    return -(sin(2 * pi * a) ** 3) * sin(2 * pi * b) / (a**3 * (a + b)), [a**2 - b + 1, 1 - a + (b - 4) ** 2]


@_design([-10] * 7, 10, 680.6300574)
def g09(x: Floats) -> Outcome:
    a, b, c, d, e, f, g = x
    value = (
        (a - 10) ** 2
        + 5 * (b - 12) ** 2
        + c**4
        + 3 * (d - 11) ** 2
        + 10 * e**6
        + 7 * f**2
        + g**4
        - 4 * f * g
        - 10 * f
        - 8 * g
    )
    return value, [
        2 * a**2 + 3 * b**4 + c + 4 * d**2 + 5 * e - 127,
        7 * a + 3 * b + 10 * c**2 + d - e - 282,
        23 * a + b**2 + 6 * f**2 - 8 * g - 196,
        4 * a**2 + b**2 - 3 * a * b + 2 * c**2 + 5 * f - 11 * g,
    ]


@_design([100, 1000, 1000] + [10] * 5, [10000] * 3 + [1000] * 5, 7049.248021)
def g10(x: Floats) -> Outcome:
    a, b, c, d, e, f, g, h = x
    return a + b + c, [
        0.0025 * (d + f) - 1,
        0.0025 * (e + g - d) - 1,
        0.01 * (h - e) - 1,
        833.33252 * d - a * f + 100 * a - 83333.333,
        1250 * (e - d) + b * (d - g),
        1250000 - c * h + c * e - 2500 * e,
    ]


@_design([-10] * 8 + [0], [10] * 8 + [20], -0.8660254038)
def g18(x: Floats) -> Outcome:
    a, b, c, d, e, f, g, h, i = x
    spans = [
        (c, d),
        (i, 0),
        (e, f),
        (a, b - i),
        (a - e, b - f),
        (a - g, b - h),
        (c - e, d - f),
        (c - g, d - h),
        (g, h - i),
    ]
    areas = [a * d - b * c, c * i, -e * i, e * h - f * g]
    return -0.5 * sum(areas), [*(p**2 + q**2 - 1 for p, q in spans), *(-area for area in areas)]


@_design(0, [3, 4], -5.508013272)
def g24(x: Floats) -> Outcome:
    a, b = x
    return -a - b, [b - 2 * a**4 + 8 * a**3 - 8 * a**2 - 2, b - 4 * a**4 + 32 * a**3 - 88 * a**2 + 96 * a - 36]
