"""Fitting a kriging model to one output, by its likelihood."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from cnrga_cli.arrays import Floats
from cnrga_cli.core.bayes import transforms
from cnrga_cli.core.bayes.kriging import CONSTANT, Model, correlation

#: Logarithms of the inverse squared length, the weights of the three polynomial terms, and the nugget.
_FIRST_LOGS = (-1.0, 0.0, -2.0, -2.0, -16.0)
#: The three terms' logarithms for an output that is a polynomial.
_POLYNOMIAL = (12.0, 12.0, 12.0)
_LIMITS = ((-7, 5), (-12, 18), (-12, 18), (-12, 18), (-28, -2))
#: The priors' standard deviations: for the length, for the metric's entries, and for the stretches.
_LENGTH_PRIOR, _METRIC_PRIOR, _STRETCH_PRIOR = 3.0, 1.5, 2.0
#: With noise the metric's is this over the number of coordinates, or its many entries would fit the noise.
_NOISY_METRIC_PRIOR = 3.0
#: Steps of tuning in one fit. The value has many more parameters.
_VALUE_STEPS, _CONSTRAINT_STEPS = 15, 6
#: With noise the nugget stands for it: its first logarithm, its limits, and the jumps that each fit tries.
_FIRST_NOISE, _NOISE_LIMITS, _NOISE_JUMPS = -3.0, (-28, 2), (-3, 3)


class Inputs(NamedTuple):
    """The evaluations' offsets in one of their forms: as they are, or bent."""

    offsets: Floats
    bend: Floats
    #: How many evaluations each is the mean of.
    counts: Floats | float = 1.0


class _Covariance(NamedTuple):
    #: Its Cholesky factor, if it has one.
    factor: Floats | None
    #: The stretched offsets, their linear and square terms, and the correlation's slopes.
    u: Floats
    dot: Floats
    squares: Floats
    slopes: Floats


class Fitter:
    """It keeps an output's parameters from step to step, so that each fit only has to improve them a little.

    The value's metric is a full matrix, which can follow a slanted valley. A constraint stretches each coordinate, in
    the polynomial terms too, since it often depends on only a few.
    """

    def __init__(self, size: int, is_value: bool, noisy: bool = False) -> None:
        self._size, self._is_value, self._noisy = size, is_value, noisy
        #: `_FIRST_LOGS`, and then the logarithm of the metric or of the squared stretches.
        self._logs = np.concatenate([_FIRST_LOGS, np.zeros(size * size if is_value else size)])
        self._logs[4] = _FIRST_NOISE if noisy else self._logs[4]
        self._metric_prior = min(_NOISY_METRIC_PRIOR / (size or 1), _METRIC_PRIOR) if noisy else _METRIC_PRIOR
        self._smooth = False

    @property
    def shape(self) -> Floats:
        """The metric, scaled to a determinant of 1."""
        logs, axes = self._spectrum(self._logs)
        return axes * np.exp(np.clip(logs - logs.mean(), -12, 12)) @ axes.T

    def fit(self, forms: list[Inputs], values: Floats, tune: bool, as_given: bool = False) -> Model:
        """The likelihood chooses among the `forms` of the inputs, the two correlations and the transforms.

        `as_given` uses no transform, so the model is of the values over their standard deviation.
        """
        values = values / (abs(values).max() or 1)
        transform = transforms.of_value if self._is_value else transforms.of_constraint
        inputs, outputs = self._choose(forms, [(values, 0.0)] if as_given else [*transform(values)])
        spread = outputs.std() or abs(outputs).max() or 1
        mean, outputs = outputs.mean() / spread, (outputs - outputs.mean()) / spread
        if tune and outputs.any():
            limits = [*_LIMITS[:4], _NOISE_LIMITS if self._noisy else _LIMITS[4], *[(-9, 9)] * (len(self._logs) - 5)]
            data, steps = (inputs, outputs), _VALUE_STEPS if self._is_value else _CONSTRAINT_STEPS
            options = {"maxiter": steps, "maxfun": steps + 4}
            self._logs = minimize(self._loss, self._logs, data, jac=True, bounds=limits, options=options).x
        whitener = lapack.dtrtri(self._sound_factor(inputs), lower=True)[0]
        white, stretch = whitener @ outputs, self._stretch(self._logs)
        kernel = self._smooth, _metric(*self._spectrum(self._logs)), np.exp(self._logs[1:4])
        variance, coefficients = white @ white / len(white), white @ whitener
        fitted = mean, variance, whitener, coefficients, np.exp(self._logs[4])
        return Model(inputs.bend, stretch, inputs.offsets * stretch, *kernel, *fitted)

    def _choose(self, forms: list[Inputs], options: list[transforms.Transformed]) -> tuple[Inputs, Floats]:
        outputs, slopes = np.array([output for output, _ in options]), np.array([slope for _, slope in options])
        centred, trials = (outputs - outputs.mean(axis=1, keepdims=True)).T, []
        # A few steps of tuning would not get from a smooth function to an exact polynomial, or back.
        own, polynomial = self._logs, np.concatenate([self._logs[:1], _POLYNOMIAL, self._logs[4:]])
        plain = np.concatenate([_FIRST_LOGS[:4], self._logs[4:]])
        kernels = [(own, self._smooth), (own, not self._smooth), (polynomial if own[3] < 6 else plain, self._smooth)]
        for jump in _NOISE_JUMPS if self._noisy else ():
            kernels.append((np.concatenate([own[:4], [np.clip(own[4] + jump, *_NOISE_LIMITS)], own[5:]]), self._smooth))
        for inputs, (self._logs, self._smooth) in product(forms, kernels):
            factor = self._sound_factor(inputs)
            misfits = _misfit(factor, lapack.dtrtrs(factor, centred, lower=True)[0]) - slopes
            trials.append((misfits.min(), self._logs, self._smooth, inputs, outputs[misfits.argmin()]))
        _, self._logs, self._smooth, inputs, chosen = min(trials, key=lambda trial: trial[0])
        return inputs, chosen

    def _sound_factor(self, inputs: Inputs) -> Floats:
        """The nugget grows until the covariance can be factored."""
        while (factor := self._covariance(self._logs, inputs, *self._spectrum(self._logs)).factor) is None:
            self._logs[4] += 2
        return factor

    def _stretch(self, logs: Floats) -> Floats:
        return np.ones(self._size) if self._is_value else np.exp(logs[5:] / 2)

    def _spectrum(self, logs: Floats) -> tuple[Floats, Floats]:
        """The logarithms of the metric's eigenvalues, and its eigenvectors."""
        if not self._is_value:
            return np.full(self._size, logs[0]), np.eye(self._size)
        matrix = logs[5:].reshape(self._size, self._size)
        shape, axes = np.linalg.eigh((matrix + matrix.T) / 2)
        return np.minimum(shape + logs[0], 30), axes

    def _covariance(self, logs: Floats, inputs: Inputs, spectrum: Floats, axes: Floats) -> _Covariance:
        u, (linear, square, quadratic, nugget) = inputs.offsets * self._stretch(logs), np.exp(logs[1:5])
        dot, squares = u @ u.T, u**2 @ u.T**2
        inner = u @ _metric(spectrum, axes) @ u.T if self._is_value else dot * np.exp(logs[0])
        lengths = inner.diagonal()
        covariance, slopes = correlation(self._smooth, np.maximum(lengths[:, None] + lengths - 2 * inner, 0))
        covariance += CONSTANT + (linear + quadratic * dot) * dot + square * squares
        np.fill_diagonal(covariance, covariance.diagonal() * (1 + 1e-14) + nugget / inputs.counts)
        factor, failure = lapack.dpotrf(covariance, lower=True)
        return _Covariance(None if failure else factor, u, dot, squares, slopes)

    def _loss(self, logs: Floats, inputs: Inputs, outputs: Floats) -> tuple[float, Floats]:
        """The negative logarithm of the posterior, with the variance worked out; and its gradient."""
        spectrum, axes = self._spectrum(logs)
        factor, u, dot, squares, slopes = self._covariance(logs, inputs, spectrum, axes)
        if factor is None:
            return 1e9, np.zeros(len(logs))
        whitener = lapack.dtrtri(factor, lower=True)[0]
        white = whitener @ outputs
        coefficients = white @ whitener * np.sqrt(len(white) / (white @ white))
        by_entry = (whitener.T @ whitener - np.outer(coefficients, coefficients)) / 2
        weights, by_dot, by_distance = np.exp(logs[1:5]), by_entry * dot, by_entry * slopes
        by_nugget = (by_entry.diagonal() / inputs.counts).sum()
        by_weights = weights * [by_dot.sum(), np.vdot(by_entry, squares), np.vdot(by_dot, dot), by_nugget]
        by_metric = 2 * (u.T * by_distance.sum(axis=1) @ u - u.T @ by_distance @ u)
        if self._is_value:
            by_shape = (axes @ (_exponential_slopes(spectrum) * (axes.T @ by_metric @ axes)) @ axes.T).ravel()
        else:
            by_shape = by_metric.diagonal() * np.exp(logs[0])
            by_shape += ((weights[0] * by_entry + 2 * weights[2] * by_dot) @ u * u).sum(axis=0)
            by_shape += 2 * weights[1] * (by_entry @ u**2 * u**2).sum(axis=0)
        shape, precision = logs[5:], (self._metric_prior if self._is_value else _STRETCH_PRIOR) ** -2
        length = (logs[0] - _FIRST_LOGS[0]) / _LENGTH_PRIOR
        by_length = np.vdot(by_metric, _metric(spectrum, axes)) + length / _LENGTH_PRIOR
        loss = _misfit(factor, white) + (precision * shape @ shape + length**2) / 2
        return float(loss), np.concatenate([[by_length], by_weights, by_shape + precision * shape])


def _metric(spectrum: Floats, axes: Floats) -> Floats:
    return axes * np.exp(spectrum) @ axes.T


def _misfit(factor: Floats, white: Floats) -> Floats:
    """The negative logarithm of the likelihood of each column of whitened outputs, but for a constant."""
    return len(white) / 2 * np.log((white**2).sum(axis=0) + 1e-300) + np.log(factor.diagonal()).sum()


def _exponential_slopes(logs: Floats) -> Floats:
    """The divided differences of exp, which give the derivative of a matrix's exponential on its own axes."""
    gaps = logs[:, None] - logs
    return np.exp(logs) * np.divide(np.expm1(gaps), gaps, out=np.ones_like(gaps), where=abs(gaps) > 1e-8)
