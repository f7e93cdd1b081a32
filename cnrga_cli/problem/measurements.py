"""Measured data, and the residuals of a simulation against them."""

import hashlib
from collections.abc import Container
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.errors import EvaluationError, warn
from cnrga_cli.problem.curves import Interpolation, read_curve, shape_preserving
from cnrga_cli.problem.entries import OF_CASE, Arrays, companion


@dataclass(frozen=True, eq=False)
class Series:
    """The n measurements of one output. Each array has shape (n,)."""

    name: str
    #: Where each was made: its value of `along`; or without that, the index of its entry.
    places: Floats
    values: Floats
    #: The standard deviations, which weight the residuals.
    deviations: Floats
    #: Each one's line in its table. It is empty if there is no table, or that is not on record.
    lines: Integers = field(default_factory=lambda: np.empty(0, int))
    #: Whether the standard deviations are a share of the values.
    is_relative: bool = False
    #: If the fit has cases: the one that they were made in, and how many rows of the table that has.
    case: str = ""
    rows: int = 0

    def key_of(self, output: str) -> str:
        """Return the key of an output's curve in this series' case."""
        return companion(output, OF_CASE, self.case) if self.case else output

    @property
    def key(self) -> str:
        return self.key_of(self.name)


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
    #: The table's other columns: those that `along` and `sd` name, and those that nothing uses.
    named_columns: tuple[str, ...] = ()
    ignored_columns: tuple[str, ...] = ()

    def without(self, names: Container[str]) -> "Measurements":
        return replace(self, series=tuple(each for each in self.series if each.key not in names))

    @property
    def count(self) -> int:
        return sum(len(series.values) for series in self.series)

    def locate(self, residual: int) -> tuple[Series, int]:
        """Return the series of the residual at this place, and its place in that series."""
        for series in self.series:
            if residual < len(series.values):
                return series, residual
            residual -= len(series.values)
        raise IndexError(residual)

    def warn(self) -> None:
        for remark in self.remarks:
            warn(remark)

    @cached_property
    def outputs(self) -> tuple[str, ...]:
        """The outputs that a simulation must give."""
        return tuple(dict.fromkeys([*filter(None, [self.along]), *(series.name for series in self.series)]))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The keys of the arrays that the residuals need. Without cases, these are the `outputs`."""
        axes = (series.key_of(self.along) for series in self.series if self.along)
        return tuple(dict.fromkeys([*axes, *(series.key for series in self.series)]))

    @cached_property
    def digest(self) -> str:
        """A digest of all that the sum of squares depends on."""
        parts = [
            (each.key, each.places.tolist(), each.values.tolist(), each.deviations.tolist()) for each in self.series
        ]
        return hashlib.sha256(repr([self.along, *sorted(parts)]).encode()).hexdigest()[:16]

    def simulated(self, series: Series, arrays: Arrays, interpolation: Interpolation = shape_preserving) -> Floats:
        """Return the simulation's value for each measurement, with shape (n,). Raises EvaluationError."""
        try:
            return self._simulated(series, arrays, interpolation)
        except EvaluationError as error:
            raise EvaluationError(f"case {series.case}: {error}") if series.case else error from None

    def _simulated(self, series: Series, arrays: Arrays, interpolation: Interpolation) -> Floats:
        if series.key not in arrays:
            raise EvaluationError(f"the model gave no {series.name}, which has measurements.")
        curve = arrays[series.key]
        if self.along:
            places = arrays[series.key_of(self.along)]
            return read_curve(series.name, self.along, places, curve, series.places, interpolation)
        rows = series.rows or self.rows
        # A column may end before the table does.
        if len(curve) not in (rows, int(series.places[-1]) + 1):
            raise EvaluationError(
                f"{series.name} has {len(curve):,} entries, and the measured data have {rows:,}. They must "
                "correspond one to one, unless `along` names an output to interpolate in."
            )
        return curve[series.places.astype(int)]

    def residuals(self, arrays: Arrays, interpolation: Interpolation = shape_preserving) -> Floats:
        """Return simulated less measured, over the standard deviation, for one output after another.

        Raises EvaluationError.
        """
        with np.errstate(all="ignore"):
            return np.concatenate(
                [(self.simulated(each, arrays, interpolation) - each.values) / each.deviations for each in self.series]
            )

    def finite_residuals(self, arrays: Arrays) -> Floats | None:
        """Return the residuals of stored curves, or None if those are lost or do not give them all."""
        with suppress(LookupError, EvaluationError):
            residuals = self.residuals(arrays)
            return residuals if np.isfinite(residuals).all() else None
        return None

    def sum_of_squares(self, arrays: Arrays) -> float:
        with np.errstate(over="ignore"):
            return float(np.square(self.residuals(arrays)).sum())
