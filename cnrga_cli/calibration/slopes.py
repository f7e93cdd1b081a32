"""The residuals' slopes at the best design of a fit, as several models estimate them."""

from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.calibration.curves import CurveSample
from cnrga_cli.gp.fitting import Fitter
from cnrga_cli.gp.gaussian_process import Ensemble
from cnrga_cli.gp.training_set import MOST_ROWS, TrainingSet
from cnrga_cli.problem.measurements import Measurements
from cnrga_cli.problem.unit_cube import UnitCube

#: An evaluation is left out if it lies nearer than this to one that is taken. The crowd round an optimum shows little
#: but the round-off in a simulator's output.
SEPARATION = 1e-4
#: The models have this many evaluations for each variable, beside the best.
ROWS_A_VARIABLE = (2, 1.5, 3)
#: Each is fitted this many times, since one fit improves the hyperparameters only a little.
FITS = 3
#: The evaluations are close if the nearest one for each variable lies within this share of the ranges.
CLOSE = 0.01


class Slopes(NamedTuple):
    #: Shape (k,): the components of the best design's residuals.
    residuals: Floats
    #: Shape (models, k, ordered variables). The first is the one to use, and the others show how sure it is.
    jacobians: Floats
    #: Whether they rest on evaluations close to the best. Only then can a slope be told to be 0.
    is_close: bool
    #: Shape (measurements, k): the axes of the components. A vector of components times its transpose gives residuals.
    axes: Floats


def estimate_slopes(sample: CurveSample, measurements: Measurements, cube: UnitCube, centre: Floats) -> Slopes | None:
    """Estimate the residuals' slopes at the centre. Return None if there are too few evaluations."""
    points = np.array([cube.point(np.array(member.design)) for member in sample.members])
    size = cube.ordered
    most = min(int(max(ROWS_A_VARIABLE) * size) + 3, MOST_ROWS)
    rows = []
    residuals = []
    for row in _nearest_apart(points, centre, size):
        if (own := measurements.finite_residuals(sample.members[row].read())) is not None:
            rows.append(row)
            residuals.append(own)
        if len(rows) == most:
            break
    if len(rows) < size + 3 or (points[rows[0]] != centre).any():
        return None
    points = points[rows]
    axes, triangle = np.linalg.qr(np.transpose(residuals))
    values = triangle.T
    counts = [min(int(share * size) + 2, len(rows) - 1) for share in ROWS_A_VARIABLE[:-1]] + [len(rows)]
    subsets = [np.arange(count) for count in counts]
    jacobians = np.array([_jacobian(cube, points[subset], values[subset]) for subset in subsets])
    if not np.isfinite(jacobians).all():
        return None
    is_close = bool(np.linalg.norm(points[size] - centre) < CLOSE)
    return Slopes(values[0], jacobians[..., :size], is_close, axes)


def _nearest_apart(points: Floats, centre: Floats, ordered: int) -> list[int]:
    """Return the rows that have the centre's choices, the nearest first."""
    rows: Integers = np.flatnonzero((points == centre)[:, ordered:].all(axis=1))
    rows = rows[np.linalg.norm(points[rows] - centre, axis=1).argsort(kind="stable")]
    taken = []
    while len(rows):
        taken.append(int(rows[0]))
        rows = rows[np.linalg.norm(points[rows] - points[rows[0]], axis=1) >= SEPARATION]
    return taken


def _jacobian(cube: UnitCube, points: Floats, values: Floats) -> Floats:
    """Return the Jacobian at the first point, with shape (k, d)."""
    centre = points[0]
    scale = float(np.median(np.linalg.norm(points - centre, axis=1)))
    forms = TrainingSet(points, centre, scale, cube.zeros).forms
    fitter = Fitter.for_residuals(cube.size)
    for _ in range(FITS):
        models = fitter.fit_columns(forms, values)
    _, gradients = Ensemble(models, centre, scale).confidence_bounds(np.zeros(cube.size), np.zeros(len(models)))
    return gradients / scale
