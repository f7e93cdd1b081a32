"""The designs that cNrBO evaluates before it has a model."""

import numpy as np
from scipy.spatial.distance import cdist

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.history import History

#: Under rules, the sample is chosen among this many designs that obey them, or twice its size if that is more.
CANDIDATES = 120


def initial_sample(history: History, count: int, rng: np.random.Generator) -> Floats:
    """Return `count` points: a Latin hypercube or, under rules, designs that are spread over all that the rules allow.

    Each of those is the candidate that brings the other candidates nearest to a chosen or known design, which is the
    greedy way to k-medoids. So the first few are well spread too.
    """
    cube = history.cube
    if not cube.ruled:
        return cube.latin_hypercube(count, rng)
    candidates = cube.sample_within_rules(max(CANDIDATES, 2 * count), rng)
    distances = cdist(candidates, candidates)
    known = np.vstack([history.points, *history.pending.values()])
    to_nearest = cdist(candidates, known).min(axis=1, initial=distances.max())
    chosen = []
    for _ in range(count):
        chosen.append(np.minimum(distances, to_nearest).sum(axis=1).argmin())
        to_nearest = np.minimum(to_nearest, distances[chosen[-1]])
    return candidates[chosen]
