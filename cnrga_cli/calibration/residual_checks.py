"""What the residuals of a fit say against its standard errors: uneven noise, and outliers.

There are n measurements and p parameters. Residuals are weighted and have shape (n,), and their Jacobian has (n, p).
"""

import numpy as np
from scipy import stats

from cnrga_cli.arrays import Booleans, Floats

#: A finding must be less likely than this by chance.
LEVEL = 0.01
#: The spread grows clearly if the larger half of the measurements has this many times that of the smaller half.
CLEAR_GROWTH = 1.5
#: An outlier lies this many robust standard deviations off the curve.
OUTLIER_DEVIATIONS = 5
#: The median of a normal distribution's magnitudes, in standard deviations.
MEDIAN_MAGNITUDE = 0.6745
#: With fewer degrees of freedom, the residuals show neither.
LEAST_FREEDOM = 4
#: A measurement with a higher leverage decides the fit alone, so its residual shows nothing.
MOST_LEVERAGE = 0.99
#: The robust fit takes this many steps of reweighted least squares.
ROBUST_STEPS = 30


def spread_grows(residuals: Floats, jacobian: Floats, magnitudes: Floats, least_spread: float) -> bool:
    """Return whether the residuals' spread clearly grows with the measurements' magnitudes, to above `least_spread`.

    The test is Spearman's, so one wild residual cannot decide it.
    """
    leverages = (np.linalg.qr(jacobian)[0] ** 2).sum(axis=1)
    is_telling = leverages < MOST_LEVERAGE
    sizes = abs(residuals[is_telling]) / np.sqrt(1 - leverages[is_telling])
    magnitudes = magnitudes[is_telling]
    if len(residuals) - jacobian.shape[1] < LEAST_FREEDOM or not (np.ptp(sizes) and np.ptp(magnitudes)):
        return False
    smaller, larger = (_robust_deviation(half) for half in np.array_split(sizes[magnitudes.argsort()], 2))
    if larger < CLEAR_GROWTH * smaller or sizes.max() <= least_spread:
        return False
    return bool(stats.spearmanr(magnitudes, sizes, alternative="greater").pvalue < LEVEL)


def outlier_distances(residuals: Floats, jacobian: Floats, least_spread: float) -> Floats:
    """Return how many robust standard deviations each outlier lies off the fit to the others, and 0 for the others.

    A least-squares fit bends towards an outlier and so hides it. The suspects therefore come from a fit of the least
    absolute residuals.
    """
    distances = np.zeros(len(residuals))
    parameters = jacobian.shape[1]
    if len(residuals) - parameters <= LEAST_FREEDOM:
        return distances
    robust = _least_absolute_residuals(residuals, jacobian)
    # That fit passes through as many measurements as there are parameters.
    spread = max(_robust_deviation(np.sort(abs(robust))[parameters:]), least_spread)
    is_suspect = abs(robust) > OUTLIER_DEVIATIONS * spread
    if not is_suspect.any() or (~is_suspect).sum() - parameters < LEAST_FREEDOM:
        return distances
    is_confirmed = _are_beyond_chance(residuals, jacobian, is_suspect)
    distances[is_confirmed] = abs(robust[is_confirmed]) / spread
    return distances


def residuals_without(residuals: Floats, jacobian: Floats, left_out: Booleans) -> Floats:
    """Return all residuals of the least-squares fit to the measurements that are not left out."""
    return residuals - jacobian @ np.linalg.lstsq(jacobian[~left_out], residuals[~left_out])[0]


def _robust_deviation(residuals: Floats) -> float:
    return float(np.median(abs(residuals))) / MEDIAN_MAGNITUDE


def _least_absolute_residuals(residuals: Floats, jacobian: Floats) -> Floats:
    smallest = 1e-6 * abs(residuals).mean()
    fitted = residuals
    for _ in range(ROBUST_STEPS):
        weights = np.maximum(abs(fitted), smallest) ** -0.5
        step = np.linalg.lstsq(jacobian * weights[:, None], residuals * weights)[0]
        fitted = residuals - jacobian @ step
    return fitted


def _are_beyond_chance(residuals: Floats, jacobian: Floats, is_suspect: Booleans) -> Booleans:
    """Test each suspect against the fit to the rest, by Student's t with Bonferroni's correction.

    A robust standard deviation of few residuals is often too small, and would by itself accuse sound measurements.
    """
    inverse = np.linalg.pinv(jacobian[~is_suspect])
    refitted = residuals_without(residuals, jacobian, is_suspect)
    freedom = (~is_suspect).sum() - jacobian.shape[1]
    variance = (refitted[~is_suspect] ** 2).sum() / freedom
    leverages = np.vecdot(jacobian @ (inverse @ inverse.T), jacobian)
    least_t = stats.t.isf(LEVEL / 2 / len(residuals), freedom)
    return is_suspect & (abs(refitted) > least_t * np.sqrt(variance * (1 + leverages)))
