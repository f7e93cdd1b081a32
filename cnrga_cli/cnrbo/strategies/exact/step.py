"""A step of a local search, with what the search needs to know once its result is in."""

import math
from typing import NamedTuple

from cnrga_cli.arrays import Floats


class Forecast(NamedTuple):
    #: How far the step goes in the cube.
    length: float
    start_cost: float
    predicted_cost: float


class LocalStep(NamedTuple):
    point: Floats
    #: The share of the radius that it goes.
    reach: float
    forecast: Forecast = Forecast(math.nan, math.nan, math.nan)
    #: If its result is infeasible, but its largest excess is below this, a correction follows.
    corrected_below: float = 0.0
    #: For a correction: whether one of the designs that led to it has become the incumbent.
    has_improved: bool = False
