"""Standard Particle Swarm Optimisation 2011."""

import math
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled.jit import inline, kernel, typed_once
from cnrga_cli.compiled.lanes import WIDTH, Lanes, bits, from_bits, largest, load, lowest_bit, splat, store, where
from cnrga_cli.compiled.stream import Stream, fill_normal, fill_uniform, normal_buffer, uniform
from cnrga_cli.compiled.vecmath import at_least, at_most, copy_row
from cnrga_cli.core.optimizer import Optimizer
from cnrga_cli.core.registry import ALGORITHMS


class _Swarm(NamedTuple):
    positions: Floats
    velocities: Floats
    best_positions: Floats
    best_keys: Floats
    #: Particle j informs particle i where links[i, j] is below the chance of a link.
    links: Floats


class SPSO2011(Optimizer):
    """A swarm with random informants, which samples around a centre of gravity.

    >>> optimizer = SPSO2011([(-5, 5)] * 3, seed=1)
    >>> points = optimizer.ask()
    >>> optimizer.tell(points, (points**2).sum(axis=1))
    >>> optimizer.nfev
    40
    """

    _algorithm = ALGORITHMS["spso2011"]

    def _start(self) -> None:
        size = self._settings["swarm"]
        positions, velocities = self._uniform_points(size), self._uniform_points(size)
        self._swarm = _Swarm(positions, velocities, positions.copy(), np.full(size, np.inf), np.empty((size, size)))
        self._link_chance = 1 - (1 - 1 / size) ** self._settings["informants"]
        self._normals = normal_buffer(size * self._dimension)
        self._relink = True

    def _propose(self) -> Floats:
        if self.nit:
            w = float(self._settings["inertia"])
            c = float(self._settings["acceleration"])
            fly(self._stream, self._swarm, self._low, self._high, w, c, self._link_chance, self._relink, self._normals)
        # Not a copy: a particle that the archive moves is where it was really evaluated.
        return self._swarm.positions

    def _learn(self, points: Floats, keys: Floats) -> None:
        improved = remember_bests(points, keys, self._swarm.best_positions, self._swarm.best_keys)
        if self.nit:
            self._relink = not improved
        else:
            # Uniform in [low - x, high - x].
            self._swarm.velocities[:] -= points
            self._swarm.best_positions[:] = points


@inline
def _informants_keys(swarm: _Swarm, particle: int, link_chance: float, start: int) -> Lanes:
    """Return the best keys of the particles from `start` on, with infinity for each that does not inform this one."""
    exists = from_bits((1 << min(len(swarm.best_keys) - start, WIDTH)) - 1)
    informs = load(swarm.links[particle], start) < link_chance
    return where(exists, where(informs, load(swarm.best_keys, start), math.inf), math.inf)


@inline
def _best_informant(swarm: _Swarm, particle: int, link_chance: float) -> int:
    """Return the first of the best informants, or the particle itself if none is better."""
    lowest = splat(math.inf)
    for start in range(0, len(swarm.best_keys), WIDTH):
        lowest = at_most(lowest, _informants_keys(swarm, particle, link_chance, start))
    best_key = -largest(-lowest)
    if best_key < swarm.best_keys[particle]:
        for start in range(0, len(swarm.best_keys), WIDTH):
            found = bits(_informants_keys(swarm, particle, link_chance, start) == best_key)
            if found:
                return start + lowest_bit(found)
    return particle


@typed_once
def fly(
    stream: Stream,
    swarm: _Swarm,
    low: Floats,
    high: Floats,
    w: float,
    c: float,
    link_chance: float,
    relink: bool,
    normals: Floats,
) -> None:
    size = len(low)
    fill_normal(stream, normals)
    for particle in range(len(swarm.positions)):
        if relink:
            fill_uniform(stream, swarm.links[particle])
        informant = _best_informant(swarm, particle, link_chance)
        x, v = swarm.positions[particle], swarm.velocities[particle]
        own, local = swarm.best_positions[particle], swarm.best_positions[informant]
        # G - x is c (p + l - 2x) / 3. Where l is p, a quarter in place of a third gives c (p - x) / 2.
        pull = c / 4.0 if informant == particle else c / 3.0
        direction = normals[particle * size : (particle + 1) * size]
        radius = length = 0.0
        for d in range(size):
            direction[d] *= high[d] > low[d]
            to_centre = pull * (own[d] + local[d] - 2.0 * x[d])
            radius += to_centre * to_centre
            length += direction[d] * direction[d]
        # The distance from G is uniform; sampling uniformly in the ball's volume performs far worse.
        reach = uniform(stream) * math.sqrt(radius) / math.sqrt(length) if length > 0.0 else 0.0
        for start in range(0, size, WIDTH):
            here = load(x, start)
            to_centre_lanes = pull * (load(own, start) + load(local, start) - 2.0 * here)
            speed = w * load(v, start) + to_centre_lanes + reach * load(direction, start)
            free = here + speed
            confined = at_most(at_least(free, load(low, start)), load(high, start))
            store(x, start, confined)
            store(v, start, where(confined == free, speed, -0.5 * speed))


@kernel
def remember_bests(points: Floats, keys: Floats, best_positions: Floats, best_keys: Floats) -> bool:
    """Update each particle's best position, and return whether the best of the whole swarm improved."""
    before = after = math.inf
    for particle in range(len(keys)):
        before, after = min(before, best_keys[particle]), min(after, keys[particle])
        if keys[particle] < best_keys[particle]:
            best_keys[particle] = keys[particle]
            copy_row(points[particle], best_positions[particle])
    return after < before
