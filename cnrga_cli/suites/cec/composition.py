"""How a composition function weighs its components."""

from cnrga_cli.compiled.jit import inline
from cnrga_cli.compiled.lanes import Lanes, Vector, sqrt, where
from cnrga_cli.compiled.vecmath import exp
from cnrga_cli.suites.cec.basics import sum_of_squares


@inline
def weight_of(y: Vector, size: int, sigma: float) -> Lanes:
    """Return a component's weight at y = x - shift."""
    distance = sum_of_squares(y, 0, size)
    weight = where(distance == 0.0, 1e99, exp(-distance / (2.0 * size * sigma**2)) / sqrt(distance))
    # Far outside the box the weights are subnormal. Scaling them, which is exact, saves the product's digits.
    return weight * 2.0**100


@inline
def blend(weighted: Lanes, weights: Lanes, plain: Lanes, count: int) -> Lanes:
    """Combine the components, from the sums of their weighted values, their weights and their values."""
    return where(weights == 0.0, plain / count, weighted / weights)
