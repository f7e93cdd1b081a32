"""Fitting a Gaussian process to one output: choosing its form, and tuning its hyperparameters."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from cnrga_cli.arrays import Floats
from cnrga_cli.gp.gaussian_process import GaussianProcess, Inputs
from cnrga_cli.gp.hyperparameters import Hyperparameters
from cnrga_cli.gp.likelihood import (
    factored,
    negative_log_likelihood,
    negative_log_posterior,
    pooled_negative_log_likelihood,
)
from cnrga_cli.gp.transforms import Transformed, identity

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
#: Its line searches may evaluate the loss this many times more.
SPARE_EVALUATIONS = 4

#: A model of residuals starts with its linear term the largest, so that its first steps are those of Gauss and Newton.
RESIDUALS_LOG_LINEAR = 4.0
RESIDUALS_LOG_INVERSE_LENGTH = -2.0


class _Candidate(NamedTuple):
    loss: float
    hyperparameters: Hyperparameters
    inputs: Inputs
    #: The place of the transform that suits it best.
    transform: int


class Fitter:
    """The one way to fit a Gaussian process: choose the most likely kernel and inputs, tune them, and factorise.

    It keeps its hyperparameters from step to step, so that each fit only has to improve them a little.
    """

    def __init__(
        self,
        size: int,
        transforms: Callable[[Floats], Iterator[Transformed]] = identity,
        full_metric: bool = False,
        noisy: bool = False,
        is_gaussian: bool | None = None,
    ) -> None:
        """Set up the fitter of one output.

        `is_gaussian` fixes the kind of correlation; if it is None, each fit chooses.
        """
        self._transforms = transforms
        self._noisy = noisy
        self._chooses_correlation = is_gaussian is None
        self._chooses_trend = True
        anisotropy = np.zeros((size, size) if full_metric else size)
        self.hyperparameters = Hyperparameters(log_anisotropy=anisotropy, is_gaussian=bool(is_gaussian))
        self._anisotropy_prior = METRIC_PRIOR if full_metric else STRETCH_PRIOR
        if noisy:
            self.hyperparameters = replace(self.hyperparameters, log_nugget=FIRST_NOISY_NUGGET)
        if noisy and full_metric:
            self._anisotropy_prior = min(NOISY_METRIC_PRIOR / max(size, 1), METRIC_PRIOR)

    @classmethod
    def for_residuals(cls, size: int) -> "Fitter":
        """Return a fitter that is set up for `fit_columns`."""
        fitter = cls(size)
        fitter._chooses_trend = False
        fitter.hyperparameters = replace(
            fitter.hyperparameters, log_inverse_length=RESIDUALS_LOG_INVERSE_LENGTH, log_linear=RESIDUALS_LOG_LINEAR
        )
        return fitter

    def fit(self, forms: Sequence[Inputs], values: Floats, tune: bool) -> GaussianProcess:
        """Return a model of the transformed values, shape (n,), over their standard deviation."""
        size = abs(values).max() or 1
        transforms = [*self._transforms(values / size)]
        table = np.array([each.values for each in transforms])  # (transforms, n)
        centred = (table - table.mean(axis=1, keepdims=True)).T
        log_jacobians = np.array([each.log_jacobian for each in transforms])
        best = self._most_likely(forms, centred, lambda *solved: negative_log_likelihood(*solved) - log_jacobians)

        transformed = transforms[best.transform]
        outputs = transformed.values
        spread = outputs.std() or abs(outputs).max() or 1
        mean = outputs.mean() / spread
        outputs = (outputs - outputs.mean()) / spread
        inverse_factor = self._inverse_factor(best, outputs, tune)
        inverse = transformed.inverse and transformed.inverse.between(size, spread)
        model = GaussianProcess.of(
            self.hyperparameters, best.inputs, inverse_factor, inverse_factor @ outputs, mean, inverse
        )
        return replace(model, values=transformed.values / spread)

    def fit_columns(self, forms: Sequence[Inputs], values: Floats) -> list[GaussianProcess]:
        """Return a model of each column of `values`, shape (n, k), in its own units. The first row is their prior mean.

        One kernel serves them all, so they cost one factorisation.
        """
        changes = values - values[0]
        scaled = changes / (abs(changes).max() or 1)
        best = self._most_likely(forms, scaled, lambda *solved: np.array([pooled_negative_log_likelihood(*solved)]))
        count, size = best.inputs.offsets.shape
        # Fewer evaluations show no curvature.
        inverse_factor = self._inverse_factor(best, scaled, tune=count > size + 1)
        whitened = inverse_factor @ changes
        return [
            GaussianProcess.of(self.hyperparameters, best.inputs, inverse_factor, column, mean)
            for column, mean in zip(whitened.T, values[0], strict=True)
        ]

    def _most_likely(
        self, forms: Sequence[Inputs], outputs: Floats, losses_of: Callable[[Floats, Floats], Floats]
    ) -> _Candidate:
        """Return the most likely kernel, inputs and transform.

        `losses_of` scores each transform from a factor and whitened outputs.
        """
        kernels = self._candidate_kernels()
        candidates = []
        for inputs in forms:
            for kernel in kernels:
                hyperparameters, factor = factored(kernel, inputs)
                losses = losses_of(factor, lapack.dtrtrs(factor, outputs, lower=True)[0])
                candidates.append(_Candidate(losses.min(), hyperparameters, inputs, int(losses.argmin())))
        return min(candidates, key=lambda candidate: candidate.loss)

    def _inverse_factor(self, best: _Candidate, outputs: Floats, tune: bool) -> Floats:
        """Settle on the hyperparameters, and return the inverse of the kernel matrix's Cholesky factor."""
        hyperparameters = best.hyperparameters
        if tune and outputs.any():
            hyperparameters = _tuned(hyperparameters, best.inputs, outputs, self._anisotropy_prior, self._noisy)
        self.hyperparameters, factor = factored(hyperparameters, best.inputs)
        return lapack.dtrtri(factor, lower=True)[0]

    def _candidate_kernels(self) -> list[Hyperparameters]:
        """Return the present kernel, and those that a few iterations of tuning would not reach."""
        present = self.hyperparameters
        kernels = [present]
        if self._chooses_correlation:
            kernels.append(replace(present, is_gaussian=not present.is_gaussian))
        if self._chooses_trend:
            kernels.append(_with_other_trend(present))
        for jump in NOISE_JUMPS if self._noisy else ():
            kernels.append(replace(present, log_nugget=np.clip(present.log_nugget + jump, *NOISY_NUGGET_RANGE)))
        return kernels


def _with_other_trend(present: Hyperparameters) -> Hyperparameters:
    """Switch between a kernel that is mostly a polynomial and one that is mostly a correlation."""
    if present.log_quadratic < POLYNOMIAL_WEIGHT / 2:
        weight = POLYNOMIAL_WEIGHT
        return replace(present, log_linear=weight, log_square=weight, log_quadratic=weight)
    return Hyperparameters(present.log_anisotropy, log_nugget=present.log_nugget, is_gaussian=present.is_gaussian)


def components(residuals: Floats) -> Floats:
    """Turn residuals of shape (n, entries) onto the k ≤ n axes that they span. The rows keep lengths and distances."""
    return np.transpose(np.linalg.qr(residuals.T, mode="r"))


def _tuned(
    start: Hyperparameters, inputs: Inputs, outputs: Floats, anisotropy_prior: float, noisy: bool
) -> Hyperparameters:
    """Move the hyperparameters a few iterations nearer to the most probable ones."""
    results: dict[bytes, tuple[float, Floats]] = {}

    def loss_and_gradient(vector: Floats) -> tuple[float, Floats]:
        """Compute the loss and its gradient once. The solver asks for them in turn, and its own cache is slower."""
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
