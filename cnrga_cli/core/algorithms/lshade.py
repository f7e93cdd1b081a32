"""L-SHADE (Tanabe and Fukunaga, 2014)."""

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.compiled.jit import kernel
from cnrga_cli.compiled.stream import (
    Stream,
    below,
    below_except,
    cauchy,
    fill_normal,
    fill_uniform,
    normal_buffer,
    shuffle,
)
from cnrga_cli.compiled.vecmath import copy_row
from cnrga_cli.core.optimizer import Optimizer
from cnrga_cli.core.registry import ALGORITHMS

# The columns of the history, and of the controls that made each trial.
_F, _CR = 0, 1
#: A history entry's CR once only CR = 0 has succeeded. It stays, and fixes CR at 0.
_TERMINAL = -1.0
#: Stands in for an infinite gain, and is still safe to sum.
_LARGEST_GAIN = 1e300


class LSHADE(Optimizer):
    """Differential evolution that learns F and CR from its successes, and shrinks its population over the budget.

    >>> optimizer = LSHADE([(-5, 5)] * 3, max_fes=3000, seed=1)
    >>> while optimizer.nfev < 3000:
    ...     points = optimizer.ask()
    ...     optimizer.tell(points, (points**2).sum(axis=1))
    >>> optimizer.fun < 1e-8
    True
    """

    _algorithm = ALGORITHMS["lshade"]

    def _start(self) -> None:
        settings = self._settings
        self._first_size = max(round(settings["population_factor"] * self._dimension), settings["final_population"])
        # Sorted from best to worst.
        self._members = self._fitness = np.empty(0)
        self._controls = np.empty((self._first_size, 2))
        self._history = np.full((settings["history"], 2), 0.5)
        self._history_updates = 0
        # Parents that were replaced. L-SHADE calls this its archive; it has nothing to do with cNrGA's.
        self._retired = np.empty((self._retired_room(self._first_size), self._dimension))
        self._retired_count = 0

    def _retired_room(self, size: int) -> int:
        return round(self._settings["archive_rate"] * size)

    def _propose(self) -> Floats:
        return self._trials(self._low, self._high) if self.nit else self._uniform_points(self._first_size)

    def _trials(self, low: Floats, high: Floats) -> Floats:
        """Make the trial points. A gene that would pass a bound goes halfway from its parent's to that bound."""
        size = len(self._members)
        trials = np.empty_like(self._members)
        draw_controls(self._stream, self._history, normal_buffer(size), self._controls[:size])
        elite = max(2, round(self._settings["best_share"] * size))
        retired = self._retired[: self._retired_count]
        make_trials(self._stream, self._members, retired, elite, self._controls, low, high, trials)
        return trials

    def _learn(self, points: Floats, keys: Floats) -> None:
        if self.nit:
            entry = self._history[self._history_updates % len(self._history)]
            self._history_updates += learn_controls(self._fitness, keys, self._controls, entry)
            retired, count = self._retired[: self._retired_room(len(keys))], self._retired_count
            self._retired_count = select(self._stream, self._members, self._fitness, points, keys, retired, count)
        else:
            self._members, self._fitness = points, keys
        self._shrink()

    def _shrink(self) -> None:
        loss = self._first_size - self._settings["final_population"]
        size = round(self._first_size - loss * self.nfev / self._budget)
        survivors = self._fitness.argsort(kind="stable")[:size]
        self._members, self._fitness = self._members[survivors], self._fitness[survivors]
        room = self._retired_room(size)
        if self._retired_count > room:
            rows = np.arange(self._retired_count)
            shuffle(self._stream, rows)
            self._retired[:room] = self._retired[rows[:room]]
            self._retired_count = room


@kernel
def draw_controls(stream: Stream, history: Floats, normals: Floats, controls: Floats) -> None:
    fill_normal(stream, normals)
    for row in range(len(controls)):
        entry = history[below(stream, len(history))]
        controls[row, _CR] = 0.0 if entry[_CR] == _TERMINAL else min(max(entry[_CR] + 0.1 * normals[row], 0.0), 1.0)
        factor = 0.0
        while factor <= 0.0:
            factor = entry[_F] + 0.1 * cauchy(stream)
        controls[row, _F] = min(factor, 1.0)


@kernel
def make_trials(
    stream: Stream,
    members: Floats,
    retired: Floats,
    elite: int,
    controls: Floats,
    low: Floats,
    high: Floats,
    out: Floats,
) -> None:
    """Make trial points by current-to-pbest/1 mutation and binomial crossover."""
    size = len(members)
    for row in range(size):
        x, trial, factor, rate = members[row], out[row], controls[row, _F], controls[row, _CR]
        leader = members[below(stream, elite)]
        first = second = below_except(stream, size, row)
        while second in (row, first):
            second = below(stream, size + len(retired))
        plus, minus = members[first], members[second] if second < size else retired[second - size]
        fill_uniform(stream, trial)
        trial[below(stream, len(x))] = -1.0  # one gene always crosses
        for d in range(len(x)):
            gene = x[d] + factor * (leader[d] - x[d]) + factor * (plus[d] - minus[d])
            bounded = min(max(gene, low[d]), high[d])
            gene = gene if gene == bounded else 0.5 * (bounded + x[d])
            trial[d] = gene if trial[d] < rate else x[d]


@kernel
def learn_controls(fitness: Floats, keys: Floats, controls: Floats, entry: Floats) -> bool:
    """Set a history entry to the Lehmer means of the successful controls, weighted by gain. False if there are none."""
    f_sum = f_squares = cr_sum = cr_squares = largest_gain = 0.0
    for row in range(len(keys)):
        if keys[row] < fitness[row]:
            largest_gain = max(largest_gain, min(fitness[row] - keys[row], _LARGEST_GAIN))
    if largest_gain == 0.0:
        return False
    for row in range(len(keys)):
        if keys[row] < fitness[row]:
            weight = min(fitness[row] - keys[row], _LARGEST_GAIN) / largest_gain
            factor, rate = controls[row, _F], controls[row, _CR]
            f_sum, f_squares = f_sum + weight * factor, f_squares + weight * factor * factor
            cr_sum, cr_squares = cr_sum + weight * rate, cr_squares + weight * rate * rate
    entry[_F] = f_squares / f_sum
    entry[_CR] = _TERMINAL if entry[_CR] == _TERMINAL or cr_sum == 0.0 else cr_squares / cr_sum
    return True


@kernel
def select(
    stream: Stream, members: Floats, fitness: Floats, trials: Floats, keys: Floats, retired: Floats, count: int
) -> int:
    """Replace each parent by a trial that is no worse, and retire the beaten parents. Return the number retired."""
    for row in range(len(keys)):
        if keys[row] < fitness[row] and len(retired) > 0:
            copy_row(members[row], retired[count if count < len(retired) else below(stream, count)])
            count = min(count + 1, len(retired))
        if keys[row] <= fitness[row]:
            copy_row(trials[row], members[row])
            fitness[row] = keys[row]
    return count
