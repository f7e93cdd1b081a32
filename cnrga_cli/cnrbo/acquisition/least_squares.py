"""Searching the models of a fit's residuals, for the design with the least sum of squares."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import least_squares

from cnrga_cli.arrays import Booleans, Floats
from cnrga_cli.cnrbo.acquisition.confidence_bound import Acquisition, AtOffset, run_slsqp
from cnrga_cli.cnrbo.acquisition.criterion import Criterion

#: The least-squares solver asks for at most this many points.
SOLVER_POINTS = 25
#: Its tolerances. The sum of squares is about 1 at the centre.
TOLERANCE = 1e-10
#: For SLSQP, this share of the curvature's trace is added in every direction.
DAMPING = 1e-8


class SumOfSquares(Criterion):
    def __init__(self, components: int) -> None:
        self.objectives = components

    def costs(self, objectives: Floats) -> Floats:
        return np.vecdot(objectives, objectives)

    def gradient(self, objectives: Floats, gradients: Floats) -> Floats:
        return 2 * objectives @ gradients


class LeastSquaresAcquisition(Acquisition):
    """Minimises the modelled sum of squares by SciPy's trust-region reflective method, and by SLSQP if that breaks a
    constraint.
    """

    extra_solver_points = SOLVER_POINTS

    def _run_solver(self, at: Callable[[Floats], AtOffset], start: Floats, bounds: Floats) -> None:
        is_free = bounds[:, 0] < bounds[:, 1]
        low, high = bounds[is_free].T

        def at_free(free: Floats) -> AtOffset:
            offset = start.copy()
            offset[is_free] = np.clip(free, low, high)
            return at(offset)

        if not (is_free.any() and np.isfinite(at(start).cost)):
            return
        # It starts with a radius of its start's length, so it counts from a corner and not from the centre.
        found = least_squares(
            lambda shifted: at_free(low + shifted).objectives,
            start[is_free] - low,
            lambda shifted: at_free(low + shifted).objective_gradients[:, is_free],
            bounds=(0, high - low),
            ftol=TOLERANCE,
            xtol=TOLERANCE,
            gtol=None,
            max_nfev=SOLVER_POINTS,
        )
        # The method stays inside the box, so it only comes near an active bound.
        least = np.select([found.active_mask < 0, found.active_mask > 0], [low, high], low + found.x)
        if (at_free(least).constraints > 0).any():
            _constrained(at_free, start[is_free], low, high, is_free)


def _constrained(at: Callable[[Floats], AtOffset], start: Floats, low: Floats, high: Floats, is_free: Booleans) -> None:
    """Run SLSQP in coordinates in which the curvature is 1 in all directions, as it assumes at the start."""
    jacobian = at(start).objective_gradients[:, is_free]
    curvature = 2 * jacobian.T @ jacobian
    curvature += (DAMPING * curvature.trace() or 1.0) * np.eye(len(start))
    axes = solve_triangular(cholesky(curvature), np.eye(len(start)))

    def whitened(vector: Floats) -> AtOffset:
        offset = start + axes @ vector
        found = at(offset)
        return found._replace(
            gradient=found.gradient[is_free] @ axes,
            constraints=np.concatenate([found.constraints, low - offset, offset - high]),
            jacobian=np.vstack([found.jacobian[:, is_free] @ axes, -axes, axes]),
        )

    run_slsqp(whitened, np.zeros_like(start), bounds=None)
