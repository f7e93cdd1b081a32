"""A Latin hypercube (McKay et al., 1979). It surveys the box, and seeks nothing."""

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled.stream import fill_box
from cnrga_cli.core.optimizer import Optimizer
from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.core.space import Space

#: A larger budget is spent on several hypercubes, so that memory stays constant.
MOST_NUMBERS = 10_000_000


class LatinHypercube(Optimizer):
    """A sample that cuts each variable's range into as many slices as there are points, and puts one point in each."""

    _algorithm = ALGORITHMS["lhs"]

    def _start(self) -> None:
        pass

    def _propose(self) -> Floats:
        count = min(self._budget - self.nfev, max(MOST_NUMBERS // self._dimension, 1))
        slices = self._shares(count).argsort(axis=0, kind="stable")
        shares = (slices + self._shares(count)) / count
        points = np.minimum(self._low + shares * (self._high - self._low), self._high)
        if self._space and self._space.variables.rules:
            self._move_inside_rules(points, self._space)
        return points

    def _shares(self, count: int) -> Floats:
        shares = np.empty((count, self._dimension))
        fill_box(self._stream, np.zeros(self._dimension), np.ones(self._dimension), shares)
        return shares

    def _move_inside_rules(self, points: Floats, space: Space) -> None:
        """Replace each point that breaks a rule by a random one that obeys.

        The nearest ones would all lie on an edge.
        """
        from cnrga_cli.problem.feasible_region import (
            FeasibleRegion,  # Its part of SciPy would slow the start of every other run.
        )

        ruled = FeasibleRegion(space.variables)
        rng = np.random.default_rng(int(self._shares(1)[0, 0] * 2**53))
        for point, design in zip(points, space.numbers(space.snap(points)).tolist(), strict=True):
            if space.variables.broken_rule(space.variables.held(design)):
                point[:] = space.points(space.designs(np.array([ruled.inside(design, rng)]), given=False))[0]

    def _learn(self, points: Floats, keys: Floats) -> None:
        pass
