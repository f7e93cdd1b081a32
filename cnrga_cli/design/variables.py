"""What may vary in a problem: its variables, and the rules between them. Importing this loads no numerical library.

Between the user's values and the optimizer's coordinates stand a design's *numbers*, one for each variable.
"""

import math
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from cnrga_cli.design.changes import CORRECTED
from cnrga_cli.design.labels import by_label
from cnrga_cli.design.rules import Rule
from cnrga_cli.design.variable import Variable, read_variable
from cnrga_cli.errors import InputError, brief, unknown


@dataclass(frozen=True)
class Variables:
    items: tuple[Variable, ...]
    #: Whether the objective gets a dict, and not an array.
    named: bool = False
    rules: tuple[Rule, ...] = ()

    def __post_init__(self) -> None:
        names = self.names if self.named else []
        if len(set(names)) < len(names):
            raise InputError(f"the name {max(names, key=names.count)!r} is used twice.")

    @classmethod
    def of_bounds(cls, pairs: Sequence[Sequence[float]]) -> Self:
        return cls(tuple(Variable(f"x{d}", *pair) for d, pair in enumerate(pairs)))  # type: ignore[arg-type]

    @classmethod
    def of_settings(cls, settings: Mapping[str, Any], dimension: int) -> Self:
        """From what a manifest or a journal records. A choice is then only its text, and there are no rules."""
        if "variables" in settings:
            specs = map(dict, settings["variables"])
            return cls(tuple(read_variable(spec.pop("name"), spec) for spec in specs), True)
        pairs = settings["bounds"] if isinstance(settings.get("bounds"), list) else [[-math.inf, math.inf]]
        return cls.of_bounds(pairs * (dimension // len(pairs)))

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
        settings = {
            "variables": [variable.settings for variable in self.items] if self.named or not self.plain else [],
            "rules": [rule.text for rule in self.rules],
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

    def broken_rule(self, design: Sequence[float], doubts: Sequence[float] = ()) -> str:
        """The text of the first that it breaks, if there is one. Each number may be off by as much as its doubt."""
        values = self.values(design) if self.rules else []
        for rule in self.rules:
            if not all(link.holds(values) or (doubts and link.may_hold(values, doubts)) for link in rule.links):
                return rule.text
        return ""

    def by_name(self, design: Sequence[float]) -> dict[str, Any]:
        return {variable.name: variable.value(number) for variable, number in zip(self.items, design, strict=True)}

    def texts(self, design: Sequence[float]) -> list[str]:
        return [variable.text(number) for variable, number in zip(self.items, design, strict=True)]

    def describe(self, design: Sequence[float]) -> str:
        """As a shell would split it: the values, with their names if they have any."""
        texts = self.texts(design)
        return shlex.join(map("=".join, zip(self.names, texts, strict=True))) if self.named else " ".join(texts)

    def design(self, given: Any) -> list[float]:
        """The numbers of a design that the user gives by name, or in order."""
        try:
            given = by_label(given, self.names) or given
        except ValueError as error:
            raise InputError(f"got a {type(given).__name__} {error}.") from None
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
    if "objectives" in settings:
        return 4
    return 3 if any(key in settings for key in ("limits", "rules", "noisy")) else 2
