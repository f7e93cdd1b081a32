"""The transforms of an output among which the likelihood chooses."""

from collections.abc import Iterator

import numpy as np

from cnrga_cli.arrays import Floats

#: The transformed outputs, and the sum of the logarithms of the transform's slopes there.
Transformed = tuple[Floats, float]
#: The quantiles of a value's and of a constraint's sizes, below which a transform is nearly straight.
_VALUE_KNEES, _CONSTRAINT_KNEES = (0.3, 0.7), (0.15, 0.5)
#: 0 stands for the logarithm.
_POWERS = (0, 0.25, 0.5)


def of_value(values: Floats) -> Iterator[Transformed]:
    """None; a root; or a logarithm, which tames values of many sizes and makes a product a sum."""
    lowest, gaps = values.min(), values - values.min()
    yield gaps, 0.0
    for scale in (*_usual_sizes(gaps, _VALUE_KNEES), *([lowest] if lowest > 0 else [])):
        for power in _POWERS:
            logs = np.log(scale + gaps)
            yield (np.exp(power * logs) / power if power else logs), (power - 1) * logs.sum()


def of_constraint(values: Floats) -> Iterator[Transformed]:
    """All keep the sign. Beside none and asinh, there is the logarithm of a ratio that a limit was taken from."""
    yield values, 0.0
    for scale in _usual_sizes(abs(values), _CONSTRAINT_KNEES):
        yield np.arcsinh(values / scale), -np.log(np.hypot(scale, values)).sum()
    for sign in (1, -1):
        if (depth := -(sign * values).min()) > 0:
            for scale in (1.05 * depth, 1.5 * depth, 4 * depth):
                yield sign * np.log1p(sign * values / scale), -np.log(scale + sign * values).sum()


def _usual_sizes(sizes: Floats, shares: tuple[float, float]) -> Floats:
    ordered = np.sort(sizes[sizes > 1e-150])
    return ordered[[int(share * len(ordered)) for share in shares]] if len(ordered) else ordered
