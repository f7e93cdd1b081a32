"""What the user states of a problem: variables, limits, rules and noise. Importing this loads no numerical library.

Between the user's values and the optimizer's coordinates stand a design's *numbers*, one for each variable.
"""

import math
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from cnrga_cli.design.changes import CORRECTED
from cnrga_cli.design.limits import AT_MOST_0, Limit, read_limit
from cnrga_cli.design.rules import Rule
from cnrga_cli.design.variable import Variable, check_name, read_variable
from cnrga_cli.errors import InputError, brief, unknown


@dataclass(frozen=True)
class Variables:
    items: tuple[Variable, ...]
    #: Whether the objective gets a dict, and not an array.
    named: bool = False
    #: The names of the outputs beside the value, and the limit of each.
    constraints: tuple[str, ...] = ()
    limits: tuple[Limit, ...] = ()
    rules: tuple[Rule, ...] = ()
    noisy: bool = False

    def __post_init__(self) -> None:
        for name in self.constraints:
            check_name(name)
        names = [*self.names, *self.constraints] if self.named or self.constraints else []
        if len(set(names)) < len(names):
            raise InputError(f"the name {max(names, key=names.count)!r} is used twice.")

    @classmethod
    def of_bounds(cls, pairs: Sequence[Sequence[float]]) -> Self:
        return cls(tuple(Variable(f"x{d}", *pair) for d, pair in enumerate(pairs)))  # type: ignore[arg-type]

    def limited(self, given: Sequence[str] | Mapping[str, Any]) -> Self:
        """With these outputs: names, or names with their limits."""
        limits = (read_limit(name, given[name]) if isinstance(given, Mapping) else AT_MOST_0 for name in given)
        return replace(self, constraints=tuple(given), limits=tuple(limits))

    @classmethod
    def of_settings(cls, settings: Mapping[str, Any], dimension: int) -> Self:
        """From what a manifest or a journal records. A choice is then only its text, and there are no rules."""
        if "variables" in settings:
            specs = map(dict, settings["variables"])
            variables = cls(tuple(read_variable(spec.pop("name"), spec) for spec in specs), True)
        else:
            pairs = settings["bounds"] if isinstance(settings.get("bounds"), list) else [[-math.inf, math.inf]]
            variables = cls.of_bounds(pairs * (dimension // len(pairs)))
        limits = dict.fromkeys(settings.get("constraints", ()), AT_MOST_0.settings) | settings.get("limits", {})
        return replace(variables.limited(limits), noisy=bool(settings.get("noisy")))

    @property
    def names(self) -> list[str]:
        return [variable.name for variable in self.items]

    @cached_property
    def plain(self) -> bool:
        """Whether the optimizer's coordinates are the values themselves."""
        return not any(variable.grid or variable.log for variable in self.items)

    @property
    def settings(self) -> dict[str, Any]:
        """What a box alone does not say."""
        limits = {name: limit.settings for name, limit in zip(self.constraints, self.limits, strict=True)}
        settings = {
            "variables": [variable.settings for variable in self.items] if self.named or not self.plain else [],
            "constraints": [*self.constraints],
            "limits": {} if set(self.limits) == {AT_MOST_0} else limits,
            "rules": [rule.text for rule in self.rules],
            "noisy": self.noisy,
            CORRECTED: [variable.correction for variable in self.items if variable.correction],
        }
        return {key: listed for key, listed in settings.items() if listed}

    @property
    def count(self) -> int:
        """How many designs there are; 0 if a real variable is free."""
        return math.prod(variable.count for variable in self.items if variable.low < variable.high)

    def nearest(self, design: list[float]) -> list[float]:
        return design if self.plain else [*map(Variable.nearest, self.items, design)]

    @cached_property
    def _numeric_choices(self) -> list[int]:
        return [*{d for rule in self.rules for link in rule.links for d in link.places if self.items[d].choices}]

    def values(self, design: Sequence[float]) -> list[float]:
        """As rules see them."""
        values = [*map(float, design)]
        for d in self._numeric_choices:
            values[d] = float(self.items[d].value(design[d]))
        return values

    def broken_rule(self, design: Sequence[float]) -> str:
        """The text of the first that it breaks, if there is one."""
        values = self.values(design) if self.rules else []
        return next((rule.text for rule in self.rules if not all(link.holds(values) for link in rule.links)), "")

    @cached_property
    def sides(self) -> tuple[list[int], list[float], list[float]]:
        """Of all the limits: the place of each side's output, its bound and its unit."""
        places = [place for place, limit in enumerate(self.limits) for _ in limit.sides]
        sides = [side for limit in self.limits for side in limit.sides]
        return places, [side.bound for side in sides], [side.unit for side in sides]

    def violations(self, outputs: Sequence[float]) -> list[float]:
        return [*map(Limit.violation, self.limits, outputs)]

    def has_failed(self, outcome: Sequence[float]) -> bool:
        """Whether the value or an output with a limit is NaN."""
        return any(math.isnan(x) and (not place or self.limits[place - 1].sides) for place, x in enumerate(outcome))

    def by_name(self, design: Sequence[float]) -> dict[str, Any]:
        return {variable.name: variable.value(number) for variable, number in zip(self.items, design, strict=True)}

    def texts(self, design: Sequence[float]) -> list[str]:
        return [variable.text(number) for variable, number in zip(self.items, design, strict=True)]

    def describe(self, design: Sequence[float]) -> str:
        """As a shell would split it: the values, with their names if they have any."""
        texts = self.texts(design)
        return shlex.join(map("=".join, zip(self.names, texts, strict=True))) if self.named else " ".join(texts)

    def describe_constraints(self, values: Sequence[float]) -> str:
        return shlex.join(f"{name}={value!r}" for name, value in zip(self.constraints, values, strict=True))

    def design(self, given: Any) -> list[float]:
        """The numbers of a design that the user gives by name, or in order."""
        if isinstance(given, Mapping):
            for name in set(given) - set(self.names):
                raise InputError(unknown("variable", name, self.names))
            for name in (name for name in self.names if name not in given):
                raise InputError(f"{name} is missing.")
            given = [given[name] for name in self.names]
        if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != len(self.items):
            raise InputError(f"expected {len(self.items)} numbers, one for each variable, got {brief(given)}.")
        return [*map(Variable.number, self.items, given)]


def format_version(settings: Mapping[str, Any]) -> int:
    """Of a file with these settings: the oldest that can hold them, so that older releases read all that they can."""
    return 3 if any(key in settings for key in ("limits", "rules", "noisy")) else 2
