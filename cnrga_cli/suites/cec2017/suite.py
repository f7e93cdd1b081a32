"""The 29 functions, from their recipes and the organisers' data."""

import math
from importlib.resources import files

import numpy as np

from cnrga_cli.arrays import Floats, Records
from cnrga_cli.compiled.jit import typed_once
from cnrga_cli.compiled.lanes import VECTOR_TYPE, WIDTH, column, splat, store, vector
from cnrga_cli.compiled.pointers import address_of, call_for_lanes
from cnrga_cli.suites.benchmark import BenchmarkFunction, compiled_problem
from cnrga_cli.suites.cec import basics
from cnrga_cli.suites.cec.composition import blend, weight_of
from cnrga_cli.suites.cec.rotation import rotate
from cnrga_cli.suites.cec2017.recipes import RECIPES, ROTATED_INSIDE, SCALES, UNROTATED, Hybrid
from cnrga_cli.suites.registry import SUITES

_COMPONENT = np.dtype(
    [("first", "i8"), ("stop", "i8"), ("rotated", "?"), ("factor", "f8"), ("sigma", "f8")], align=True
)
_PART = np.dtype([("formula", "i8"), ("start", "i8"), ("size", "i8"), ("scale", "f8"), ("extras", "i8")])
#: Examples of what two of the formulas take after z and its size.
_EXTRAS = {basics.ellipsoid: (np.empty(1),), basics.lunacek: (np.empty(1), np.empty((1, 1)))}


def cec2017(function: int, dimension: int = 30) -> BenchmarkFunction:
    """Return function 1, or 3 to 30, of the CEC 2017 suite, on [-100, 100] in 10, 30, 50 or 100 dimensions.

    >>> problem = cec2017(11, dimension=30)
    >>> problem.optimum_value, problem.bounds.shape, problem(np.zeros((5, 30))).shape
    (1100.0, (30, 2), (5,))
    """
    function, dimension = SUITES["cec2017"].checked(function, dimension)
    components, parts = [], list[tuple[int, int, int, float, int]]()
    for component in RECIPES[function]:
        first, rotated = len(parts), function not in (UNROTATED, ROTATED_INSIDE)
        parts += _groups(component.parts, dimension)
        components.append((first, len(parts), rotated, component.factor, component.sigma))
    ellipses = np.ones((len(parts), dimension))
    for row, (_, _, size, *_) in enumerate(parts):
        ellipses[row, :size] = [10 ** (6 * i / max(size - 1, 1)) for i in range(size)]
    with files(__package__).joinpath("data.npz").open("rb") as file, np.load(file) as data:
        shifts = data[f"shift_{function}"][:, :dimension].copy()
        # The rows of a hybrid's matrices are packed in the order of its permutation.
        matrices = np.empty((1, 0, dimension)) if function == UNROTATED else data[f"M_{function}_D{dimension}"]
    tables = np.array(components, _COMPONENT), np.array(parts, _PART), shifts, matrices, ellipses
    return compiled_problem("cec2017", function, dimension, evaluate_batch, tables)


def _groups(hybrid: Hybrid, dimension: int) -> list[tuple[int, int, int, float, int]]:
    groups, start = [], 0
    for number, (formula, share) in enumerate(hybrid, 1):
        size = dimension - start if number == len(hybrid) else math.ceil(share * dimension)
        # In the organisers' code Schaffer's F7 reads the first variables, whichever its group is.
        first, extras = 0 if formula is basics.schaffer_f7 else start, _EXTRAS.get(formula, ())
        address = address_of(formula, VECTOR_TYPE, size, *extras)
        groups.append((address, first, size, SCALES.get(formula, 1.0), len(extras)))
        start += size
    return groups


@typed_once
def evaluate_batch(
    components: Records,
    parts: Records,
    shifts: Floats,
    matrices: Floats,
    ellipses: Floats,
    optimum: float,
    points: Floats,
    out: Floats,
) -> None:
    size = points.shape[1]
    x, y, z = vector(), vector(), vector()
    for start in range(0, len(points), WIDTH):
        for i in range(size):
            x[i] = column(points, start, i)
        weighted = weights = plain = splat(0.0)
        for k in range(len(components)):
            component, shift = components[k], shifts[k]
            rows = matrices.shape[1] if component.rotated else 0
            for i in range(size):
                z[i] = x[i] - shift[i]
            weight = weight_of(z, size, component.sigma) if len(components) > 1 else splat(1.0)
            rotate(matrices[k][:rows], z, y)
            total = splat(0.0)
            for place in range(component.first, component.stop):
                part = parts[place]
                for i in range(part.size):
                    z[i] = part.scale * y[part.start + i]
                if part.extras == 0:
                    total += call_for_lanes(part.formula, (z, part.size))
                elif part.extras == 1:
                    total += call_for_lanes(part.formula, (z, part.size, ellipses[place]))
                else:
                    total += call_for_lanes(part.formula, (z, part.size, shift, matrices[k][rows:]))
            value = component.factor * total + 100.0 * k
            weighted += weight * value
            weights += weight
            plain += value
        store(out, start, blend(weighted, weights, plain, len(components)) + optimum)
