"""The trust region: how far from the best design the local models are believed."""

import numpy as np

from cnrga_cli.arrays import Floats

#: A step that reaches this share of the radius is long, and one that stays below the second is short.
_LONG, _SHORT = 0.7, 0.05


class Region:
    """A box round the centre. It doubles after a long step that succeeds, and halves after several that fail."""

    def __init__(self, radius: float, variables: int) -> None:
        self.radius, self._patience, self._failures = radius, max(2, 0.6 * variables + 1), 0

    def half_widths(self, shape: Floats) -> Floats:
        """Those of the box round the ellipsoid that this metric makes of the radius."""
        return self.radius * np.sqrt(np.linalg.inv(shape).diagonal())

    def update(self, reach: float, improved: bool) -> None:
        if improved:
            self._failures, self.radius = 0, min(2 * self.radius if reach > _LONG else self.radius, 1.0)
            return
        self._failures += 1
        if self._failures >= self._patience or reach < _SHORT:
            self._failures, self.radius = 0, self.radius / 2
