"""The estimated means of noisy outputs at the evaluated designs, with their standard errors."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from cnrga_cli.arrays import Booleans, Floats, Integers
from cnrga_cli.cnrbo.history import History
from cnrga_cli.gp.regression import fit_output
from cnrga_cli.problem.unit_cube import UnitCube

#: A model needs RESULTS_A_VARIABLE results for each variable, and SPARE_RESULTS more.
RESULTS_A_VARIABLE = 2
SPARE_RESULTS = 4
#: The share of a normal distribution below two standard deviations.
COVERAGE = 0.977
#: The lowest of many estimates is too low, and a smooth model misses detail. So each is taken to be further off, by as
#: much as a mean of some results would be: the design's own, and this share of the others, or this many at least.
BORROWED_SHARE = 0.1
LEAST_BORROWED = 10
#: With fewer degrees of freedom, nothing shows the noise.
LEAST_FREEDOM = 0.9


class Estimates(NamedTuple):
    """The estimates at n designs. Where a standard error is NaN, the mean is that of the design's own results."""

    #: Shape (n, outputs) each, or (n,) for one output.
    means: Floats
    standard_errors: Floats


def estimate_outcomes(history: History, rows: Integers, centre: Floats) -> Estimates:
    """Estimate all outputs at these rows, by models of these rows round the point `centre`."""
    outcomes = history.outcomes[rows]
    means = outcomes.copy()
    errors = np.zeros_like(means)
    for place in np.flatnonzero(~are_exact(history)).tolist():
        is_objective = place < len(history.outputs.objectives)
        estimates = _estimate(history.cube, history.points[rows], outcomes[:, place], centre, is_objective)
        # An infinite output is what it is, whatever the noise, and a missing one stays missing.
        is_finite = np.isfinite(outcomes[:, place])
        means[is_finite, place] = estimates.means[is_finite]
        errors[is_finite, place] = estimates.standard_errors[is_finite]
    return Estimates(means, errors)


def are_exact(history: History) -> Booleans:
    """Return, for each output, whether it was repeated at least twice and never changed."""
    order = np.lexsort(history.designs.T)
    designs = history.designs[order]
    is_repeat = (designs[1:] == designs[:-1]).all(axis=1)
    changes = np.diff(history.outcomes[order], axis=0)[is_repeat]
    return ((changes == 0).sum(axis=0) >= 2) & ~(abs(changes) > 0).any(axis=0)


def _estimate(cube: UnitCube, points: Floats, values: Floats, centre: Floats, is_objective: bool) -> Estimates:
    is_known = np.isfinite(values)
    known = values[is_known]
    ones = np.ones(len(values))
    if len(known) >= 2 and (points[is_known] == centre).all():
        error = _widened(known.std(ddof=1) / math.sqrt(len(known)), len(known) - 1)
        return Estimates(ones * known.mean(), ones * error)
    designs = np.unique(points, axis=0, return_inverse=True)[1].ravel()  # NumPy 2.0.0 gives a column
    results = np.bincount(designs, is_known)[designs]
    model = None
    if len(known) >= RESULTS_A_VARIABLE * cube.free + SPARE_RESULTS:
        model = fit_output(cube.zeros, points, values, centre, full_metric=is_objective, noisy=True)
    if model is None or model.degrees_of_freedom <= LEAST_FREEDOM:
        sums = np.bincount(designs, np.where(is_known, values, 0))[designs]
        return Estimates(sums / np.maximum(results, 1), ones * math.nan)
    means, errors = model.predict(points)
    borrowed = max(BORROWED_SHARE * len(known), LEAST_BORROWED)
    errors = np.hypot(errors, model.noise / np.sqrt(results + borrowed))
    return Estimates(means, _widened(errors, model.degrees_of_freedom))


def _widened(errors: Floats, freedom: float) -> Floats:
    """Widen errors by Student's t, so that two cover as much as if the noise were known."""
    return errors * stdtrit(freedom, COVERAGE) / 2
