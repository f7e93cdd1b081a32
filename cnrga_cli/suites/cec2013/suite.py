"""The 28 functions: which bases make up each, and their data."""

from functools import cache
from importlib.resources import files

import numpy as np

from cnrga_cli.arrays import Floats, Records
from cnrga_cli.compiled.jit import typed_once
from cnrga_cli.compiled.lanes import VECTOR_TYPE, WIDTH, column, splat, store, vector
from cnrga_cli.compiled.pointers import address_of, call_for_lanes
from cnrga_cli.suites.benchmark import BenchmarkFunction, compiled_problem
from cnrga_cli.suites.cec.composition import blend, weight_of
from cnrga_cli.suites.cec2013 import formulas as f
from cnrga_cli.suites.cec2013.formulas import Frame
from cnrga_cli.suites.registry import SUITES

_COMPONENT = np.dtype([("base", "i8"), ("rotated", "?"), ("factor", "f8"), ("sigma", "f8")], align=True)

# fmt: off
_SINGLE = (
    f.sphere, f.elliptic, f.bent_cigar, f.discus, f.different_powers,           # f1 to f5
    f.rosenbrock, f.schaffer_f7, f.ackley, f.weierstrass, f.griewank,           # f6 to f10
    f.rastrigin, f.rastrigin, f.step_rastrigin, f.schwefel, f.schwefel,         # f11 to f15
    f.katsuura, f.lunacek, f.lunacek, f.griewank_rosenbrock, f.schaffer_f6,     # f16 to f20
)
#: Bases, λ and σ.
_COMPOSITIONS = {
    21: ((f.rosenbrock, f.different_powers, f.bent_cigar, f.discus, f.sphere), (1, 1e-6, 1e-26, 1e-6, 0.1),
         (10, 20, 30, 40, 50)),
    22: ((f.schwefel,) * 3, (1, 1, 1), (20, 20, 20)),
    23: ((f.schwefel,) * 3, (1, 1, 1), (20, 20, 20)),
    24: ((f.schwefel, f.rastrigin, f.weierstrass), (0.25, 1, 2.5), (20, 20, 20)),
    25: ((f.schwefel, f.rastrigin, f.weierstrass), (0.25, 1, 2.5), (10, 30, 50)),
    26: ((f.schwefel, f.rastrigin, f.elliptic, f.weierstrass, f.griewank), (0.25, 1, 1e-7, 2.5, 10), (10,) * 5),
    27: ((f.griewank, f.rastrigin, f.schwefel, f.weierstrass, f.sphere), (100, 10, 2.5, 25, 0.1), (10, 10, 10, 20, 20)),
    28: ((f.griewank_rosenbrock, f.schaffer_f7, f.schwefel, f.schaffer_f6, f.sphere), (2.5, 2.5e-3, 2.5, 5e-4, 0.1),
         (10, 20, 30, 40, 50)),
}
# fmt: on
_UNROTATED = (5, 11, 14, 17, 22)


def cec2013(function: int, dimension: int = 30) -> BenchmarkFunction:
    """Return function 1 to 28 of the CEC 2013 suite, on [-100, 100] in each of its dimensions.

    >>> problem = cec2013(11, dimension=30)
    >>> problem.optimum_value, problem.bounds.shape, problem(np.zeros((5, 30))).shape
    (-400.0, (30, 2), (5,))
    """
    function, dimension = SUITES["cec2013"].checked(function, dimension)
    bases, factors, sigmas = _COMPOSITIONS.get(function) or ((_SINGLE[function - 1],), (1,), (1,))
    row, matrix = np.empty(1), np.empty((1, 1))
    example = Frame(dimension, row, matrix, matrix, row, row, row, row)
    addresses = [address_of(base, VECTOR_TYPE, example) for base in bases]
    rows = [(base, function not in _UNROTATED, *rest) for base, *rest in zip(addresses, factors, sigmas, strict=True)]
    tables = np.array(rows, dtype=_COMPONENT), *_data(dimension)
    return compiled_problem("cec2013", function, dimension, evaluate_batch, tables)


@cache
def _data(dimension: int) -> tuple[Floats, Floats, Floats]:
    """Return the organisers' shifts and rotations, and the tables of a Frame."""
    with files(__package__).joinpath("data.npz").open("rb") as file, np.load(file) as data:
        # The organisers' code reads its shift file as one flat list, not by rows.
        shifts = data["shift_data"][: 10 * dimension].reshape(10, dimension)
        rotations = data[f"M_D{dimension}"].reshape(10, dimension, dimension)
    ramp = [i / (dimension - 1) for i in range(dimension)]
    tables = [(r, 10 ** (r / 2), 100 ** (r / 2), 10 ** (6 * r)) for r in ramp]
    return shifts, rotations, np.array(tables).T.copy()


@typed_once
def evaluate_batch(
    components: Records, shifts: Floats, rotations: Floats, tables: Floats, optimum: float, points: Floats, out: Floats
) -> None:
    size = points.shape[1]
    x, y = vector(), vector()
    for start in range(0, len(points), WIDTH):
        for i in range(size):
            x[i] = column(points, start, i)
        weighted = weights = plain = splat(0.0)
        for k in range(len(components)):
            component = components[k]
            rows = size if component.rotated else 0
            a, b = rotations[k][:rows], rotations[k + 1][:rows]
            frame = Frame(size, shifts[k], a, b, tables[0], tables[1], tables[2], tables[3])
            for i in range(size):
                y[i] = x[i] - frame.shift[i]
            weight = weight_of(y, size, component.sigma) if len(components) > 1 else splat(1.0)
            value = component.factor * call_for_lanes(component.base, (y, frame)) + 100.0 * k
            weighted += weight * value
            weights += weight
            plain += value
        store(out, start, blend(weighted, weights, plain, len(components)) + optimum)
