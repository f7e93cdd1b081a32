"""The evaluations as a model takes them: the rows near a design, and pooled into means if they are too many."""

import heapq

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.gp.gaussian_process import Inputs, log_warp

#: A model has at most this many rows, since the time to fit it grows with their cube.
MOST_ROWS = 140
#: A local model has this many rows for each coordinate, or enough for a quadratic.
ROWS_A_COORDINATE = 6
SMALLEST_SCALE = 1e-12


def local_model_size(size: int) -> int:
    """Return how many rows a local model of `size` coordinates has."""
    for_a_quadratic = (size + 1) * (size + 2) // 2 + size
    return min(max(ROWS_A_COORDINATE * size + 4, for_a_quadratic), MOST_ROWS)


class TrainingSet:
    """Some points, ready for a model of any of their outputs."""

    def __init__(self, points: Floats, centre: Floats, scale: float, zeros: Floats, most_rows: int = MOST_ROWS) -> None:
        """Prepare the points as offsets from the centre. `zeros` are the `UnitCube`'s."""
        self.offsets = (points - centre) / scale
        curvature = scale / (centre + zeros)
        curvatures = [np.zeros(len(centre))]
        if curvature.any():
            curvatures.append(curvature)
        self.forms = [Inputs(log_warp(self.offsets, each), each) for each in curvatures]
        self._clusters = _clusters(self.offsets, most_rows) if self.offsets.size and len(points) > most_rows else None

    def of(self, output: Floats) -> tuple[list[Inputs], Floats]:
        """Return the forms of the inputs, and the output's values, wherever it is not NaN."""
        is_known = ~np.isnan(output)
        if self._clusters is None:
            return [Inputs(form.offsets[is_known], form.curvature) for form in self.forms], output[is_known]
        members = self._clusters[:, is_known]
        members = members[members.any(axis=1)]
        counts = members.sum(axis=1)
        averaging = members / counts[:, None]
        forms = [Inputs(averaging @ form.offsets[is_known], form.curvature, counts) for form in self.forms]
        return forms, averaging @ output[is_known]


def _clusters(offsets: Floats, count: int) -> Floats:
    """Split the most scattered cluster until there are `count`.

    Return their memberships as 0 or 1, with shape (count, n).

    Repeats of one design are parted last, and then show the noise.
    """

    def heap_entry(rows: Integers) -> tuple[float, int, int, Integers]:
        scatter = float((offsets[rows] - offsets[rows[0]]).var(axis=0).sum()) * len(rows)
        return -scatter, -len(rows), rows[0], rows

    heap = [heap_entry(np.arange(len(offsets)))]
    while len(heap) < count:
        *_, rows = heapq.heappop(heap)
        widest = offsets[rows, np.ptp(offsets[rows], axis=0).argmax()]
        width = np.ptp(widest)
        is_low = widest - widest.min() <= width / 2 if width else np.arange(len(rows)) % 2 == 0
        heapq.heappush(heap, heap_entry(rows[is_low]))
        heapq.heappush(heap, heap_entry(rows[~is_low]))
    members = np.zeros((len(heap), len(offsets)))
    for cluster, (*_, rows) in enumerate(heap):
        members[cluster, rows] = 1
    return members
