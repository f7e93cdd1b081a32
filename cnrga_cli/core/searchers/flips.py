"""cNrGA's move on a single point: redraw one gene. It solves problems whose variables act nearly independently."""

import math

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled.jit import typed_once
from cnrga_cli.compiled.scalars import exp
from cnrga_cli.compiled.stream import Stream, below_except, fill_box, fill_normal, normal_buffer, uniform
from cnrga_cli.compiled.vecmath import copy_row

_GOLDEN = (math.sqrt(5) - 1) / 2
#: A generation takes its genes from the whole range, from each gene's own step, or from a step of any size.
_SWEEP, _OWN_STEP, _ANY_STEP = range(3)
_CYCLE = (_SWEEP, _OWN_STEP, _SWEEP, _OWN_STEP, _SWEEP, _OWN_STEP, _SWEEP, _ANY_STEP)
#: Genes are tried this many at a time, which bounds the memory.
_MOST_AT_ONCE = 100


class Flips:
    """A search that changes another gene in each point of a generation.

    If several improve, their union is tried too.
    """

    spread, converged = math.inf, False

    def __init__(self, stream: Stream, cells: Floats, x: Floats, key: float, step: float = 0.1) -> None:
        n = len(x)
        self.x, self.best, self._stream, self._cells = x.copy(), key, stream, cells
        # Steps of the golden ratio fill each gene's range evenly, however many are taken.
        self._sweep, self._steps = np.empty((1, n)), np.full(n, step)
        fill_box(stream, np.zeros(n), np.ones(n), self._sweep)
        self._normals = normal_buffer(min(n, _MOST_AT_ONCE))
        self._round = self._first = 0
        self._union: Floats | None = None

    def ask(self) -> Floats:
        if self._union is not None:
            return self._union[None]
        points = np.empty((min(len(self.x) - self._first, _MOST_AT_ONCE), len(self.x)))
        kind = _CYCLE[self._round % len(_CYCLE)]
        _flip(self._stream, kind, self.x, self._first, self._sweep[0], self._steps, self._normals, points)
        _leave_cells(self._stream, self._cells, self.x, self._first, points)
        return points

    def tell(self, points: Floats, keys: Floats) -> None:
        if self._union is not None:
            self._union = None
        else:
            union, adapt = self.x.copy(), _CYCLE[self._round % len(_CYCLE)] == _OWN_STEP
            if _unite(self.best, self._first, points, keys, adapt, self._steps, union) > 1:
                self._union = union
            self._first = (self._first + len(keys)) % len(self.x)
            self._round += self._first == 0
        row = int(keys.argmin())
        key = keys.item(row)
        if key <= self.best:
            self.x, self.best = points[row].copy(), key


@typed_once
def _flip(
    stream: Stream, kind: int, x: Floats, first: int, sweep: Floats, steps: Floats, normals: Floats, out: Floats
) -> None:
    fill_normal(stream, normals)
    for row in range(len(out)):
        d = first + row
        if kind == _SWEEP:
            gene = sweep[d] = (sweep[d] + _GOLDEN) % 1.0
        else:
            # Any step is log-uniform, from 0.003 to 0.3.
            gene = x[d] + normals[row] * (steps[d] if kind == _OWN_STEP else 0.003 * exp(4.6 * uniform(stream)))
        copy_row(x, out[row])
        out[row, d] = min(max(gene, 0.0), 1.0)


@typed_once
def _leave_cells(stream: Stream, cells: Floats, x: Floats, first: int, out: Floats) -> None:
    """Make each changed gene on a grid move by at least one cell, and a choice become any other."""
    for row in range(len(out)):
        d = first + row
        count = int(abs(cells[d]))
        if count > 1:
            old, new = min(int(x[d] * count), count - 1), min(int(out[row, d] * count), count - 1)
            if cells[d] < 0:
                new = below_except(stream, count, old)
            elif new == old:
                new += 1 if old == 0 or (old < count - 1 and uniform(stream) < 0.5) else -1
            out[row, d] = (new + 0.5) / count


@typed_once
def _unite(best: float, first: int, points: Floats, keys: Floats, adapt: bool, steps: Floats, union: Floats) -> int:
    """Put every gene that improved into `union`. Returns how many did."""
    improved = 0
    for row in range(len(keys)):
        d, better = first + row, keys[row] < best
        if better:
            improved += 1
            if not adapt:
                steps[d] = max(steps[d], min(0.01, abs(points[row, d] - union[d])))
            union[d] = points[row, d]
        if adapt:
            steps[d] = min(max(steps[d] * (1.6 if better else 0.6), 1e-14), 0.3)
    return improved
