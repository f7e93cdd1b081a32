"""How a search from `x0` or in many variables begins: with a step to either side of the best design, axis by axis.

That shows each variable's slope and curvature, and improves the design on the way. A sample of the whole box would cost
nearly as much, and in many variables all its designs lie far from any good one.
"""

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.history import History
from cnrga_cli.cnrbo.novelty import is_new
from cnrga_cli.problem.bounds import first_design

#: As a share of the range.
STEP = 0.25


class CoordinateSearch:
    def __init__(self, history: History, axes_done: int = 0) -> None:
        self._history = history
        self._axes_done = axes_done
        #: What is left of the present axis.
        self._points: list[Floats] = []

    def next_point(self, rng: np.random.Generator) -> Floats | None:
        """Return the next point, or None once every axis has had its turn."""
        history = self._history
        cube = history.cube
        if not len(history) and not history.pending:
            return cube.point(np.array(first_design(cube.variables)))
        while self._points or self._axes_done < cube.ordered:
            if not self._points:
                self._points = self._along(self._axes_done, rng)
                self._axes_done += 1
            if is_new(history, point := self._points.pop()):
                return point
        return None

    def _along(self, axis: int, rng: np.random.Generator) -> list[Floats]:
        """Return a point on either side of the best along this axis.

        Where a bound leaves no room, both go to one side.
        """
        history = self._history
        centre = history.points[history.leader] if len(history) else next(iter(history.pending.values()))
        step = max(STEP, history.cube.spacing(centre)[axis])
        shifts = rng.permutation([-step, step])
        has_room = abs(np.clip(centre[axis] + shifts, 0, 1) - centre[axis]) >= step / 2
        points = np.array([centre, centre])
        points[:, axis] = np.clip(centre[axis] + np.where(has_room, shifts, -2 * shifts), 0, 1)
        return [*map(history.cube.snap, points)]
