"""Sobol' indices of one output, from a Gaussian process that is fitted to a sample of the box."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from cnrga_cli.arrays import Floats
from cnrga_cli.gp.regression import MOST_SAMPLE_ROWS, fit_sample
from cnrga_cli.gp.threads import quiet_and_serial
from cnrga_cli.problem.unit_cube import UnitCube

#: A model must explain this share of the variance of evaluations that it has not seen.
LEAST_EXPLAINED = 0.8
#: With fewer than ROWS_A_COORDINATE evaluations a coordinate, plus SPARE_ROWS, a model could pass that by chance.
ROWS_A_COORDINATE = 4
SPARE_ROWS = 10
#: If a larger share of the evaluations has no value, a model would have to guess at part of the box.
MOST_MISSING = 0.05
#: Of Saltelli's sample of the model. The indices are then exact to about 0.01.
BASE_POINTS = 4096
#: This many points are predicted at once.
CHUNK = 4096


class Indices(NamedTuple):
    #: Shape (free variables,) each, in the order of the variables.
    first_order: Floats
    total: Floats
    #: The share of the variance that the model explains, by leaving out one evaluation at a time.
    explained: float


class NoIndicesError(Exception):
    """Raised if no indices can be given. Its message completes "..., because"."""


def sobol_indices(cube: UnitCube, points: Floats, values: Floats) -> Indices:
    """Estimate Sobol' indices from a model of the sample. Raises NoIndicesError."""
    is_known = np.isfinite(values)
    if 1 - is_known.mean() > MOST_MISSING:
        raise NoIndicesError(f"{1 - is_known.mean():.0%} of its evaluations have no finite value")
    points = points[is_known][:MOST_SAMPLE_ROWS]
    values = values[is_known][:MOST_SAMPLE_ROWS]
    if len(values) < (needed := ROWS_A_COORDINATE * cube.size + SPARE_ROWS):
        raise NoIndicesError(f"it takes at least {needed} evaluations")
    if values.min() == values.max():
        raise NoIndicesError("it never changed")
    model = fit_sample(cube.zeros, points, values)
    explained = model.explained if model else 0.0
    if not (model and explained >= LEAST_EXPLAINED):
        raise NoIndicesError(f"its model explains only {max(explained, 0):.0%} of its variance")

    def standardised(shares: Floats) -> Floats:
        chunks = np.array_split(cube.points_at(shares.T), -(-shares.shape[1] // CHUNK))
        means = np.concatenate([model.predict(chunk)[0] for chunk in chunks])
        return (means - values[0]) / abs(values - values[0]).max()

    with quiet_and_serial():
        found = stats.sobol_indices(func=standardised, n=BASE_POINTS, dists=[stats.uniform()] * cube.free, rng=0)
    first_order, total = np.clip(np.reshape([found.first_order, found.total_order], (2, -1)), 0, 1)
    return Indices(first_order, total, explained)
