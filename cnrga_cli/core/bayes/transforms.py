"""The transforms of an output among which the likelihood chooses, as in a warped Gaussian process.

See Snelson et al. (2003), and Box and Cox (1964) for the powers.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats

#: A transform is nearly straight below its *knee*. These quantiles of an output's sizes are tried as knees.
OBJECTIVE_KNEES = (0.3, 0.7)
EXCESS_KNEES = (0.15, 0.5)
#: 0 stands for the logarithm.
POWERS = (0, 0.25, 0.5)
#: The logarithm of an excess has its pole at these multiples of the furthest excess on that side.
POLE_DISTANCES = (1.05, 1.5, 4)
#: Smaller sizes count as 0.
TINY = 1e-150


class Transformed(NamedTuple):
    #: Shape (n,).
    values: Floats
    #: The sum of the logarithms of the transform's slopes at the values. It makes likelihoods comparable.
    log_jacobian: float


def identity(values: Floats) -> Iterator[Transformed]:
    yield Transformed(values, 0.0)


def of_objective(values: Floats) -> Iterator[Transformed]:
    """None; a root; or a logarithm, which tames values of many sizes and makes a product a sum."""
    lowest = values.min()
    gaps = values - lowest
    yield Transformed(gaps, 0.0)
    knees = _quantiles(gaps, OBJECTIVE_KNEES)
    if lowest > 0:
        knees.append(lowest)  # This one gives the powers of the values themselves.
    for knee in knees:
        logarithms = np.log(knee + gaps)
        for power in POWERS:
            transformed = np.exp(power * logarithms) / power if power else logarithms
            yield Transformed(transformed, (power - 1) * logarithms.sum())


def of_excess(values: Floats) -> Iterator[Transformed]:
    """All keep the sign. Beside none and asinh, there is the logarithm of the ratio of an output to its limit."""
    yield Transformed(values, 0.0)
    for knee in _quantiles(abs(values), EXCESS_KNEES):
        yield Transformed(np.arcsinh(values / knee), -np.log(np.hypot(knee, values)).sum())
    for sign in (1, -1):
        furthest = -(sign * values).min()
        for distance in POLE_DISTANCES if furthest > 0 else ():
            pole = distance * furthest
            yield Transformed(sign * np.log1p(sign * values / pole), -np.log(pole + sign * values).sum())


def _quantiles(sizes: Floats, shares: tuple[float, ...]) -> list[float]:
    ordered = np.sort(sizes[sizes > TINY])
    return [ordered[int(share * len(ordered))] for share in shares if len(ordered)]
