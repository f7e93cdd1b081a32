"""A model of all the residuals of a fit. One kernel serves them all, so it costs one factorisation.

Only the residuals' length matters, so they are first turned onto the axes that n evaluations span. A curve of any
length then has at most n *components*, and each is a Gaussian process.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from cnrga_cli.arrays import Floats
from cnrga_cli.core.bayes.fitting import STRETCH_PRIOR, tuned
from cnrga_cli.core.bayes.gaussian_process import GaussianProcess, Inputs
from cnrga_cli.core.bayes.hyperparameters import Hyperparameters
from cnrga_cli.core.bayes.likelihood import factored, pooled_negative_log_likelihood

#: The linear term starts out the largest, so that the first steps are those of Gauss and Newton.
FIRST_LOG_LINEAR = 4.0
FIRST_LOG_INVERSE_LENGTH = -2.0


def components(residuals: Floats) -> Floats:
    """From shape (n, entries) to (n, k), with k at most n. The rows keep their lengths and their distances."""
    return np.transpose(np.linalg.qr(residuals.T, mode="r"))


class ResidualFitter:
    """It keeps the hyperparameters from step to step, as `Fitter` does."""

    def __init__(self, size: int) -> None:
        self.hyperparameters = Hyperparameters(
            log_anisotropy=np.zeros(size), log_inverse_length=FIRST_LOG_INVERSE_LENGTH, log_linear=FIRST_LOG_LINEAR
        )

    def fit(self, forms: list[Inputs], values: Floats) -> list[GaussianProcess]:
        """A model of each column of `values`, shape (n, k), in its own units. The first row is their prior mean."""
        changes = values - values[0]
        scaled = changes / (abs(changes).max() or 1)
        hyperparameters, inputs = self._most_likely(forms, scaled)
        count, size = inputs.offsets.shape
        # Fewer evaluations show no curvature.
        if count > size + 1 and scaled.any():
            hyperparameters = tuned(hyperparameters, inputs, scaled, STRETCH_PRIOR)
        self.hyperparameters, factor = factored(hyperparameters, inputs)

        inverse_factor = lapack.dtrtri(factor, lower=True)[0]
        whitened = inverse_factor @ changes
        return [
            GaussianProcess.of(self.hyperparameters, inputs, inverse_factor, column, mean)
            for column, mean in zip(whitened.T, values[0], strict=True)
        ]

    def _most_likely(self, forms: list[Inputs], scaled: Floats) -> tuple[Hyperparameters, Inputs]:
        """Of the forms of the inputs, and the two kinds of correlation."""
        present = self.hyperparameters
        choices = []
        for inputs in forms:
            for kernel in (present, replace(present, is_gaussian=not present.is_gaussian)):
                hyperparameters, factor = factored(kernel, inputs)
                loss = pooled_negative_log_likelihood(factor, lapack.dtrtrs(factor, scaled, lower=True)[0])
                choices.append((loss, hyperparameters, inputs))
        return min(choices, key=lambda choice: choice[0])[1:]
