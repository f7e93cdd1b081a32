"""The global step: models of the whole box, searched from many starts."""

from collections.abc import Callable, Sequence

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.core.bayes.cube import Cube
from cnrga_cli.core.bayes.kriging import Ensemble
from cnrga_cli.core.bayes.sample import MOST_MODELLED
from cnrga_cli.core.bayes.search import Search
from cnrga_cli.core.bayes.surrogate import Surrogate
from cnrga_cli.core.bayes.table import Table

#: The modelled rows come from so many of the newest, and lie at least this far apart.
_RECENT, _APART = 500, 3e-3
#: A gain is sure if it holds by so many standard deviations. A chance lies within so many, in turn.
_SURE, _CHANCES = 2.0, (0.7, 2.0)
_SAMPLES, _STARTS = 200, 5


class Overview:
    def __init__(self, cube: Cube, table: Table) -> None:
        self._cube, self._table = cube, table
        self._surrogate = Surrogate(cube, table.outputs.shape[1] - 1)
        self._chances = 0

    def sure_gain(self, best: int, is_wanted: Callable[[Floats], bool], rng: np.random.Generator) -> Floats | None:
        """A design that the models are sure is better than the best, if there is one."""
        models = self._fit(best)
        search = Search(self._cube, models, self._box, -_SURE, 1.0)
        found = self._optima(search, Search(self._cube, models, self._box, 0.0, 0.0), rng)
        violations, values = search.merits(found)
        to_beat = models.predict(self._table.points[[best]])[0][0, 0] if self._table.is_feasible(best) else np.inf
        return next(filter(is_wanted, found[(violations == 0) & (values < to_beat - 1e-6)]), None)

    def best_chance(self, best: int, is_wanted: Callable[[Floats], bool], rng: np.random.Generator) -> Floats | None:
        """The design that could be the best, given how little is known of it."""
        self._chances += 1
        search = Search(self._cube, self._fit(best), self._box, _CHANCES[self._chances % len(_CHANCES)], 0.0)
        swaps = [*self._cube.swaps(self._table.points[best])]
        return next(filter(is_wanted, self._optima(search, search, rng, swaps)), None)

    @property
    def _box(self) -> Floats:
        return np.array([np.zeros(self._cube.size), np.ones(self._cube.size)])

    def _optima(self, judge: Search, guide: Search, rng: np.random.Generator, swaps: Sequence[Floats] = ()) -> Floats:
        samples = self._cube.sample(_SAMPLES, rng)
        starts = [*guide.ranked(samples)[: _STARTS - 2], *samples[:2]]
        if swaps:
            starts = [*starts[::2], *guide.ranked(swaps)[:_STARTS]]
        optima = guide.ranked(map(guide.relaxed, starts))
        return judge.ranked([*judge.on_grids(judge.relaxed(optima[0]), rng), *map(self._cube.snap, optima)])

    def _fit(self, best: int) -> Ensemble:
        rows = self._spread_out(best)
        centre = self._table.points[rows].mean(axis=0)
        return self._surrogate.fit(self._table, rows, centre, 0.3 * np.sqrt(self._cube.free))

    def _spread_out(self, best: int) -> Integers:
        """The best, and then always the row that is furthest from those taken."""
        table = self._table
        rows = np.append(np.flatnonzero(table.ages >= table.added - _RECENT), best)
        points, gaps, taken = table.points[rows], np.full(len(rows), np.inf), [len(rows) - 1]
        while len(taken) < min(MOST_MODELLED, 40 + 10 * self._cube.size):
            gaps = np.minimum(gaps, np.linalg.norm(points - points[taken[-1]], axis=1))
            if gaps.max() < _APART:
                break
            taken.append(int(gaps.argmax()))
        return rows[taken]
