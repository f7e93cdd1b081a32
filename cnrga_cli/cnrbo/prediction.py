"""What an experiment will give, for the person who is about to make it."""

from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.gp.regression import fit_sample
from cnrga_cli.problem.unit_cube import UnitCube

#: A model needs ROWS_A_COORDINATE results for each coordinate, and SPARE_ROWS more.
ROWS_A_COORDINATE = 2
SPARE_ROWS = 6
#: It must explain this share of the variance of results that it has not seen.
LEAST_EXPLAINED = 0.5
#: The uncertainty is this many standard deviations.
DEVIATIONS = 2.0


class Prediction(NamedTuple):
    #: Shape (q,) each.
    means: Floats
    uncertainties: Floats


def predict(cube: UnitCube, designs: Floats, values: Floats, wanted: Floats) -> Prediction | None:
    """Predict one output at the `wanted` designs. Return None while no model predicts the known results well enough."""
    is_known = np.isfinite(values)
    if is_known.sum() < ROWS_A_COORDINATE * cube.size + SPARE_ROWS:
        return None
    model = fit_sample(cube.zeros, np.array([*map(cube.point, designs[is_known])]), values[is_known])
    if model is None or not model.explained >= LEAST_EXPLAINED:
        return None
    means, deviations = model.predict(np.array([*map(cube.point, wanted)]))
    # A model of few results is too sure of itself, so its usual miss is added to its own doubt.
    usual_miss = np.sqrt(np.mean(model.leave_one_out_errors**2))
    return Prediction(means, DEVIATIONS * np.hypot(deviations, usual_miss))
