"""What is known of how far a fit's parameters may be off, and why the rest is not."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.calibration.reasons import Reason, as_sentences
from cnrga_cli.problem.measurements import Measurements, Series

MOST_OUTLIERS_NAMED = 5


class Outlier(NamedTuple):
    series: Series
    #: Its place in the series.
    place: int
    #: How far it lies off the curve, in robust standard deviations.
    distance: float


@dataclass
class Uncertainty:
    #: Those that count.
    measurements: Measurements
    #: Shape (D, D), in the variables' own units. It may have entries for parameters that have a reason.
    full_covariance: Floats
    #: By a variable's place, why it has no standard error.
    reasons: dict[int, Reason] = field(default_factory=dict)
    #: The measurements, less the parameters that they determine.
    degrees_of_freedom: int | None = None
    #: If the fit misses the data: how many times larger than the given `sd` the residuals are.
    misfit: float = 0.0
    #: From the furthest off.
    outliers: list[Outlier] = field(default_factory=list)
    #: If there are any: an estimate of the best design without them, from the slopes.
    without_outliers: list[float] = field(default_factory=list)

    def leave_out(self, places: Any, reason: Reason) -> Self:
        """Give these parameters no standard error. One that already has a reason keeps it."""
        for place in map(int, places):
            self.reasons.setdefault(place, reason)
        return self

    @property
    def covariance(self) -> Floats:
        """The parameters' covariance, with NaN in the row and the column of each that has a reason."""
        is_given = np.array([place not in self.reasons for place in range(len(self.full_covariance))])
        return np.where(np.outer(is_given, is_given), self.full_covariance, np.nan)

    @property
    def errors(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())

    def sentences(self, names: Sequence[str]) -> Iterator[str]:
        """Name the outliers, and say why standard errors are missing and what to do. `names` are the variables'."""
        yield from map(self._describe, self.outliers[:MOST_OUTLIERS_NAMED])
        if len(self.outliers) > MOST_OUTLIERS_NAMED:
            yield f"In all, {len(self.outliers):,} measurements are outliers."
        yield from as_sentences(self.reasons, names)
        if self.misfit:
            yield (
                f"The sum of squares should be near {self.degrees_of_freedom:,}. Either the model is wrong, or `sd` is "
                f"too small by a factor of about {self.misfit:.2g}."
            )

    def _describe(self, outlier: Outlier) -> str:
        series, place, distance = outlier
        along = self.measurements.along
        where = f"at {along} = {series.places[place]:.10g}" if along else f"at index {series.places[place]:.0f}"
        where += f" in the case {series.case}" if series.case else ""
        if place < len(series.lines):
            line = f"in line {series.lines[place]}"
            where = f"{where}, {line}," if along else line
        return (
            f"The measurement {series.name} = {series.values[place]:.6g} {where} lies {distance:.0f} robust standard "
            "deviations off the curve."
        )
