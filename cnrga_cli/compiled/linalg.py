"""Matrix arithmetic without BLAS or LAPACK, whose results depend on the processor. Here the order is fixed."""

import math

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled.jit import routine
from cnrga_cli.compiled.lanes import WIDTH, fma, load, splat, store


@routine
def multiply(left: Floats, right: Floats, out: Floats, kept: float) -> None:
    """out = kept · out + left · right. `left` may be a transposed view; with `kept` 0, `out` may be unset."""
    last = len(out) - 1
    for start in range(0, out.shape[1], WIDTH):
        # Four rows at a time keep the multipliers busy. Past the end, the last row is computed again.
        for i in range(0, len(out), 4):
            j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
            a = b = c = d = splat(0.0)
            if kept != 0.0:
                a, b = kept * load(out[i], start), kept * load(out[j], start)
                c, d = kept * load(out[k], start), kept * load(out[m], start)
            for inner in range(len(right)):
                row = load(right[inner], start)
                a, b = fma(left[i, inner], row, a), fma(left[j, inner], row, b)
                c, d = fma(left[k, inner], row, c), fma(left[m, inner], row, d)
            store(out[i], start, a)
            store(out[j], start, b)
            store(out[k], start, c)
            store(out[m], start, d)


@routine
def cholesky(matrix: Floats, upper: Floats) -> bool:
    """Set `upper` so that upperᵀ · upper = matrix. False if the matrix is not positive definite.

    The part of `upper` below its diagonal must be zero, and stays so.
    """
    for i in range(len(matrix)):
        first = i - i % WIDTH
        for start in range(first, len(matrix), WIDTH):
            even, odd = load(matrix[i], start), splat(0.0)
            for k in range(0, i - 1, 2):
                even = fma(-upper[k, i], load(upper[k], start), even)
                odd = fma(-upper[k + 1, i], load(upper[k + 1], start), odd)
            if i % 2:
                even = fma(-upper[i - 1, i], load(upper[i - 1], start), even)
            store(upper[i], start, even + odd)
        if not 0.0 < upper[i, i] < math.inf:
            return False
        factor = 1.0 / math.sqrt(upper[i, i])
        for start in range(first, len(matrix), WIDTH):
            store(upper[i], start, factor * load(upper[i], start))
        for j in range(first, i):
            upper[i, j] = 0.0
    return True


@routine
def solve_left(upper: Floats, row: Floats) -> None:
    """Replace `row` by the z with z · upper = row."""
    for i in range(len(row)):
        z = row[i] / upper[i, i]
        for start in range(i - i % WIDTH, len(row), WIDTH):
            store(row, start, fma(-z, load(upper[i], start), load(row, start)))
        row[i] = z


@routine
def solve_right(upper: Floats, column: Floats) -> None:
    """Replace `column` by the z with upper · z = column."""
    for i in range(len(column) - 1, -1, -1):
        for j in range(i + 1, len(column)):
            column[i] -= upper[i, j] * column[j]
        column[i] /= upper[i, i]
