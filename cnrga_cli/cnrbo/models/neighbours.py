"""Choosing the evaluations that a local model is fitted to."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.cnrbo.history import History
from cnrga_cli.gp.training_set import SMALLEST_SCALE, local_model_size

#: They are chosen among this many times as many of the nearest.
CANDIDATES_A_ROW = 3
#: A row is left out if a nearer one lies within this share of its distance from the centre. Else the crowd round an
#: old optimum would fill the models.
CROWDING = 0.05
#: This many of the newest rows always count, since a step that the models did not learn from would be taken again.
FRESH_ROWS = 4


def neighbours(
    history: History, centre: Floats, metric: Floats, longest_step: float, keeps_choices: bool = False
) -> tuple[Integers, float]:
    """Return the rows for a local model, nearest first, and their median distance from the centre.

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
