"""The design to recommend on a noisy problem, and its outputs' estimated means. They depend on the table alone."""

import math
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.core.bayes.cube import Cube
from cnrga_cli.core.bayes.fitting import Fitter
from cnrga_cli.core.bayes.kriging import Ensemble
from cnrga_cli.core.bayes.sample import Sample
from cnrga_cli.core.bayes.smoothing import Smoother
from cnrga_cli.core.bayes.table import Table
from cnrga_cli.design.outcomes import Found, better, excesses, merits
from cnrga_cli.design.variables import Variables

#: A fit improves the parameters a little, so a model from nothing takes so many.
_FITS = 4
#: An estimate is judged so many standard errors to its bad side.
_SURE = 2
#: The lowest of many estimates is too low, and a smooth model misses detail. So each is taken to be further off, by as
#: much as the mean of the design's own results and this share of the modelled ones would be, or of so many at least.
_DOUBT_SHARE, _DOUBT_LEAST = 0.1, 10


class _Estimates(NamedTuple):
    means: Floats
    errors: Floats


def recommend(table: Table, cube: Cube, sign: int, variables: Variables) -> Found | None:
    """The evaluated design whose mean is surely the best; among those whose limits hold surely, if there are any."""
    if not len(table):
        return None
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        rows: Integers = np.arange(len(table))
        centre, scale = table.points[0], 1.0
        if cube.free:
            smoother = Smoother(cube, table)
            _, best, rows, scale, _ = [smoother.wide() for _ in range(_FITS)][-1]
            centre = table.points[best]
        points, outcomes = table.points[rows], np.where(np.isfinite(table.outcomes[rows]), table.outcomes[rows], np.nan)
        sample = Sample((points - centre) / scale, scale / (centre + cube.zeros))
        offsets, is_exact = (points - centre) / scale, _are_exact(table)
        each = [
            _Estimates(column, 0 * column) if is_exact[place] else _estimate(sample, column, offsets, not place)
            for place, column in enumerate(outcomes.T)
        ]
        means, errors = np.transpose(each, (1, 2, 0))
    means[np.isnan(merits(outcomes, sign, variables)), 0] = np.nan
    ends = (excesses((means + side * _SURE * errors)[:, 1:], variables) for side in (-1, 1))
    is_sure = (np.maximum(*ends) <= 0).all(axis=1) & ~np.isnan(means[:, 0])
    means[is_sure.any() & ~is_sure, 0] = np.nan
    wary = np.column_stack([means[:, 0] + sign * _SURE * np.nan_to_num(errors[:, 0]), means[:, 1:]])
    if np.isnan(scores := merits(wary, sign, variables)).all():
        return None
    row = np.nanargmin(scores)
    outcome = means[[row]] if variables.constraints else means[row, :1]
    found = better(None, table.designs[rows[[row]]], outcome, sign, variables)
    return found and replace(found, standard_error=float(errors[row, 0]))


def _are_exact(table: Table) -> Floats:
    """For each output: whether it was repeated at least twice, and never changed."""
    order = np.lexsort(table.designs.T)
    designs, outcomes = table.designs[order], table.outcomes[order]
    changes = np.diff(outcomes, axis=0)[(designs[1:] == designs[:-1]).all(axis=1)]
    return ((changes == 0).sum(axis=0) >= 2) & ~(abs(changes) > 0).any(axis=0)


def _estimate(sample: Sample, column: Floats, offsets: Floats, is_value: bool) -> _Estimates:
    """At each row. The output is not transformed, since that would give another average than the mean."""
    known, ones = column[~np.isnan(column)], np.ones(len(column))
    if len(known) < 2:
        return _Estimates(column, ones * math.nan)
    if not offsets.any():
        error = _widened(known.std(ddof=1) / math.sqrt(len(known)), len(known) - 1)
        return _Estimates(ones * known.mean(), ones * error)
    size = abs(known - known[0]).max() or 1.0
    forms, values = sample.of((column - known[0]) / size)
    fitter = Fitter(offsets.shape[1], is_value, noisy=True)
    model = [fitter.fit(forms, values, tune=True, as_given=True) for _ in range(_FITS)][-1]
    ensemble, unit = Ensemble([model], 0 * offsets[0], 1.0), values.std() * size
    means, errors = np.array(ensemble.predict(offsets))[..., 0] * unit
    designs = np.unique(offsets, axis=0, return_inverse=True)[1].ravel()  # NumPy 2.0.0 gives a column
    results = np.bincount(designs)[designs] + max(_DOUBT_SHARE * len(known), _DOUBT_LEAST)
    errors = np.hypot(errors, ensemble.noise[0] * unit / np.sqrt(results))
    # What the model leaves unexplained counts as so many independent looks at the noise.
    freedom = model.nugget * (model.whitener**2 / forms[0].counts).sum()
    return _Estimates(known[0] + means, _widened(errors, freedom))


def _widened(error: Floats, freedom: float) -> Floats:
    """By Student's t, so that two standard errors cover as much as if the noise were known. NaN if nothing shows it."""
    return error * (stdtrit(freedom, 0.977) / 2 if freedom > 0.9 else math.nan)
