"""The series of preferred numbers in which resistors, capacitors and inductors are made (IEC 60063)."""

import math

#: The values of a decade, in hundredths. Some of E24's are older than the formula, and depart from it.
_E24 = (
    *(100, 110, 120, 130, 150, 160, 180, 200, 220, 240, 270, 300),
    *(330, 360, 390, 430, 470, 510, 560, 620, 680, 750, 820, 910),
)
#: The standard has 9.20 where the formula gives 9.19.
_E192 = tuple(920 if place == 185 else round(100 * 10 ** (place / 192)) for place in range(192))
SERIES = {
    **{f"E{count}": _E24[:: 24 // count] for count in (3, 6, 12, 24)},
    **{f"E{count}": _E192[:: 192 // count] for count in (48, 96, 192)},
}


def values_between(series: str, low: float, high: float) -> tuple[float, ...]:
    """Return the series' values from `low`, which is above 0, to `high`. A computed end may be off by round-off."""
    decades = range(math.floor(math.log10(low)) - 1, math.floor(math.log10(high)) + 2)
    values = (float(f"{hundredths}e{decade - 2}") for decade in decades for hundredths in SERIES[series])
    return tuple(value for value in values if low * (1 - 1e-12) <= value <= high * (1 + 1e-12))
