"""One run of the active CMA-ES, with the default constants of Hansen's tutorial (arXiv 1604.00772).

The covariance matrix is factored by Cholesky's method, which serves as well as its eigenvectors (Krause, Arbonès and
Igel, 2016) and takes a fraction of the time. Samples are reflected into the cube.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats, Integers, Records
from cnrga_cli.compiled.jit import inline, routine, typed_once
from cnrga_cli.compiled.lanes import WIDTH, Lanes, floor, fma, load, store, where
from cnrga_cli.compiled.linalg import cholesky, multiply
from cnrga_cli.compiled.scalars import exp, logarithms
from cnrga_cli.compiled.stream import Stream, fill_normal, normal_buffer
from cnrga_cli.compiled.vecmath import copy_row

#: With more variables than this, only the diagonal of the covariance matrix is learnt (Ros and Hansen, 2008).
MOST_CORRELATED = 100
#: The mirrors stand this far outside the cube, and samples bend towards its faces over twice that distance.
#: An optimum on a face is then a smooth one.
_MARGIN = 0.02
#: A run has converged once its steps are this small a share of the cube, or its values agree this closely.
_SMALLEST_STEP, _FLAT = 1e-17, 1e-14
#: On a grid, samples must go on reaching the neighbouring cells (Marty, Hansen, Auger, Semet and Héron, 2024).
_LEAST_SHARE_OF_CELL = 0.2
#: Keys from here up are those of infeasible points and of failures.
HUGE = 1e100

_NAMES = ("sigma", "c_sigma", "damping", "c_path", "c_one", "c_mu", "mu_eff", "decay", "fading")
_STATE = np.dtype([(name, "f8") for name in _NAMES])


class _StrategyParameters(NamedTuple):
    state: Records
    mean: Floats
    #: The covariance matrix and its upper factor; or, as one row each, its diagonal and the root of that.
    covariance: Floats
    factor: Floats
    #: The path that controls the step size, the path for the rank-one update, and room for two means of the parents.
    paths: Floats
    weights: Floats
    #: The least standard deviation on each edge.
    floors: Floats
    #: A generation's standard normal samples, the steps that they give, and those weighted. The path is a further step.
    normals: Floats
    steps: Floats
    weighted: Floats


def default_size(dimension: int) -> int:
    return 4 + int(3 * logarithms(dimension)[-1])


def cell_centres(points: Floats, cells: Floats) -> Floats:
    """Return points of the cube, with each gene that is on a grid moved to the middle of its cell."""
    if not cells.any():
        return points
    counts = np.maximum(abs(cells), 1)
    return np.where(cells == 0, points, (np.minimum(np.floor(points * counts), counts - 1) + 0.5) / counts)


class CMA:
    def __init__(
        self, stream: Stream, cells: Floats, mean: Floats, sigma: float, size: int, mirrored: bool = False
    ) -> None:
        """Start a run of CMA-ES. `mirrored` samples come in opposite pairs at right angles, which is quicker and more
        local.
        """
        n = len(mean)
        self.size, self._stream, self._mirrored = size, stream, mirrored
        self.best = math.inf
        #: How far apart the values of recent generations lie.
        self.spread = math.inf
        self.converged = False
        weights, constants = _constants(n, size)
        state = np.array([(sigma, *constants, 1.0)], _STATE)
        start = np.eye(n) if n <= MOST_CORRELATED else np.ones((1, n))
        floors = np.divide(_LEAST_SHARE_OF_CELL, abs(cells), out=np.zeros(n), where=cells != 0)
        self._buffer = normal_buffer(size * n)
        samples = self._buffer[: size * n].reshape(size, n), np.empty((size + 1, n)), np.empty((size + 1, n))
        self._strategy = _StrategyParameters(
            state, mean.copy(), start, start.copy(), np.zeros((4, n)), weights, floors, *samples
        )
        self._recent: deque[float] = deque(maxlen=10 + 30 * n // size)
        self._patience = 100 + int(100 * n * math.sqrt(n) / size)
        if cells.all():
            # An archive keeps the samples from ever agreeing, so nothing else would end the run.
            self._patience = 10 + 30 * n // size
        self._idle, self._best_median = 0, math.inf

    @property
    def frame(self) -> tuple[Floats, Floats, float]:
        """The mean, the covariance matrix's factor, and the step size."""
        return self._strategy.mean, self._strategy.factor, float(self._strategy.state["sigma"][0])

    @property
    def deviations(self) -> Floats:
        """The samples' standard deviation on each edge."""
        covariance = self._strategy.covariance
        deviations: Floats = self.frame[2] * np.sqrt(covariance.diagonal() if len(covariance) > 1 else covariance[0])
        return deviations

    def ask(self) -> Floats:
        points = np.empty(self._strategy.normals.shape)
        _sample(self._stream, self._strategy, self._mirrored, self._buffer, points)
        return points

    def learn(self, keys: Floats) -> Integers:
        """Update the distribution by the ranks of the last samples. Returns their rows from best to worst."""
        order = keys.argsort(kind="stable")
        self.converged |= not _update(self._strategy, order)
        return order

    def tell(self, points: Floats, keys: Floats) -> None:
        """Call `learn` with true values. A sample takes the value of the mutant that replaced it."""
        order = self.learn(keys)
        best, median = keys.item(order[0]), keys.item(order[len(order) // 2])
        self._recent.append(best)
        self._idle = 0 if best < self.best or median < self._best_median else self._idle + 1
        self.best, self._best_median = min(self.best, best), min(self._best_median, median)
        if len(self._recent) > 9:
            # Beside a constraint, half of the samples stay infeasible however far the run has converged.
            lowest, highest = min(self._recent), max(median if median < HUGE else best, *self._recent)
            self.spread = highest - lowest if highest > lowest else 0.0
        self.converged |= self.spread <= _FLAT * min(abs(best), 1e300) or self._idle > self._patience


def _constants(n: int, size: int) -> tuple[Floats, tuple[float, ...]]:
    logs = logarithms(size + 1)
    raw = logs[size] - logs[1] - logs[:size]
    good, bad = raw[: size // 2], raw[size // 2 :]
    mu_eff, mu_eff_bad = (math.fsum(part) * math.fsum(part) / math.fsum(part * part) for part in (good, bad))
    c_sigma = (mu_eff + 2) / (n + mu_eff + 5)
    damping = 1 + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + c_sigma
    c_path = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
    haste = 1.0 if n <= MOST_CORRELATED else (n + 2) / 3
    c_one = 2 * haste / ((n + 1.3) * (n + 1.3) + mu_eff)
    c_mu = min(1 - c_one, 2 * haste * (mu_eff + 1 / mu_eff - 1.75) / ((n + 2) * (n + 2) + mu_eff))
    # The last bound keeps the matrix positive definite.
    negative = min(1 + c_one / c_mu, 1 + 2 * mu_eff_bad / (mu_eff + 2), (1 - c_one - c_mu) / (n * c_mu))
    weights = np.concatenate([good / math.fsum(good), -negative * bad / math.fsum(bad)])
    return weights, (c_sigma, damping, c_path, c_one, c_mu, mu_eff, 1 - c_one - c_mu * (1 - negative))


@inline
def _into_cube(x: Lanes) -> Lanes:
    width = 1.0 + 2.0 * _MARGIN
    turns = floor((x + _MARGIN) * (0.5 / width) + 0.5)
    x = where(turns == 0.0, x, fma(turns, -2.0 * width, x))
    x = where(x < -_MARGIN, -2.0 * _MARGIN - x, x)
    below, above = x + _MARGIN, 1.0 + _MARGIN - x
    x = where(x < _MARGIN, below * below * (0.25 / _MARGIN), x)
    return where(x > 1.0 - _MARGIN, 1.0 - above * above * (0.25 / _MARGIN), x)


@typed_once
def _sample(stream: Stream, strategy: _StrategyParameters, mirrored: bool, buffer: Floats, points: Floats) -> None:
    fill_normal(stream, buffer)
    normals, steps, factor, sigma = strategy.normals, strategy.steps, strategy.factor, strategy.state[0].sigma
    if mirrored:
        _mirror_in_pairs(normals)
    if len(factor) > 1:
        multiply(normals, factor, steps[: len(points)], 0.0)
    for row in range(len(points)):
        for start in range(0, points.shape[1], WIDTH):
            if len(factor) == 1:
                store(steps[row], start, load(normals[row], start) * load(factor[0], start))
            store(points[row], start, _into_cube(fma(sigma, load(steps[row], start), load(strategy.mean, start))))


@inline
def _add(target: Floats, kept: float, weight: float, source: Floats) -> None:
    for start in range(0, len(target), WIDTH):
        store(target, start, fma(weight, load(source, start), kept * load(target, start)))


@routine
def _dot(first: Floats, second: Floats) -> float:
    even = odd = 0.0
    for d in range(0, len(first) - 1, 2):
        even, odd = even + first[d] * second[d], odd + first[d + 1] * second[d + 1]
    return even + odd + (first[-1] * second[-1] if len(first) % 2 else 0.0)


@routine
def _mirror_in_pairs(normals: Floats) -> None:
    """Make the samples opposite pairs at right angles, each of its old length (Wang, Emmerich and Bäck, 2014)."""
    half, n = (len(normals) + 1) // 2, normals.shape[1]
    for row in range(half):
        z = normals[row]
        before = _dot(z, z)
        for other in range(row - row % n, row):
            _add(z, 1.0, -_dot(z, normals[other]) / max(_dot(normals[other], normals[other]), 1e-300), normals[other])
        _add(z, math.sqrt(before / max(_dot(z, z), 1e-300)), 0.0, z)
    for row in range(half, len(normals)):
        _add(normals[row], 0.0, -1.0, normals[row - half])


@typed_once
def _update(strategy: _StrategyParameters, order: Integers) -> bool:
    """Update the distribution, and return False if the run can go no further."""
    state, paths, steps, weighted = strategy.state[0], strategy.paths, strategy.steps, strategy.weighted
    size, n = strategy.normals.shape
    for rank in range(size):
        row, weight = order[rank], strategy.weights[rank]
        if weight > 0.0:
            _add(paths[2], 1.0 if rank else 0.0, weight, strategy.normals[row])
            _add(paths[3], 1.0 if rank else 0.0, weight, steps[row])
        else:
            weight *= n / max(_dot(strategy.normals[row], strategy.normals[row]), 1e-300)
        for start in range(0, n, WIDTH):
            store(weighted[row], start, state.c_mu * weight * load(steps[row], start))
    _add(strategy.mean, 1.0, state.sigma, paths[3])

    _add(paths[0], 1.0 - state.c_sigma, math.sqrt(state.c_sigma * (2.0 - state.c_sigma) * state.mu_eff), paths[2])
    length = math.sqrt(_dot(paths[0], paths[0])) / (math.sqrt(n) * (1.0 - 1.0 / (4 * n) + 1.0 / (21 * n * n)))
    state.fading *= (1.0 - state.c_sigma) * (1.0 - state.c_sigma)
    # While the step size is growing fast, the path would only stretch the matrix.
    steady = length < (1.4 + 2.0 / (n + 1)) * math.sqrt(1.0 - state.fading)
    variance = state.c_path * (2.0 - state.c_path)
    _add(paths[1], 1.0 - state.c_path, math.sqrt(variance * state.mu_eff) if steady else 0.0, paths[3])
    copy_row(paths[1], steps[size])
    for d in range(n):
        weighted[size, d] = state.c_one * paths[1, d]
    state.sigma *= exp(min(1.0, state.c_sigma / state.damping * (length - 1.0)))
    return _update_covariance(strategy, state.decay + (0.0 if steady else state.c_one * variance))


@routine
def _update_covariance(strategy: _StrategyParameters, kept: float) -> bool:
    state, covariance, steps, weighted = strategy.state[0], strategy.covariance, strategy.steps, strategy.weighted
    n, largest, largest_real = covariance.shape[1], 0.0, 0.0
    diagonal = len(covariance) == 1
    if diagonal:
        for row in range(len(steps)):
            for start in range(0, n, WIDTH):
                old = load(covariance[0], start) * (1.0 if row else kept)
                store(covariance[0], start, fma(load(weighted[row], start), load(steps[row], start), old))
    else:
        multiply(weighted.T, steps, covariance, kept)
    for d in range(n):
        if abs(strategy.mean[d] - 0.5) > 0.5 + _MARGIN:
            _reflect(strategy, d)
        row, least = 0 if diagonal else d, strategy.floors[d] / state.sigma
        if covariance[row, d] < least * least and least > 0.0:
            covariance[row, d] = least * least
        largest = max(largest, covariance[row, d])
        largest_real = max(largest_real, covariance[row, d] * (least == 0.0))
        if diagonal:
            strategy.factor[0, d] = math.sqrt(max(covariance[0, d], 0.0))
    # Steps longer than the cube would only be reflected to and fro.
    state.sigma = min(state.sigma, 0.5 / math.sqrt(largest))
    still_moves = state.sigma * math.sqrt(largest_real or largest) > _SMALLEST_STEP
    return still_moves and (diagonal or cholesky(covariance, strategy.factor))


@routine
def _reflect(strategy: _StrategyParameters, d: int) -> None:
    """Swap a distribution whose mean has passed a mirror for its image, which gives the same points."""
    mean, covariance = strategy.mean, strategy.covariance
    mean[d] = (-2.0 * _MARGIN if mean[d] < 0.0 else 2.0 + 2.0 * _MARGIN) - mean[d]
    strategy.paths[0, d], strategy.paths[1, d] = -strategy.paths[0, d], -strategy.paths[1, d]
    for other in range(len(covariance) if len(covariance) > 1 else 0):
        covariance[d, other] = -covariance[d, other]
        covariance[other, d] = -covariance[other, d]
