"""Gaussian processes, and after them the pieces of a kinked excess. Each piece counts as a limit of its own."""

from collections.abc import Sequence

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.models.taylor_model import TaylorModel, offsets_from
from cnrga_cli.gp.gaussian_process import Ensemble, GaussianProcess

#: The step of the central differences that give the pieces' gradients, over the models' scale.
DIFFERENCE = 1e-5
#: A piece with too few rows to fix its slopes counts this many standard deviations lower. The search then runs into it
#: and learns it, where it would else creep along in its doubt.
OPTIMISM = 1.0


class KinkedEnsemble(Ensemble):
    def __init__(
        self,
        models: Sequence[GaussianProcess],
        centre: Floats,
        scale: float,
        pieces: Sequence[TaylorModel],
        zeros: Floats,
    ) -> None:
        super().__init__(models, centre, scale)
        self._pieces = pieces
        self._zeros = zeros
        self.count += len(pieces)
        self.noise = np.pad(self.noise, (0, len(pieces)))
        self.is_equality = np.pad(self.is_equality, (0, len(pieces)))
        self.first_values = np.append(self.first_values, self._of_pieces(centre[None])[0])

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        means, deviations = super().predict(points)
        piece_means, piece_deviations = self._of_pieces(points)
        return np.hstack([means, piece_means]), np.hstack([deviations, piece_deviations])

    def confidence_bounds(self, offset: Floats, kappas: Floats) -> tuple[Floats, Floats]:
        first_piece = self.count - len(self._pieces)
        bounds, gradients = super().confidence_bounds(offset, kappas[:first_piece])
        size = len(offset)
        steps = DIFFERENCE * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        means, deviations = self._of_pieces(self.centre + self.scale * (offset + steps))
        (here,), ahead, behind = np.split(means + kappas[first_piece:] * deviations, [1, 1 + size])
        return np.append(bounds, here), np.vstack([gradients, (ahead - behind).T / (2 * DIFFERENCE)])

    def _of_pieces(self, points: Floats) -> Floats:
        """Return the pieces' means and standard deviations, shape (2, q, pieces), in units that make the slopes about
        1.
        """
        offsets = {True: offsets_from(self.centre, points, self._zeros), False: points - self.centre}
        predictions = np.array([piece.predict(offsets[piece.prior.is_logarithmic]) for piece in self._pieces])
        for (means, deviations), piece in zip(predictions, self._pieces, strict=True):
            if piece.exact_rows <= len(self.centre):
                means -= OPTIMISM * deviations
        return predictions.transpose(1, 2, 0) / [self.scale * piece.prior.slope for piece in self._pieces]
