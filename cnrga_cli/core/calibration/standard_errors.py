"""Standard errors of a fit's parameters, from the evaluations alone (Bates and Watts, 1988, section 2.3).

They are the roots of the diagonal of s² (JᵀJ)⁻¹, where J is the residuals' Jacobian at the best design. Unless the user
has given standard deviations, s² is the sum of squares over the degrees of freedom, and else it is 1.

J is not known. Models of the residuals estimate it, each from other evaluations. A standard error is given only if they
agree on it. Slopes are by shares of the ranges, and a *basis* has a column for each direction in which the fit is free.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import null_space

from cnrga_cli.arrays import Booleans, Floats, Integers
from cnrga_cli.core.bayes.cube import Cube
from cnrga_cli.core.bayes.numerics import quiet_and_serial
from cnrga_cli.core.calibration.curves import CurveSample
from cnrga_cli.core.calibration.reasons import Reason
from cnrga_cli.core.calibration.slopes import Slopes, estimate_slopes
from cnrga_cli.design.measurements import Measurements
from cnrga_cli.design.outputs import Found
from cnrga_cli.design.variables import Variables
from cnrga_cli.phrases import listed

#: A parameter sits at a bound if it lies within this share of its range from it.
AT_BOUND = 1e-6
#: A grid is coarse if a step is more than this share of the range.
COARSE_STEP = 0.01
#: A rule is active if its gap is nearer to 0 than this.
ACTIVE_RULE = 1e-5
#: A constraint is active if its excess is nearer to 0 than this.
ACTIVE_LIMIT = 1e-4
#: The models must agree on a standard error within this share.
AGREEMENT = 0.1
#: With J's columns scaled to a length of 1, a direction is flat if its slope is below this, and is not known to
#: differ from 0: it must exceed so many times the models' disagreement for that.
FLAT_SLOPE = 1e-2
RESOLVED = 3
#: Below this it is round-off, whatever the models say.
ROUND_OFF = 1e-7
#: A parameter takes part in flat directions if it has more than this share in them.
FLAT_SHARE = 0.05
#: The fit has converged if Gauss and Newton's step is shorter than this, in standard errors or in ranges.
CONVERGED_ERRORS = 0.5
CONVERGED_RANGES = 1e-6
#: Parameters whose errors exceed their ranges are named together if they are correlated by more than this.
CORRELATED = 0.99


@dataclass
class Uncertainty:
    #: Shape (D,), in each variable's own units. NaN where there is a reason.
    errors: Floats
    #: By a variable's place.
    reasons: dict[int, Reason] = field(default_factory=dict)
    #: The measurements, less the parameters that they determine.
    degrees_of_freedom: int | None = None

    def leave_out(self, places: list[int], reason: Reason) -> "Uncertainty":
        """A variable keeps its first reason."""
        self.reasons = dict.fromkeys(places, reason) | self.reasons
        self.errors[places] = np.nan
        return self


def standard_errors(sample: CurveSample, measurements: Measurements, best: Found) -> Uncertainty:
    items = sample.variables.items
    everyone = [*range(len(items))]
    found = Uncertainty(np.full(len(items), np.nan))
    found.leave_out([place for place in everyone if items[place].is_fixed], Reason.FIXED)
    found.leave_out([place for place in everyone if items[place].choices], Reason.DISCRETE)
    ordered = np.array([place for place in everyone if place not in found.reasons], int)
    cube = Cube(sample.variables)
    centre = cube.point(np.array(best.numbers))
    basis = _free_basis(cube, centre, ordered, found)
    if sample.outputs.noisy:
        return found.leave_out(everyone, Reason.NOISY)
    if best.violation:
        return found.leave_out(everyone, Reason.LIMIT)
    if len(found.reasons) == len(items):
        return found

    with quiet_and_serial():
        if (slopes := estimate_slopes(sample, measurements, cube, centre)) is None:
            return found.leave_out(everyone, Reason.UNSURE)
        count = sum(len(series.values) for series in measurements.series)
        fit = _Linearised(slopes, basis, count, measurements.has_deviations)
    found.degrees_of_freedom = fit.degrees_of_freedom
    spans = [x * np.log(v.high / v.low) if v.log else v.high - v.low for v, x in zip(items, best.numbers, strict=True)]
    found.errors[ordered] = fit.errors * np.take(spans, ordered)
    found.errors[[*found.reasons]] = np.nan

    found.leave_out(ordered[fit.is_idle].tolist(), Reason.UNDETERMINED)
    found.leave_out(ordered[fit.is_in_flat_direction].tolist(), Reason.CONFOUNDED)
    if not measurements.has_deviations and fit.degrees_of_freedom < 1:
        return found.leave_out(everyone, Reason.NO_FREEDOM)
    if not fit.is_resolved:
        return found.leave_out(everyone, Reason.UNSURE)
    is_limited = (sample.outputs.excesses(np.array(best.outcome)) > -ACTIVE_LIMIT).any()
    if is_limited or not fit.has_converged:
        return found.leave_out(everyone, Reason.LIMIT if is_limited else Reason.NOT_CONVERGED)
    found.leave_out(ordered[~fit.is_agreed].tolist(), Reason.UNSURE)
    is_wide = fit.errors > 1
    found.leave_out(ordered[is_wide & fit.is_correlated_among(is_wide)].tolist(), Reason.CONFOUNDED)
    return found.leave_out(ordered[is_wide].tolist(), Reason.UNDETERMINED)


def _free_basis(cube: Cube, centre: Floats, ordered: Integers, found: Uncertainty) -> Floats:
    """It notes the parameters that are held. The others' errors are those with these held."""
    size = cube.ordered
    shares = centre[:size]
    spacing = cube.spacing(centre)[:size]
    is_coarse = spacing > COARSE_STEP
    # The end of a grid may fall short of its bound.
    is_at_bound = np.minimum(shares, 1 - shares) <= np.maximum(AT_BOUND, 0.99 * spacing)
    found.leave_out(ordered[is_coarse].tolist(), Reason.DISCRETE)
    found.leave_out(ordered[is_at_bound].tolist(), Reason.BOUND)
    is_free = ~(is_coarse | is_at_bound)
    basis = np.eye(size)[:, is_free]
    if cube.ruled and len(normals := cube.rule_gradients(centre)[cube.rule_gaps(centre) > -ACTIVE_RULE, :size]):
        found.leave_out(ordered[normals.any(axis=0)].tolist(), Reason.RULE)
        is_tied = normals.any(axis=0) & is_free
        along_rules = np.eye(size)[:, is_tied] @ null_space(normals[:, is_tied], rcond=1e-6)
        basis = np.column_stack([np.eye(size)[:, is_free & ~is_tied], along_rules])
    return basis


class _Linearised:
    """The fit as a linear one. Its arrays have an entry for each ordered variable, and its errors are in ranges."""

    def __init__(self, slopes: Slopes, basis: Floats, measurements: int, has_deviations: bool) -> None:
        jacobians = slopes.jacobians @ basis  # (models, k, p)
        lengths = np.linalg.norm(jacobians[0], axis=0)
        doubts = np.linalg.norm(jacobians - jacobians[0], axis=1).max(axis=0)
        # A parameter with no effect has only the models' errors for its slope, and scaling would blow those up.
        is_idle = lengths <= np.maximum(
            RESOLVED * doubts * (lengths < FLAT_SLOPE * lengths.max()), ROUND_OFF**2 * lengths.max()
        )
        self.is_idle = basis[:, is_idle].any(axis=1)
        basis = basis[:, ~is_idle] / lengths[~is_idle]
        jacobians = slopes.jacobians @ basis

        padded = np.vstack([jacobians[0], np.zeros((basis.shape[1],) * 2)])
        _, sizes, directions = np.linalg.svd(padded, full_matrices=False)
        doubts = np.linalg.norm((jacobians - jacobians[0]) @ directions.T, axis=1).max(axis=0)
        is_unresolved = sizes <= np.maximum(RESOLVED * doubts, ROUND_OFF)
        is_flat = is_unresolved & (sizes + doubts < FLAT_SLOPE) & slopes.is_close
        self.is_resolved = bool((is_flat == is_unresolved).all())
        takes_part = np.linalg.norm(directions[is_flat], axis=0) > FLAT_SHARE
        self.is_in_flat_direction = basis[:, takes_part].any(axis=1)

        basis = basis @ directions[~is_flat].T
        self.degrees_of_freedom = measurements - basis.shape[1]
        squares = slopes.residuals @ slopes.residuals
        scatter = 1.0 if has_deviations else np.sqrt(squares / max(self.degrees_of_freedom, 1))
        # Each has a row for each parameter, with its change for a change in the residuals.
        responses = basis @ np.linalg.pinv(slopes.jacobians @ basis, rcond=0)
        errors = scatter * np.linalg.norm(responses, axis=2)  # (models, variables)
        self.errors = errors[0]
        self.is_agreed = (abs(errors - errors[0]) <= AGREEMENT * errors[0]).all(axis=0)
        step = abs(responses[0] @ slopes.residuals)
        self.has_converged = bool((step <= np.maximum(CONVERGED_ERRORS * self.errors, CONVERGED_RANGES)).all())
        self._responses = responses[0]

    def is_correlated_among(self, among: Booleans) -> Booleans:
        unit = self._responses / (np.linalg.norm(self._responses, axis=1, keepdims=True) + 1e-300)
        correlations = abs(unit @ unit.T) - np.eye(len(unit))
        return (correlations[:, among] > CORRELATED).any(axis=1)
