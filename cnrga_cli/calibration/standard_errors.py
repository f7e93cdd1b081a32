"""Standard errors of a fit's parameters, from the evaluations alone.

They are the roots of the diagonal of s² (JᵀJ)⁻¹, where J is the residuals' Jacobian at the best design. Unless the user
has given standard deviations, s² is the sum of squares over the degrees of freedom, and else it is 1.

J is not known. Models of the residuals estimate it, each from other evaluations. A standard error is given only if they
agree on it.
"""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from scipy.linalg import null_space

from cnrga_cli.arrays import Booleans, Floats
from cnrga_cli.calibration.curves import CurveSample
from cnrga_cli.calibration.linearised import Linearised
from cnrga_cli.calibration.reasons import Reason
from cnrga_cli.calibration.slopes import estimate_slopes
from cnrga_cli.gp.threads import quiet_and_serial
from cnrga_cli.problem.measurements import Measurements
from cnrga_cli.problem.outputs import EvaluatedDesign
from cnrga_cli.problem.unit_cube import UnitCube

#: A parameter sits at a bound if it lies within this share of its range from it.
AT_BOUND = 1e-6
#: A grid is coarse if a step is more than this share of the range.
COARSE_STEP = 0.01
#: A rule is active if its gap is nearer to 0 than this.
ACTIVE_RULE = 1e-5
#: A constraint is active if its excess is nearer to 0 than this.
ACTIVE_LIMIT = 1e-4


@dataclass
class Uncertainty:
    #: Shape (D,), in each variable's own units. NaN where there is a reason.
    errors: Floats
    #: By a variable's place.
    reasons: dict[int, Reason] = field(default_factory=dict)
    #: The measurements, less the parameters that they determine.
    degrees_of_freedom: int | None = None

    def leave_out(self, places: Any, reason: Reason) -> Self:
        """Give these parameters no standard error. One that already has a reason keeps it."""
        for place in map(int, places):
            self.reasons.setdefault(place, reason)
            self.errors[place] = np.nan
        return self


def standard_errors(sample: CurveSample, measurements: Measurements, best: EvaluatedDesign) -> Uncertainty:
    items = sample.variables.items
    everyone = range(len(items))
    found = Uncertainty(np.full(len(items), np.nan))
    found.leave_out([place for place in everyone if items[place].is_fixed], Reason.FIXED)
    found.leave_out([place for place in everyone if items[place].choices], Reason.DISCRETE)
    ordered = np.array([place for place in everyone if place not in found.reasons], int)
    if sample.outputs.noisy or best.violation or not len(ordered):
        return found.leave_out(everyone, Reason.NOISY if sample.outputs.noisy else Reason.LIMIT)

    cube = UnitCube(sample.variables)
    centre = cube.point(np.array(best.numbers))
    shares = centre[: cube.ordered]
    spacing = cube.spacing(centre)[: cube.ordered]
    is_coarse = spacing > COARSE_STEP
    # The end of a grid may fall short of its bound.
    is_at_bound = np.minimum(shares, 1 - shares) <= np.maximum(AT_BOUND, 0.99 * spacing)
    normals = _normals_of_active_rules(cube, centre)
    found.leave_out(ordered[is_coarse], Reason.DISCRETE)

    count = sum(len(series.values) for series in measurements.series)
    held = None
    with quiet_and_serial():
        if slopes := estimate_slopes(sample, measurements, cube, centre):
            held, freed = (
                Linearised(slopes, _basis(is_free, normals), count, measurements.has_deviations)
                for is_free in (~is_coarse & ~is_at_bound, ~is_coarse)
            )
            # A parameter may have drifted to its bound only because another makes up for it.
            is_wide = freed.is_wide_with_others & held.has_converged
            found.leave_out(ordered[freed.is_idle], Reason.UNDETERMINED)
            found.leave_out(ordered[freed.is_in_flat_direction | is_wide], Reason.CONFOUNDED)
    found.leave_out(ordered[is_at_bound], Reason.BOUND)
    found.leave_out(ordered[normals.any(axis=0)], Reason.RULE)
    if held is None:
        return found.leave_out(everyone, Reason.UNSURE)

    found.degrees_of_freedom = held.degrees_of_freedom
    found.leave_out(ordered[held.is_idle], Reason.UNDETERMINED)
    found.leave_out(ordered[held.is_in_flat_direction], Reason.CONFOUNDED)
    is_limited = bool((sample.outputs.excesses(np.array(best.outcome)) > -ACTIVE_LIMIT).any())
    if reason := _reason_against_all(held, measurements, is_limited):
        return found.leave_out(everyone, reason)
    found.leave_out(ordered[~held.is_agreed], Reason.UNSURE)
    found.leave_out(ordered[held.is_wide], Reason.UNDETERMINED)
    for place, error in zip(ordered.tolist(), held.errors, strict=True):
        variable = items[place]
        span = (
            best.numbers[place] * np.log(variable.high / variable.low) if variable.log else variable.high - variable.low
        )
        found.errors[place] = np.nan if place in found.reasons else error * span
    return found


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
