"""Keeping an optimizer that works in generations to the rules."""

from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.archive.archive import Archive
from cnrga_cli.core.space import Space
from cnrga_cli.errors import BoxExhaustedError
from cnrga_cli.problem.feasible_region import FeasibleRegion


class RuleRepair:
    """Replaces each point that breaks a rule by the nearest design that obeys, and that the archive lets pass.

    With conditional variables, many points stand for one design. So the last `memory` designs are not given again.
    """

    def __init__(self, space: Space, archive: Archive | None, rng: np.random.Generator, memory: float) -> None:
        self._space = space
        self._archive = archive
        self._rng = rng
        self._ruled = FeasibleRegion(space.variables)
        self._memory = memory if space.variables.conditions else 0
        #: From the oldest.
        self._given: dict[bytes, None] = {}
        #: Those of the present generation; fewer than its points if no more were found.
        self.designs = np.empty(0)
        #: The archive's notes on each visit for them, and the visits that gave them.
        self._visitors: list[Any] = []
        self._admitted: list[int] = []

    def admit(self, points: Floats, changing: bool) -> None:
        """Repair a whole generation at once, so that it does not matter how it is handed out."""
        self._visitors, self._admitted, snapped = [], [], self._space.snap(points)
        designs = list[Floats]()
        with suppress(BoxExhaustedError):
            designs.extend(map(self._admit, snapped))
        self.designs = np.reshape(designs, (-1, points.shape[1]))
        if changing:
            changed = self.designs != snapped[: len(designs)]
            # An inactive variable keeps its gene, for when it is active again.
            if self._space.variables.conditions and designs:
                changed &= ~np.isnan([self._space.variables.blanked(self._numbers(design)) for design in designs])
            points[: len(designs)][changed] = self._space.points(self.designs)[changed]

    def _admit(self, design: Floats) -> Floats:
        numbers = self._numbers(design)
        near = self._ruled.near(numbers, self._rng)
        for tried in chain(near, [self._ruled.middle]):
            candidate = design if tried == numbers else self._design(tried)
            if self._was_given(candidate):
                continue
            visited = self._visit(candidate)
            # The archive's mutant of a revisit knows nothing of the rules, but shows which way is untried.
            if not self._obeys(visited) and (moved := self._ruled.nearest(self._numbers(visited))):
                visited = self._visit(self._design(moved))
            if self._obeys(visited) and not self._was_given(visited):
                self.remember(visited)
                self._admitted.append(len(self._visitors) - 1)
                return visited
        raise BoxExhaustedError

    def remember(self, design: Floats) -> None:
        if self._memory:
            self._given[self._key(design)] = None
            if len(self._given) > self._memory:
                del self._given[next(iter(self._given))]

    def _was_given(self, design: Floats) -> bool:
        return bool(self._given) and self._key(design) in self._given

    def _key(self, design: Floats) -> bytes:
        return (self._space.numbers(design[None]) + 0.0).tobytes()

    def _visit(self, design: Floats) -> Floats:
        if self._archive is not None:
            design = self._archive._visit_in_place(design[None].copy())[0]
            self._visitors.append(self._archive._visitors[:1].copy())
        return design

    def record(self, keys: Floats) -> None:
        """Tell the archive how the generation did."""
        if self._archive is not None:
            of_visits = np.full(len(self._visitors), np.inf)
            of_visits[self._admitted] = keys
            self._archive._record(of_visits, np.concatenate(self._visitors))

    def _obeys(self, design: Floats) -> bool:
        variables = self._space.variables
        numbers = self._numbers(design)
        return variables.held(numbers) == numbers and not variables.broken_rule(numbers)

    def _numbers(self, design: Floats) -> list[float]:
        return self._space.numbers(design[None])[0].tolist()

    def _design(self, numbers: list[float]) -> Floats:
        return self._space.designs(np.array([numbers]), given=False)[0]
