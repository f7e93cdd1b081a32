"""A limit on an output that is the worst of several, though only that one number is given.

Such an output has a kink wherever another part takes over, and the best design usually lies on several kinks. It is
modelled as the maximum of smooth pieces: each evaluation lies on one of them, and above all the others. Which lies on
which is found by trial, and the grouping with the highest likelihood wins.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import log_ndtr

from cnrga_cli.arrays import Booleans, Floats, Integers
from cnrga_cli.cnrbo.models.excess_scales import PLAIN, RATIO_LESS_ONE, Scaled, on_each_scale
from cnrga_cli.cnrbo.models.taylor_model import Prior, Sites, TaylorModel, offsets_from

#: The bends among which a piece's likelihood chooses, once it has this many evaluations.
BENDS = (0.03, 0.3, 1, 3, 10)
ROWS_FOR_A_BEND = 3
#: Of expectation propagation, in each fit of a piece.
SWEEPS = 5
#: What each piece takes off the logarithm of the likelihood.
PIECE_COST = 2.0
#: A bound that a piece breaks takes off at most this.
BROKEN_BOUND_COST = 10.0
#: The rows are moved to the pieces that predict them best, at most this many times.
ROUNDS = 3
#: A new row starts a piece of its own if it lies this many standard deviations above all others.
NEW_PIECE_Z_SCORE = 4.0
#: If one piece is best, the next this many steps do not look again. That keeps the steps on smooth outputs quick.
REST = 2
#: A new grouping is the best of PLANE_STARTS fits of a maximum of planes.
PLANE_STARTS = 40
PLANE_ITERATIONS = 8


class ExcessSample(NamedTuple):
    """An output in the rows of a local model, nearest first."""

    #: Shape (n, d) each, by whether they are logarithmic.
    offsets: dict[bool, Floats]
    #: By the scale.
    excesses: dict[int, Scaled]


class Grouping(NamedTuple):
    #: For each row, its place in `pieces`.
    owners: Integers
    pieces: list[TaylorModel]
    #: The negative logarithm of the likelihood.
    loss: float


class Kinks:
    """Finds the smooth pieces of one output. It keeps the best grouping of the evaluations from step to step."""

    def __init__(self) -> None:
        #: By arrival.
        self._owners: dict[float, int] = {}
        self._steps_to_rest = 0

    def pieces(self, arrivals: Floats, points: Floats, values: Floats, zeros: Floats) -> list[TaylorModel]:
        """Return the output's pieces, or none if it seems smooth.

        The rows are nearest first, and the first is the centre.
        """
        if self._steps_to_rest:
            self._steps_to_rest -= 1
            return []
        offsets = {True: offsets_from(points[0], points, zeros)}
        if np.isfinite(zeros).any():
            offsets[False] = points - points[0]
        sample = ExcessSample(offsets, on_each_scale(values, offsets[True]))

        owners = np.array([self._owners.get(arrival, -1) for arrival in arrivals.tolist()])
        kept = _improved(sample, owners if (owners >= 0).any() else np.zeros_like(owners))
        rng = np.random.default_rng(int(arrivals.max()))
        best = min(kept, _improved(sample, _by_planes(sample, kept.owners, rng)), key=lambda each: each.loss)
        self._owners = dict(zip(arrivals.tolist(), best.owners.tolist(), strict=True))
        if len(best.pieces) > 1:
            return best.pieces
        self._steps_to_rest = REST
        return []


def _improved(sample: ExcessSample, owners: Integers) -> Grouping:
    """Move rows to the pieces that predict them best, and return the best grouping met.

    An owner of -1 means none yet.
    """
    groupings = []

    @cache
    def piece_of(own: bytes, placed: bytes) -> tuple[TaylorModel, float]:
        """Fit a piece, or reuse it: most stay as they are from round to round."""
        return _piece(sample, np.frombuffer(own, bool), np.frombuffer(placed, bool))

    for _ in range(ROUNDS):
        is_placed = owners >= 0
        members = [owners == owner for owner in np.unique(owners[is_placed])]
        pieces, losses = zip(*(piece_of(is_own.tobytes(), is_placed.tobytes()) for is_own in members), strict=True)
        present = np.argmax(members, axis=0)
        odds = np.array([_log_odds(piece, sample) for piece in pieces])
        owners = odds.argmax(axis=0)
        if is_placed.all():
            groupings.append(Grouping(present, [*pieces], sum(losses)))
            if (owners == present).all():
                break
        else:
            # A new row that lies far above all pieces has found another.
            is_above = np.min([_z_scores(piece, sample) for piece in pieces], axis=0) > NEW_PIECE_Z_SCORE
            owners = np.where(is_placed, present, np.where(is_above, len(pieces), owners))
    return min(groupings, key=lambda each: each.loss)


def _z_scores(piece: TaylorModel, sample: ExcessSample) -> Floats:
    """Return by how many standard deviations each row lies above the piece."""
    return (sample.excesses[piece.prior.scale].values - piece.means) / piece.deviations


def _log_odds(piece: TaylorModel, sample: ExcessSample) -> Floats:
    """Return the log odds that each row lies on the piece and not above it.

    Student's t with 4 degrees forgives a bad miss.
    """
    z_scores = _z_scores(piece, sample)
    log_density = -2.5 * np.log1p(z_scores**2 / 4) - np.log(piece.deviations)
    log_density += sample.excesses[piece.prior.scale].log_slopes
    return log_density - np.maximum(log_ndtr(z_scores), -BROKEN_BOUND_COST)


def _piece(sample: ExcessSample, is_own: Booleans, is_placed: Booleans) -> tuple[TaylorModel, float]:
    """Fit a Taylor polynomial to a piece's own rows, below the other placed rows. Return it and its loss."""
    loss, prior = min(_priors(sample, is_own), key=lambda each: each[0])
    excess = sample.excesses[prior.scale]
    is_bound = is_placed & np.isfinite(excess.log_slopes)
    signs = np.where(is_own, 0, np.where(is_bound, -1, np.nan))
    offsets = sample.offsets[prior.is_logarithmic]
    piece = TaylorModel.fit(prior, offsets, excess.values, signs, Sites.blank(len(signs)), SWEEPS)
    bound_losses = -log_ndtr(_z_scores(piece, sample))[signs < 0]
    return piece, loss + np.minimum(bound_losses, BROKEN_BOUND_COST).sum() + PIECE_COST


def _priors(sample: ExcessSample, is_own: Booleans) -> Iterator[tuple[float, Prior]]:
    """Yield each prior that a piece may have, after the loss of its own rows.

    The usual slope counts as one more row.
    """
    yield np.inf, Prior(slope=sample.excesses[PLAIN].slope)
    count = is_own.sum() + 1
    log_jacobians = {scale: excess.log_slopes[is_own].sum() for scale, excess in sample.excesses.items()}
    for is_logarithmic, bend in product(sample.offsets, BENDS if is_own.sum() >= ROWS_FOR_A_BEND else (1,)):
        prior = Prior(bend=bend, is_logarithmic=is_logarithmic)
        offsets = sample.offsets[is_logarithmic][is_own]
        terms = prior.terms(offsets)
        kernel = terms @ terms.T
        np.fill_diagonal(kernel, kernel.diagonal() * (1 + 1e-13) + prior.noise(offsets))
        factor, has_failed = lapack.dpotrf(kernel, lower=True)
        if has_failed:
            continue
        log_determinant = np.log(factor.diagonal()).sum()
        for scale in sample.excesses if is_logarithmic else (PLAIN,):
            excess = sample.excesses[scale]
            whitened = lapack.dtrtrs(factor, excess.values[is_own], lower=True)[0]
            squares = excess.slope**2 + whitened @ whitened
            of_student = count / 2 * math.log(np.pi * squares) - math.lgamma(count / 2) - math.log(excess.slope)
            loss = of_student + log_determinant - log_jacobians[scale]
            yield loss, prior._replace(slope=math.sqrt(squares / count), scale=scale)


def _by_planes(sample: ExcessSample, present: Integers, rng: np.random.Generator) -> Integers:
    """Return a new grouping, by a maximum of planes that is fitted to the nearest rows (Magnani and Boyd, 2009).

    Half of its starts are random, and the others split one of the present pieces.
    """
    is_logarithmic = [*sample.offsets][rng.integers(len(sample.offsets))]
    offsets = sample.offsets[is_logarithmic]
    count, size = offsets.shape
    pieces = present.max() + 1
    planes = int(np.clip(pieces + rng.integers(-1, 2), 1, count // (size + 1))) if pieces > 1 else rng.integers(2, 4)
    distances = np.linalg.norm(offsets, axis=1)
    reach = np.quantile(distances, rng.uniform(0.2, 0.8)) + 1e-300
    terms = np.column_stack([np.ones(count), offsets / reach])
    weights = 1 / (1 + (distances / reach) ** 2) ** 2
    scale = RATIO_LESS_ONE if is_logarithmic and RATIO_LESS_ONE in sample.excesses else PLAIN
    values = sample.excesses[scale].values - sample.excesses[scale].values.min()

    directions = offsets[rng.integers(count, size=(PLANE_STARTS, planes))]
    directions /= np.linalg.norm(directions, axis=2, keepdims=True) + 1e-300
    heights = directions @ terms[:, 1:].T + 0.3 * rng.normal(size=(PLANE_STARTS, planes, 1))
    owners = heights.argmax(axis=1)  # (starts, n)
    is_split_off = (present == rng.integers(pieces, size=(PLANE_STARTS, 1))) & (owners % 2 == 0)
    owners[::2] = np.where(is_split_off, planes - 1, present % planes)[::2]
    for _ in range(PLANE_ITERATIONS):
        weighted = terms.T * ((owners[:, None] == np.arange(planes)[:, None]) * weights)[:, :, None]
        coefficients = np.linalg.solve(weighted @ terms + 1e-6 * np.eye(size + 1), weighted @ values[:, None])
        heights = coefficients[..., 0] @ terms.T  # (starts, planes, n)
        owners = heights.argmax(axis=1)
    return owners[((heights.max(axis=1) - values) ** 2 @ weights).argmin()]
