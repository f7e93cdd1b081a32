"""Optimizers that are a schedule over searchers in the unit cube."""

from abc import abstractmethod
from collections.abc import Generator
from typing import Protocol, TypeAlias

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.compiled.jit import typed_once
from cnrga_cli.compiled.stream import fill_box
from cnrga_cli.core.archive.layout import CHOICE
from cnrga_cli.core.optimizer import Optimizer

#: Yields points of the cube, and is sent their keys. By then the points have been changed to those really evaluated.
Steps: TypeAlias = Generator[Floats, Floats, None]


class Searcher(Protocol):
    best: float
    #: How far apart its recent values lie.
    spread: float
    converged: bool

    def ask(self) -> Floats: ...
    def tell(self, points: Floats, keys: Floats) -> None: ...


class Scheduled(Optimizer):
    """An optimizer that runs searchers on a schedule, in a unit cube with an edge for each variable
    that is not fixed.
    """

    def _start(self) -> None:
        if self.archive is not None:
            self.archive._ignore_units()
        free = np.flatnonzero(self._high > self._low)
        self._free = free if len(free) else np.zeros(1, np.int64)
        self._edges = len(self._free)
        #: Into how many cells a grid divides each edge: 0 if none does, and negative for choices, which have no order.
        self._cells = np.zeros(self._edges)
        if (space := self._space) and len(free):
            self._cells = np.where(space.kinds == CHOICE, -space.cells, space.cells)[free]
        #: The best point so far in the cube, and the generation under way.
        self._best_point = self._in_cube = np.empty(0)
        self._steps = self._with_x0()
        self._last_keys: Floats | None = None

    @abstractmethod
    def _schedule(self) -> Steps:
        """Yield the generations of all searchers in turn, without end."""

    def _with_x0(self) -> Steps:
        if self._x0 is not None:
            # The optimizer overwrites it, and so it comes back as x0 in the cube.
            yield np.full((len(self._x0), self._edges), 0.5)
        yield from self._schedule()

    def _step(self, searcher: Searcher) -> Steps:
        points = searcher.ask()
        searcher.tell(points, (yield points))

    def _anywhere(self) -> Floats:
        """Return a starting point: the best one given, or else a uniformly random one."""
        if self._x0 is not None and self.nit == 1:
            return self._best_point
        fill_box(self._stream, np.zeros(self._edges), np.ones(self._edges), point := np.empty((1, self._edges)))
        return point[0]

    def _first_step(self, usual: float) -> float:
        """Return the first step size.

        Where many starting points were given, it is the scale on which the best of them lie.
        """
        if self._x0 is None or len(self._x0) < 10 * self._edges:
            return usual
        best = self._in_cube[: 2 * self._edges + 1]
        return min(usual, max(0.01, float(abs(best - best[0]).max()) / 2))

    def _propose(self) -> Floats:
        self._in_cube = self._steps.send(self._last_keys)  # type: ignore[arg-type]
        points = np.empty((len(self._in_cube), self._dimension))
        _to_box(self._in_cube, self._free, self._low, self._high, points)
        return points

    def _learn(self, points: Floats, keys: Floats) -> None:
        best = _take_changes(points, self._free, self._low, self._high, keys, self._in_cube)
        if keys[best] <= self._best_key:
            self._best_point = self._in_cube[best].copy()
        self._last_keys = keys


@typed_once
def _to_box(cube: Floats, free: Integers, low: Floats, high: Floats, points: Floats) -> None:
    for row in range(len(cube)):
        if len(free) == len(low):
            for d in range(len(low)):
                points[row, d] = min(low[d] + cube[row, d] * (high[d] - low[d]), high[d])
            continue
        for d in range(len(low)):
            points[row, d] = low[d]
        for edge in range(len(free)):
            d = free[edge]
            points[row, d] = min(low[d] + cube[row, edge] * (high[d] - low[d]), high[d])


@typed_once
def _take_changes(points: Floats, free: Integers, low: Floats, high: Floats, keys: Floats, cube: Floats) -> int:
    """Bring the genes that were changed in the box back to the cube. Returns the best row."""
    best = 0
    for row in range(len(cube)):
        for edge in range(len(free)):
            d = free[edge]
            if points[row, d] != min(low[d] + cube[row, edge] * (high[d] - low[d]), high[d]):
                cube[row, edge] = (points[row, d] - low[d]) / (high[d] - low[d])
        best = row if keys[row] < keys[best] else best
    return best
