"""One run of L-SRTDE (Stanovov and Semenkin, 2024), a generation at a time.

It keeps the newest successes and the best points so far, and shrinks both populations to four over its length. The
share of the last generation that succeeded sets the step, and how greedily the best points are followed.

A `refined` run adds two ideas of RDEx, the winner of the CEC 2025 competition: genes that do not cross may jitter, and
late in the run some trials take a greedier step, as often as that has paid.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats, Integers, Records
from cnrga_cli.compiled.jit import inline, typed_once
from cnrga_cli.compiled.scalars import exp, log
from cnrga_cli.compiled.stream import Stream, below, cauchy, fill_box, fill_normal, fill_uniform, normal_buffer, uniform
from cnrga_cli.compiled.vecmath import copy_row

_FEWEST, _MEMORIES = 4, 5
#: The share of trials that jitter, and the scale of that in the cube.
_JITTERING, _JITTER = 0.4, 5e-4
#: Greedy steps come in the last part of a run: this share, or this many evaluations for each variable if that is less.
_LATE_SHARE, _LATE_LENGTH = 0.4, 1000
#: Their chance, until their gains say otherwise.
_GREED = 0.7
_MEMORY = [("rates", "f8", _MEMORIES), ("factors", "f8", _MEMORIES)]
_STATE = np.dtype([("success_rate", "f8"), ("cursor", "i8"), ("memory", "i8"), ("greed", "f8"), *_MEMORY])
#: How a trial was made.
_TRIAL = np.dtype([("parent", "i8"), ("rate", "f8"), ("factor", "f8"), ("greedy", "?")], align=True)


class _Population(NamedTuple):
    points: Floats
    keys: Floats


class _Parents(NamedTuple):
    new: Floats
    #: The rows of `new`, from best to worst.
    order: Integers
    top: Floats


class _Manner(NamedTuple):
    jitters: bool
    late: bool


class SRTDE:
    def __init__(self, stream: Stream, dimension: int, size: int, length: int, refined: bool = False) -> None:
        """Start a search that plans for `length` evaluations."""
        self._stream, self._dimension, self._length, self._refined = stream, dimension, length, refined
        self._first_size = max(size, _FEWEST)
        self.spent, self.best = 0, math.inf
        self.converged, self.spread = False, math.inf
        self._state = np.array([(0.5, 0, 0, _GREED, [1.0] * _MEMORIES, [1.0] * _MEMORIES)], _STATE)
        self._trials, self._normals = np.empty(self._first_size, _TRIAL), normal_buffer(2 * self._first_size)
        self._new = self._top = _Population(np.empty((0, dimension)), np.empty(0))

    def ask(self) -> Floats:
        points = np.empty((len(self._new.keys) or self._first_size, self._dimension))
        if self.spent:
            order, normals = self._new.keys.argsort(kind="stable"), self._normals[: 2 * len(points)]
            late = self._length - self.spent < min(_LATE_SHARE * self._length, _LATE_LENGTH * self._dimension)
            manner = _Manner(self._refined, self._refined and late)
            parents = _Parents(self._new.points, order, self._top.points)
            _make_trials(self._stream, self._state, parents, manner, normals, self._trials, points)
        else:
            fill_box(self._stream, np.zeros(self._dimension), np.ones(self._dimension), points)
        return points

    @property
    def radius(self) -> float:
        """The furthest that a gene of the top population lies from the best point's."""
        return float(abs(self._top.points - self._top.points[0]).max())

    def tell(self, points: Floats, keys: Floats) -> None:
        if self.spent:
            won = np.empty(len(keys), np.bool_)
            _select(self._state, self._new, self._trials, points, keys, won)
            top = np.vstack([self._top.points, points[won]]), np.concatenate([self._top.keys, keys[won]])
        else:
            self._new, top = _Population(points.copy(), keys.copy()), (points, keys)
        self.spent += len(keys)
        size = max(_FEWEST, int(self._first_size - (self._first_size - _FEWEST) * self.spent / self._length))
        best = top[1].argsort(kind="stable")[:size]
        self._top = _Population(top[0][best], top[1][best])
        if size < len(self._new.keys):
            kept = np.sort(self._new.keys.argsort(kind="stable")[:size])
            self._new = _Population(self._new.points[kept], self._new.keys[kept])
        self.best, worst = self._top.keys.item(0), self._top.keys.item(-1)
        self.spread = worst - self.best if worst > self.best else 0.0
        # Early on, equal values only mean a plateau.
        flat = self.spread <= 1e-14 * abs(self.best) and 2 * self.spent > self._length
        self.converged = flat or self.spent >= self._length


@inline
def _by_rank(stream: Stream, size: int) -> int:
    """Draw a rank, with a chance in proportion to exp(-3 rank / size)."""
    return min(int(-size / 3.0 * log(1.0 - uniform(stream) * 0.950212931632136)), size - 1)


@inline
def _three_others(stream: Stream, parent: int, elite: int, order: Integers) -> tuple[int, int, int]:
    """Draw three other members: one of the elite, one by rank, and any one."""
    leader = plus = minus = parent
    while leader == parent:
        leader = below(stream, elite)
    while plus in (parent, leader):
        plus = order[_by_rank(stream, len(order))]
    while minus in (parent, leader, plus):
        minus = below(stream, len(order))
    return leader, plus, minus


@inline
def _three_in_order(stream: Stream, leader: int, size: int) -> tuple[int, int, int]:
    """Return the leader and two more of the top population, from best to worst."""
    i = j = leader
    while i == j or leader in (i, j):
        i, j = below(stream, size), below(stream, size)
    best, worst = min(leader, i, j), max(leader, i, j)
    return best, leader + i + j - best - worst, worst


@typed_once
def _make_trials(
    stream: Stream, states: Records, parents: _Parents, manner: _Manner, normals: Floats, trials: Records, out: Floats
) -> None:
    (new, order, top), (jitters, late) = parents, manner
    state, size = states[0], len(new)
    fill_normal(stream, normals)
    elite = max(2, int(0.7 * size * exp(-7.0 * state.success_rate)))
    typical = 0.4 + 0.25 * (1.0 - 2.0 / (exp(10.0 * state.success_rate) + 1.0))  # tanh(5 SR)
    for row in range(size):
        trial, memory = trials[row], below(stream, _MEMORIES)
        trial.parent, trial.greedy = below(stream, size), late and uniform(stream) < state.greed
        leader, plus, minus = _three_others(stream, trial.parent, elite, order)
        trial.factor = 0.0 if trial.greedy else typical + 0.02 * normals[2 * row]
        while trial.factor <= 0.0:
            trial.factor = min(state.factors[memory] + 0.1 * cauchy(stream), 1.0)
        if trial.greedy:
            leader, plus, minus = _three_in_order(stream, leader, size)
        rate, x = state.rates[memory] + 0.05 * normals[2 * row + 1], new[trial.parent]
        others = top[leader], top[plus] if trial.greedy else new[plus], top[minus]
        trial.rate = _cross(stream, x, others, trial.factor, rate, out[row])
        if jitters and uniform(stream) < _JITTERING:
            for d in range(len(x)):
                out[row, d] += _JITTER * cauchy(stream) if out[row, d] == x[d] else 0.0
        for d in range(len(x)):
            if not 0.0 <= out[row, d] <= 1.0:
                out[row, d] = uniform(stream)


@inline
def _cross(stream: Stream, x: Floats, others: tuple[Floats, ...], factor: float, rate: float, genes: Floats) -> float:
    """Apply mutation and binomial crossover, and return the share of genes that crossed."""
    leader, plus, minus = others
    fill_uniform(stream, genes)
    genes[below(stream, len(x))] = -math.inf  # one gene always crosses
    crossed = 0
    for d in range(len(x)):
        crosses = genes[d] < rate
        genes[d] = x[d] + factor * (leader[d] - x[d]) + factor * (plus[d] - minus[d]) if crosses else x[d]
        crossed += crosses
    return crossed / len(x)


@typed_once
def _select(states: Records, newest: _Population, trials: Records, points: Floats, keys: Floats, won: Any) -> None:
    """Give each trial that is no worse than its parent the next place among the newest."""
    (new, new_keys), state, largest, successes = newest, states[0], 0.0, 0
    for row in range(len(keys)):
        won[row] = keys[row] <= new_keys[trials[row].parent]
        largest = max(largest, _gain(new_keys[trials[row].parent], keys[row]))
    rates = squares = factors = factor_squares = total = greedy = 0.0
    for row in range(len(keys) if largest > 0.0 else 0):
        trial = trials[row]
        weight = _gain(new_keys[trial.parent], keys[row]) / largest
        rates, squares = rates + weight * trial.rate, squares + weight * trial.rate * trial.rate
        factors, factor_squares = factors + weight * trial.factor, factor_squares + weight * trial.factor * trial.factor
        total, greedy = total + weight, greedy + weight * trial.greedy
    if largest > 0.0:
        state.rates[state.memory] = 0.5 * (state.rates[state.memory] + squares / rates)
        state.factors[state.memory] = factor_squares / factors
        state.memory = (state.memory + 1) % _MEMORIES
    state.greed = greedy / total if 0.0 < greedy < total else _GREED
    for row in range(len(keys)):
        if won[row]:
            state.cursor %= len(keys)
            copy_row(points[row], new[state.cursor])
            new_keys[state.cursor] = keys[row]
            state.cursor, successes = state.cursor + 1, successes + 1
    state.success_rate = successes / len(keys)


@inline
def _gain(before: float, after: float) -> float:
    return min(before - after, 1e300) if after < before else 0.0
