"""The settings that algorithms take, checked alike for configs and for Python callers."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

from cnrga_cli.core.limits import MOST_EVALUATIONS, MOST_LEAVES
from cnrga_cli.errors import InputError, brief, unknown


@dataclass(frozen=True)
class Parameter:
    name: str
    default: Any
    meaning: str
    #: int, float, bool, or a tuple of the words allowed.
    kind: Any = float
    least: float = 0
    most: float = 1

    def check(self, value: Any) -> Any:
        """Check the value, and return it as its proper type."""
        if value is None and self.default is None:
            return None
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
PRUNING = Parameter("pruning", "lru", "which points the archive forgets", ("lru", "random", "full"))
NON_REVISITING = Parameter("non_revisiting", None, "put it behind an archive: lru, random or full", PRUNING.kind)
MEMORY_THRESHOLD = Parameter("memory_threshold", 10_000, "MT, the most points held", int, 2, MOST_LEAVES)
OVERLAP = Parameter("overlap", True, "mutate as far as the neighbouring points, not the midpoints", bool)
ARCHIVE_PARAMETERS = (NON_REVISITING, MEMORY_THRESHOLD, OVERLAP)
