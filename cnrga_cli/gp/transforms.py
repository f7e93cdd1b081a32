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
#: With several objectives, no knee lies below this share of the upper quartile of the gaps above the least value.
LEAST_KNEE = 0.1
#: 0 stands for the logarithm.
POWERS = (0, 0.25, 0.5)
#: The logarithm of an excess has its pole at these multiples of the furthest excess on that side.
POLE_DISTANCES = (1.05, 1.5, 4)
#: Smaller sizes count as 0.
TINY = 1e-150
#: The inverse of a larger logarithm is taken as that of this one, which keeps it finite.
LARGEST_LOGARITHM = 100.0


class Inverse(NamedTuple):
    """The way back from an objective's transformed values: offset + factor × unpowered(unit × value)."""

    power: float = 1.0
    unit: float = 1.0
    factor: float = 1.0
    offset: float = 0.0

    def __call__(self, values: Floats) -> Floats:
        values = self.unit * values
        if self.power == 0:
            values = np.exp(np.minimum(values, LARGEST_LOGARITHM))
        elif self.power != 1:
            values = np.maximum(self.power * values, 0) ** (1 / self.power)
        return self.offset + self.factor * values

    def slope(self, value: float) -> float:
        value = self.unit * value
        if self.power == 0:
            return self.factor * self.unit * float(np.exp(min(value, LARGEST_LOGARITHM)))
        return self.factor * self.unit * float(max(self.power * value, 0) ** (1 / self.power - 1))

    def between(self, size: float, unit: float) -> "Inverse":
        """Return the inverse for values that were divided by `size` before the transform, and by `unit` after it."""
        return Inverse(self.power, unit * self.unit, size * self.factor, size * self.offset)


class Transformed(NamedTuple):
    #: Shape (n,).
    values: Floats
    #: The sum of the logarithms of the transform's slopes at the values. It makes likelihoods comparable.
    log_jacobian: float
    #: An excess has none, since only its sign matters.
    inverse: Inverse | None = None


def identity(values: Floats) -> Iterator[Transformed]:
    yield Transformed(values, 0.0)


def of_objective(values: Floats, least_knee: float = 0.0) -> Iterator[Transformed]:
    """Yield the values as they are, and their roots and logarithms.

    A logarithm tames many sizes, and makes a product a sum.
    """
    lowest = values.min()
    gaps = values - lowest
    yield Transformed(gaps, 0.0, Inverse(offset=lowest))
    knees = _quantiles(gaps, OBJECTIVE_KNEES)
    if lowest > 0:
        knees.append(lowest)  # This one gives the powers of the values themselves.
    for knee in (knee for knee in knees if knee >= least_knee):
        logarithms = np.log(knee + gaps)
        for power in POWERS:
            transformed = np.exp(power * logarithms) / power if power else logarithms
            yield Transformed(transformed, (power - 1) * logarithms.sum(), Inverse(power, offset=lowest - knee))


def of_one_of_several(values: Floats) -> Iterator[Transformed]:
    """Yield the transforms of `of_objective`, but none with a small knee.

    Many designs at a front's end may share the least value. A knee at their round-off would be the most likely by
    far, and would hide the rest of the front.
    """
    return of_objective(values, least_knee=LEAST_KNEE * np.quantile(values - values.min(), 0.75))


def of_excess(values: Floats) -> Iterator[Transformed]:
    """Yield transforms that keep the sign: none, asinh, and the logarithm of the ratio of an output to its limit."""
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
