"""What an output must keep to, in the user's own units."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple

from cnrga_cli.errors import InputError, brief, unknown
from cnrga_cli.problem.grids import as_written

KEYS = ("min", "max", "equals", "tolerance")


class Bound(NamedTuple):
    """One side of a limit. It holds where the output's *excess*, (output - bound) / scale, is at most 0."""

    bound: float
    #: The bound's magnitude, the tolerance for `equals`, or 1 for a bound of 0. It is negative for a lower bound.
    scale: float


@dataclass(frozen=True)
class Limit:
    """The limit on an output. If it has no key, the output is only recorded."""

    min: float | None = None
    max: float | None = None
    equals: float | None = None
    tolerance: float | None = None

    @cached_property
    def sides(self) -> tuple[Bound, ...]:
        if self.equals is not None and self.tolerance:
            middle, half = as_written(self.equals), as_written(self.tolerance)
            return Bound(float(middle - half), -self.tolerance), Bound(float(middle + half), self.tolerance)
        ends = (self.min, -1), (self.max, 1)
        return tuple(Bound(bound, sign * (abs(bound) or 1.0)) for bound, sign in ends if bound is not None)

    def margin(self, output: float) -> float:
        """Return the distance to the nearer side, in the output's own units. Below 0 the limit is violated."""
        return min(math.copysign(1, scale) * (bound - float(output)) + 0.0 for bound, scale in self.sides)

    @property
    def settings(self) -> dict[str, float]:
        return {key: number for key, number in asdict(self).items() if number is not None}

    def __str__(self) -> str:
        texts = {key: repr(number).removesuffix(".0") for key, number in self.settings.items()}
        forms = {"min": "at least {min}", "max": "at most {max}", "minmax": "{min} to {max}", "": "no limit"}
        return forms.get("".join(texts), "{equals} ± {tolerance}").format_map(texts)


#: What a bare name stands for.
AT_MOST_0 = Limit(max=0.0)


def read_limit(name: str, spec: Any) -> Limit:
    """Read a limit from a mapping with some of KEYS."""
    if not isinstance(spec, Mapping):
        raise InputError(f"{name}: expected a limit such as {{min: 80}}, or {{}} for none, got {brief(spec)}.")
    for key, number in spec.items():
        if key not in KEYS:
            raise InputError(f"{name}: {unknown('key', key, KEYS)}")
        if isinstance(number, bool) or not (isinstance(number, numbers.Real) and abs(spec[key]) <= 1e300):
            raise InputError(f"{name}: expected a finite number for `{key}`, got {brief(number)}.")
    limit = Limit(**{key: float(number) + 0.0 for key, number in spec.items()})
    if set(spec) & {"equals", "tolerance"} and (set(spec) != {"equals", "tolerance"} or spec["tolerance"] <= 0):
        raise InputError(f"{name}: `equals` goes with a `tolerance` above 0, and with no other key.")
    low = spec.get("min", -math.inf)
    high = spec.get("max", math.inf)
    if low > high:
        raise InputError(f"{name}: min {low} is above max {high}, so no design could meet it.")
    return limit
