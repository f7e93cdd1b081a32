"""Between a design's numbers and the *point* that the models see, which has no units.

A point has a coordinate from 0 to 1 for each ordered variable that is not fixed, and then a code for each choice.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.design.ruled import Ruled
from cnrga_cli.design.variable import Variable
from cnrga_cli.design.variables import Variables

#: Two choices lie this far apart. Among more than `_LONGEST_CODE` they do so only roughly.
_CHOICE_DISTANCE, _LONGEST_CODE = 0.5, 8


class Cube:
    def __init__(self, variables: Variables) -> None:
        self._variables, self._items = variables, variables.items
        self.ruled = Ruled(variables) if variables.rules else None
        free = [(d, v) for d, v in enumerate(self._items) if not v.is_fixed]
        self._ordered = [(d, v) for d, v in free if not v.choices]
        self._fixed = np.array([variable.nearest(variable.low) for variable in self._items])
        #: How many variables are free, how many of those are ordered, and how many coordinates a point has.
        self.free, self.ordered = len(free), len(self._ordered)
        self.size = self.ordered
        self._codes: list[tuple[int, slice, Floats]] = []
        for d, variable in free:
            if variable.choices:
                codes = _codes(variable.count)
                self._codes.append((d, slice(self.size, self.size + codes.shape[1]), codes))
                self.size += codes.shape[1]
        padding = [0] * (self.size - self.ordered)
        self.is_real = np.array([*(not v.grid for _, v in self._ordered), *padding], bool)
        #: For a variable that is always positive, how far below 0 its zero lies; else infinity.
        self.zeros = np.full(self.size, np.inf)
        for place, (_, v) in enumerate(self._ordered):
            if v.low > 0 and not v.log:
                self.zeros[place] = max(v.low / (v.high - v.low), 1e-6)

    @property
    def has_choices(self) -> bool:
        return bool(self._codes)

    def point(self, design: Floats) -> Floats:
        shares = [variable.share(design[d]) for d, variable in self._ordered]
        return np.concatenate([shares, *(codes[int(design[d])] for d, _, codes in self._codes)])

    def design(self, point: Floats) -> Floats:
        """The nearest one; within the rules, if a way there is found."""
        design = self._variables.nearest(self._numbers(point))
        return np.array((self.ruled and self.ruled.nearest(design)) or design)

    def _numbers(self, point: Floats) -> list[float]:
        numbers = self._fixed.tolist()
        for (d, variable), share in zip(self._ordered, point.tolist(), strict=False):
            numbers[d] = variable.at_share(share)
        for d, place, codes in self._codes:
            numbers[d] = float(((codes - point[place]) ** 2).sum(axis=1).argmin())
        return numbers

    def snap(self, point: Floats) -> Floats:
        """To the grids."""
        return np.where(self.is_real, point, self.point(np.array(self._variables.nearest(self._numbers(point)))))

    def gaps(self, point: Floats) -> Floats:
        """The rules' own; see `Ruled`."""
        assert self.ruled
        return self.ruled.gaps(self._numbers(point))

    def gap_slopes(self, point: Floats) -> Floats:
        assert self.ruled
        slopes = self.ruled.slopes(self._numbers(point))
        whole = np.zeros((len(slopes), self.size))
        whole[:, [place for place, (d, _) in enumerate(self._ordered) if d in self.ruled.moved]] = slopes
        return whole

    def spread(self, count: int, rng: np.random.Generator) -> Floats:
        """A sample within the rules."""
        points = self.sample(count, rng)
        for point in points if self.ruled else ():
            if self.ruled and self._variables.broken_rule(design := self._variables.nearest(self._numbers(point))):
                point[:] = self.point(np.array(self.ruled.inside(design, rng)))
        return points

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """A Latin hypercube, in which the ends of a grid are as likely as its other values."""

        def shares() -> Floats:
            return (rng.permutation(count) + rng.random(count)) / count

        points = np.empty((count, self.size))
        for place, (_, variable) in enumerate(self._ordered):
            margin = 0.5 / (variable.count - 1) if variable.step and not variable.log else 0
            points[:, place] = np.clip(shares() * (1 + 2 * margin) - margin, 0, 1)
        for _, columns, codes in self._codes:
            points[:, columns] = codes[rng.permutation(len(codes))[(shares() * len(codes)).astype(int)]]
        return points

    def spacing(self, point: Floats) -> Floats:
        """For each coordinate on a grid, the distance to the further of its two neighbours; else 0."""
        return np.max([abs(other - point) for other in (point, *self.steps(point))], axis=0)

    def steps(self, point: Floats) -> Iterator[Floats]:
        """The points that differ by one step of one grid."""
        for place, (_, variable) in enumerate(self._ordered):
            if variable.grid:
                at = variable.place_of(variable.at_share(point[place]))
                for other in {max(at - 1, 0), min(at + 1, variable.count - 1)} - {at}:
                    moved = point.copy()
                    moved[place] = variable.share(variable.number_at(other))
                    yield moved

    def swaps(self, point: Floats) -> Iterator[Floats]:
        """The points that differ in one choice."""
        for _, columns, codes in self._codes:
            for code in codes[(codes != point[columns]).any(axis=1)]:
                moved = point.copy()
                moved[columns] = code
                yield moved

    def designs(self, most: int) -> Iterator[tuple[float, ...]]:
        """At least so many different designs, or else all that there are."""
        return itertools.product(*(_values(variable, most) for variable in self._items))


def _codes(count: int) -> Floats:
    if count == 2:
        return np.array([[0.0], [_CHOICE_DISTANCE]])
    if count <= _LONGEST_CODE:
        return np.eye(count) * _CHOICE_DISTANCE / math.sqrt(2)
    directions = np.random.default_rng(count).normal(size=(count, _LONGEST_CODE))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True) * _CHOICE_DISTANCE / math.sqrt(2)


def _values(variable: Variable, most: int) -> list[float]:
    if variable.grid:
        return [variable.number_at(place) for place in range(min(variable.count, most))]
    return sorted({variable.at_share(share) for share in np.linspace(0, 1, 2 * most).tolist()})
