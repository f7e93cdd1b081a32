"""A fit as a linear one, at its best design: which directions the data determine, and how well.

Slopes are by shares of the ranges. A *basis* has a column for each direction in which the fit is free, and a row for
each ordered variable. All public arrays have an entry for each of those, and errors are in ranges.
"""

from functools import cached_property
from typing import Any

import numpy as np

from cnrga_cli.arrays import Booleans, Floats
from cnrga_cli.calibration.slopes import Slopes

#: The models must agree on a standard error within this share.
AGREEMENT = 0.1
#: A slope is known to differ from 0 if it exceeds this many times the models' disagreement on it.
RESOLVED = 3
#: With the Jacobian's columns scaled to a length of 1, a direction is flat if its slope is not known to differ from 0,
#: and is surely below this.
FLAT_SLOPE = 1e-2
#: Below this it is round-off, whatever the models say.
ROUND_OFF = 1e-7
#: A parameter takes part in flat directions if it has more than this share in them.
FLAT_SHARE = 0.05
#: The fit has converged if Gauss and Newton's step is shorter than this, in standard errors or in ranges.
CONVERGED_ERRORS = 0.5
CONVERGED_RANGES = 1e-6
#: Parameters whose errors exceed their ranges are not told apart if they are correlated by more than this.
CORRELATED = 0.99


class Linearised:
    def __init__(self, slopes: Slopes, basis: Floats, measurements: int, has_deviations: bool) -> None:
        self._slopes = slopes
        size = len(basis)
        #: Whether a parameter has no effect that the evaluations show.
        self.is_idle: Any = np.zeros(size, bool)
        self.is_in_flat_direction: Any = np.zeros(size, bool)
        #: Whether each direction is known to be either flat or not.
        self.is_resolved = True
        basis = self._without_flat_directions(self._scaled(basis))

        self.degrees_of_freedom = measurements - basis.shape[1]
        squares = slopes.residuals @ slopes.residuals
        scatter = 1.0 if has_deviations else np.sqrt(squares / max(self.degrees_of_freedom, 1))
        # Shape (models, variables, k): each parameter's change for a change in the residuals.
        responses = basis @ np.linalg.pinv(slopes.jacobians @ basis, rcond=0)
        errors = scatter * np.linalg.norm(responses, axis=2)
        self._responses = responses[0]
        self._basis = basis
        #: Shape (variables, variables).
        self.covariance = scatter**2 * responses[0] @ responses[0].T
        self.errors = errors[0]
        self.is_agreed = (abs(errors - errors[0]) <= AGREEMENT * errors[0]).all(axis=0)
        step = abs(responses[0] @ slopes.residuals)
        self.has_converged = bool((step <= np.maximum(CONVERGED_ERRORS * self.errors, CONVERGED_RANGES)).all())

    @property
    def residuals(self) -> Floats:
        """Those of the best design, with an entry for each measurement."""
        return self._slopes.axes @ self._slopes.residuals

    @cached_property
    def jacobian(self) -> Floats:
        """The residuals' slopes, with a row for each measurement and a column for each direction that is determined."""
        return self._slopes.axes @ (self._slopes.jacobians[0] @ self._basis)

    def shift(self, change: Floats) -> Floats:
        """Return how far the best fit would move if the residuals changed by this much."""
        return -self._responses @ (change @ self._slopes.axes)

    def shift_without(self, left_out: Booleans) -> Floats:
        """Return how far the best fit would move without these measurements."""
        return -self._basis @ np.linalg.lstsq(self.jacobian[~left_out], self.residuals[~left_out])[0]

    def _sizes_and_doubts(self, basis: Floats) -> tuple[Floats, Floats]:
        """Return, for each direction, the length of the residuals' slope and how far the models disagree on it."""
        jacobians = self._slopes.jacobians @ basis
        return np.linalg.norm(jacobians[0], axis=0), np.linalg.norm(jacobians - jacobians[0], axis=1).max(axis=0)

    def _scaled(self, basis: Floats) -> Floats:
        """Scale the directions to slopes of length 1.

        An idle direction is dropped, since its slope is only the models' error.
        """
        sizes, doubts = self._sizes_and_doubts(basis)
        largest = sizes.max(initial=0)
        is_unseen = (sizes <= RESOLVED * doubts) & (sizes < FLAT_SLOPE * largest) & self._slopes.is_close
        is_idle = is_unseen | (sizes <= ROUND_OFF**2 * largest)
        self.is_idle = basis[:, is_idle].any(axis=1)
        return basis[:, ~is_idle] / sizes[~is_idle]

    def _without_flat_directions(self, basis: Floats) -> Floats:
        jacobian = self._slopes.jacobians[0] @ basis
        # There may be fewer residuals than directions.
        padded = np.vstack([jacobian, np.zeros((basis.shape[1], basis.shape[1]))])
        *_, directions = np.linalg.svd(padded, full_matrices=False)
        sizes, doubts = self._sizes_and_doubts(basis @ directions.T)
        is_unresolved = sizes <= np.maximum(RESOLVED * doubts, ROUND_OFF)
        is_flat = is_unresolved & (sizes + doubts < FLAT_SLOPE) & self._slopes.is_close
        self.is_resolved = bool((is_flat == is_unresolved).all())
        takes_part = np.linalg.norm(directions[is_flat], axis=0) > FLAT_SHARE
        self.is_in_flat_direction = basis[:, takes_part].any(axis=1)
        return basis @ directions[~is_flat].T

    @property
    def is_wide(self) -> Booleans:
        """Whether a parameter's error exceeds its whole range."""
        return (self.errors > 1) & self.is_agreed & self.is_resolved

    @property
    def is_wide_with_others(self) -> Booleans:
        lengths = np.linalg.norm(self._responses, axis=1, keepdims=True)
        unit = np.divide(self._responses, lengths, out=np.zeros_like(self._responses), where=lengths > 0)
        correlations = abs(unit @ unit.T) - np.eye(len(unit))
        return self.is_wide & (correlations[:, self.is_wide] > CORRELATED).any(axis=1)
