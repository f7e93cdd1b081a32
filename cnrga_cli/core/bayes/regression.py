"""A model of one output in its own units, fitted from nothing. Recommendations and reports both rest on it."""

from dataclasses import dataclass

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.bayes import transforms
from cnrga_cli.core.bayes.cube import Cube
from cnrga_cli.core.bayes.fitting import Fitter
from cnrga_cli.core.bayes.gaussian_process import Ensemble
from cnrga_cli.core.bayes.numerics import quiet_and_serial
from cnrga_cli.core.bayes.training_set import TrainingSet

#: One fit improves the hyperparameters a little, so a model from nothing takes so many.
FITS = 5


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
    #: What it leaves unexplained counts as so many independent looks at the noise.
    degrees_of_freedom: float

    @property
    def noise(self) -> float:
        """The standard deviation of one evaluation."""
        return float(self._ensemble.noise[0] * self._unit)

    @property
    def gradient(self) -> Floats:
        """Shape (d,): of the mean, at the centre."""
        _, gradients = self._ensemble.confidence_bounds(np.zeros_like(self._ensemble.centre), kappas=np.zeros(1))
        return gradients[0] * self._unit / self._ensemble.scale

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The means and their standard deviations, each of shape (q,)."""
        means, deviations = self._ensemble.predict(points)
        return self._origin + means[:, 0] * self._unit, deviations[:, 0] * self._unit


def fit_output(
    cube: Cube, points: Floats, values: Floats, centre: Floats, full_metric: bool, noisy: bool
) -> OutputModel | None:
    """None if no model can be made, as when all points are one. Values that are not finite are left out.

    The output is not transformed, since that would give another average than the mean.
    """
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
        forms, scaled = TrainingSet(points, centre, scale, cube.zeros).of((values - origin) / size)
        fitter = Fitter(cube.size, transforms.identity, full_metric=full_metric, noisy=noisy)
        try:
            for _ in range(FITS):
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
