"""The design to recommend on a noisy problem, and its outputs' estimated means. They depend on the history alone."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from cnrga_cli.arrays import Booleans, Floats, Integers
from cnrga_cli.cnrbo.history import History
from cnrga_cli.cnrbo.models.smoothing import Smoother
from cnrga_cli.gp.regression import fit_output
from cnrga_cli.problem.outputs import EvaluatedDesign
from cnrga_cli.problem.unit_cube import UnitCube

#: The models that find the best region start from nothing, and are fitted this many times.
SMOOTHER_FITS = 4
#: An estimate is judged this many standard errors to its bad side.
STANDARD_ERRORS = 2
#: The share of a normal distribution below that.
COVERAGE = 0.977
#: The lowest of many estimates is too low, and a smooth model misses detail. So each is taken to be further off, by as
#: much as a mean of some results would be: the design's own, and this share of the others, or this many at least.
BORROWED_SHARE = 0.1
LEAST_BORROWED = 10
#: With fewer degrees of freedom, nothing shows the noise.
LEAST_FREEDOM = 0.9


class _Estimates(NamedTuple):
    """The estimates of one output at n designs."""

    means: Floats
    standard_errors: Floats


def recommend(history: History) -> EvaluatedDesign | None:
    """Return the evaluated design whose mean is most surely the best, preferring those whose limits surely hold."""
    if not len(history):
        return None
    outputs = history.outputs
    rows, centre = _best_region(history)
    outcomes = history.outcomes[rows]
    means = outcomes.copy()
    errors = np.zeros_like(means)
    for place in np.flatnonzero(~_are_exact(history)).tolist():
        is_objective = place < len(outputs.objectives)
        estimates = _estimate(history.cube, history.points[rows], outcomes[:, place], centre, is_objective)
        # An infinite output is what it is, whatever the noise.
        is_estimated = ~np.isinf(outcomes[:, place])
        means[is_estimated, place] = estimates.means[is_estimated]
        errors[is_estimated, place] = estimates.standard_errors[is_estimated]

    is_candidate = ~outputs.failed(outcomes) & np.isfinite(outcomes[:, 0])
    holds_surely = is_candidate.copy()
    for side in (-1, 1):
        holds_surely &= (outputs.excesses(means + side * STANDARD_ERRORS * errors) <= 0).all(axis=1)
    candidates = np.flatnonzero(holds_surely if holds_surely.any() else is_candidate)
    if not len(candidates):
        return None
    pessimistic = means.copy()
    pessimistic[:, 0] += outputs.sign * STANDARD_ERRORS * np.nan_to_num(errors[:, 0])
    row = candidates[outputs.order(pessimistic[candidates])[0]]
    found = outputs.best_of(history.designs[rows[[row]]], means[[row]])
    return found and replace(found, standard_error=float(errors[row, 0]))


def _best_region(history: History) -> tuple[Integers, Floats]:
    """Return the rows round the best design, and its point."""
    if not history.cube.free:
        return np.arange(len(history)), history.points[0]
    smoother = Smoother(history)
    for _ in range(SMOOTHER_FITS):
        view = smoother.global_view()
    return view.near, history.points[view.best]


def _are_exact(history: History) -> Booleans:
    """For each output: whether it was repeated at least twice, and never changed."""
    order = np.lexsort(history.designs.T)
    designs = history.designs[order]
    is_repeat = (designs[1:] == designs[:-1]).all(axis=1)
    changes = np.diff(history.outcomes[order], axis=0)[is_repeat]
    return ((changes == 0).sum(axis=0) >= 2) & ~(abs(changes) > 0).any(axis=0)


def _estimate(cube: UnitCube, points: Floats, values: Floats, centre: Floats, is_objective: bool) -> _Estimates:
    known = values[np.isfinite(values)]
    ones = np.ones(len(values))
    if len(known) >= 2 and (points[np.isfinite(values)] == centre).all():
        error = _widened(known.std(ddof=1) / math.sqrt(len(known)), len(known) - 1)
        return _Estimates(ones * known.mean(), ones * error)
    if (model := fit_output(cube.zeros, points, values, centre, full_metric=is_objective, noisy=True)) is None:
        return _Estimates(values, ones * math.nan)

    means, errors = model.predict(points)
    designs = np.unique(points, axis=0, return_inverse=True)[1].ravel()  # NumPy 2.0.0 gives a column
    results = np.bincount(designs)[designs] + max(BORROWED_SHARE * len(known), LEAST_BORROWED)
    errors = np.hypot(errors, model.noise / np.sqrt(results))
    return _Estimates(means, _widened(errors, model.degrees_of_freedom))


def _widened(errors: Floats, freedom: float) -> Floats:
    """Widen errors by Student's t, so that two cover as much as if the noise were known.

    They are NaN if nothing shows the noise.
    """
    return errors * (stdtrit(freedom, COVERAGE) / STANDARD_ERRORS if freedom > LEAST_FREEDOM else math.nan)
