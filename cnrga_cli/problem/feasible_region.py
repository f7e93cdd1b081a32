"""The part of the box that obeys the rules, and ways into it. Distances are shares of the variables' ranges."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, islice

import numpy as np
from scipy.optimize import nnls

from cnrga_cli.arrays import Floats
from cnrga_cli.errors import InputError
from cnrga_cli.problem.conditions import each_value
from cnrga_cli.problem.linear_rules import contradict
from cnrga_cli.problem.variables import Variables

_STEPS, _DIFFERENCE = 30, 1e-6
#: A step aims so far inside an inequality, and so far inside a strict one.
_INSIDE, _STRICTLY_INSIDE = 1e-13, 1e-9
#: Near one design, _TRIES others are tried. A grid of up to _MOST_LISTED designs is then gone through in order.
_TRIES, _MOST_LISTED = 200, 200_000
#: A walk inside the rules draws each variable _SWEEPS times, with _DRAWS tries each.
_SWEEPS, _DRAWS = 30, 8
#: The search for any design moves _STARTS random ones, and then tries _SAMPLES more as they are.
_STARTS, _SAMPLES = 300, 20_000
#: It gives up sooner on many variables, where each move takes long: after this over their number squared, but no
#: fewer than _LEAST_PATIENCE.
_PATIENCE = 30_000
_LEAST_PATIENCE = 3
#: A step may aim so far short of a bound, and a variable that then lies within the next share of it is put on it.
_SHORT_OF_A_BOUND = 1e-13
_ON_A_BOUND = 1e-9
#: A gap without a value counts as _UNKNOWN_GAP, and no slope as more than _STEEPEST.
_UNKNOWN_GAP = 1e3
_STEEPEST = 1e150


class FeasibleRegion:
    """The designs that obey the rules.

    Each comparison of a rule has a *gap*, roughly the distance by which it is broken.
    """

    def __init__(self, variables: Variables) -> None:
        self._variables, self._items = variables, variables.items
        self._links = [link for rule in variables.rules for link in rule.links]
        self._used = sorted({d for link in self._links for d in link.places if not self._items[d].is_fixed})
        #: The variables that can be moved into the rules. Choices have no direction.
        self.moved = [d for d in self._used if not self._items[d].choices]
        # An == counts twice, once in each direction.
        twice = [row for row, link in enumerate(self._links) if link.relation == "=="]
        self._rows = [*range(len(self._links)), *twice]
        self._units = np.array([1.0] * len(self._links) + [-1.0] * len(twice))
        slopes = np.array([abs(self.slopes(design)).max(axis=1, initial=0) for design in islice(self._random(), 9)])
        self._units *= [np.median(column[column > 0]) if column.any() else 1.0 for column in slopes.T]
        links = [self._links[row] for row in self._rows]
        margins = np.array([{"<": _STRICTLY_INSIDE, "<=": _INSIDE, "==": 0.0}[link.relation] for link in links])
        self._margins = margins - np.array([link.slack for link in links]) / 100 / abs(self._units)

    @property
    def has_equality(self) -> bool:
        return any(link.relation == "==" for link in self._links)

    def gaps(self, design: Sequence[float]) -> Floats:
        """Return the gap of each comparison. The design need not lie on its grids."""
        values = self._variables.held([*map(float, design)])
        with np.errstate(over="ignore"):
            gaps = np.array([link.gap(values) for link in self._links])[self._rows] / self._units
        return np.where(np.isfinite(gaps), gaps, np.where(gaps < 0, -_UNKNOWN_GAP, _UNKNOWN_GAP))

    def slopes(self, design: Sequence[float]) -> Floats:
        """Return the slopes of the gaps, with a column for each of `moved`."""
        values = self._variables.held([*map(float, design)])
        active = self._variables.active_places(values)
        slopes = np.zeros((len(self._links), len(self.moved)))
        for column, d in ((column, d) for column, d in enumerate(self.moved) if d in active):
            share, below, above = self._items[d].share(design[d]), [*values], [*values]
            low, high = max(share - _DIFFERENCE, 0), min(share + _DIFFERENCE, 1)
            below[d], above[d] = self._items[d].at_share(low), self._items[d].at_share(high)
            for row, link in enumerate(self._links):
                if d in link.places and math.isfinite(rise := link.gap(above) - link.gap(below)):
                    slopes[row, column] = min(max(rise / (high - low), -_STEEPEST), _STEEPEST)
        return slopes[self._rows] / self._units[:, None]

    def nearest(self, design: Sequence[float]) -> list[float] | None:
        """Return the design if it obeys, and else a near one that does, or None if Newton's steps find none."""
        return self._nearest(design, held=()) if not self._stepped_in_equalities else self._nearest_on_steps(design)

    def nearest_or_on_bounds(self, design: Sequence[float]) -> list[float] | None:
        """Return `nearest`, or else a design that obeys only because variables lie exactly on their bounds.

        A rule such as `min(a, b) <= 0` has no inside to aim at, and Newton's steps end a round-off short of it.
        """
        if found := self.nearest(design):
            return found
        relaxed: list[float] | None = [*design]
        for _ in range(_STEPS):
            assert relaxed
            relaxed = self._moved(relaxed, np.full(len(self._rows), -_SHORT_OF_A_BOUND), held=())
            if relaxed is None:
                return None
            for d in self.moved:
                share = self._items[d].share(relaxed[d])
                if min(share, 1 - share) < _ON_A_BOUND:
                    relaxed[d] = self._items[d].at_share(round(share))
            if not self._variables.broken_rule(rounded := self._variables.nearest(relaxed)):
                return rounded
        return None

    @property
    def _stepped_in_equalities(self) -> list[int]:
        equalities = [link for link in self._links if link.relation == "=="]
        return [d for d in self.moved if self._items[d].grid and any(d in link.places for link in equalities)]

    def _nearest_on_steps(self, design: Sequence[float]) -> list[float] | None:
        """Round one variable at a time, and let the others make up for it. Rounding all at once would break an ==.

        The coarsest goes first, since the finer ones can make up for more.
        """
        if not self._variables.broken_rule(rounded := self._variables.nearest([*design])):
            return rounded
        relaxed = [*design]
        held: list[int] = []
        for d in sorted(self._stepped_in_equalities, key=lambda d: -(self._items[d].step or 0)):
            relaxed = self._moved(relaxed, np.minimum(self._margins, 0) - _STRICTLY_INSIDE, held) or relaxed
            relaxed[d] = self._items[d].nearest(relaxed[d])
            held.append(d)
        return self._nearest(relaxed, held)

    def _moved(self, design: list[float], margins: Floats, held: Sequence[int]) -> list[float] | None:
        """Take one of Newton's steps to where each gap is below 0 by its margin. The `held` variables stay."""
        shares = np.array([self._items[d].share(design[d]) for d in self.moved])
        slopes = self.slopes(design) * [d not in held for d in self.moved]
        if (move := _shortest_move(self.gaps(design) + margins, slopes, shares)) is None:
            return None
        moved = [*design]
        for d, share, distance in zip(self.moved, shares.tolist(), move.tolist(), strict=True):
            if distance and d not in held:
                moved[d] = self._items[d].at_share(share + distance)
        return moved

    def _nearest(self, design: Sequence[float], held: Sequence[int]) -> list[float] | None:
        relaxed = [*design]
        margins = np.minimum(self._margins, 0)
        for step in range(_STEPS):
            if not self._variables.broken_rule(rounded := self._variables.nearest(relaxed)):
                return rounded
            if len(self.moved) == len(held):
                return None
            # What rounding breaks is aimed at further inside. At first no margin is used, as there may be no room.
            if step or (self._margins == _STRICTLY_INSIDE).any():
                spoilt = (self.gaps(rounded) + self._margins > 0) & (self.gaps(relaxed) + margins < _STRICTLY_INSIDE)
                half_step = (abs(self.slopes(relaxed)) * self._spacing(rounded)).max(1) / 2 if spoilt.any() else 0
                margins = np.maximum(margins, self._margins) + spoilt * half_step
            if (moved := self._moved(relaxed, margins, held)) is None:
                return None
            relaxed = moved
        return None

    def inside(self, design: Sequence[float], rng: np.random.Generator) -> list[float]:
        """Draw a random design to replace one that breaks a rule. The nearest ones would all lie on an edge."""
        drawn, pull = self.nearest(design) or [*self.middle], rng.uniform(0.05, 0.6)
        for d in self.moved:
            edge, middle = self._items[d].share(drawn[d]), self._items[d].share(self.middle[d])
            drawn[d] = self._items[d].at_share(edge + pull * (middle - edge))
        drawn = self.nearest(drawn) or [*self.middle]
        for d in self.moved * _SWEEPS:
            drawn[d] = self._drawn_again(drawn, d, rng)
        # A draw may have switched other variables off.
        return (self.nearest(drawn) or [*self.middle]) if self._variables.conditions else drawn

    def _drawn_again(self, design: list[float], d: int, rng: np.random.Generator) -> float:
        """Draw any value for one variable with which the design still obeys (Neal's slice sampling)."""
        variable, values = self._items[d], [*map(float, design)]
        links, ends = [link for link in self._links if d in link.places], [0.0, 1.0]
        for chance in rng.random(_DRAWS).tolist():
            share = ends[0] + chance * (ends[1] - ends[0])
            values[d] = variable.nearest(variable.at_share(share))
            if all(link.holds(values) for link in links):
                return values[d]
            ends[share > variable.share(design[d])] = share
        return design[d]

    def _spacing(self, design: Sequence[float]) -> Floats:
        def to_next(d: int) -> float:
            variable = self._items[d]
            other = variable.number_at(abs(variable.place_of(design[d]) - 1)) if variable.grid else design[d]
            return abs(variable.share(other) - variable.share(design[d]))

        return np.array([*map(to_next, self.moved)])

    def near(self, design: Sequence[float], rng: np.random.Generator) -> Iterator[list[float]]:
        """Yield designs that obey, ever further from this one, and in the end all of them if they are few."""
        tried = (self._shaken(design, min(1e-4 * 1.5**count, 1.0), rng) for count in range(_TRIES))
        yield from filter(None, map(self.nearest, chain([design], tried)))
        yield from self._listed()

    def _shaken(self, design: Sequence[float], distance: float, rng: np.random.Generator) -> list[float]:
        shaken, shifts = [*design], rng.uniform(-distance, distance, len(design)).tolist()
        for d, variable in enumerate(self._items):
            if variable.choices and abs(shifts[d]) > 0.2:
                shaken[d] = float(rng.integers(variable.count))
            elif not (variable.is_fixed or variable.choices):
                shaken[d] = variable.nearest(variable.at_share(1 - abs(1 - abs(variable.share(design[d]) + shifts[d]))))
        return shaken

    def _listed(self) -> Iterator[list[float]]:
        if 0 < self._variables.count <= _MOST_LISTED:
            designs = self._variables.designs([*map(each_value, self._items)])
            yield from (design for design in designs if not self._variables.broken_rule(design))

    def _random(self) -> Iterator[list[float]]:
        """Yield random designs, always the same ones. Variables that no rule names stay at their centres."""
        rng, design = np.random.default_rng(0), [variable.centre for variable in self._items]
        while True:
            for d, share in zip(self._used, rng.random(len(self._used)).tolist(), strict=True):
                v = self._items[d]
                design[d] = float(int(share * v.count)) if v.choices else v.nearest(v.at_share(share))
            yield self._variables.held(design)

    @cached_property
    def middle(self) -> list[float]:
        """A design well inside the rules. Raises InputError if a bounded search finds none at all."""
        found = [] if contradict(self._variables) else self._some_obeying()
        if not found:
            raise InputError("no design was found that obeys them all. Check them against each other and the ranges.")
        mean = [*found[0]]
        for d in self.moved:
            mean[d] = self._items[d].at_share(sum(self._items[d].share(design[d]) for design in found) / len(found))
        return self.nearest(mean) or found[0]

    def _some_obeying(self) -> list[list[float]]:
        """Return up to twenty designs that obey."""
        patience = max(_PATIENCE // max(len(self.moved), 1) ** 2, _LEAST_PATIENCE)
        starts = chain([[variable.centre for variable in self._items]], islice(self._random(), _STARTS))
        found: list[list[float]] = []
        for tried, start in enumerate(starts):
            if len(found) == 20 or (tried > patience and not found):
                break
            if design := self.nearest(start):
                found.append(design)
        samples = (design for design in islice(self._random(), _SAMPLES) if not self._variables.broken_rule(design))
        return found or [*islice(chain(samples, self._listed()), 1)]


def _shortest_move(gaps: Floats, slopes: Floats, shares: Floats) -> Floats | None:
    """Return the shortest move within the box that closes the gaps, or a part of them (Lawson and Hanson's least
    distance).
    """
    if not (size := gaps.max()) > 0:
        return np.zeros(len(shares))
    normals, wanted = np.vstack([-slopes, np.eye(len(shares)), -np.eye(len(shares))]), np.eye(len(shares) + 1)[-1]
    for part in (1, 0.3, 0.03):
        with np.errstate(over="ignore"):
            least = np.concatenate([np.minimum(gaps, part * gaps), -shares, shares - 1]) / size
        system = np.vstack([normals.T, np.maximum(least, -1e6)])
        if not np.isfinite(system).all():
            return None
        residual = system @ nnls(system, wanted, maxiter=50 * len(least))[0] - wanted
        if residual[-1] < -1e-12:
            return -size * residual[:-1] / residual[-1]
    return None
