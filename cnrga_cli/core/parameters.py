"""The settings that algorithms take, checked alike for configs and for Python callers."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from cnrga_cli.core.limits import MOST_EVALUATIONS, MOST_LEAVES
from cnrga_cli.errors import InputError, brief, unknown


class FunctionName(str):
    """A user's function as a config names it, such as rules.py:worst_first. Only a worker loads the function itself."""


@dataclass(frozen=True)
class Parameter:
    name: str
    default: Any
    meaning: str
    #: int, float, bool, or a tuple of the words allowed.
    kind: Any = float
    least: float = 0
    most: float = 1
    #: Whether it may be a user's function, beside the words of `kind`.
    takes_function: bool = False

    def check(self, value: Any) -> Any:
        """Check the value, and return it as its proper type."""
        if value is None and self.default is None:
            return None
        if self.takes_function and (callable(value) or isinstance(value, FunctionName)):
            return value
        if self.kind == ():
            raise InputError(
                f"{self.name}: expected a function, which a config names file.py:name. Got {brief(value)}."
            )
        if isinstance(self.kind, tuple):
            if isinstance(value, str) and value.lower() in self.kind:
                return value.lower()
            raise InputError(f"{self.name}: {unknown('choice', value, self.kind)}")
        is_flag = type(value).__name__ == "bool"  # NumPy's too
        if self.kind is bool:
            if is_flag:
                return bool(value)
            raise InputError(f"{self.name}: expected true or false, got {brief(value)}.")
        in_range = isinstance(value, numbers.Real) and not is_flag and self.least <= value <= self.most  # type: ignore[operator]
        if not in_range or (self.kind is int and value != math.floor(value)):
            what = "a whole number" if self.kind is int else "a number"
            raise InputError(f"{self.name}: expected {what} from {self.least:,} to {self.most:,}, got {brief(value)}.")
        return self.kind(value)


MAX_FES = Parameter("max_fes", 100_000, "evaluations to spend", int, 1, MOST_EVALUATIONS)
MAX_TIME = Parameter("max_time", None, "seconds to spend", most=math.inf)
PATIENCE = Parameter("patience", None, "evaluations without a gain that end a run", int, 1, MOST_EVALUATIONS)
ON_ERROR = Parameter("on_error", "stop", "what a failed evaluation does", ("stop", "worst"))
PRUNING = Parameter(
    "pruning",
    "lru",
    "which points the archive forgets: lru, random, random-descent, full or your function",
    ("lru", "random", "random-descent", "full"),
    takes_function=True,
)
MUTATION = Parameter("mutation", None, "your function, which makes a revisit a new point", (), takes_function=True)
NON_REVISITING = replace(PRUNING, name="non_revisiting", default=None, meaning="put it behind an archive: its pruning")
MEMORY_THRESHOLD = Parameter("memory_threshold", 10_000, "MT, the most points held", int, 2, MOST_LEAVES)
OVERLAP = Parameter("overlap", True, "mutate as far as the neighbouring points, not the midpoints", bool)
ARCHIVE_PARAMETERS = (NON_REVISITING, MEMORY_THRESHOLD, OVERLAP)
#: What `non_revisiting` may hold, if it is a mapping.
ARCHIVE_KEYS = (PRUNING, MUTATION, MEMORY_THRESHOLD, OVERLAP)


def name_of(rule: Any) -> str:
    """Return what labels and messages call a pruning rule or a mutation."""
    if isinstance(rule, str):
        return rule.rpartition(":")[2]
    return str(getattr(getattr(rule, "func", rule), "__name__", type(rule).__name__))


def pruning_in(non_revisiting: Any) -> Any:
    """Return the pruning that a value of `non_revisiting` asks for, unchecked."""
    if isinstance(non_revisiting, Mapping):
        return non_revisiting.get(PRUNING.name, PRUNING.default)
    return non_revisiting


def as_parameters(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Turn an algorithm's settings back into parameters. Every algorithm takes a mutation inside `non_revisiting`."""
    parameters = dict(settings)
    if MUTATION.name in parameters:
        rules = {PRUNING.name: parameters[NON_REVISITING.name], MUTATION.name: parameters.pop(MUTATION.name)}
        parameters[NON_REVISITING.name] = rules
    return parameters
