"""A model of one output in its own units, fitted from nothing. Recommendations and reports both rest on it."""

from dataclasses import dataclass

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.gp import transforms
from cnrga_cli.gp.fitting import Fitter
from cnrga_cli.gp.gaussian_process import Ensemble
from cnrga_cli.gp.threads import quiet_and_serial
from cnrga_cli.gp.training_set import MOST_ROWS, TrainingSet

#: One fit improves the hyperparameters a little, so a model from nothing takes this many.
FITS = 5
#: The rows and the fits of a model of a sample of the whole cube.
MOST_SAMPLE_ROWS = 400
SAMPLE_FITS = 10


@dataclass(frozen=True)
class OutputModel:
    _ensemble: Ensemble
    #: The output is `_origin` plus `_unit` times what the ensemble predicts.
    _origin: float
    _unit: float
    #: Shape (n,): the values that it was fitted to, of which each may be the mean of several.
    values: Floats
    #: Shape (n,): by how much it would miss each, had it not seen it (Rasmussen and Williams, 2006, eq. 5.12).
    leave_one_out_errors: Floats
    #: What it leaves unexplained counts as this many independent looks at the noise.
    degrees_of_freedom: float

    @property
    def noise(self) -> float:
        """The standard deviation of one evaluation."""
        return float(self._ensemble.noise[0] * self._unit)

    @property
    def explained(self) -> float:
        """The share of the values' variance that it predicts, by leaving out one at a time."""
        changes = self.values - self.values[0]
        size = abs(changes).max()
        return float(1 - np.mean((self.leave_one_out_errors / size) ** 2) / np.var(changes / size)) if size else 0.0

    @property
    def gradient(self) -> Floats:
        """The gradient of the mean at the centre, with shape (d,)."""
        _, gradients = self._ensemble.confidence_bounds(np.zeros_like(self._ensemble.centre), kappas=np.zeros(1))
        return gradients[0] * self._unit / self._ensemble.scale

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the means and their standard deviations, each of shape (q,)."""
        means, deviations = self._ensemble.predict(points)
        return self._origin + means[:, 0] * self._unit, deviations[:, 0] * self._unit


def fit_output(
    zeros: Floats, points: Floats, values: Floats, centre: Floats, full_metric: bool, noisy: bool
) -> OutputModel | None:
    """Fit a model to the finite values of one output. Return None if none can be made, as when all points are one.

    The output is not transformed, since that would give another average than the mean.
    """
    fitter = Fitter(len(zeros), transforms.identity, full_metric=full_metric, noisy=noisy)
    return _fit(zeros, points, values, centre, fitter, MOST_ROWS, FITS)


def fit_sample(zeros: Floats, points: Floats, values: Floats) -> OutputModel | None:
    """Fit a model to points all over the cube. Each kind of correlation is tuned, and the better one is taken."""
    # A fit compares the other kind only at the lengths that suit its present one, where that seldom wins.
    fitters = [Fitter(len(zeros), noisy=True, is_gaussian=is_gaussian) for is_gaussian in (False, True)]
    models = [_fit(zeros, points, values, points.mean(axis=0), each, MOST_SAMPLE_ROWS, SAMPLE_FITS) for each in fitters]
    return max(filter(None, models), key=lambda model: model.explained, default=None)


def _fit(
    zeros: Floats, points: Floats, values: Floats, centre: Floats, fitter: Fitter, most_rows: int, fits: int
) -> OutputModel | None:
    is_known = np.isfinite(values)
    points = points[is_known]
    values = values[is_known]
    distances = np.linalg.norm(points - centre, axis=1)
    if len(values) < 2 or not distances.any():
        return None
    scale = float(np.median(distances[distances > 0]))
    with quiet_and_serial():
        origin = values[0]
        size = abs(values - origin).max() or 1.0
        if not np.isfinite(size):
            return None
        forms, scaled = TrainingSet(points, centre, scale, zeros, most_rows).of((values - origin) / size)
        try:
            for _ in range(fits):
                model = fitter.fit(forms, scaled, tune=True)
        except np.linalg.LinAlgError:
            return None
        unit = scaled.std() * size
        squared_inverse = model.inverse_factor**2
        return OutputModel(
            _ensemble=Ensemble([model], centre, scale),
            _origin=origin,
            _unit=unit,
            values=origin + scaled * size,
            leave_one_out_errors=model.coefficients / squared_inverse.sum(axis=0) * unit,
            degrees_of_freedom=model.nugget * (squared_inverse / forms[0].counts).sum(),
        )
