"""What the format specs of templates do to a variable: the design is what gets written."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from cnrga_cli.errors import InputError
from cnrga_cli.problem.grids import Digits
from cnrga_cli.problem.variable import Variable

#: A float has no more digits than this, so they round nothing.
_ALL_DIGITS = 17
#: How many steps at each end of a grid are tried.
_TRIED = 1000
#: Steps with more digits than this were computed, as a third is, and no spec could write them in full.
_WRITTEN_DIGITS = 12
#: No width or precision is larger.
_WIDEST = 1000
#: How many decades below the largest value of a range are tried for the width of their text.
_DECADES = 30


def formatted(variable: Variable, uses: Sequence[tuple[str, str]]) -> Variable:
    """Return the variable, rounded to the finest of these format specs.

    Refuse one that does not suit it, and name its place.
    """
    for place, spec in uses:
        _check(variable, place, spec)
    roundings = [_rounding(spec) for _, spec in uses]
    if not (uses and all(roundings)):
        return variable
    if listed := variable.choices or variable.values:
        kept = all(any(float(format(value, each)) == value for each in roundings) for value in listed)
    else:
        finest = max(roundings, key=lambda each: Digits(variable.low, variable.high, each).count)
        variable = replace(variable, rounding=finest)
        ends = [*range(variable.count)[:_TRIED], *range(variable.count)[-_TRIED:]]
        has_a_range = variable.count > 1 or variable.low == variable.high or variable.step
        kept = bool(ends and has_a_range) and all(_keeps(variable, place) for place in ends)
    if not kept:
        raise InputError(f"{uses[0][0]}: {uses[0][1]!r} has too few digits for the values of {variable.name}.")
    return variable


def _keeps(variable: Variable, place: int) -> bool:
    """Return whether the value at this place of its grid is still that value, once it is rounded."""
    assert variable.grid
    written = variable.number_at(place)
    if variable.step and all(float(f"{x:.{_WRITTEN_DIGITS}g}") == x for x in (variable.low, variable.step)):
        return written == variable.grid.number_at(place)
    return variable.place_of(written) == place


def _check(variable: Variable, place: str, spec: str) -> None:
    try:
        if any(len(digits) > 9 or int(digits) > _WIDEST for digits in re.findall(r"\d+", spec)):
            raise ValueError(f"it is over the limit of {_WIDEST:,} characters")
        texts = [variable.text(number, spec) for number in _longest_numbers(variable)]
        if variable.choices and re.search(r"\.\d+s?$", spec):
            raise ValueError("it cuts a choice short")
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{place}: {spec!r} is no format for {variable.name}: {error}.") from None
    width = re.match(r"(?:.?[<>=^])?[ +-]?z?#?0*([1-9]\d*)", spec)
    widest = max(texts, key=len)
    if width and len(widest) > int(width[1]):
        raise InputError(
            f"{place}: {variable.name} can be {widest}, which is wider than {spec!r} and would shift the columns. "
            f"Make the width {len(widest)} or give fewer digits. If the columns are not fixed, leave the width out."
        )


def _longest_numbers(variable: Variable) -> list[float]:
    """Return values among which one has the longest text: the ends, and in each decade some that use
    all their digits.
    """
    if variable.choices:
        return [*range(variable.count)]
    if variable.values:
        return [*variable.values]
    low = variable.low
    high = variable.high
    largest = max(abs(low), abs(high))
    top = math.ceil(math.log10(largest)) if largest else 0
    sizes = [share * 10.0**power for power in range(top - _DECADES, top + 1) for share in (1 / 7, 3 / 7, 6 / 7)]
    inside = [number for size in sizes for number in (size, -size) if low < number < high]
    sevenths = [low + (high - low) * share / 7 for share in range(1, 7)]
    return [variable.nearest(number) for number in (low, high, *sevenths, *inside)]


def _rounding(spec: str) -> str:
    """Return what a spec does to a number's digits, as `.Nf` or `.Ne`, or "" if it keeps them all."""
    if not (found := re.search(r"(?:\.(\d+))?([efgn%])$|\.(\d+)$", spec.lower())):
        return ""
    precision, kind = int(found[1] or found[3] or 6), found[2]
    if kind in ("f", "%"):
        return f".{precision if kind == 'f' else precision + 2}f"
    digits = precision + 1 if kind == "e" else max(precision, 1)
    return f".{digits - 1}e" if digits < _ALL_DIGITS else ""
