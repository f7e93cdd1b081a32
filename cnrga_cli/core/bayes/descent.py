"""One local search: models of the designs near its best, and steps within a trust region."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.bayes.cube import Cube
from cnrga_cli.core.bayes.sample import neighbours
from cnrga_cli.core.bayes.search import Search
from cnrga_cli.core.bayes.surrogate import Surrogate
from cnrga_cli.core.bayes.table import Table

#: A step that reaches this share of the radius is long, and one that stays below the second is short.
_LONG, _SHORT = 0.7, 0.05
#: Standard deviations taken off the value, in turn; and those by which a constraint must hold.
_BOLDNESS, _CAUTION = (0, 2, 0, 1), 0.5
#: Other choices are tried while the radius is at least this.
_WIDE = 0.1
#: An optimum of the models this near the centre is the centre. When that happens so often, the descent has settled.
_NO_STEP, _SETTLED = 1e-7, 2
#: So many of its last values are kept.
_REMEMBERED = 8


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


class Step(NamedTuple):
    point: Floats
    #: How much of the radius it goes.
    reach: float


class Descent:
    def __init__(self, cube: Cube, table: Table, first: int, radius: float) -> None:
        """It starts from the best row that is added after the `first`."""
        self._cube, self._table, self.first = cube, table, first
        self.region = Region(radius, cube.free)
        self._constraints = table.outputs.shape[1] - 1
        self._surrogate = Surrogate(cube, self._constraints)
        self._steps = self._idle = 0
        #: What its last steps gave; NaN for a failure.
        self.values: deque[float] = deque(maxlen=_REMEMBERED)

    @property
    def best(self) -> int | None:
        """Its row in the table."""
        rows = np.flatnonzero(self._table.ages >= self.first)
        return int(self._table.ranked(rows)[0]) if len(rows) else None

    @property
    def is_wide(self) -> bool:
        return self.region.radius >= _WIDE

    def step(self, best: int, is_new: Callable[[Floats], bool], rng: np.random.Generator) -> Step | None:
        """None if there is nothing more to gain here."""
        cube, table = self._cube, self._table
        centre, shape = table.points[best].copy(), np.eye(cube.size) if self._constraints else self._surrogate.shape
        spacing = cube.spacing(centre)
        rows, scale = neighbours(table, centre, shape, math.hypot(*np.maximum(self.region.radius, spacing)))
        if table.failed(rows[:1])[0] or not (_varies(table.outputs[rows]) or table.failed(rows).any()):
            return None
        models = self._surrogate.fit(table, rows, centre, scale)
        half = np.maximum(self.region.half_widths(shape), spacing)
        half[cube.ordered :] = 0
        box = np.array([np.maximum(centre - half, np.minimum(centre, 0)), np.minimum(centre + half, 1)])
        is_round = not self._constraints and cube.is_real.all()
        ball = shape / (cube.size * self.region.radius**2) if is_round else None
        boldness, self._steps = _BOLDNESS[self._steps % len(_BOLDNESS)], self._steps + 1
        search = Search(cube, models, box, boldness, _CAUTION, ball)

        cloud = centre + half * rng.uniform(-1, 1, (32, cube.size)) * rng.random((32, 1)) ** 2
        cloud = search.ranked(np.clip(cloud, *box))
        # At a design that is held, a standard deviation has a sharp tip, where the solver would stick.
        starts = [Search(cube, models, box, 0, 0, ball).relaxed(centre), cloud[0]]
        swaps = [*cube.swaps(centre)] if self.is_wide or not cube.is_real.any() else []
        if swaps:
            starts += [*search.ranked(swaps)[:2]]
        optima = search.ranked(map(search.relaxed, starts))
        found = search.ranked([*search.on_grids(optima[0], rng), *(cube.snap(other) for other in optima[1:])])
        if not boldness:
            stays = abs(found[0] - centre).max() < _NO_STEP
            self._idle = self._idle + 1 if stays else 0
            if self._idle >= _SETTLED:
                return None
        others = search.ranked([*map(cube.snap, cloud[:8]), *cube.steps(centre), *swaps])
        point = next(filter(is_new, search.ranked([*found, *others])), None)
        if point is None:
            return None
        move = (point - centre)[: cube.ordered]
        reach = np.sqrt(move @ ball @ move) if ball is not None else (abs(move) / half[: cube.ordered]).max(initial=0)
        return Step(point, float(reach) if move.any() else 0.5)


def _varies(outputs: Floats) -> bool:
    """On a plateau there is nothing to learn."""
    return bool((np.fmax.reduce(outputs) > np.fmin.reduce(outputs)).any())
