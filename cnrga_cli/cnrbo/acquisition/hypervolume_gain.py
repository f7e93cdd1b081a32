"""The criterion for several objectives: the hypervolume that a design would add to the front (Emmerich et al., 2006).

There are k objectives. Here they are *scaled*, so that the front's ideal point is 0 and its nadir point about 1.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.acquisition.criterion import Criterion
from cnrga_cli.gp.transforms import Inverse

#: An expectation over a standard normal distribution is taken at these nodes, with these weights (Gauss-Hermite).
NODES, WEIGHTS = hermegauss(5)
WEIGHTS = WEIGHTS / WEIGHTS.sum()
#: Any overshoot is believed if it holds by this many standard deviations.
SURE_KAPPA = 2.0
#: No scaled objective is larger, so that volumes stay finite.
LARGEST = 1e50


class HypervolumeGain(Criterion):
    """The criterion of added hypervolume.

    Its cost is minus the k-th root of the gain, or without a gain the distance to one.
    """

    def __init__(
        self,
        inverses: Sequence[Inverse],
        ideal: Floats,
        span: Floats,
        front: Floats,
        reference: float,
        overshoot: float,
        doubt: float = 0.0,
    ) -> None:
        """Take the `front` and the `reference` point in scaled units. The `inverses` turn the models' units into costs.

        A prediction counts as at most `overshoot` beyond the ideal point. Models often promise more in the box's
        corners, where an objective has in truth reached its floor. `doubt` multiplies their standard deviations.
        """
        self.objectives = len(inverses)
        self._inverses = inverses
        self._ideal = ideal
        self._span = span
        self._overshoot = overshoot
        self._doubt = doubt
        self._lower, self._upper = undominated_boxes(front, np.full(self.objectives, reference))

    def _scaled(self, objectives: Floats) -> Floats:
        """Convert objectives of shape (..., k) from the models' units to scaled costs."""
        costs = np.stack([inverse(objectives[..., place]) for place, inverse in enumerate(self._inverses)], axis=-1)
        return np.clip((costs - self._ideal) / self._span, -LARGEST, LARGEST)

    def _sides(self, scaled: Floats) -> Floats:
        """Return the sides of the part of each box that a point dominates, shape (..., boxes, k).

        A negative side means none.
        """
        return self._upper - np.maximum(self._lower, scaled[..., None, :])

    def _cost_of(self, sides: Floats) -> Floats:
        gains = np.maximum(sides, 0).prod(axis=-1).sum(axis=-1)
        return np.where(gains > 0, -(gains ** (1 / self.objectives)), -sides.min(axis=-1).max(axis=-1))

    def costs(self, objectives: Floats) -> Floats:
        return self._cost_of(self._sides(np.maximum(self._scaled(objectives), -self._overshoot)))

    def expected_costs(self, objectives: Floats, deviations: Floats) -> Floats:
        """Return the costs of the expected gains.

        The models are independent, so a box's expected volume is the product of its expected sides.
        """
        floor = np.minimum(self._scaled(objectives + SURE_KAPPA * deviations), -self._overshoot)

        def sides_at(kappa: float) -> Floats:
            return self._sides(np.maximum(self._scaled(objectives + kappa * deviations), floor))

        at_means = self._cost_of(sides_at(0))
        if not self._doubt:
            return at_means
        sides = np.zeros((len(objectives), *self._upper.shape))
        for node, weight in zip(NODES, WEIGHTS, strict=True):
            sides += weight * np.maximum(sides_at(self._doubt * node), 0)
        expected = self._cost_of(sides)
        return np.where(expected < 0, expected, at_means)

    def gradient(self, objectives: Floats, gradients: Floats) -> Floats:
        scaled = np.maximum(self._scaled(objectives), -self._overshoot)
        sides = self._sides(scaled)
        volumes = np.maximum(sides, 0).prod(axis=1)
        if (gain := volumes.sum()) > 0:
            faces = np.where((scaled > self._lower) & (sides > 0), volumes[:, None] / sides, 0)
            by_scaled = faces.sum(axis=0) * gain ** (1 / self.objectives - 1) / self.objectives
        else:
            nearest = sides[sides.min(axis=1).argmax()]
            by_scaled = np.eye(self.objectives)[nearest.argmin()]
        slopes = [inverse.slope(objective) for inverse, objective in zip(self._inverses, objectives, strict=True)]
        return (by_scaled * slopes * (scaled > -self._overshoot) / self._span) @ gradients


def undominated_boxes(front: Floats, reference: Floats) -> tuple[Floats, Floats]:
    """Return the lower and upper corners of disjoint boxes that fill what no row dominates below the reference point.

    The upper corners are the *local upper bounds* of Klamroth et al. (2015, algorithm 5). Each is defined by k rows,
    and those give its lower corner (Lacour et al., 2017, eq. 2). Ranks stand in for the costs, which breaks ties.
    """
    front = front[(front < reference).all(axis=1)]
    count, size = front.shape
    order = front.argsort(axis=0, kind="stable")
    #: The cost at each rank. Rank `count` is the reference point's, and rank -1 is minus infinity.
    levels = np.vstack([np.take_along_axis(front, order, axis=0), reference, np.full(size, -np.inf)])
    is_own = np.eye(size, dtype=bool)
    #: Shape (bounds, k, k): row j of a bound is the point that defines its coordinate j.
    defining = np.where(is_own, count, -1)[None]
    for point in order.argsort(axis=0):
        is_cut = (defining[:, is_own] > point).all(axis=1)
        cut = defining[is_cut]
        bounds, coordinates = np.nonzero(point > np.where(is_own, -1, cut).max(axis=1))
        pieces = cut[bounds]
        pieces[np.arange(len(pieces)), coordinates] = point
        defining = np.concatenate([defining[~is_cut], pieces])
    lower = np.take_along_axis(levels, np.where(np.triu(~is_own), defining, -1).max(axis=1), axis=0)
    upper = np.take_along_axis(levels, defining[:, is_own], axis=0)
    has_volume = (upper > lower).all(axis=1)
    return lower[has_volume], upper[has_volume]
