"""Measured data, and the residuals of a simulation against them."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.errors import EvaluationError, warn
from cnrga_cli.problem.entries import Arrays

#: A curve may fall short of the measured range by this share of its size, as the last point of a sweep often does.
ROUND_OFF = 1e-9


@dataclass(frozen=True, eq=False)
class Series:
    """The n measurements of one output. Each array has shape (n,)."""

    name: str
    #: Where each was made: its value of `along`; or without that, the index of its entry.
    places: Floats
    values: Floats
    #: The standard deviations, which weight the residuals.
    deviations: Floats


@dataclass(frozen=True, eq=False)
class Measurements:
    series: tuple[Series, ...]
    #: The output along which the curves are interpolated; empty if the entries correspond one to one.
    along: str
    #: How many rows the table has, with those that hold no measurement.
    rows: int
    #: Whether the user has given standard deviations.
    has_deviations: bool
    #: What was left out or assumed in reading them. Every worker reads them, so only some callers `warn`.
    remarks: tuple[str, ...] = ()

    def warn(self) -> None:
        for remark in self.remarks:
            warn(remark)

    @property
    def names(self) -> tuple[str, ...]:
        """The outputs that a simulation must give."""
        return *filter(None, [self.along]), *(series.name for series in self.series)

    @cached_property
    def digest(self) -> str:
        """A digest of all that the sum of squares depends on."""
        parts = [
            (each.name, each.places.tolist(), each.values.tolist(), each.deviations.tolist()) for each in self.series
        ]
        return hashlib.sha256(repr([self.along, *sorted(parts)]).encode()).hexdigest()[:16]

    def simulated(self, series: Series, arrays: Arrays) -> Floats:
        """Return the simulation's value for each measurement, with shape (n,). Raises EvaluationError."""
        curve = arrays[series.name]
        if self.along:
            return _interpolated(series, self.along, arrays[self.along], curve)
        # A column may end before the table does.
        if len(curve) not in (self.rows, int(series.places[-1]) + 1):
            raise EvaluationError(
                f"{series.name} has {len(curve):,} entries, and the measured data have {self.rows:,}. They must "
                "correspond one to one, unless `along` names an output to interpolate in."
            )
        return curve[series.places.astype(int)]

    def residuals(self, arrays: Arrays) -> Floats:
        """Return simulated less measured, over the standard deviation, for one output after another.

        Raises EvaluationError.
        """
        with np.errstate(all="ignore"):
            return np.concatenate(
                [(self.simulated(each, arrays) - each.values) / each.deviations for each in self.series]
            )

    def sum_of_squares(self, arrays: Arrays) -> float:
        with np.errstate(over="ignore"):
            return float(np.square(self.residuals(arrays)).sum())


def _interpolated(series: Series, along: str, places: Floats, curve: Floats) -> Floats:
    if len(places) != len(curve):
        raise EvaluationError(f"{series.name} has {len(curve):,} entries, and {along} has {len(places):,}.")
    if np.isnan(curve).any() or not np.isfinite(places).all():
        return np.full(len(series.places), np.nan)
    if places[0] > places[-1]:
        places = places[::-1]
        curve = curve[::-1]
    if len(turns := np.flatnonzero(np.diff(places) < 0)):
        raise EvaluationError(
            f"{along} turns back at {places[turns[0]]:g}, so {series.name} is no curve along it. It must only rise, or "
            "only fall."
        )
    first = series.places.min()
    last = series.places.max()
    if places[0] > first + ROUND_OFF * (abs(first) or last) or places[-1] < last - ROUND_OFF * (abs(last) or -first):
        raise EvaluationError(
            f"the simulated {along} goes from {places[0]:.10g} to {places[-1]:.10g}, and does not cover the measured "
            f"range, {first:.10g} to {last:.10g}. A curve is never extrapolated."
        )
    return np.interp(series.places, places, curve)
