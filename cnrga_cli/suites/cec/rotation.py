"""Multiplying eight points by a matrix."""

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled.jit import routine
from cnrga_cli.compiled.lanes import Vector, fma, splat


@routine
def rotate(matrix: Floats, v: Vector, out: Vector) -> None:
    """out = matrix · v. A matrix with no rows stands for the identity."""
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
