"""How well some hyperparameters explain an output: the marginal likelihood, with priors, and its gradient.

See Rasmussen and Williams (2006), section 5.4. The kernel's overall variance is not tuned, since its best value is
known in closed form (Jones et al., 1998, eq. 6).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from cnrga_cli.arrays import Floats
from cnrga_cli.gp.gaussian_process import CONSTANT, Inputs, correlation
from cnrga_cli.gp.hyperparameters import Hyperparameters

#: The standard deviation of the normal prior on `log_inverse_length`, whose mean is its first value.
LENGTH_PRIOR = 3.0
#: The diagonal grows by this share, which covers the round-off in large polynomial terms.
RELATIVE_JITTER = 1e-14
#: If the kernel matrix cannot be factored, `log_nugget` grows by so much.
NUGGET_STEP = 2
#: Beyond this `log_nugget`, the fault lies in the inputs.
HOPELESS_NUGGET = 700
#: The loss where the kernel matrix cannot be factored.
PENALTY = 1e9


class KernelMatrix(NamedTuple):
    """A kernel matrix, with the parts that its gradient needs. All have shape (n, n), but for the inputs."""

    #: Its lower Cholesky factor; None if round-off leaves it without one.
    factor: Floats | None
    #: Shape (n, d).
    inputs: Floats
    dots: Floats
    squared_dots: Floats
    #: Of the correlations, by the squared distances.
    slopes: Floats


def kernel_matrix(hyperparameters: Hyperparameters, data: Inputs) -> KernelMatrix:
    inputs = data.offsets * hyperparameters.stretch
    linear, square, quadratic = hyperparameters.weights
    dots = inputs @ inputs.T
    squared_dots = inputs**2 @ inputs.T**2
    if hyperparameters.has_full_metric:
        in_metric = inputs @ hyperparameters.metric @ inputs.T
    else:
        in_metric = dots * np.exp(hyperparameters.log_inverse_length)
    lengths = in_metric.diagonal()
    squared_distances = np.maximum(lengths[:, None] + lengths - 2 * in_metric, 0)

    matrix, slopes = correlation(hyperparameters.is_gaussian, squared_distances)
    matrix += CONSTANT + (linear + quadratic * dots) * dots + square * squared_dots
    np.fill_diagonal(matrix, matrix.diagonal() * (1 + RELATIVE_JITTER) + hyperparameters.nugget / data.counts)
    factor, has_failed = lapack.dpotrf(matrix, lower=True)
    return KernelMatrix(None if has_failed else factor, inputs, dots, squared_dots, slopes)


def factored(hyperparameters: Hyperparameters, data: Inputs) -> tuple[Hyperparameters, Floats]:
    """Return the hyperparameters, with as large a nugget as it takes; and the kernel matrix's Cholesky factor."""
    while (factor := kernel_matrix(hyperparameters, data).factor) is None:
        if hyperparameters.log_nugget > HOPELESS_NUGGET:
            raise np.linalg.LinAlgError("The kernel matrix is not finite.")
        hyperparameters = replace(hyperparameters, log_nugget=hyperparameters.log_nugget + NUGGET_STEP)
    return hyperparameters, factor


def negative_log_likelihood(factor: Floats, whitened: Floats) -> Floats:
    """Return the loss, but for a constant, of each column of `whitened`, which is the inverse factor
    times the outputs.
    """
    return len(whitened) / 2 * np.log((whitened**2).sum(axis=0) + 1e-300) + np.log(factor.diagonal()).sum()


def pooled_negative_log_likelihood(factor: Floats, whitened: Floats) -> float:
    """Return one loss for columns that share the kernel and its variance.

    They count as one output, since they vary together.
    """
    return float(len(whitened) / 2 * np.log((whitened**2).sum() + 1e-300) + np.log(factor.diagonal()).sum())


def negative_log_posterior(
    hyperparameters: Hyperparameters, data: Inputs, outputs: Floats, anisotropy_prior: float
) -> tuple[float, Floats]:
    """Return the loss that tuning minimises, and its gradient in the order of `Hyperparameters.as_vector`.

    `outputs` has shape (n,), or (n, k) for columns that are pooled.
    `anisotropy_prior` is the standard deviation of the normal prior on each entry of `log_anisotropy`.
    """
    factor, inputs, dots, squared_dots, slopes = kernel_matrix(hyperparameters, data)
    if factor is None:
        return PENALTY, np.zeros_like(hyperparameters.as_vector())
    inverse_factor = lapack.dtrtri(factor, lower=True)[0]
    whitened = inverse_factor @ outputs
    coefficients = whitened.T @ inverse_factor * np.sqrt(len(whitened) / np.vdot(whitened, whitened))
    coefficients = np.atleast_2d(coefficients)  # (k, n)

    # A name `by_x` is the derivative of the loss by x, or by its logarithm if x is a hyperparameter (eq. 5.9).
    by_matrix = (inverse_factor.T @ inverse_factor - coefficients.T @ coefficients) / 2
    by_matrix_times_dots = by_matrix * dots
    linear, square, quadratic = hyperparameters.weights
    by_linear = linear * by_matrix_times_dots.sum()
    by_square = square * np.vdot(by_matrix, squared_dots)
    by_quadratic = quadratic * np.vdot(by_matrix_times_dots, dots)
    by_nugget = hyperparameters.nugget * (by_matrix.diagonal() / data.counts).sum()

    by_distances = by_matrix * slopes
    by_metric = 2 * (inputs.T * by_distances.sum(axis=1) @ inputs - inputs.T @ by_distances @ inputs)
    if hyperparameters.has_full_metric:
        logarithms, axes = hyperparameters.spectrum
        by_anisotropy = (axes @ (_divided_differences(logarithms) * (axes.T @ by_metric @ axes)) @ axes.T).ravel()
    else:
        by_anisotropy = by_metric.diagonal() * np.exp(hyperparameters.log_inverse_length)
        by_anisotropy += ((linear * by_matrix + 2 * quadratic * by_matrix_times_dots) @ inputs * inputs).sum(axis=0)
        by_anisotropy += 2 * square * (by_matrix @ inputs**2 * inputs**2).sum(axis=0)

    anisotropy = hyperparameters.log_anisotropy.ravel()
    precision = anisotropy_prior**-2
    length_z_score = (hyperparameters.log_inverse_length - Hyperparameters.log_inverse_length) / LENGTH_PRIOR
    by_length = np.vdot(by_metric, hyperparameters.metric) + length_z_score / LENGTH_PRIOR
    of_priors = (precision * anisotropy @ anisotropy + length_z_score**2) / 2
    loss = pooled_negative_log_likelihood(factor, whitened) + of_priors
    by_scalars = [by_length, by_linear, by_square, by_quadratic, by_nugget]
    return float(loss), np.concatenate([by_scalars, by_anisotropy + precision * anisotropy])


def _divided_differences(logarithms: Floats) -> Floats:
    """Return the divided differences of exp, which give the derivative of a matrix exponential (Higham, 2008, theorem
    3.11).
    """
    gaps = logarithms[:, None] - logarithms
    return np.exp(logarithms) * np.divide(np.expm1(gaps), gaps, out=np.ones_like(gaps), where=abs(gaps) > 1e-8)
