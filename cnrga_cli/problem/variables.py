"""What may vary in a problem: its variables, and the rules between them. Importing this loads no numerical library.

Between the user's values and the optimizer's coordinates stand a design's *numbers*, one for each variable.
"""

import math
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any, Self

from cnrga_cli.errors import InputError, brief, unknown
from cnrga_cli.problem.conditions import Conditions
from cnrga_cli.problem.labels import by_label
from cnrga_cli.problem.rules import Rule
from cnrga_cli.problem.variable import Variable, read_variable


@dataclass(frozen=True)
class Variables:
    items: tuple[Variable, ...]
    #: Whether the objective gets a dict, and not an array.
    named: bool = False
    rules: tuple[Rule, ...] = ()
    #: Whether each choice is only its text, as a manifest or a journal records it.
    are_choices_text: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        names = self.names if self.named else []
        if len(set(names)) < len(names):
            raise InputError(f"the name {max(names, key=names.count)!r} is used twice.")
        _ = self.conditions  # A faulty `when` is refused at once.

    @classmethod
    def of_bounds(cls, pairs: Sequence[Sequence[float]], step: float | None = None) -> Self:
        return cls(tuple(Variable(f"x{d}", low, high, step) for d, (low, high) in enumerate(pairs)))

    @classmethod
    def of_settings(cls, settings: Mapping[str, Any], dimension: int) -> Self:
        """Build them from what a manifest or a journal records.

        A choice is then only its text, and there are no rules.
        """
        if "variables" in settings:
            specs = map(dict, settings["variables"])
            return cls(tuple(read_variable(spec.pop("name"), spec) for spec in specs), True, are_choices_text=True)
        pairs = settings["bounds"] if isinstance(settings.get("bounds"), list) else [[-math.inf, math.inf]]
        return cls.of_bounds(pairs * (dimension // len(pairs)), settings.get("step"))

    @property
    def names(self) -> list[str]:
        return [variable.name for variable in self.items]

    @cached_property
    def conditions(self) -> Conditions | None:
        """The variables' conditions, or None unless one has a `when`."""
        is_conditional = self.named and any(variable.when for variable in self.items)
        return Conditions(self.items, self.are_choices_text) if is_conditional else None

    @cached_property
    def plain(self) -> bool:
        """Whether the optimizer's coordinates are the values themselves."""
        return not any(variable.grid or variable.log or variable.when for variable in self.items)

    @property
    def settings(self) -> dict[str, Any]:
        """What a box alone does not say."""
        settings = {
            "variables": [variable.settings for variable in self.items] if self.named or not self.plain else [],
            "rules": [rule.text for rule in self.rules],
        }
        return {key: listed for key, listed in settings.items() if listed}

    @cached_property
    def count(self) -> int:
        """How many designs there are; 0 if a real variable is free."""
        if self.conditions:
            return self.conditions.count()
        return math.prod(variable.count for variable in self.items if variable.low < variable.high)

    def nearest(self, design: list[float]) -> list[float]:
        """Return the design on the grids, with each inactive variable at its centre."""
        return design if self.plain else self.held([*map(Variable.nearest, self.items, design)])

    def is_between_stock_values(self, design: Sequence[float]) -> bool:
        pairs = zip(self.items, design, strict=True)
        return any(variable.values and variable.nearest(number) != number for variable, number in pairs)

    def held(self, design: Sequence[float]) -> list[float]:
        """Return the design with each inactive variable at its centre."""
        return self.conditions.held(design) if self.conditions else [*design]

    def blanked(self, design: Sequence[float]) -> list[float]:
        """Return the design with NaN for each inactive variable."""
        return self.conditions.blanked(design) if self.conditions and len(design) else [*design]

    def active_places(self, design: Sequence[float]) -> list[int]:
        return [place for place, number in enumerate(self.blanked(design)) if not math.isnan(number)]

    def designs(self, values: Sequence[Sequence[float]]) -> Iterator[list[float]]:
        """Yield each different design once, given each variable's values."""
        return self.conditions.designs(values) if self.conditions else map(list, product(*values))

    def broken_rule(self, design: Sequence[float], doubts: Sequence[float] = ()) -> str:
        """Return the text of the first rule that the design breaks, or "". Each number may be off by as much as its
        doubt.
        """
        values = [*map(float, design)] if self.rules else []
        for rule in self.rules:
            if not all(link.holds(values) or (doubts and link.may_hold(values, doubts)) for link in rule.links):
                return rule.text
        return ""

    def by_name(self, design: Sequence[float]) -> dict[str, Any]:
        return {variable.name: variable.value(number) for variable, number in zip(self.items, design, strict=True)}

    def texts(self, design: Sequence[float]) -> list[str]:
        return [variable.text(number) for variable, number in zip(self.items, design, strict=True)]

    def describe(self, design: Sequence[float]) -> str:
        """Write the active variables' values on one line, quoted as for a shell, with their names if they have any."""
        texts = self.texts(design)
        if not self.named:
            return " ".join(texts)
        return shlex.join(f"{self.items[place].name}={texts[place]}" for place in self.active_places(design))

    def design(self, given: Any) -> list[float]:
        """Return the numbers of a design that the user gives by name, or in order.

        An inactive variable's is ignored.
        """
        try:
            given = by_label(given, self.names) or given
        except ValueError as error:
            raise InputError(f"got a {type(given).__name__} {error}.") from None
        if isinstance(given, Mapping):
            other_names = [name for name in given if name not in self.names]
            if other_names:
                raise InputError(unknown("variable", other_names[0], self.names))
            if self.conditions:
                return self.conditions.read(lambda place: _number_in(given, self.items[place]))
            missing = [name for name in self.names if name not in given]
            if missing:
                raise InputError(f"{missing[0]} is missing.")
            given = [given[name] for name in self.names]
        if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != len(self.items):
            raise InputError(f"expected {len(self.items)} numbers, one for each variable, got {brief(given)}.")
        if self.conditions:
            return self.design(dict(zip(self.names, given, strict=True)))
        return [*map(Variable.number, self.items, given)]


def _number_in(given: Mapping[str, Any], variable: Variable) -> float:
    if variable.name not in given:
        raise InputError(f"{variable.name} is missing.")
    return variable.number(given[variable.name])
