"""Fitting a Gaussian process to one output: choosing its form, and tuning its hyperparameters."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from cnrga_cli.arrays import Floats
from cnrga_cli.core.bayes.gaussian_process import GaussianProcess, Inputs
from cnrga_cli.core.bayes.hyperparameters import Hyperparameters
from cnrga_cli.core.bayes.likelihood import factored, negative_log_likelihood, negative_log_posterior
from cnrga_cli.core.bayes.transforms import Transformed

#: The ranges within which the logarithms are tuned.
LENGTH_RANGE = (-7, 5)
WEIGHT_RANGE = (-12, 18)
NUGGET_RANGE = (-28, -2)
ANISOTROPY_RANGE = (-9, 9)
#: With noise the nugget stands for it, so it starts higher and may grow further.
FIRST_NOISY_NUGGET = -3.0
NOISY_NUGGET_RANGE = (-28, 2)
#: Tuning moves the noise slowly, so each fit also tries these jumps.
NOISE_JUMPS = (-3, 3)
#: The logarithm of the three weights for an output that is a polynomial.
POLYNOMIAL_WEIGHT = 12.0

#: The standard deviations of the priors on `log_anisotropy`.
METRIC_PRIOR = 1.5
STRETCH_PRIOR = 2.0
#: With noise a full metric's is this over d, or its many entries would fit the noise.
NOISY_METRIC_PRIOR = 3.0

#: Iterations of L-BFGS-B in one fit. A full metric has many more parameters.
FULL_METRIC_ITERATIONS = 15
STRETCH_ITERATIONS = 6
#: Its line searches may evaluate the loss so many times more.
SPARE_EVALUATIONS = 4


class _Choice(NamedTuple):
    loss: float
    hyperparameters: Hyperparameters
    inputs: Inputs
    transformed: Transformed


class Fitter:
    """It keeps an output's hyperparameters from step to step, so that each fit only has to improve them a little."""

    def __init__(
        self, size: int, transforms: Callable[[Floats], Iterator[Transformed]], full_metric: bool, noisy: bool = False
    ) -> None:
        self._transforms = transforms
        self._noisy = noisy
        self.hyperparameters = Hyperparameters(log_anisotropy=np.zeros((size, size) if full_metric else size))
        self._anisotropy_prior = METRIC_PRIOR if full_metric else STRETCH_PRIOR
        if noisy:
            self.hyperparameters = replace(self.hyperparameters, log_nugget=FIRST_NOISY_NUGGET)
        if noisy and full_metric:
            self._anisotropy_prior = min(NOISY_METRIC_PRIOR / max(size, 1), METRIC_PRIOR)

    def fit(self, forms: Sequence[Inputs], values: Floats, tune: bool) -> GaussianProcess:
        """The model is of the transformed values, shape (n,), over their standard deviation."""
        size = abs(values).max() or 1
        _, hyperparameters, inputs, transformed = self._most_likely(forms, [*self._transforms(values / size)])
        outputs = transformed.values
        spread = outputs.std() or abs(outputs).max() or 1
        mean = outputs.mean() / spread
        outputs = (outputs - outputs.mean()) / spread
        if tune and outputs.any():
            hyperparameters = tuned(hyperparameters, inputs, outputs, self._anisotropy_prior, self._noisy)
        hyperparameters, factor = factored(hyperparameters, inputs)
        self.hyperparameters = hyperparameters

        inverse_factor = lapack.dtrtri(factor, lower=True)[0]
        inverse = transformed.inverse and transformed.inverse.between(size, spread)
        model = GaussianProcess.of(hyperparameters, inputs, inverse_factor, inverse_factor @ outputs, mean, inverse)
        return replace(model, values=transformed.values / spread)

    def _most_likely(self, forms: Sequence[Inputs], transformed: list[Transformed]) -> _Choice:
        """Of all combinations of a form of the inputs, a kernel and a transform of the outputs."""
        outputs = np.array([each.values for each in transformed])  # (transforms, n)
        log_jacobians = np.array([each.log_jacobian for each in transformed])
        centred = (outputs - outputs.mean(axis=1, keepdims=True)).T
        kernels = self._candidate_kernels()
        choices = []
        for inputs in forms:
            for kernel in kernels:
                hyperparameters, factor = factored(kernel, inputs)
                whitened = lapack.dtrtrs(factor, centred, lower=True)[0]
                losses = negative_log_likelihood(factor, whitened) - log_jacobians
                choices.append(_Choice(losses.min(), hyperparameters, inputs, transformed[losses.argmin()]))
        return min(choices, key=lambda choice: choice.loss)

    def _candidate_kernels(self) -> list[Hyperparameters]:
        """The present one, and those that a few iterations of tuning would not reach."""
        present = self.hyperparameters
        other_correlation = replace(present, is_gaussian=not present.is_gaussian)
        if present.log_quadratic < POLYNOMIAL_WEIGHT / 2:
            other_trend = replace(
                present, log_linear=POLYNOMIAL_WEIGHT, log_square=POLYNOMIAL_WEIGHT, log_quadratic=POLYNOMIAL_WEIGHT
            )
        else:
            other_trend = Hyperparameters(
                log_anisotropy=present.log_anisotropy, log_nugget=present.log_nugget, is_gaussian=present.is_gaussian
            )
        other_noises = [
            replace(present, log_nugget=np.clip(present.log_nugget + jump, *NOISY_NUGGET_RANGE))
            for jump in (NOISE_JUMPS if self._noisy else ())
        ]
        return [present, other_correlation, other_trend, *other_noises]


def tuned(
    start: Hyperparameters, inputs: Inputs, outputs: Floats, anisotropy_prior: float, noisy: bool = False
) -> Hyperparameters:
    """A little nearer to the most probable ones."""
    results: dict[bytes, tuple[float, Floats]] = {}

    def loss_and_gradient(vector: Floats) -> tuple[float, Floats]:
        """The solver asks for the two in turn. Its own way of sharing their work is slower than this."""
        if (key := vector.tobytes()) not in results:
            results[key] = negative_log_posterior(start.with_vector(vector), inputs, outputs, anisotropy_prior)
        return results[key]

    nugget_range = NOISY_NUGGET_RANGE if noisy else NUGGET_RANGE
    ranges = [LENGTH_RANGE, *[WEIGHT_RANGE] * 3, nugget_range, *[ANISOTROPY_RANGE] * start.log_anisotropy.size]
    iterations = FULL_METRIC_ITERATIONS if start.has_full_metric else STRETCH_ITERATIONS
    options = {"maxiter": iterations, "maxfun": iterations + SPARE_EVALUATIONS}
    result = minimize(
        lambda vector: loss_and_gradient(vector)[0],
        start.as_vector(),
        method="L-BFGS-B",
        jac=lambda vector: loss_and_gradient(vector)[1],
        bounds=ranges,
        options=options,
    )
    return start.with_vector(result.x)
