"""A model of one output in its own units, fitted from nothing. Recommendations and reports both rest on it."""

from dataclasses import dataclass, replace

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.bayes import transforms
from cnrga_cli.core.bayes.cube import Cube
from cnrga_cli.core.bayes.fitting import Fitter
from cnrga_cli.core.bayes.gaussian_process import Ensemble
from cnrga_cli.core.bayes.hyperparameters import Hyperparameters
from cnrga_cli.core.bayes.numerics import quiet_and_serial
from cnrga_cli.core.bayes.training_set import MOST_ROWS, TrainingSet

#: One fit improves the hyperparameters a little, so a model from nothing takes so many.
FITS = 5
#: A model of a sample of the whole cube has at most so many rows, and takes so many fits.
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
    #: What it leaves unexplained counts as so many independent looks at the noise.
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
    fitter = Fitter(cube.size, transforms.identity, full_metric=full_metric, noisy=noisy)
    return _fit(cube, points, values, centre, fitter, MOST_ROWS, FITS)


def fit_sample(cube: Cube, points: Floats, values: Floats) -> OutputModel | None:
    """As `fit_output`, for points all over the cube. Each kind of correlation is tuned, and the better one is taken."""
    fitters = [_OneCorrelation(cube.size, is_gaussian) for is_gaussian in (False, True)]
    models = [_fit(cube, points, values, points.mean(axis=0), each, MOST_SAMPLE_ROWS, SAMPLE_FITS) for each in fitters]
    return max(filter(None, models), key=lambda model: model.explained, default=None)


class _OneCorrelation(Fitter):
    """A Fitter compares the other kind only at the lengths that suit its present one, where that seldom wins."""

    def __init__(self, size: int, is_gaussian: bool) -> None:
        super().__init__(size, transforms.identity, full_metric=False, noisy=True)
        self.hyperparameters = replace(self.hyperparameters, is_gaussian=is_gaussian)

    def _candidate_kernels(self) -> list[Hyperparameters]:
        return [each for each in super()._candidate_kernels() if each.is_gaussian == self.hyperparameters.is_gaussian]


def _fit(
    cube: Cube, points: Floats, values: Floats, centre: Floats, fitter: Fitter, most_rows: int, fits: int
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
        forms, scaled = TrainingSet(points, centre, scale, cube.zeros, most_rows).of((values - origin) / size)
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
