"""How far a local search may step. The rules are those of TuRBO (Eriksson et al., 2019), judged by the step's reach.

A step's *reach* is the share of the radius that it goes.
"""

import numpy as np

from cnrga_cli.arrays import Floats

#: A successful step that reaches further than this was held back by the region.
LONG_STEP = 0.7
#: An unsuccessful step that stays below this shows that the models are wrong even close to the centre.
SHORT_STEP = 0.05
#: The reach that a step counts as if it should neither grow the region nor shrink it at once.
NEUTRAL_STEP = 0.5
LARGEST_RADIUS = 1.0
#: Other choices are tried while the radius is at least this.
WIDE_RADIUS = 0.1
#: The region shrinks after 1 + FAILURES_A_VARIABLE × D unsuccessful steps, but at least 2 and at most MOST_FAILURES.
FAILURES_A_VARIABLE = 0.6
MOST_FAILURES = 9


class TrustRegion:
    """A region whose radius doubles after a long step that succeeds, and halves after several steps that do not."""

    def __init__(self, radius: float, variables: int) -> None:
        self.radius = radius
        self._failure_tolerance = min(max(2, FAILURES_A_VARIABLE * variables + 1), MOST_FAILURES)
        self._failures = 0

    @property
    def is_wide(self) -> bool:
        return self.radius >= WIDE_RADIUS

    def half_widths(self, metric: Floats) -> Floats:
        """Return the half-widths, shape (d,), of the box round the ellipsoid that this metric makes of the radius."""
        return self.radius * np.sqrt(np.linalg.inv(metric).diagonal())

    def update(self, reach: float, improved: bool) -> None:
        if improved:
            self._failures = 0
            if reach > LONG_STEP:
                self.radius = min(2 * self.radius, LARGEST_RADIUS)
            return
        self._failures += 1
        if self._failures >= self._failure_tolerance or reach < SHORT_STEP:
            self._failures = 0
            self.radius /= 2


def box_around(centre: Floats, half_widths: Floats) -> Floats:
    """Return a box's corners, shape (2, d), clipped to the cube. The code of a choice may lie below 0."""
    return np.clip([centre - half_widths, centre + half_widths], np.minimum(centre, 0), 1)
