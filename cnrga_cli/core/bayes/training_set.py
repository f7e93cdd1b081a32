"""The evaluations as a model takes them: the rows near a design, and pooled into means if they are too many."""

import heapq

import numpy as np
from scipy.spatial.distance import pdist, squareform

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.core.bayes.gaussian_process import Inputs, log_warp
from cnrga_cli.core.bayes.history import History

#: A model has at most so many rows, since the time to fit it grows with their cube.
MOST_ROWS = 140
#: A local model has so many rows for each coordinate, or enough for a quadratic.
ROWS_A_COORDINATE = 6
#: They are chosen among so many times as many of the nearest.
CANDIDATES_A_ROW = 3
#: A row is left out if a nearer one lies within this share of its distance from the centre. Else the crowd round an
#: old optimum would fill the models.
CROWDING = 0.05
#: So many of the newest rows always count, since a step that the models did not learn from would be taken again.
FRESH_ROWS = 4
SMALLEST_SCALE = 1e-12


def local_model_size(size: int) -> int:
    """How many rows a local model of so many coordinates has."""
    for_a_quadratic = (size + 1) * (size + 2) // 2 + size
    return min(max(ROWS_A_COORDINATE * size + 4, for_a_quadratic), MOST_ROWS)


def neighbours(
    history: History, centre: Floats, metric: Floats, longest_step: float, keeps_choices: bool = False
) -> tuple[Integers, float]:
    """The rows for a local model, nearest first; and their median distance from the centre.

    For a step that `keeps_choices` they need only show the ordered variables. More would bring in other choices, and
    blur the model.
    """
    count = local_model_size(history.cube.ordered if keeps_choices else len(centre))
    offsets = (history.points - centre) @ np.linalg.cholesky(metric)
    distances = np.linalg.norm(offsets, axis=1)
    nearest = history.regarded(distances.argsort())[: CANDIDATES_A_ROW * count]
    are_close = squareform(pdist(offsets[nearest])) < CROWDING * distances[nearest, None]
    is_crowded = np.tril(are_close, -1).any(axis=1)
    is_fresh = (history.arrivals >= history.added - FRESH_ROWS) & (distances <= 1.01 * longest_step)
    rows = np.append(history.regarded(np.flatnonzero(is_fresh)), nearest[~is_crowded & ~is_fresh[nearest]])[:count]
    return rows[distances[rows].argsort()], max(float(np.median(distances[rows])), SMALLEST_SCALE)


class TrainingSet:
    """Some points, ready for a model of any of their outputs."""

    def __init__(self, points: Floats, centre: Floats, scale: float, zeros: Floats, most_rows: int = MOST_ROWS) -> None:
        """`zeros` are the `Cube`'s."""
        self.offsets = (points - centre) / scale
        curvature = scale / (centre + zeros)
        curvatures = [np.zeros(len(centre))]
        if curvature.any():
            curvatures.append(curvature)
        self.forms = [Inputs(log_warp(self.offsets, each), each) for each in curvatures]
        self._clusters = _clusters(self.offsets, most_rows) if self.offsets.size and len(points) > most_rows else None

    def of(self, output: Floats) -> tuple[list[Inputs], Floats]:
        """The forms of the inputs, and the output's values, wherever it is not NaN."""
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
    """Shape (count, n), with 1 for a cluster's members. The most scattered is cut in two until there are enough.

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
