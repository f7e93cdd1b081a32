"""What can be known of a user's optimizer without running it. Importing this loads no numerical library."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from cnrga_cli.core.parameters import MEMORY_THRESHOLD, NON_REVISITING, OVERLAP, pruning_in
from cnrga_cli.core.registry import Algorithm
from cnrga_cli.errors import InputError, unknown


@dataclass(frozen=True)
class Interface:
    """How a user's optimizer is called.

    It holds none of the user's objects, so it can go to a process that must not import them.
    """

    name: str
    #: "class" for one with ask and tell, "function", or "" for anything else.
    kind: str
    signature: inspect.Signature | None
    accepts_changed_points: bool
    #: Whether it is given true values and the constraints' excesses, in place of one number for each point.
    wants_constraints: bool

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
        kind = "class" if methods else "function" if callable(thing) and not inspect.isclass(thing) else ""
        wrapped = getattr(thing, "func", thing)
        name = getattr(wrapped, "__name__", type(thing).__name__)
        changed = bool(getattr(thing, "accepts_changed_points", True))
        wants_constraints = any(getattr(each, "wants_constraints", False) for each in (thing, wrapped))
        return cls(str(name), kind, signature, changed, wants_constraints)

    def takes(self, parameter: str) -> bool:
        return self.signature is not None and parameter in self.signature.parameters

    def is_function_of(self, *arguments: str) -> bool:
        return self.kind == "function" and (self.signature is None or _binds(self.signature.bind, *arguments))

    def archive_parameters_taken(self, non_revisiting: Any) -> list[str]:
        """Return the archive's parameters that go to the user's code: it names them, and our archive needs none."""
        pruning = pruning_in(non_revisiting)
        if pruning is None:
            unused = [MEMORY_THRESHOLD.name, OVERLAP.name]
        else:
            unused = [MEMORY_THRESHOLD.name] if NON_REVISITING.check(pruning) == "full" else []
        return [*filter(self.takes, unused)]

    def describe(self, parameters: Mapping[str, Any]) -> Algorithm:
        """Check that the optimizer takes these parameters, and return what the runner needs to know of it."""
        name, is_class = self.name, self.kind == "class"
        given = ("bounds", "rng") if is_class else ("fun", "bounds", "max_fes", "rng")
        if not (self.kind and self.signature and (is_class or _binds(self.signature.bind_partial, *given))):
            raise InputError(
                f"{name} is no optimizer: expected a function of (fun, bounds, max_fes, rng), or a class with ask() "
                "and tell(points, values)."
            )
        needs_budget = not is_class or self.takes("max_fes")
        try:
            self.signature.bind(*given, **({"max_fes": 1} if is_class and needs_budget else {}), **parameters)
        except TypeError as error:
            known = list(self.signature.parameters)[len(given) :]
            stray = [key for key in parameters if key not in known]
            cause = unknown("parameter", stray[0], known) if stray else f"{error}."
            verb = "built" if is_class else "called"
            raise InputError(f"{name}({', '.join(given)}, ...) cannot be {verb}: {cause}") from None
        # A function never learns of a change to its points, so the archive may make none.
        changed = is_class and self.accepts_changed_points
        algorithm = Algorithm(name, name, "", "", needs_budget=needs_budget, repeatable=False)
        algorithm = replace(algorithm, takes_several_objectives=is_class)
        return replace(algorithm, accepts_changed_points=changed, takes_x0=changed or not is_class)


def _binds(bind: Callable[..., Any], *arguments: str) -> bool:
    try:
        bind(*arguments)
    except TypeError:
        return False
    return True
