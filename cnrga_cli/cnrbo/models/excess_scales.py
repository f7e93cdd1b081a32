"""The scales on which a piece of a kinked excess may be modelled.

An excess is mostly a ratio less 1, such as stress over its limit, or 1 less a ratio. If that ratio is a power law of
positive variables, its logarithm is a plane in theirs.
"""

from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats

#: The excess itself; log(1 + excess); and -log(1 - excess). All keep its sign.
PLAIN = 0
RATIO_LESS_ONE = 1
ONE_LESS_RATIO = -1
#: It stands in for a ratio that has no logarithm.
SMALLEST_RATIO = 1e-15
SMALLEST_LENGTH = 1e-12


class Scaled(NamedTuple):
    """An excess on one scale, in the rows of a local model."""

    #: Shape (n,).
    values: Floats
    #: Shape (n,): the logarithm of the scale's slope, which makes likelihoods comparable. It is -inf in a row whose
    #: excess is higher than any that the scale can take.
    log_slopes: Floats
    #: The usual slope from the centre to a row, which is the guess for each piece's.
    slope: float


def on_each_scale(excesses: Floats, offsets: Floats) -> dict[int, Scaled]:
    """Return the excesses on each scale that a piece could have. The first row is the centre."""
    scales = [PLAIN]
    if excesses.min() > -1:
        scales.append(RATIO_LESS_ONE)
    if excesses[0] < 1:
        scales.append(ONE_LESS_RATIO)
    return {scale: _scaled(excesses, scale, offsets) for scale in scales}


def _scaled(excesses: Floats, scale: int, offsets: Floats) -> Scaled:
    logarithms = np.log1p(np.maximum(scale * excesses, SMALLEST_RATIO - 1))
    values = (excesses if scale == PLAIN else scale * logarithms) / abs(excesses).max()
    slopes = abs(values - values[0])[1:] / (np.linalg.norm(offsets[1:], axis=1) + SMALLEST_LENGTH)
    usual_slope = float(np.median(slopes)) * np.sqrt(offsets.shape[1]) / 2 + SMALLEST_LENGTH
    return Scaled(values, np.where(scale * excesses > -1, -logarithms, -np.inf), usual_slope)
