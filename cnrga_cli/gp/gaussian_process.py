"""Gaussian processes of a problem's outputs, and what they predict (Rasmussen and Williams, 2006, chapter 2).

A model first warps an offset and stretches it, which gives its *input*. The kernel between inputs u and v is

    k(u, v) = r((u - v)' M (u - v)) + CONSTANT + linear (u . v) + square (u² . v²) + quadratic (u . v)²

where r is the Matérn 5/2 or the Gaussian correlation, and M is a metric. The polynomial terms let a model know a
quadratic output exactly after few evaluations, as the models of derivative-free trust-region methods do.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.gp.hyperparameters import Hyperparameters
from cnrga_cli.gp.transforms import Inverse

#: The weight of the constant term, beside the correlation's 1.
CONSTANT = 10.0


def correlation(is_gaussian: bool, squared_distances: Floats) -> tuple[Floats, Floats]:
    """Return the correlations, and their derivatives by the squared distance (Rasmussen and Williams, eqs. 4.9 and
    4.17).
    """
    if is_gaussian:
        decay = np.exp(-squared_distances / 2)
        return decay, -decay / 2
    distances = np.sqrt(5 * squared_distances)
    decay = np.exp(-distances)
    return (1 + distances + squared_distances * (5 / 3)) * decay, -5 / 6 * (1 + distances) * decay


def log_warp(offsets: Floats, curvature: Floats) -> Floats:
    """Turn each coordinate whose curvature is above 0 into its variable's logarithm, with a slope of 1 at the centre.

    That turns the power laws of engineering into straight lines.
    """
    is_warped = curvature > 0
    return np.where(is_warped, np.log1p(curvature * offsets) / np.where(is_warped, curvature, 1), offsets)


class Inputs(NamedTuple):
    """The evaluations' offsets in one of their forms: as they are, or warped."""

    #: Shape (n, d).
    offsets: Floats
    #: Shape (d,): what they were warped with; see `log_warp`.
    curvature: Floats
    #: Shape (n,): how many evaluations each row is the mean of.
    counts: Floats | float = 1.0


@dataclass(frozen=True)
class GaussianProcess:
    """The model of one output, which is transformed and scaled. A limit still holds where its model is at most 0."""

    #: Shape (d,): see `log_warp`.
    curvature: Floats
    #: Shape (d,): what each coordinate is multiplied by, once it is warped.
    stretch: Floats
    #: Shape (n, d): the evaluations' inputs.
    inputs: Floats
    is_gaussian: bool
    #: Shape (d, d).
    metric: Floats
    #: Shape (3,): of the linear, square and quadratic terms.
    weights: Floats
    mean: float
    #: What the whole kernel is multiplied by.
    variance: float
    #: Shape (n, n): the inverse of the kernel matrix's Cholesky factor.
    inverse_factor: Floats
    #: Shape (n,): the inverse kernel matrix times the outputs, which Rasmussen and Williams call α.
    coefficients: Floats
    #: The variance of one evaluation's noise, as a share of `variance`.
    nugget: float = 0.0
    #: For an objective, the way back from this model's units to costs.
    inverse: Inverse | None = None
    #: Shape (n,): the outputs that it was fitted to, in its own units.
    values: Floats = field(default_factory=lambda: np.zeros(1))
    #: Whether it is one side of an equality, which only its mean can meet.
    is_equality: bool = False

    @property
    def left_out_error(self) -> float:
        """The median leave-one-out error (eq. 5.12), as a share of the median value."""
        errors = self.coefficients / (self.inverse_factor**2).sum(axis=0)
        return float(np.median(abs(errors)) / (np.median(abs(self.values)) or 1))

    @classmethod
    def of(
        cls,
        hyperparameters: Hyperparameters,
        inputs: Inputs,
        inverse_factor: Floats,
        whitened: Floats,
        mean: float,
        inverse: Inverse | None = None,
    ) -> Self:
        """Build the model. `whitened` is the inverse factor times the outputs less their `mean`."""
        return cls(
            curvature=inputs.curvature,
            stretch=hyperparameters.stretch,
            inputs=inputs.offsets * hyperparameters.stretch,
            is_gaussian=hyperparameters.is_gaussian,
            metric=hyperparameters.metric,
            weights=hyperparameters.weights,
            mean=mean,
            variance=float(whitened @ whitened) / len(whitened),
            inverse_factor=inverse_factor,
            coefficients=whitened @ inverse_factor,
            nugget=hyperparameters.nugget,
            inverse=inverse,
        )


class Ensemble:
    """m Gaussian processes, stacked along a first axis so that one pass serves them all."""

    def __init__(self, models: Sequence[GaussianProcess], centre: Floats, scale: float) -> None:
        self.centre = centre
        self.scale = scale
        self.count = len(models)
        #: One for each objective.
        self.inverses = [model.inverse for model in models if model.inverse]

        # An output that some evaluations lack is padded with rows of no weight.
        rows = max(len(model.inputs) for model in models)
        self._inputs = np.zeros((self.count, rows, len(centre)))
        self._inverse_factors = np.zeros((self.count, rows, rows))
        self._coefficients = np.zeros((self.count, rows))
        for place, model in enumerate(models):
            own = len(model.inputs)
            self._inputs[place, :own] = model.inputs
            self._inverse_factors[place, :own, :own] = model.inverse_factor
            self._coefficients[place, :own] = model.coefficients
        self._squared_inputs = self._inputs**2

        self._curvatures = np.array([model.curvature for model in models])
        self._is_warped = bool(self._curvatures.any())
        self._stretches = np.array([model.stretch for model in models])
        self._metrics = np.array([model.metric for model in models])
        self._means = np.array([model.mean for model in models])
        self._variances = np.array([model.variance for model in models])
        #: Shape (3, m, 1).
        self._weights = np.array([model.weights for model in models]).T[:, :, None]
        kinds = [model.is_gaussian for model in models]
        #: For each kind of correlation, the models that have it.
        self._kinds = {kind: np.flatnonzero(np.equal(kinds, kind)) for kind in set(kinds)}
        self.is_equality = np.array([model.is_equality for model in models])
        #: Shape (m,): what was measured in each model's first row.
        self.first_values = np.array([model.values[0] for model in models])
        #: Shape (m,): the standard deviation of one evaluation's noise.
        self.noise = np.sqrt(self._variances * [model.nugget for model in models])

    def _correlation(self, squared_distances: Floats) -> tuple[Floats, Floats]:
        if len(self._kinds) == 1:
            return correlation(next(iter(self._kinds)), squared_distances)
        values = np.empty_like(squared_distances)
        slopes = np.empty_like(squared_distances)
        for is_gaussian, models in self._kinds.items():
            values[models], slopes[models] = correlation(is_gaussian, squared_distances[models])
        return values, slopes

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the means and the standard deviations at q points, each of shape (q, m) (eqs. 2.25 and 2.26)."""
        offsets = (points - self.centre) / self.scale
        queries = log_warp(offsets, self._curvatures[:, None]) * self._stretches[:, None]  # (m, q, d)
        inputs = self._inputs.mT  # (m, d, n)
        linear, square, quadratic = self._weights[..., None]

        in_metric = queries @ self._metrics  # (m, q, d)
        query_lengths = (in_metric * queries).sum(axis=2)  # (m, q)
        input_lengths = (self._inputs @ self._metrics * self._inputs).sum(axis=2)  # (m, n)
        squared_distances = np.maximum(query_lengths[..., None] + input_lengths[:, None] - 2 * in_metric @ inputs, 0)
        dots = queries @ inputs  # (m, q, n)
        correlations, _ = self._correlation(squared_distances)
        kernel = correlations + CONSTANT + linear * dots + square * (queries**2 @ inputs**2) + quadratic * dots**2

        norms = (queries * queries).sum(axis=2, keepdims=True)  # (m, q, 1)
        fourth_powers = (queries**4).sum(axis=2, keepdims=True)
        prior = 1 + CONSTANT + linear * norms + square * fourth_powers + quadratic * norms**2
        explained = ((kernel @ self._inverse_factors.mT) ** 2).sum(axis=2)  # (m, q)
        unexplained = np.maximum(prior[..., 0] - explained, 0)

        means = self._means + (kernel @ self._coefficients[..., None])[..., 0].T
        return means, np.sqrt(self._variances * unexplained.T)

    def predicted_cost(self, point: Floats) -> float:
        """Predict the cost of one objective. With a model for each of its entries, it is that of the worst."""
        (means,), _ = self.predict(point[None])
        return float(max(inverse(mean) for inverse, mean in zip(self.inverses, means, strict=False)))

    def confidence_bounds(self, offset: Floats, kappas: Floats) -> tuple[Floats, Floats]:
        """Return each model's mean plus κ standard deviations at one offset, shape (m,), and their
        gradients, (m, d).
        """
        query = (log_warp(offset, self._curvatures) if self._is_warped else offset) * self._stretches  # (m, d)
        squared_query = query * query
        linear, square, quadratic = self._weights

        differences = query[:, None] - self._inputs  # (m, n, d)
        in_metric = differences @ self._metrics
        dots = np.vecdot(self._inputs, query[:, None])  # (m, n)
        squared_dots = np.vecdot(self._squared_inputs, squared_query[:, None])
        correlations, slopes = self._correlation(np.maximum(np.vecdot(in_metric, differences), 0))
        kernel = correlations + CONSTANT + (linear + quadratic * dots) * dots + square * squared_dots
        bounds = self._means + np.vecdot(kernel, self._coefficients)

        # A name `by_x` is the derivative of the bounds by x.
        by_kernel = self._coefficients  # (m, n)
        by_query = np.zeros_like(query)
        if kappas.any():
            whitened = (self._inverse_factors @ kernel[..., None])[..., 0]  # (m, n)
            norms = np.vecdot(query, query)[:, None]
            prior = (linear + quadratic * norms) * norms + square * np.vecdot(squared_query, squared_query)[:, None]
            unexplained = np.maximum(1 + CONSTANT + prior[:, 0] - np.vecdot(whitened, whitened), 0)
            margins = kappas * np.sqrt(self._variances * unexplained)
            bounds = bounds + margins
            twice_by_unexplained = (margins / (unexplained + 1e-300))[:, None]
            by_kernel = by_kernel - twice_by_unexplained * (whitened[:, None] @ self._inverse_factors)[:, 0]
            by_query = twice_by_unexplained * (linear + 2 * (square * squared_query + quadratic * norms)) * query

        through_dots = ((by_kernel * (linear + 2 * quadratic * dots))[:, None] @ self._inputs)[:, 0]
        through_distances = ((by_kernel * slopes)[:, None] @ in_metric)[:, 0]
        through_squares = square * (by_kernel[:, None] @ self._squared_inputs)[:, 0] * query
        by_query += through_dots
        by_query += 2 * (through_distances + through_squares)
        return bounds, by_query * self._stretches / (1 + self._curvatures * offset)
