"""Kriging models of a problem's outputs, and what they predict.

The kernel adds constant, linear, square and quadratic terms to a Matérn or Gaussian one, so an output that is a
polynomial is soon known exactly. Models see *offsets*: points less a centre, over a scale.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cnrga_cli.arrays import Floats

#: The weight of the constant term, beside the correlation's 1.
CONSTANT = 10.0


def correlation(smooth: bool, squared: Floats) -> tuple[Floats, Floats]:
    """Gaussian or else Matérn 5/2, at these squared distances; and its slope along them."""
    if smooth:
        decay = np.exp(-squared / 2)
        return decay, -decay / 2
    distance = np.sqrt(5 * squared)
    decay = np.exp(-distance)
    return (1 + distance + squared * (5 / 3)) * decay, -5 / 6 * (1 + distance) * decay


def bent(offsets: Floats, bend: Floats) -> Floats:
    """The logarithm of each variable whose `bend` is not 0, with a slope of 1 at the centre."""
    return np.where(bend > 0, np.log1p(bend * offsets) / np.where(bend > 0, bend, 1), offsets)


@dataclass(frozen=True)
class Model:
    """One output, transformed and scaled. A constraint still holds where it is at most 0."""

    bend: Floats
    #: What each coordinate is multiplied by, once it is bent.
    stretch: Floats
    #: The evaluations' offsets, bent and stretched.
    inputs: Floats
    smooth: bool
    metric: Floats
    #: Of the linear, square and quadratic terms.
    weights: Floats
    mean: float
    variance: float
    #: The inverse of the covariance's Cholesky factor, and the inverse covariance times the outputs.
    whitener: Floats
    coefficients: Floats
    #: The variance of one evaluation's noise, as a share of `variance`.
    nugget: float = 0.0


class Ensemble:
    """The models of the value and of each constraint, stacked so that one pass serves them all."""

    def __init__(self, models: Sequence[Model], centre: Floats, scale: float) -> None:
        self.centre, self.scale, self.count = centre, scale, len(models)
        rows = max(len(model.inputs) for model in models)
        # An output that some evaluations lack is padded with rows of no weight.
        self._inputs = np.zeros((len(models), rows, len(centre)))
        self._whiteners, self._coefficients = np.zeros((len(models), rows, rows)), np.zeros((len(models), rows))
        for place, model in enumerate(models):
            own = len(model.inputs)
            self._inputs[place, :own], self._coefficients[place, :own] = model.inputs, model.coefficients
            self._whiteners[place, :own, :own] = model.whitener
        self._bends, self._metrics = np.array([m.bend for m in models]), np.array([m.metric for m in models])
        self._means, self._variances = np.array([m.mean for m in models]), np.array([m.variance for m in models])
        #: The standard deviation of one evaluation's noise, for each.
        self.noise = np.sqrt(self._variances * [model.nugget for model in models])
        self._weights = np.array([model.weights for model in models]).T[:, :, None]
        self._stretches = np.array([model.stretch for model in models])
        smooth = [model.smooth for model in models]
        self._kinds = [(kind, np.flatnonzero(np.equal(smooth, kind))) for kind in set(smooth)]
        self._is_bent, self._squares = bool(self._bends.any()), self._inputs**2

    def _correlation(self, squared: Floats) -> tuple[Floats, Floats]:
        if len(self._kinds) == 1:
            return correlation(self._kinds[0][0], squared)
        values, slopes = np.empty_like(squared), np.empty_like(squared)
        for smooth, places in self._kinds:
            values[places], slopes[places] = correlation(smooth, squared[places])
        return values, slopes

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The means and standard deviations, with a row for each point and a column for each model."""
        v = bent((points - self.centre) / self.scale, self._bends[:, None]) * self._stretches[:, None]
        inputs, (linear, square, quadratic) = self._inputs.mT, self._weights[..., None]
        pulled, own = v @ self._metrics, (self._inputs @ self._metrics * self._inputs).sum(axis=2)
        squared = np.maximum((pulled * v).sum(axis=2)[..., None] + own[:, None] - 2 * pulled @ inputs, 0)
        dot, norm = v @ inputs, (v * v).sum(axis=2, keepdims=True)
        k = self._correlation(squared)[0] + CONSTANT + linear * dot + square * (v**2 @ inputs**2) + quadratic * dot**2
        prior = 1 + CONSTANT + linear * norm + square * (v**4).sum(axis=2, keepdims=True) + quadratic * norm**2
        left = np.maximum(prior[..., 0] - ((k @ self._whiteners.mT) ** 2).sum(axis=2), 0)
        return self._means + (k @ self._coefficients[..., None])[..., 0].T, np.sqrt(self._variances * left.T)

    def bound(self, offset: Floats, deviations: Floats) -> tuple[Floats, Floats]:
        """At one offset, each model's mean plus so many standard deviations; and the gradients of those."""
        v = (bent(offset, self._bends) if self._is_bent else offset) * self._stretches
        linear, square, quadratic = self._weights
        gaps, v_squared = v[:, None] - self._inputs, v * v
        pulled, dot = gaps @ self._metrics, np.vecdot(self._inputs, v[:, None])
        k, slope = self._correlation(np.maximum(np.vecdot(pulled, gaps), 0))
        k = k + CONSTANT + (linear + quadratic * dot) * dot + square * np.vecdot(self._squares, v_squared[:, None])
        bounds, by_k, gradient = self._means + np.vecdot(k, self._coefficients), self._coefficients, 0.0
        if deviations.any():
            white, norm = (self._whiteners @ k[..., None])[..., 0], np.vecdot(v, v)[:, None]
            prior = (linear + quadratic * norm) * norm + square * np.vecdot(v_squared, v_squared)[:, None]
            left = np.maximum(1 + CONSTANT + prior[:, 0] - np.vecdot(white, white), 0)
            margin = deviations * np.sqrt(self._variances * left)
            bounds, by_left = bounds + margin, (margin / (left + 1e-300))[:, None]
            by_k = by_k - by_left * (white[:, None] @ self._whiteners)[:, 0]
            gradient = by_left * (linear + 2 * (square * v_squared + quadratic * norm)) * v
        gradient += ((by_k * (linear + 2 * quadratic * dot))[:, None] @ self._inputs)[:, 0]
        gradient += 2 * (((by_k * slope)[:, None] @ pulled)[:, 0] + square * (by_k[:, None] @ self._squares)[:, 0] * v)
        return bounds, gradient * self._stretches / (1 + self._bends * offset)
