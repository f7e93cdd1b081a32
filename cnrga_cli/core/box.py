"""Points that must lie in the box."""

import math
from typing import Any

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.errors import InputError, brief


def read_points(points: Any, low: Floats, high: Floats, name: str, clip: bool = False) -> Floats:
    """Return a copy of an (n, D) array of points. Those outside the box are refused, or moved onto it."""
    try:
        array = np.array(points, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected an array of numbers, got {brief(points)}.") from None
    if array.ndim != 2 or array.shape[1] != len(low) or len(array) == 0:
        raise InputError(f"{name}: expected one or more points of {len(low)} numbers each, got shape {array.shape}.")
    if clip:
        np.clip(array, low, high, out=array)
    inside = (array >= low) & (array <= high)
    if not inside.all():
        row, d = np.argwhere(~inside)[0]
        raise InputError(f"{name}: variable {d} is {array[row, d]}, outside its bounds [{low[d]}, {high[d]}].")
    return array


def count_points(low: Floats, high: Floats) -> int:
    """Return how many different float64 points the box holds."""

    def position(values: Floats) -> list[int]:
        # Floats of one sign are ordered as their bits are.
        return (np.abs(values).view(np.int64) * np.where(values < 0, -1, 1)).tolist()

    return math.prod(stop - start + 1 for start, stop in zip(position(low), position(high), strict=True))
