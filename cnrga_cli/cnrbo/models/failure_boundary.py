"""Where evaluations fail: a support vector machine that parts the failures from the rest (Cortes and Vapnik, 1995).

A Gaussian process of ±1 would bend sharply between a failure and a success that lie close together, and trap the
search. The machine finds the smoothest surface between them.
"""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from cnrga_cli.arrays import Booleans, Floats
from cnrga_cli.gp.gaussian_process import CONSTANT, GaussianProcess, correlation

#: Of the linear, square and quadratic terms. A flat boundary is the likeliest.
WEIGHTS = np.array([100.0, 1.0, 1.0])
#: The surface is moved this share of the way to the nearest successes.
SAFETY_SHIFT = 0.5
#: Right after a failure it is moved beyond them.
RETREAT_SHIFT = 1.5
#: The margin is soft, so that one design may have both failed and worked, as after a passing fault.
SOFTNESS = 1e-7


def failure_model(offsets: Floats, has_failed: Booleans, after_failure: bool) -> GaussianProcess:
    """Return a model, in the form of a limit's without variance, that is above 0 where evaluations fail."""
    count, size = offsets.shape
    labels = np.where(has_failed, 1.0, -1.0)
    dots = offsets @ offsets.T
    squared_distances = np.maximum(dots.diagonal()[:, None] + dots.diagonal() - 2 * dots, 0)
    correlations, _ = correlation(is_gaussian=False, squared_distances=squared_distances)
    polynomial_terms = np.array([dots, offsets**2 @ offsets.T**2, dots**2])
    kernel = correlations + CONSTANT + np.tensordot(WEIGHTS, polynomial_terms, 1)
    np.fill_diagonal(kernel, kernel.diagonal() * (1 + 1e-12) + SOFTNESS)

    # Without a bias term, the dual problem is one of non-negative least squares.
    factor = cholesky(kernel * np.outer(labels, labels), lower=True)
    multipliers, _ = nnls(factor.T, solve_triangular(factor, np.ones(count), lower=True), maxiter=100 * count)
    usual_size = max(np.median(abs(kernel @ (multipliers * labels))), 1.0)
    return GaussianProcess(
        curvature=np.zeros(size),
        stretch=np.ones(size),
        inputs=offsets,
        is_gaussian=False,
        metric=np.eye(size),
        weights=WEIGHTS,
        mean=(RETREAT_SHIFT if after_failure else SAFETY_SHIFT) / usual_size,
        variance=0.0,
        inverse_factor=np.zeros_like(kernel),
        coefficients=multipliers * labels / usual_size,
    )
