"""Conditional variables. One whose `when` is false is *inactive*, and is held at its centre.

A comparison in a `when` is false if it names an inactive variable. So a variable's dependants go inactive with it.
"""

import graphlib
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from cnrga_cli.errors import InputError, located
from cnrga_cli.problem.rules import read_rule
from cnrga_cli.problem.variable import Variable

#: The designs are counted exactly if the variables that conditions name have at most this many combinations.
MOST_COUNTED = 100_000


class Conditions:
    def __init__(self, items: Sequence[Variable], are_choices_text: bool = False) -> None:
        """Read the variables' conditions.

        If `are_choices_text`, as in a manifest, choices that spell numbers or booleans are such.
        """
        self._items = items
        as_compared = [*map(_with_values, items)] if are_choices_text else items
        self._rules = {}
        for place, variable in enumerate(items):
            if variable.when:
                with located(f"{variable.name}: when"):
                    self._rules[place] = read_rule(variable.when, as_compared, is_condition=True)
        parents = {
            place: sorted(self._rules[place].places) if place in self._rules else [] for place in range(len(items))
        }
        try:
            #: Each variable comes after those that its condition names.
            self._order = [*graphlib.TopologicalSorter(parents).static_order()]
        except graphlib.CycleError as error:
            circle = " needs ".join(items[place].name for place in reversed(error.args[1]))
            raise InputError(f"`when` goes in a circle: {circle}.") from None
        self._conditional = [place for place in self._order if place in self._rules]
        self._parents = {parent for listed in parents.values() for parent in listed}
        self._centres = [variable.centre for variable in items]

    def is_active(self, place: int, blanked: Sequence[float]) -> bool:
        """Return whether a variable is active.

        `blanked` has NaN for each inactive variable that its condition names.
        """
        return place not in self._rules or all(link.holds(blanked) for link in self._rules[place].links)

    def blanked(self, design: Sequence[float]) -> list[float]:
        """Return the design with NaN for each inactive variable."""
        numbers = [*design]
        for place in self._conditional:
            if not self.is_active(place, numbers):
                numbers[place] = math.nan
        return numbers

    def held(self, design: Sequence[float]) -> list[float]:
        """Return the design with each inactive variable at its centre."""
        return self._filled(self.blanked(design))

    def _filled(self, blanked: Sequence[float]) -> list[float]:
        return [centre if math.isnan(number) else number for number, centre in zip(blanked, self._centres, strict=True)]

    def read(self, number_of: Callable[[int], float]) -> list[float]:
        """Build a design, asking `number_of` only for the places of active variables."""
        numbers = [math.nan] * len(self._items)
        for place in self._order:
            if self.is_active(place, numbers):
                numbers[place] = number_of(place)
        return self._filled(numbers)

    def designs(self, values: Sequence[Sequence[float]]) -> Iterator[list[float]]:
        """Yield each different design once, given each variable's values."""
        return map(self._filled, self._combinations(self._order, values))

    def _combinations(self, places: Sequence[int], values: Sequence[Sequence[float]]) -> Iterator[list[float]]:
        """Yield the blanked combinations of just these variables, counting through them as an odometer does."""
        numbers = [math.nan] * len(self._items)
        wheels: list[Iterator[float]] = []
        while True:
            for place in places[len(wheels) :]:
                wheels.append(iter(values[place] if self.is_active(place, numbers) else [math.nan]))
                numbers[place] = next(wheels[-1])
            yield [*numbers]
            while wheels and (number := next(wheels[-1], None)) is None:
                wheels.pop()
            if not wheels:
                return
            assert number is not None
            numbers[places[len(wheels) - 1]] = number

    def count(self) -> int:
        """Return how many different designs there are; 0 if a real variable can be active, or they are too many to
        count.
        """
        counts = [1 if variable.is_fixed else variable.count for variable in self._items]
        parents = [place for place in self._order if place in self._parents]
        if not 0 < math.prod(counts[place] for place in parents) <= MOST_COUNTED:
            return 0
        values = [each_value(variable) if place in self._parents else [] for place, variable in enumerate(self._items)]
        others = [place for place in self._order if place not in self._parents]
        branches = [
            math.prod(counts[place] for place in others if self.is_active(place, numbers))
            for numbers in self._combinations(parents, values)
        ]
        return sum(branches) if all(branches) else 0


def each_value(variable: Variable) -> list[float]:
    """Return all values of a grid, or only the centre of a real variable."""
    return [*map(variable.number_at, range(variable.count))] or [variable.centre]


def _with_values(variable: Variable) -> Variable:
    booleans = {"true": True, "false": False}
    with suppress(ValueError):
        values = [booleans[text.lower()] if text.lower() in booleans else float(text) for text in variable.labels]
        return replace(variable, choices=tuple(values))
    return variable
