"""Checking what standard errors assume: a curve that is read exactly, right weights, and no outliers."""

import math

import numpy as np
from scipy.special import chdtrc

from cnrga_cli.arrays import Booleans, Floats, Integers
from cnrga_cli.calibration.linearised import Linearised
from cnrga_cli.calibration.reasons import Reason
from cnrga_cli.calibration.residual_checks import outlier_distances, residuals_without, spread_grows
from cnrga_cli.calibration.uncertainty import Outlier, Uncertainty
from cnrga_cli.problem.curves import spline
from cnrga_cli.problem.entries import Arrays

#: In standard errors, the most that interpolation or outliers, and that a percentage's bias, may move a parameter.
MOST_SHIFT = 0.5
MOST_BIAS = 1.0
#: The sum of squares is too large for the given standard deviations if chance would reach it less often than this.
UNLIKELY = 1e-3
#: Residuals below this share of the measurements are round-off, and no noise.
ROUND_OFF = 1e-6


def check_assumptions(fit: Linearised, arrays: Arrays, ordered: Integers, found: Uncertainty) -> Booleans:
    """Withhold each standard error whose assumptions fail, and return which measurements are outliers.

    `arrays` are the best design's, and `ordered` the places of the variables that the fit has slopes for.
    """
    measurements = found.measurements
    residuals = fit.residuals
    measured = np.concatenate([series.values for series in measurements.series])
    deviations = np.concatenate([series.deviations for series in measurements.series])
    simulated = measured + residuals * deviations
    is_outlier = np.zeros(len(residuals), bool)

    if measurements.along:
        doubts = measurements.residuals(arrays, spline) - measurements.residuals(arrays)
        is_moved = ~(abs(fit.shift(doubts)) <= MOST_SHIFT * fit.errors)
        found.leave_out(ordered[is_moved], Reason.COARSE_CURVE)
        if is_moved.any():
            # The interpolation is in the residuals too, where it would pass for noise or an outlier.
            found.leave_out(ordered if _misfit(residuals, fit, found) else [], Reason.COARSE_CURVE)
            return is_outlier

    # A given sd that is generous does no harm, however uneven the residuals are below it.
    least_spread = 1.0 if measurements.has_deviations else ROUND_OFF * float(abs(measured).max())
    distances = outlier_distances(residuals, fit.jacobian, least_spread)
    # An outlier bends the fit, which would pass for uneven noise; and uneven noise would pass for outliers.
    unbent = residuals_without(residuals, fit.jacobian, distances > 0)
    if spread_grows(unbent, fit.jacobian, abs(simulated), least_spread):
        found.leave_out(ordered, Reason.UNEVEN_NOISE)
        return is_outlier

    is_outlier = distances > 0
    furthest = np.argsort(-distances)[: is_outlier.sum()].tolist()
    found.outliers = [Outlier(*measurements.locate(place), distances[place]) for place in furthest]
    if found.outliers:
        is_pulled = abs(fit.shift_without(is_outlier)) > MOST_SHIFT * fit.errors
        found.leave_out(ordered[is_pulled], Reason.OUTLIER)

    found.misfit = _misfit(unbent[~is_outlier], fit, found)
    found.leave_out(ordered if found.misfit else [], Reason.MISFIT)
    is_relative = np.concatenate([np.full(len(series.values), series.is_relative) for series in measurements.series])
    if is_relative.any():
        # This is one step towards weights that are a share of the curve, which no noise has touched.
        reweighted = residuals * (measured / simulated) ** 2
        is_biased = (
            abs(fit.shift(np.where(is_relative & ~is_outlier, reweighted - residuals, 0))) > MOST_BIAS * fit.errors
        )
        found.leave_out(ordered[is_biased], Reason.BIASED_WEIGHTS)
    return is_outlier


def _misfit(residuals: Floats, fit: Linearised, found: Uncertainty) -> float:
    """Return how many times larger than the given `sd` the residuals are, or 0 if a χ² test allows them."""
    squares = float(residuals @ residuals)
    freedom = fit.degrees_of_freedom - len(found.outliers)
    is_too_large = found.measurements.has_deviations and freedom > 0 and chdtrc(freedom, squares) < UNLIKELY
    return math.sqrt(squares / freedom) if is_too_large else 0.0
