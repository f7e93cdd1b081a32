"""Reading a simulated curve at the places where it was measured.

A curve consists of *pieces*, which end at each jump and at each value that is not finite. A place that occurs twice in
a row marks a jump. Within a piece, the curve is a cubic that keeps the shape of its points (Fritsch and Butland, 1984).
"""

from collections.abc import Callable

import numpy as np

from cnrga_cli.arrays import Booleans, Floats
from cnrga_cli.errors import EvaluationError

#: A curve may fall short of the measured range by this share of that end's magnitude, as a sweep's last point often
#: does; but by no more than the next share of its own length.
ROUND_OFF = 1e-9
MOST_MISSING = 1e-4

#: Gives the values at the wanted places, from the places and the values of one piece.
Interpolation = Callable[[Floats, Floats, Floats], Floats]


def shape_preserving(places: Floats, values: Floats, wanted: Floats) -> Floats:
    from scipy.interpolate import PchipInterpolator  # It would slow the start of every run.

    return PchipInterpolator(places, values)(wanted)


def spline(places: Floats, values: Floats, wanted: Floats) -> Floats:
    """Interpolate by a cubic spline. It is closer to a smooth curve, so it shows how far off the other may be."""
    from scipy.interpolate import CubicSpline

    return CubicSpline(places, values)(wanted)


def read_curve(
    name: str, along: str, places: Floats, curve: Floats, wanted: Floats, interpolation: Interpolation
) -> Floats:
    """Return the curve at the wanted places, or NaN where it has no value. Raises EvaluationError."""
    if len(places) != len(curve):
        raise EvaluationError(f"{name} has {len(curve):,} entries, and {along} has {len(places):,}.")
    has_a_place = np.isfinite(places)
    places = places[has_a_place]
    curve = curve[has_a_place]
    if not len(places):
        return np.full(len(wanted), np.nan)
    if places[0] > places[-1]:
        places = places[::-1]
        curve = curve[::-1]
    _check_range(name, along, places, wanted)

    inside = np.clip(wanted, places[0], places[-1])
    # For each wanted place, the last point that does not lie beyond it.
    points = np.searchsorted(places, inside, side="right") - 1
    is_at_a_point = places[points] == inside
    is_below_a_jump = is_at_a_point & _are_on_the_lower_side(wanted)
    points[is_below_a_jump] = np.searchsorted(places, inside[is_below_a_jump], side="left")
    values = np.where(is_at_a_point, curve[points], np.nan)

    is_finite = np.isfinite(curve)
    is_joined = (np.diff(places) > 0) & is_finite[:-1] & is_finite[1:]
    starts = np.flatnonzero(np.append(True, ~is_joined))
    stops = np.append(starts[1:], len(places))
    between = np.flatnonzero(~is_at_a_point)
    between = between[is_joined[points[between]]]
    between = between[points[between].argsort(kind="stable")]
    pieces, firsts = np.unique(np.searchsorted(starts, points[between], side="right") - 1, return_index=True)
    for piece, rows in zip(pieces, np.split(between, firsts[1:]), strict=False):
        own = slice(starts[piece], stops[piece])
        # Scaling keeps the slopes of a curve that has blown up from overflowing.
        size = abs(curve[own]).max() or 1.0
        values[rows] = size * interpolation(places[own], curve[own] / size, inside[rows])
    return values


def _are_on_the_lower_side(wanted: Floats) -> Booleans:
    """Return whether each measurement, should it lie at a jump, belongs to the curve below that place.

    Of neighbouring rows with one place, the first half was measured before the jump. A single row counts as above it.
    """
    starts = np.flatnonzero(np.append(True, np.diff(wanted) != 0))
    sizes = np.diff(np.append(starts, len(wanted)))
    ranks = np.arange(len(wanted)) - np.repeat(starts, sizes)
    if wanted[0] > wanted[-1]:
        ranks = np.repeat(sizes, sizes) - 1 - ranks
    return ranks < np.repeat(sizes // 2, sizes)


def _check_range(name: str, along: str, places: Floats, wanted: Floats) -> None:
    turns = np.flatnonzero(np.diff(places) < 0)
    if len(turns):
        raise EvaluationError(
            f"{along} turns back at {places[turns[0]]:g}, so {name} is no curve along it. It must only rise, or only "
            "fall."
        )
    first = wanted.min()
    last = wanted.max()
    magnitudes = np.array([abs(first) or abs(last), abs(last) or abs(first)])
    allowed = np.minimum(ROUND_OFF * magnitudes, MOST_MISSING * (places[-1] - places[0])) + 4 * np.spacing(magnitudes)
    if places[0] > first + allowed[0] or places[-1] < last - allowed[1]:
        raise EvaluationError(
            f"the simulated {along} goes from {places[0]:.15g} to {places[-1]:.15g}, and does not cover the measured "
            f"range, {first:.15g} to {last:.15g}. A curve is never extrapolated."
        )
