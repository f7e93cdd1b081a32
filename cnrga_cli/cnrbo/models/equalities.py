"""Limits whose two sides lie so close together that they are equalities.

No model is ever sure of such a limit, so a step only meets the mean of its model. `corrections` does the rest.
"""

from dataclasses import replace

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.gp.gaussian_process import GaussianProcess
from cnrga_cli.problem.outputs import Outputs

#: A limit counts as an equality while its width is below this share of its output's standard deviation.
NARROW = 0.01


def residuals(outputs: Outputs, place: int, excesses: Floats) -> Floats | None:
    """Convert a side's excesses to distances from the middle of its limit. Return None unless the limit is narrow."""
    side = outputs.sides[place]
    width = np.ptp([other.bound for other in outputs.sides if other.place == side.place])
    distances = excesses * side.scale + np.sign(side.scale) * width / 2
    known = distances[~np.isnan(distances)]
    return distances if len(known) and np.isfinite(known).all() and 0 < width < NARROW * known.std() else None


def both_sides(model: GaussianProcess) -> list[GaussianProcess]:
    """Turn the model of a residual into those of two limits, which hold together only where the residual is 0."""
    above = replace(model, is_equality=True)
    return [above, replace(above, mean=-model.mean, coefficients=-model.coefficients, values=-model.values)]
