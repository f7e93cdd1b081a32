"""Between a design and the point that the models see, which has no units.

A point has a coordinate from 0 to 1 for each ordered variable that is not fixed, and then a code for each choice.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Booleans, Floats
from cnrga_cli.problem.feasible_region import FeasibleRegion
from cnrga_cli.problem.variable import Variable
from cnrga_cli.problem.variables import Variables

#: The codes of two choices lie this far apart, which is half the range of an ordered variable.
CHOICE_DISTANCE = 0.5
#: Up to this many choices get a one-hot code. More get random directions of this length, which lie only roughly as far.
LONGEST_CODE = 8
#: A positive variable's zero is taken to lie at least this far below its range, so that its logarithm stays tame.
NEAREST_ZERO = 1e-6


class _Choice(NamedTuple):
    #: Its place in a design.
    place: int
    #: Its coordinates in a point.
    columns: slice
    #: A row for each option.
    codes: Floats


class UnitCube:
    def __init__(self, variables: Variables) -> None:
        self.variables = variables
        self.ruled = FeasibleRegion(variables) if variables.rules else None
        free = [(place, variable) for place, variable in enumerate(variables.items) if not variable.is_fixed]
        self._ordered = [(place, variable) for place, variable in free if not variable.choices]
        self._lowest_design = [variable.nearest(variable.low) for variable in variables.items]
        #: How many variables are not fixed.
        self.free = len(free)
        #: How many of those are ordered. They are a point's first coordinates.
        self.ordered = len(self._ordered)
        #: How many coordinates a point has, d.
        self.size = self.ordered
        self._choices: list[_Choice] = []
        for place, variable in free:
            if variable.choices:
                codes = _codes(variable.count)
                self._choices.append(_Choice(place, slice(self.size, self.size + codes.shape[1]), codes))
                self.size += codes.shape[1]

        #: For each coordinate, its variable's place.
        self._owners = [place for place, _ in self._ordered]
        self._owners += [choice.place for choice in self._choices for _ in choice.codes.T]
        #: Shape (d,): whether a coordinate can take any value, and lies on no grid.
        self.is_real = np.zeros(self.size, bool)
        #: Shape (d,): for a variable that is always positive, how far below 0 its own zero lies; else infinity.
        self.zeros = np.full(self.size, np.inf)
        for coordinate, (_, variable) in enumerate(self._ordered):
            self.is_real[coordinate] = not variable.grid
            if variable.low > 0 and not variable.log:
                self.zeros[coordinate] = max(variable.low / (variable.high - variable.low), NEAREST_ZERO)

    @property
    def has_choices(self) -> bool:
        return bool(self._choices)

    def point(self, design: Floats) -> Floats:
        shares = [variable.share(design[place]) for place, variable in self._ordered]
        codes = [choice.codes[int(design[choice.place])] for choice in self._choices]
        return np.concatenate([shares, *codes])

    def design(self, point: Floats) -> Floats:
        """Return the design that is nearest to the point, within the rules if a way there is found."""
        design = self._on_grids(point)
        obeying = self.ruled.nearest_or_on_bounds(design) if self.ruled else None
        return np.array(obeying or design)

    def snap(self, point: Floats) -> Floats:
        """Return the nearest point on the grids."""
        return np.where(self.is_real & self.are_active(point), point, self.point(np.array(self._on_grids(point))))

    def are_active(self, point: Floats) -> Booleans:
        """Return whether each coordinate's variable is active at the point, with shape (d,)."""
        if not self.variables.conditions:
            return np.ones(self.size, bool)
        return ~np.isnan(self.variables.blanked(self._on_grids(point)))[self._owners]

    def held(self, points: Floats) -> Floats:
        """Return the points, shape (n, d), with each inactive variable at its centre."""
        if not self.variables.conditions:
            return points
        centre = self.point(np.array([variable.centre for variable in self.variables.items]))
        return np.where([*map(self.are_active, points)], points, centre)

    def on_ordered_grids(self, points: Floats) -> Floats:
        """Round points of shape (n, d) to the ordered variables' grids.

        It is quicker than `snap`, and leaves choices alone.
        """
        points = points.copy()
        for coordinate, (_, variable) in enumerate(self._ordered):
            if variable.grid:
                numbers = map(variable.at_share, points[:, coordinate].tolist())
                points[:, coordinate] = [variable.share(variable.nearest(number)) for number in numbers]
        return points

    def _on_grids(self, point: Floats) -> list[float]:
        return self.variables.nearest(self._relaxed_design(point))

    def _relaxed_design(self, point: Floats) -> list[float]:
        """Return the point's design, without rounding its ordered variables to their grids."""
        design = [*self._lowest_design]
        for (place, variable), share in zip(self._ordered, point.tolist(), strict=False):
            design[place] = variable.at_share(share)
        for place, columns, codes in self._choices:
            design[place] = float(((codes - point[columns]) ** 2).sum(axis=1).argmin())
        return design

    def rule_gaps(self, point: Floats) -> Floats:
        """Return by how much each comparison of the rules is broken; see `FeasibleRegion`."""
        assert self.ruled
        return self.ruled.gaps(self._relaxed_design(point))

    def rule_gradients(self, point: Floats) -> Floats:
        """Return the gradients of the `rule_gaps`, with a row for each and d columns."""
        assert self.ruled
        slopes = self.ruled.slopes(self._relaxed_design(point))
        moved = [coordinate for coordinate, (place, _) in enumerate(self._ordered) if place in self.ruled.moved]
        gradients = np.zeros((len(slopes), self.size))
        gradients[:, moved] = slopes
        return gradients

    def latin_hypercube(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw `count` points by McKay et al. (1979). The ends of a grid are as likely as its other values."""

        def stratified_shares() -> Floats:
            return (rng.permutation(count) + rng.random(count)) / count

        points = np.empty((count, self.size))
        for coordinate, (_, variable) in enumerate(self._ordered):
            points[:, coordinate] = _with_whole_end_cells(stratified_shares(), variable)
        for _, columns, codes in self._choices:
            order = rng.permutation(len(codes))
            points[:, columns] = codes[order[(stratified_shares() * len(codes)).astype(int)]]
        return points

    def points_at(self, shares: Floats) -> Floats:
        """Convert shares of the free variables' ranges, (n, free), to points, (n, d).

        Even shares give each step an even chance.
        """
        free_places = sorted([*(place for place, _ in self._ordered), *(choice.place for choice in self._choices)])
        by_place = dict(zip(free_places, shares.T, strict=True))
        points = np.empty((len(shares), self.size))
        for coordinate, (place, variable) in enumerate(self._ordered):
            points[:, coordinate] = _with_whole_end_cells(by_place[place], variable)
        for place, columns, codes in self._choices:
            points[:, columns] = codes[np.minimum(by_place[place] * len(codes), len(codes) - 1).astype(int)]
        return self.on_ordered_grids(points)

    def sample_within_rules(self, count: int, rng: np.random.Generator) -> Floats:
        """Return a Latin hypercube, in which a design that obeys stands in for each that breaks a rule."""
        points = self.latin_hypercube(count, rng)
        if self.ruled:
            for point in points:
                design = self._on_grids(point)
                if self.variables.broken_rule(design):
                    # An equality leaves no inside, and the nearest designs cover it more evenly than a walk does.
                    nearest = self.ruled.nearest_or_on_bounds(design) if self.ruled.has_equality else None
                    point[:] = self.point(np.array(nearest or self.ruled.inside(design, rng)))
        return points

    def spacing(self, point: Floats) -> Floats:
        """Return, for each coordinate on a grid, the distance to the further of its two neighbours, and 0 for the
        others.
        """
        return np.max([abs(other - point) for other in (point, *self.grid_neighbours(point))], axis=0)

    def grid_neighbours(self, point: Floats) -> Iterator[Floats]:
        """Return the points that differ by one step of one grid."""
        for coordinate, (_, variable) in enumerate(self._ordered):
            if variable.grid:
                step = variable.place_of(variable.at_share(point[coordinate]))
                for other in {max(step - 1, 0), min(step + 1, variable.count - 1)} - {step}:
                    neighbour = point.copy()
                    neighbour[coordinate] = variable.share(variable.number_at(other))
                    yield neighbour

    def choice_neighbours(self, point: Floats) -> Iterator[Floats]:
        """Return the points that differ in one choice."""
        for _, columns, codes in self._choices:
            for code in codes[(codes != point[columns]).any(axis=1)]:
                neighbour = point.copy()
                neighbour[columns] = code
                yield neighbour

    def designs_in_order(self, least: int) -> Iterator[tuple[float, ...]]:
        """Yield at least `least` different designs, or else all that there are."""
        return map(tuple, self.variables.designs([_some_values(variable, least) for variable in self.variables.items]))


def _with_whole_end_cells(shares: Floats, variable: Variable) -> Floats:
    half_step = 0.5 / (variable.count - 1) if variable.step and not variable.log else 0
    return np.clip(shares * (1 + 2 * half_step) - half_step, 0, 1)


def _codes(count: int) -> Floats:
    if count == 2:
        return np.array([[0.0], [CHOICE_DISTANCE]])
    if count <= LONGEST_CODE:
        return np.eye(count) * CHOICE_DISTANCE / math.sqrt(2)
    directions = np.random.default_rng(count).normal(size=(count, LONGEST_CODE))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True) * CHOICE_DISTANCE / math.sqrt(2)


def _some_values(variable: Variable, least: int) -> list[float]:
    if variable.grid:
        return [variable.number_at(step) for step in range(min(variable.count, least))]
    return sorted({variable.at_share(share) for share in np.linspace(0, 1, 2 * least).tolist()})
