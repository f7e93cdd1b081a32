"""Which of the table's rows the local models see."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.core.bayes.table import Table

#: So many for each coordinate, or enough for a quadratic; but never more than the most.
_NEAR, MOST_MODELLED = 6, 140
#: A design is left out if a nearer one lies within this share of its distance. Else the crowd round an old optimum
#: would fill the models.
_CROWD = 0.05
#: So many of the newest always count, since a step that the models did not learn from would be taken again.
_FRESH = 4


def usual_count(n: int) -> int:
    return min(max(_NEAR * n + 4, (n + 1) * (n + 2) // 2 + n), MOST_MODELLED)


def neighbours(table: Table, centre: Floats, metric: Floats, longest_step: float) -> tuple[Integers, float]:
    """The rows, nearest first, and their usual distance from the centre."""
    count, offsets = usual_count(len(centre)), (table.points - centre) @ np.linalg.cholesky(metric)
    distances = np.linalg.norm(offsets, axis=1)
    near = distances.argsort()[: 3 * count]
    is_crowded = np.tril(squareform(pdist(offsets[near])) < _CROWD * distances[near, None], -1).any(axis=1)
    is_fresh = (table.ages >= table.added - _FRESH) & (distances <= 1.01 * longest_step)
    rows = np.append(np.flatnonzero(is_fresh), near[~is_crowded & ~is_fresh[near]])[:count]
    return rows[distances[rows].argsort()], max(float(np.median(distances[rows])), 1e-12)
