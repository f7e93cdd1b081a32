"""The hyperparameters of one output's kernel, which `gaussian_process` states. They are tuned as logarithms."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from cnrga_cli.arrays import Floats

#: A metric's eigenvalues stay below e to this power, so that distances stay finite.
LARGEST_LOG_EIGENVALUE = 30
#: The axes of a trust region differ from their geometric mean by at most e to half this power.
LARGEST_LOG_ELONGATION = 12


@dataclass(frozen=True)
class Hyperparameters:
    #: It says how the coordinates differ, in one of two ways.
    #: Shape (d, d): the logarithm of a full metric, which can follow a slanted valley.
    #: Shape (d,): the logarithm of each coordinate's squared stretch. That acts on the polynomial terms too, which
    #: suits an output that depends on only a few variables.
    log_anisotropy: Floats
    #: The overall factor of the metric: one over the squared length scale.
    log_inverse_length: float = -1.0
    log_linear: float = 0.0
    log_square: float = -2.0
    log_quadratic: float = -2.0
    #: What is added to the kernel matrix's diagonal. It stands for noise, or for round-off.
    log_nugget: float = -16.0
    #: Whether the correlation is Gaussian, and not Matérn 5/2. It is chosen, and not tuned.
    is_gaussian: bool = False

    @property
    def has_full_metric(self) -> bool:
        return self.log_anisotropy.ndim == 2

    def as_vector(self) -> Floats:
        """Return the hyperparameters as the vector that tuning moves."""
        scalars = [self.log_inverse_length, self.log_linear, self.log_square, self.log_quadratic, self.log_nugget]
        return np.concatenate([scalars, self.log_anisotropy.ravel()])

    def with_vector(self, vector: Floats) -> Self:
        log_inverse_length, log_linear, log_square, log_quadratic, log_nugget = vector[:5].tolist()
        return type(self)(
            log_anisotropy=vector[5:].reshape(self.log_anisotropy.shape).copy(),
            log_inverse_length=log_inverse_length,
            log_linear=log_linear,
            log_square=log_square,
            log_quadratic=log_quadratic,
            log_nugget=log_nugget,
            is_gaussian=self.is_gaussian,
        )

    @cached_property
    def weights(self) -> Floats:
        """The weights of the linear, square and quadratic terms, with shape (3,)."""
        return np.exp([self.log_linear, self.log_square, self.log_quadratic])

    @property
    def nugget(self) -> float:
        return np.exp(self.log_nugget)

    @property
    def stretch(self) -> Floats:
        """The stretch of each coordinate, with shape (d,)."""
        return np.ones(len(self.log_anisotropy)) if self.has_full_metric else np.exp(self.log_anisotropy / 2)

    @cached_property
    def spectrum(self) -> tuple[Floats, Floats]:
        """The logarithms of a full metric's eigenvalues, shape (d,), and its eigenvectors as columns, (d, d)."""
        logarithms, axes = np.linalg.eigh((self.log_anisotropy + self.log_anisotropy.T) / 2)
        return np.minimum(logarithms + self.log_inverse_length, LARGEST_LOG_EIGENVALUE), axes

    @cached_property
    def metric(self) -> Floats:
        """The matrix that measures distances, with shape (d, d)."""
        if not self.has_full_metric:
            return np.eye(len(self.log_anisotropy)) * np.exp(self.log_inverse_length)
        logarithms, axes = self.spectrum
        return axes * np.exp(logarithms) @ axes.T

    @property
    def unit_metric(self) -> Floats:
        """A full metric, scaled to a determinant of 1. It gives a trust region its shape, which else is round."""
        if not self.has_full_metric:
            return np.eye(len(self.log_anisotropy))
        logarithms, axes = self.spectrum
        centred = np.clip(logarithms - logarithms.mean(), -LARGEST_LOG_ELONGATION, LARGEST_LOG_ELONGATION)
        return axes * np.exp(centred) @ axes.T
