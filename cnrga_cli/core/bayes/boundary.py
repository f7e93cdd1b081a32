"""Where evaluations fail: the smoothest surface that parts the failures from the rest, as a support vector machine's.

A kriging model of ±1 would bend sharply between a failure and a success that lie close together, and trap the search.
"""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.core.bayes.kriging import CONSTANT, Model, correlation

#: Of the linear, square and quadratic terms. A flat boundary is the likeliest.
_WEIGHTS = np.array([100.0, 1.0, 1.0])
#: The surface is moved this share of the way to the nearest successes; and after a failure, beyond them.
_SAFETY, _RETREAT = 0.5, 1.5
#: It lets one design have failed and worked, as it does after a passing fault.
_SOFTNESS = 1e-7


def failure_model(offsets: Floats, failed: Integers, after_failure: bool) -> Model:
    """Like a constraint's, it is above 0 where evaluations fail."""
    size, labels, dot = offsets.shape[1], np.where(failed, 1.0, -1.0), offsets @ offsets.T
    squared = np.maximum(dot.diagonal()[:, None] + dot.diagonal() - 2 * dot, 0)
    terms = np.array([dot, offsets**2 @ offsets.T**2, dot**2])
    kernel = correlation(False, squared)[0] + CONSTANT + np.tensordot(_WEIGHTS, terms, 1)
    np.fill_diagonal(kernel, kernel.diagonal() * (1 + 1e-12) + _SOFTNESS)
    factor = cholesky(kernel * np.outer(labels, labels), lower=True)
    support = nnls(factor.T, solve_triangular(factor, np.ones(len(labels)), lower=True), maxiter=100 * len(labels))[0]
    unit = max(np.median(abs(kernel @ (support * labels))), 1.0)
    kind = np.zeros(size), np.ones(size), offsets, False, np.eye(size), _WEIGHTS
    shift = _RETREAT if after_failure else _SAFETY
    return Model(*kind, shift / unit, 0.0, np.zeros_like(kernel), support * labels / unit)
