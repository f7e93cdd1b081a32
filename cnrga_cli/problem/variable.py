"""One variable, as the user states it. Its *number* is its value as a float, and for a choice the place in the list."""

import math
import numbers
import struct
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

from cnrga_cli.errors import InputError, brief, located, unknown
from cnrga_cli.problem.grids import Digits, Listed, Steps, as_written
from cnrga_cli.problem.series import SERIES, values_between
from cnrga_cli.tables.numbers import read_number

#: Squared distances inside a box this size are still finite.
LARGEST_BOUND = 1e150
KEYS = ("low", "high", "step", "series", "values", "scale", "choices", "when")
#: Places on a grid, and the halves between them, must be exact as floats.
_MOST_STEPS = 2**50
#: A number within this share of a stock value is that value.
_STOCK_ROUND_OFF = 1e-9
#: The journal's other columns.
_RESERVED = ("evaluation", "value", "failure")


@dataclass(frozen=True)
class Variable:
    name: str
    low: float
    high: float
    step: float | None = None
    log: bool = False
    choices: tuple[Any, ...] = ()
    #: How each choice is written.
    labels: tuple[str, ...] = ()
    #: The digits that a template keeps of it, if not all; see `formats`.
    rounding: str = ""
    #: The condition under which it is active; see `conditions`.
    when: str = ""
    #: The *stock values* that it may take, in ascending order; and the series that they are from, if any.
    values: tuple[float, ...] = ()
    series: str = ""

    @cached_property
    def grid(self) -> Steps | Listed | Digits | None:
        """The variable's grid, or None if it is real."""
        if self.values:
            return Listed(self.values, self.log)
        if self.step:
            return Steps(self.low, self.high, self.step)
        return Digits(self.low, self.high, self.rounding) if self.rounding else None

    @property
    def count(self) -> int:
        """How many values it has; 0 if it is real."""
        return self.grid.count if self.grid else 0

    @property
    def is_fixed(self) -> bool:
        return self.low == self.high or self.count == 1

    def number_at(self, place: int) -> float:
        assert self.grid
        number = self.grid.number_at(place)
        return float(format(number, self.rounding)) if self.rounding else number

    def numbers_at(self, places: list[int]) -> list[float]:
        """Return the grid's numbers at these places. Taking many at once saves much of a run on a cheap function."""
        assert self.grid
        return [*map(self.number_at if self.rounding else self.grid.number_at, places)]

    def place_of(self, number: float) -> int:
        assert self.grid
        return self.grid.place_of(number)

    def nearest(self, number: float) -> float:
        return self.number_at(self.place_of(number)) if self.grid else number

    @property
    def centre(self) -> float:
        if self.low == self.high:
            return self.low
        return self.nearest(math.sqrt(self.low * self.high) if self.log else (self.low + self.high) / 2)

    def share(self, number: float) -> float:
        """Return how far along the range it lies, from 0 to 1."""
        low, high = self.low, self.high
        share = math.log(number / low) / math.log(high / low) if self.log else (number - low) / (high - low)
        return min(max(share, 0.0), 1.0)

    def at_share(self, share: float) -> float:
        low, high = self.low, self.high
        number = low * (high / low) ** share if self.log else low + share * (high - low)
        return high if share >= 1 else min(max(number, low), high)

    def value(self, number: float) -> Any:
        if self.choices:
            return self.choices[int(number)]
        # A setting in a lab's table may lie between two steps.
        if isinstance(self.grid, Steps) and self.grid.whole and number % 1 == 0:
            return self.grid.whole_number(number)
        if isinstance(self.grid, Listed) and self.grid.whole and number % 1 == 0:
            return int(number)
        return number

    def text(self, number: float, spec: str = "") -> str:
        """Format a number of this variable. A choice is its label, unless the format `spec` is one for numbers."""
        if self.choices and not spec.lower().endswith(tuple("defgn%")):
            return format(self.labels[int(number)], spec)
        return format(self.value(number), spec)

    def choose(self, given: Any) -> float:
        """Return the number of a choice: itself, its text, or what a spreadsheet has made of that."""
        text = str(given).strip()
        for spelling in (str(given), text, text.removeprefix("'")):
            if spelling in self.labels:
                return float(self.labels.index(spelling))
        alike = [place for place, label in enumerate(self.labels) if _plain(label) == _plain(text)]
        with suppress(ValueError):
            alike = alike or [self.choices.index(given)]
        if len(alike) != 1:
            raise InputError(f"{self.name}: {unknown('choice', given, self.labels)}")
        return float(alike[0])

    def is_choice(self, given: Any) -> bool:
        try:
            self.choose(given)
        except InputError:
            return False
        return True

    def number(self, given: Any) -> float:
        """Return the number of a value that the user gives. It may lie between stock values, but not between steps."""
        if self.choices:
            return self.choose(given)
        if not isinstance(given, float | numbers.Real):
            raise InputError(f"{self.name}: expected a number, got {brief(given)}.")
        number = float(given)
        if (self.step or self.values) and math.isfinite(number) and (on_grid := self.on_grid(number)) is not None:
            return on_grid
        if not self.low <= number <= self.high:
            # Single precision moves a design on a bound just outside it.
            for bound in (self.low, self.high):
                if number == _in_single_precision(bound):
                    return self.number(bound)
            raise InputError(f"{self.name} is {given}, outside its bounds [{self.low}, {self.high}].")
        if self.step:
            nearest = self.text(self.nearest(number))
            raise InputError(f"{self.name} is {given}, which is not on its grid. The nearest is {nearest}.")
        return number

    def on_grid(self, number: float) -> float | None:
        """Return the step or the stock value that this number is, but for round-off."""
        assert self.grid
        place = self.place_of(number)
        miss = min(abs(number - exact) for exact in (self.number_at(place), self.grid.number_at(place)))
        is_step = miss <= (
            1e-6 * self.step if self.step else _STOCK_ROUND_OFF * abs(number)
        ) or number == _in_single_precision(self.number_at(place))
        return self.number_at(place) if is_step else None

    @property
    def settings(self) -> dict[str, Any]:
        """What a manifest or a journal records."""
        condition = {"when": self.when} if self.when else {}
        if self.choices:
            return {"name": self.name, "choices": [*self.labels], **condition}
        if self.series:
            return {"name": self.name, "low": self.low, "high": self.high, "series": self.series, **condition}
        if self.values:
            return {"name": self.name, "values": [*self.values], **({"scale": "log"} if self.log else {}), **condition}
        extra = ({"step": self.step} if self.step else {}) | ({"scale": "log"} if self.log else {})
        return {"name": self.name, "low": self.low, "high": self.high, **extra, **condition}


def check_interval(low: float, high: float) -> None:
    if not (math.isfinite(low) and math.isfinite(high)):
        raise InputError(f"({low}, {high}) is not finite. Every variable needs a finite low and high bound.")
    if low > high:
        raise InputError(f"low {low} is above high {high}. Write (low, high).")
    if max(-low, high) > LARGEST_BOUND:
        raise InputError(f"({low}, {high}) is beyond ±{LARGEST_BOUND}. Rescale the variable, or search its logarithm.")


def _in_single_precision(number: float) -> float:
    with suppress(OverflowError):
        return struct.unpack("f", struct.pack("f", number))[0]
    return math.nan


def _plain(text: str) -> str | float:
    with suppress(ValueError):
        return read_number(text.replace(",", "."))
    return unicodedata.normalize("NFC", text).casefold()


def read_variable(name: Any, spec: Any, labels: Sequence[str] = ()) -> Variable:
    """Read a variable from a (low, high) pair, or from a mapping with some of KEYS."""
    check_name(name)
    with located(name):
        if not (isinstance(spec, Mapping) and "when" in spec):
            return _read_spec(name, spec, labels)
        if not (isinstance(spec["when"], str) and spec["when"].strip()):
            raise InputError(f"when: expected text such as \"leaven == 'yeast'\", got {brief(spec['when'])}.")
        others = {key: value for key, value in spec.items() if key != "when"}
        return replace(_read_spec(name, others, labels), when=spec["when"].strip())


def _read_spec(name: str, spec: Any, labels: Sequence[str]) -> Variable:
    if not isinstance(spec, Mapping):
        is_pair = hasattr(spec, "__len__") and len(spec) == 2
        if not (is_pair and (are_booleans(spec) or all(isinstance(end, numbers.Real) for end in spec))):
            raise InputError(f"expected (low, high), or a mapping of `low` and `high` or `choices`, got {brief(spec)}.")
        spec = {"low": spec[0], "high": spec[1]}
    other_keys = [key for key in spec if key not in KEYS]
    if other_keys:
        raise InputError(unknown("key", other_keys[0], KEYS))
    if "choices" in spec:
        return _read_choices(name, spec, labels)
    if "values" in spec:
        return _read_values(name, spec)
    if set(spec) <= {"low", "high"} and are_booleans([*spec.values()]):
        return _read_choices(name, {"choices": [bool(end) for end in spec.values()]}, labels)
    given: list[Any] = [spec.get("low"), spec.get("high"), *([spec["step"]] if "step" in spec else [])]
    if not all(isinstance(number, numbers.Real) for number in given):
        raise InputError(f"expected numbers for `low`, `high` and any `step`, got {brief(dict(spec))}.")
    low, high, *step = (float(number) for number in given)
    check_interval(low, high)
    if "series" in spec:
        return _read_series(name, spec, low, high)
    is_log = _is_log(spec, low)
    if step and not (math.inf > step[0] > 0 and max(-low, high) / step[0] < _MOST_STEPS):
        raise InputError(f"expected a step above 0 and not lost in rounding, got {step[0]}.")
    if not step:
        return Variable(name, low, high, None, is_log)
    for number in (given[0], given[2]):
        if isinstance(number, numbers.Integral) and as_written(float(number)) != int(number):
            raise InputError(f"{number} has more digits than a float keeps. Let the variable count the steps instead.")
    return Variable(name, low, high, step[0], is_log)


def _is_log(spec: Mapping[str, Any], low: float) -> bool:
    scale = spec.get("scale", "linear")
    if scale not in ("linear", "log"):
        raise InputError(unknown("scale", scale, ("linear", "log")))
    if scale == "log" and not low >= 1e-150:
        raise InputError(f"a log scale needs a `low` above 0, got {low}.")
    return bool(scale == "log")


def _read_values(name: str, spec: Mapping[str, Any]) -> Variable:
    if set(spec) - {"values", "scale"}:
        raise InputError("`values` goes with no other key but `scale` and `when`.")
    given = spec["values"]
    is_list = hasattr(given, "__len__") and not isinstance(given, str | Mapping) and len(given) > 0
    if not (is_list and all(map(is_number, given))):
        raise InputError(f"values: expected a list of numbers, got {brief(given)}. For others, use `choices`.")
    values = sorted(float(value) + 0.0 for value in given)
    for value in values:
        check_interval(value, value)
    for value, following in pairwise(values):
        if value == following:
            raise InputError(f"{value:g} is listed twice. Remove the duplicate.")
    return Variable(name, values[0], values[-1], log=_is_log(spec, values[0]), values=tuple(values))


def _read_series(name: str, spec: Mapping[str, Any], low: float, high: float) -> Variable:
    series = str(spec["series"]).upper()
    if series not in SERIES:
        raise InputError(unknown("series", spec["series"], SERIES))
    if "step" in spec or spec.get("scale", "log") != "log":
        raise InputError("a `series` has its own steps, on a log scale. Remove `step` and `scale`.")
    if not low >= 1e-150:
        raise InputError(f"a series needs a `low` above 0, got {low}.")
    values = values_between(series, low, high)
    if not values:
        raise InputError(f"{series} has no value from {low:g} to {high:g}.")
    return Variable(name, values[0], values[-1], log=True, values=values, series=series)


def is_number(given: Any) -> bool:
    return isinstance(given, numbers.Real) and type(given).__name__ != "bool"


def are_booleans(pair: Any) -> bool:
    """Return whether it is false and true, Python's or NumPy's, in either order."""
    return all(type(end).__name__ == "bool" for end in pair) and sorted(pair) == [False, True]


def _read_choices(name: str, spec: Mapping[str, Any], labels: Sequence[str]) -> Variable:
    choices = spec["choices"]
    if len(spec) > 1:
        raise InputError("`choices` goes with no other key but `when`.")
    if isinstance(choices, str | set | frozenset | Mapping) or not (hasattr(choices, "__len__") and len(choices)):
        raise InputError(f"expected a list of choices, got {brief(choices)}.")
    texts = tuple(labels or (getattr(choice, "__name__", None) or str(choice) for choice in choices))
    for text in texts:
        if not text.strip() or not text.isprintable():
            raise InputError(f"a choice must print as one line of text, and {brief(text)} does not.")
    if len({text.strip() for text in texts}) < len(texts):
        raise InputError(f"{brief(max(texts, key=texts.count))} is listed twice. Remove the duplicate.")
    return Variable(name, 0.0, len(texts) - 1.0, 1.0, False, tuple(choices), texts)


def check_name(name: Any) -> None:
    is_line = isinstance(name, str) and name.isprintable() and name == name.strip() != ""
    if not is_line or set(name) & set("{}=") or name[0] in "+-@":
        raise InputError(f"expected a name with no braces or equals sign, and no +, - or @ first, got {brief(name)}.")
    if name.lower() in _RESERVED:
        raise InputError(f"{name!r} is the name of a column of the journal. Choose another.")
