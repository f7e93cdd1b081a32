"""One smooth piece of an edge or of a kinked output: a Taylor polynomial round the best design, with unknown terms.

The terms of up to second order have a normal prior, and the rest counts as noise that grows with the distance. Of most
evaluations it is only known that the piece lies above or below some level there. Expectation propagation (Minka, 2001;
Rasmussen and Williams, 2006, section 3.6) stands in for each such bound with a normal *site*.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import lapack
from scipy.special import log_ndtr

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.cnrbo.models.excess_scales import PLAIN

#: With more coordinates there are too many terms to learn from a few hundred bounds.
MOST_COORDINATES = 15
#: The standard deviations of the constant, the terms of second order and the remainder, beside the slopes' 1.
CONSTANT = 0.3
SECOND_ORDER = 0.5
REMAINDER = 0.3
#: That of the noise at the centre itself.
ROUND_OFF = 1e-8
#: All sites are updated at once, so each moves only this share of the way.
DAMPING = 0.6
#: A bound counts as broken by at most this many standard deviations.
LARGEST_Z_SCORE = 30


def offsets_from(centre: Floats, points: Floats, zeros: Floats) -> Floats:
    """Return the points less the centre.

    A coordinate with a finite zero is on a log scale that spans 1; see `UnitCube.zeros`.
    """
    is_positive = np.isfinite(zeros)
    zeros = np.where(is_positive, zeros, 1)
    logarithms = np.log((abs(points) + zeros) / (abs(centre) + zeros)) / np.log1p(1 / zeros)
    return np.where(is_positive, logarithms, points - centre)


@cache
def _pairs(size: int) -> tuple[Integers, ...]:
    return np.triu_indices(size)


class Prior(NamedTuple):
    #: The standard deviation of each slope.
    slope: float = 1.0
    #: The terms of each order are about this many times those of the order before.
    bend: float = 1.0
    #: Whether the offsets of positive variables are on a log scale.
    is_logarithmic: bool = True
    #: The share of the distance by which the piece may be off, whatever its terms.
    blur: float = 0.0
    #: For a piece of an excess: which of the `excess_scales` it is on.
    scale: int = PLAIN

    def terms(self, offsets: Floats) -> Floats:
        """Expand offsets of shape (n, d) into the polynomial's terms, (n, p), whose coefficients are
        standard normal.
        """
        first, second = _pairs(offsets.shape[1])
        products = self.bend * SECOND_ORDER * offsets[:, first] * offsets[:, second]
        return self.slope * np.hstack([np.full((len(offsets), 1), CONSTANT), offsets, products])

    def noise(self, offsets: Floats) -> Floats:
        """Return the variance of what the polynomial leaves out at each offset, with shape (n,)."""
        squares = np.vecdot(offsets, offsets)
        return self.slope**2 * ((REMAINDER * self.bend**2) ** 2 * squares**3 + self.blur**2 * squares + ROUND_OFF**2)


class Sites(NamedTuple):
    """The Gaussian sites of expectation propagation. Each array has shape (n,)."""

    precisions: Floats
    #: The means times the precisions.
    shifts: Floats

    @classmethod
    def blank(cls, count: int) -> Self:
        return cls(np.zeros(count), np.zeros(count))


@dataclass(frozen=True)
class TaylorModel:
    prior: Prior
    sites: Sites
    #: Shape (p, p): the coefficients are this times a vector whose entries are independent, with a variance of 1.
    factor: Floats
    #: Shape (p,): that vector's mean.
    whitened: Floats
    #: Shape (n,): what it predicts for each row without that row's own site, noise included.
    means: Floats
    deviations: Floats
    #: How many rows lie on it.
    exact_rows: int

    @classmethod
    def fit(cls, prior: Prior, offsets: Floats, levels: Floats, signs: Floats, sites: Sites, sweeps: int) -> Self:
        """Fit a piece.

        A row's sign is 1 if the piece lies above its level, -1 if below, 0 if on it, and NaN if unknown.
        """
        terms = prior.terms(offsets)
        noise = prior.noise(offsets)
        is_bound = abs(signs) == 1
        fixed_sites = (signs == 0) * np.array([1 / noise, levels / noise])
        for sweep in range(sweeps + 1):
            sites = Sites(*np.where(is_bound, sites, fixed_sites))
            precision = terms.T * sites.precisions @ terms
            np.fill_diagonal(precision, precision.diagonal() * (1 + 1e-13) + 1)
            factor = lapack.dtrtri(lapack.dpotrf(precision, lower=True)[0], lower=True)[0].T
            loadings = terms @ factor  # (n, p)
            whitened = sites.shifts @ loadings
            variances = np.vecdot(loadings, loadings)
            share_from_others = np.maximum(1 - variances * sites.precisions, 1e-10)
            means = (loadings @ whitened - variances * sites.shifts) / share_from_others
            variances /= share_from_others
            if sweep < sweeps:
                matched = _matched_sites(means, variances, noise, levels, signs)
                sites = Sites(*(DAMPING * np.array(matched) + (1 - DAMPING) * np.array(sites)))
        return cls(prior, sites, factor, whitened, means, np.sqrt(variances + noise), int((signs == 0).sum()))

    def predict(self, offsets: Floats) -> tuple[Floats, Floats]:
        """Return the means and the standard deviations, noise included."""
        loadings = self.prior.terms(offsets) @ self.factor
        return loadings @ self.whitened, np.sqrt(np.vecdot(loadings, loadings) + self.prior.noise(offsets))


def _matched_sites(means: Floats, variances: Floats, noise: Floats, levels: Floats, signs: Floats) -> Sites:
    """Return the sites that give each row the mean and the variance that its bound would (Rasmussen and Williams, eq.
    3.58).
    """
    deviations = np.sqrt(variances + noise)
    z_scores = np.clip(signs * (means - levels) / deviations, -LARGEST_Z_SCORE, LARGEST_Z_SCORE)
    hazards = np.exp(-(z_scores**2) / 2 - log_ndtr(z_scores)) / np.sqrt(2 * np.pi)
    curvatures = np.clip(hazards * (z_scores + hazards), 0, 1 - 1e-6) / deviations**2
    slopes = signs * hazards / deviations
    precisions = curvatures / (1 - variances * curvatures)
    return Sites(precisions, (means + variances * slopes) * precisions + slopes)
