"""Which design cNrBO evaluates next. All that it knows is its table of evaluations; the rest can be learnt again."""

import warnings
from collections import deque
from functools import partial
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.bayes.cube import Cube
from cnrga_cli.core.bayes.descent import Descent
from cnrga_cli.core.bayes.overview import Overview
from cnrga_cli.core.bayes.restarts import Restarts
from cnrga_cli.core.bayes.table import Table
from cnrga_cli.design.outcomes import Found, better, excesses
from cnrga_cli.design.variables import Variables

_FIRST_RADIUS, _RESTART_RADIUS, _RADIUS_AFTER_JUMP = 0.5, 0.25, 0.05
#: The whole box is looked at once in so many steps; and more often while there are choices that the descent leaves out.
_LOOK_EVERY, _TRY_CHOICES_EVERY = 6, 2
#: Designs that are under way at once lie at least this share of the radius apart.
_APART = 0.05


class Asked(NamedTuple):
    point: Floats
    #: For a step of a descent: which one, and how much of its radius the step goes.
    descent: Descent | None = None
    reach: float = 0.0
    #: For a repeat, which must have the same digits.
    design: Floats | None = None


class Planner:
    """Designs are their numbers. An outcome is a row of the value and any further outputs, as the user gives them."""

    def __init__(self, variables: Variables, sign: int, memory: int, rng: np.random.Generator) -> None:
        self._variables, self._sign, self._cube, self.rng = variables, sign, Cube(variables), rng
        sides, given = sum(len(limit.sides) for limit in variables.limits), len(variables.constraints)
        self.table = Table(memory, len(variables.items), self._cube.size, 1 + sides, 1 + given)
        self._best: Found | None = None
        self._overview = Overview(self._cube, self.table)
        self._restarts = Restarts(self._cube, self.table, self._overview)
        self._descent: Descent | None = None
        self._samples = int(1.5 * self._cube.free + 2)
        self._queue: deque[Floats] = deque()
        self._steps = 0
        #: The designs that are under way.
        self.pending: dict[tuple[float, ...], Asked] = {}

    @property
    def best(self) -> Found | None:
        return self._best

    def ask(self) -> Floats | None:
        """None if every design is held or under way."""
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            asked = self._plan() if self._cube.free else None
        design = asked.design if asked else self._any_new_design()
        if asked and design is None:
            design = self._cube.design(asked.point)
        if design is not None:
            self.pending[tuple(design.tolist())] = asked or Asked(self._cube.point(design))
        return design

    def expect(self, design: Floats) -> bool:
        """Take it as under way, though it was not asked for. False if it is that already, or is held."""
        if is_free := self._is_free(design):
            self.pending[tuple(design.tolist())] = Asked(self._cube.point(design))
        return is_free

    def withdraw(self, design: Floats) -> None:
        self.pending.pop(tuple(design.tolist()), None)

    def tell(self, design: Floats, outcome: Floats) -> None:
        asked, descent = self.pending.pop(tuple(design.tolist()), None), self._descent
        outputs = np.append(self._sign * outcome[0], excesses(outcome[None, 1:], self._variables))
        outcomes = outcome[None] if self._variables.constraints else outcome
        self._best = better(self._best, design[None], outcomes, self._sign, self._variables)
        with np.errstate(all="ignore"):
            self.table.add(design, self._cube.point(design), outputs, outcome)
            if descent is None or (best := descent.best) is None:
                return
        improved = self.table.ages[best] == self.table.added - 1
        if asked and asked.descent is descent:
            # A failure teaches where the boundary lies, and says nothing against the models.
            worked = np.isfinite(outputs).all()
            descent.region.update(asked.reach if worked else 0.5, improved)
            descent.values.append(float(outputs[0]) if worked else np.nan)
        elif improved:
            descent.region.radius = max(descent.region.radius, _RADIUS_AFTER_JUMP)

    def _plan(self) -> Asked | None:
        if self._descent is None:
            missing = self._samples - len(self.table) - len(self.pending)
            if missing > 0 and not self._queue:
                self._queue.extend(self._cube.spread(missing, self.rng))
            elif missing <= 0 and len(self.table):
                self._queue.clear()
                self._descent = Descent(self._cube, self.table, 0, self._first_radius())
        for _ in range(2):
            while self._queue:
                if self._is_new(point := self._cube.snap(self._queue.popleft())):
                    return Asked(point)
            if self._descent is None or (best := self._descent.best) is None:
                return None
            leader = self.table.leader
            goes_on = not self._restarts.is_due(self._descent, best, leader)
            if goes_on and (asked := self._go_on(self._descent, best, leader)):
                return asked
            self._queue.extend(self._restarts.next_starts(best, leader, partial(self._is_apart, 1.0), self.rng))
            self._descent = Descent(self._cube, self.table, self.table.added, _RESTART_RADIUS)
        return None

    def _first_radius(self) -> float:
        """Where earlier designs crowd round the best, the search goes on at their scale."""
        if len(self.table) <= 2 * self._samples:
            return _FIRST_RADIUS
        points = self.table.points
        distances = np.sort(abs(points - points[self.table.leader]).max(axis=1))
        return float(np.clip(2 * distances[self._cube.free + 1], 1e-5, _FIRST_RADIUS))

    def _go_on(self, descent: Descent, best: int, leader: int) -> Asked | None:
        self._steps += 1
        radius, (centre, lead) = descent.region.radius, self.table.points[[best, leader]]

        def is_far(point: Floats) -> bool:
            is_outside = abs(point - centre).max() > max(radius, _RADIUS_AFTER_JUMP)
            return is_outside and abs(point - lead).max() > _RADIUS_AFTER_JUMP and self._is_apart(1.0, point)

        # A descent soon stops trying other choices, so there a mere chance is worth an evaluation.
        if self._steps % (_TRY_CHOICES_EVERY if self._cube.has_choices and not descent.is_wide else _LOOK_EVERY) == 0:
            look = self._overview.best_chance if self._cube.has_choices else self._overview.sure_gain
            if (point := look(leader, is_far, self.rng)) is not None:
                return Asked(point)
        step = descent.step(best, partial(self._is_apart, radius), self.rng)
        if step or not any(asked.descent is descent for asked in self.pending.values()):
            return Asked(step.point, descent, step.reach) if step else None
        # Its steps under way may yet show a way on, so it does not end. Meanwhile the models get another design nearby.
        shifts = radius * self.rng.uniform(-1, 1, (8, self._cube.size))
        nearby = map(self._cube.snap, np.clip(centre + shifts, np.minimum(centre, 0), 1))
        return next((Asked(point) for point in nearby if self._is_new(point)), None)

    def _is_apart(self, radius: float, point: Floats) -> bool:
        """Whether it is new, and would teach something else than the designs under way."""
        others = (asked.point for asked in self.pending.values())
        return all(abs(point - other).max() > _APART * radius for other in others) and self._is_new(point)

    def _is_new(self, point: Floats) -> bool:
        """A point that differs from one held only by round-off would teach nothing."""
        design = self._cube.design(point)
        point = self._cube.point(design) if self._cube.ruled else point
        return bool(abs(self.table.points - point).max(axis=1).min(initial=1) > 1e-11 and self._is_free(design))

    def _is_free(self, design: Floats) -> bool:
        numbers, is_held = design.tolist(), self.table.holds(design) and not self._variables.noisy
        return not (tuple(numbers) in self.pending or is_held or self._variables.broken_rule(numbers))

    def _any_new_design(self) -> Floats | None:
        """At random while that is easy, and else the first in order."""
        samples = map(self._cube.design, self._cube.sample(50, self.rng))
        if (design := next(filter(self._is_free, samples), None)) is not None:
            return design
        if ruled := self._cube.ruled:
            return next(filter(self._is_free, map(np.array, ruled.near(ruled.middle, self.rng))), None)
        taken = {*self.pending, *map(tuple, () if self._variables.noisy else self.table.designs.tolist())}
        return next((np.array(each) for each in self._cube.designs(len(taken) + 1) if each not in taken), None)
