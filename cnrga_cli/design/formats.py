"""What the format specs of templates do to a variable: the design is what gets written."""

import re
from collections.abc import Sequence
from dataclasses import replace

from cnrga_cli.design.grids import Digits
from cnrga_cli.design.variable import Variable
from cnrga_cli.errors import InputError, warn

#: A float has no more digits than this, so they round nothing.
_ALL_DIGITS = 17
#: How many steps at each end of a grid are tried.
_TRIED = 1000
#: Steps with more digits than this were computed, as a third is, and no spec could write them in full.
_WRITTEN_DIGITS = 12
#: No width or precision is larger.
_WIDEST = 1000


def formatted(variable: Variable, uses: Sequence[tuple[str, str]]) -> Variable:
    """Rounded to the finest of these specs, each of which comes with its place. Refuses one that does not suit it."""
    for place, spec in uses:
        _check(variable, place, spec)
    roundings = [_rounding(spec) for _, spec in uses]
    if not (uses and all(roundings)):
        return variable
    if variable.choices:
        kept = all(any(float(format(choice, each)) == choice for each in roundings) for choice in variable.choices)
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
    """Whether the value at this place of its grid is still that value, once it is rounded."""
    assert variable.grid
    written = variable.number_at(place)
    if variable.step and all(float(f"{x:.{_WRITTEN_DIGITS}g}") == x for x in (variable.low, variable.step)):
        return written == variable.grid.number_at(place)
    return variable.place_of(written) == place


def _check(variable: Variable, place: str, spec: str) -> None:
    low, high = variable.low, variable.high
    numbers: Sequence[float] = range(variable.count) if variable.choices else [low, high, low + (high - low) / 7]
    try:
        if any(len(digits) > 9 or int(digits) > _WIDEST for digits in re.findall(r"\d+", spec)):
            raise ValueError(f"it is over the limit of {_WIDEST:,} characters")
        texts = [variable.text(variable.nearest(number), spec) for number in numbers]
        if variable.choices and re.search(r"\.\d+s?$", spec):
            raise ValueError("it cuts a choice short")
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{place}: {spec!r} is no format for {variable.name}: {error}.") from None
    width = re.match(r"(?:.?[<>=^])?[ +-]?z?#?0?(\d+)", spec)
    if width and len(widest := max(texts, key=len)) > int(width[1]):
        warn(f"{place}: {variable.name} can be {widest}, which is wider than {spec!r} and would shift the columns.")


def _rounding(spec: str) -> str:
    """What a spec does to a number's digits, as `.Nf` or `.Ne`; or nothing, if it keeps them all."""
    if not (found := re.search(r"(?:\.(\d+))?([efgn%])$|\.(\d+)$", spec.lower())):
        return ""
    precision, kind = int(found[1] or found[3] or 6), found[2]
    if kind in ("f", "%"):
        return f".{precision if kind == 'f' else precision + 2}f"
    digits = precision + 1 if kind == "e" else max(precision, 1)
    return f".{digits - 1}e" if digits < _ALL_DIGITS else ""
