"""What can be known of a user's optimizer without running it. Importing this loads no numerical library."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from cnrga_cli.core.registry import Algorithm
from cnrga_cli.errors import InputError, brief, unknown


@dataclass(frozen=True)
class Interface:
    """It holds none of the user's objects, so it can be sent to a process that must not import them."""

    name: str
    asks_and_tells: bool
    signature: inspect.Signature | None
    accepts_changed_points: bool

    @classmethod
    def of(cls, thing: Any) -> Self:
        try:
            bare = [
                parameter.replace(annotation=parameter.empty, default=parameter.empty if required else None)
                for parameter in inspect.signature(thing).parameters.values()
                for required in [parameter.default is parameter.empty]
            ]
            signature = inspect.Signature(bare)
        except (TypeError, ValueError):
            signature = None
        methods = inspect.isclass(thing) and all(callable(getattr(thing, name, None)) for name in ("ask", "tell"))
        changed = bool(getattr(thing, "accepts_changed_points", True))
        return cls(str(getattr(thing, "__name__", brief(thing))), methods, signature, changed)

    def takes(self, parameter: str) -> bool:
        return self.signature is not None and parameter in self.signature.parameters

    def describe(self, parameters: Mapping[str, Any]) -> Algorithm:
        """What the runner needs to know of the optimizer, having checked that it takes these parameters."""
        name = self.name
        if not self.asks_and_tells or self.signature is None:
            raise InputError(f"{name} is no optimizer: expected a class with ask() and tell(points, values).")
        needs_budget = self.takes("max_fes")
        try:
            self.signature.bind("bounds", "rng", **({"max_fes": 1} if needs_budget else {}), **parameters)
        except TypeError as error:
            known = list(self.signature.parameters)[2:]
            stray = [key for key in parameters if key not in known]
            cause = unknown("parameter", stray[0], known) if stray else f"{error}."
            raise InputError(f"{name}(bounds, rng, ...) cannot be built: {cause}") from None
        changed = self.accepts_changed_points
        return Algorithm(
            name,
            name,
            "",
            "",
            accepts_changed_points=changed,
            takes_x0=changed,
            needs_budget=needs_budget,
            repeatable=False,
        )
