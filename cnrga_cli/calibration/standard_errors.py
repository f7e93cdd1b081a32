"""Standard errors of a fit's parameters, from the evaluations alone.

They are the roots of the diagonal of s² (JᵀJ)⁻¹, where J is the residuals' Jacobian at the best design. Unless the user
has given standard deviations, s² is the sum of squares over the degrees of freedom, and else it is 1.

J is not known. Models of the residuals estimate it, each from other evaluations. A standard error is given only if they
agree on it.
"""

import math

import numpy as np
from scipy.linalg import null_space

from cnrga_cli.arrays import Booleans, Floats, Integers
from cnrga_cli.calibration.assumptions import check_assumptions
from cnrga_cli.calibration.curves import CurveSample
from cnrga_cli.calibration.linearised import Linearised
from cnrga_cli.calibration.reasons import Reason
from cnrga_cli.calibration.slopes import estimate_slopes
from cnrga_cli.calibration.uncertainty import Uncertainty
from cnrga_cli.gp.threads import quiet_and_serial
from cnrga_cli.problem.measurements import Measurements
from cnrga_cli.problem.outputs import EvaluatedDesign
from cnrga_cli.problem.unit_cube import UnitCube
from cnrga_cli.problem.variable import Variable

#: A parameter sits at a bound if it lies within this share of its range from it.
AT_BOUND = 1e-6
#: A grid is coarse if a step is more than this share of the range.
COARSE_STEP = 0.01
#: A rule is active if its gap is nearer to 0 than this.
ACTIVE_RULE = 1e-5
#: A constraint is active if its excess is nearer to 0 than this.
ACTIVE_LIMIT = 1e-4


def standard_errors(sample: CurveSample, measurements: Measurements, best: EvaluatedDesign) -> Uncertainty:
    items = sample.variables.items
    everyone = range(len(items))
    found = Uncertainty(_without_constant_outputs(measurements, sample), np.full((len(items), len(items)), np.nan))
    measurements = found.measurements
    found.leave_out([place for place in everyone if items[place].is_fixed], Reason.FIXED)
    found.leave_out([place for place in everyone if items[place].choices], Reason.DISCRETE)
    ordered = np.array([place for place in everyone if place not in found.reasons], int)
    if sample.outputs.noisy or best.violation or not len(ordered):
        return found.leave_out(everyone, Reason.NOISY if sample.outputs.noisy else Reason.LIMIT)

    with quiet_and_serial():
        fit = _linearise(sample, best, ordered, found)
        if fit is None:
            return found.leave_out(everyone, Reason.UNSURE)
        found.degrees_of_freedom = fit.degrees_of_freedom
        found.leave_out(ordered[fit.is_idle], Reason.UNDETERMINED)
        found.leave_out(ordered[fit.is_in_flat_direction], Reason.CONFOUNDED)
        is_limited = bool((sample.outputs.excesses(np.array(best.outcome)) > -ACTIVE_LIMIT).any())
        if reason := _reason_against_all(fit, measurements, is_limited):
            return found.leave_out(everyone, reason)
        found.leave_out(ordered[~fit.is_agreed], Reason.UNSURE)
        found.leave_out(ordered[fit.is_wide], Reason.UNDETERMINED)
        spans = np.array([_span(items[place], best.numbers[place]) for place in ordered])
        found.full_covariance[np.ix_(ordered, ordered)] = fit.covariance * np.outer(spans, spans)
        is_outlier = check_assumptions(fit, sample.arrays_of(best.numbers), ordered, found)
        if is_outlier.any():
            found.without_outliers = [*best.numbers]
            for place, shift in zip(ordered.tolist(), fit.shift_without(is_outlier).tolist(), strict=True):
                share = items[place].share(best.numbers[place]) + shift
                found.without_outliers[place] = items[place].at_share(min(max(share, 0.0), 1.0))
    return found


def _without_constant_outputs(measurements: Measurements, sample: CurveSample) -> Measurements:
    """Leave out the outputs that only echo the model's inputs. No parameter moves them, so they are no evidence."""
    constant = [] if measurements.along else sample.constant_outputs(measurements.names)
    return measurements if len(constant) == len(measurements.series) else measurements.without(constant)


def _span(variable: Variable, number: float) -> float:
    """Return how much a variable changes for each share of its range, at this value."""
    return number * math.log(variable.high / variable.low) if variable.log else variable.high - variable.low


def _linearise(sample: CurveSample, best: EvaluatedDesign, ordered: Integers, found: Uncertainty) -> Linearised | None:
    """Linearise the fit in the parameters that are free to move, and give the others their reasons."""
    measurements = found.measurements
    cube = UnitCube(sample.variables)
    centre = cube.point(np.array(best.numbers))
    shares = centre[: cube.ordered]
    spacing = cube.spacing(centre)[: cube.ordered]
    is_coarse = spacing > COARSE_STEP
    # The end of a grid may fall short of its bound.
    is_at_bound = np.minimum(shares, 1 - shares) <= np.maximum(AT_BOUND, 0.99 * spacing)
    normals = _normals_of_active_rules(cube, centre)
    found.leave_out(ordered[is_coarse], Reason.DISCRETE)
    held = None
    if slopes := estimate_slopes(sample, measurements, cube, centre):
        held, freed = (
            Linearised(slopes, _basis(is_free, normals), measurements.count, measurements.has_deviations)
            for is_free in (~is_coarse & ~is_at_bound, ~is_coarse)
        )
        # A parameter may have drifted to its bound only because another makes up for it.
        is_wide = freed.is_wide_with_others & held.has_converged
        found.leave_out(ordered[freed.is_idle], Reason.UNDETERMINED)
        found.leave_out(ordered[freed.is_in_flat_direction | is_wide], Reason.CONFOUNDED)
    found.leave_out(ordered[is_at_bound], Reason.BOUND)
    found.leave_out(ordered[normals.any(axis=0)], Reason.RULE)
    return held


def _reason_against_all(fit: Linearised, measurements: Measurements, is_limited: bool) -> Reason | None:
    if not measurements.has_deviations and fit.degrees_of_freedom < 1:
        return Reason.NO_FREEDOM
    if is_limited:
        return Reason.LIMIT
    if not fit.is_resolved:
        return Reason.UNSURE
    return None if fit.has_converged else Reason.NOT_CONVERGED


def _normals_of_active_rules(cube: UnitCube, centre: Floats) -> Floats:
    """Return the normals of the rules that are active at the centre, with shape (rules, ordered variables)."""
    if not cube.ruled:
        return np.zeros((0, cube.ordered))
    return cube.rule_gradients(centre)[cube.rule_gaps(centre) > -ACTIVE_RULE, : cube.ordered]


def _basis(is_free: Booleans, normals: Floats) -> Floats:
    """Return the axes of the free parameters, and the directions along the rules for those that active rules tie."""
    axes = np.eye(len(is_free))
    is_tied = normals.any(axis=0) & is_free
    if not is_tied.any():
        return axes[:, is_free]
    along_rules = axes[:, is_tied] @ null_space(normals[:, is_tied], rcond=1e-6)
    return np.column_stack([axes[:, is_free & ~is_tied], along_rules])
