"""Which design cNrBO evaluates next if results are noisy. One result proves nothing there, so only models decide."""

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.bayes.estimates import recommend
from cnrga_cli.core.bayes.planner import Asked, Planner
from cnrga_cli.core.bayes.search import Search
from cnrga_cli.core.bayes.smoothing import Smoother, View
from cnrga_cli.design.outcomes import Found
from cnrga_cli.design.variables import Variables

#: In turn: whether a step looks at the whole box, the standard deviations taken off the value, and those by which a
#: constraint must hold.
_STEPS = ((True, 2, 0), (False, 2, 0), (False, 6, 0), (False, 3.5, 1), (False, 0, 2.5))
#: For each of the latter it must also hold by this share of its noise, so that the design can be recommended.
_CLEARANCE = 0.35
#: The best design is repeated once in so many steps, which shows how much is noise.
_REPEAT_EVERY = 12
#: A close step moves each variable by up to this times the rows' usual distance, over the variables' number.
_REACH = 3.0
_SAMPLES = 200


def new_planner(variables: Variables, sign: int, memory: int, rng: np.random.Generator) -> Planner:
    return (NoisyPlanner if variables.noisy else Planner)(variables, sign, memory, rng)


class NoisyPlanner(Planner):
    def __init__(self, variables: Variables, sign: int, memory: int, rng: np.random.Generator) -> None:
        super().__init__(variables, sign, memory, rng)
        self._smoother = Smoother(self._cube, self.table)
        self._samples = 2 * self._cube.free + 4
        #: How many rows had been added when the best was last worked out.
        self._estimated = 0

    @property
    def best(self) -> Found | None:
        if self._estimated != self.table.added:
            self._best = recommend(self.table, self._cube, self._sign, self._variables)
            self._estimated = self.table.added
        return self._best

    def _plan(self) -> Asked | None:
        table = self.table
        if (missing := self._samples - len(table) - len(self.pending)) > 0:
            self._queue.extend(() if self._queue else self._cube.spread(missing, self.rng))
            return Asked(point) if self._is_new(point := self._cube.snap(self._queue.popleft())) else None
        if (~table.failed(np.arange(len(table)))).sum() < 2:
            return None
        view, turn, self._steps = self._smoother.wide(), self._steps, self._steps + 1
        if view.is_blank and turn > 1 and turn % 2:
            return None
        is_wide, boldness, caution = _STEPS[turn % len(_STEPS)]
        view = view if is_wide else self._smoother.close(view)
        if turn % _REPEAT_EVERY in (0, turn == 1) and self._is_free(table.designs[view.best]):
            return Asked(table.points[view.best].copy(), design=table.designs[view.best].copy())
        points = self._candidates(view, is_wide, boldness, caution)
        return next((Asked(point) for point in points if self._is_apart(view.scale, point)), None)

    def _candidates(self, view: View, is_wide: bool, boldness: float, caution: float) -> Floats:
        cube, centre = self._cube, self.table.points[view.best]
        half = np.maximum(1.0 if is_wide else _REACH * view.scale / cube.free, cube.spacing(centre))
        box = np.clip([centre - half, centre + half], np.minimum(centre, 0), 1)
        search, cloud = Search(cube, view.models, box, boldness, caution), cube.sample(_SAMPLES, self.rng)
        search.keep_clear(_CLEARANCE * caution)
        cloud[:, : cube.ordered] = (box[0] + cloud * (box[1] - box[0]))[:, : cube.ordered]
        cloud, swaps = search.ranked(cloud), [*cube.swaps(centre)]
        starts = [centre, *cloud[:2], *(search.ranked(swaps)[:2] if swaps else ())]
        optima = search.ranked(map(search.relaxed, starts))
        others = map(cube.snap, (*optima[1:], *cloud[:8]))
        return search.ranked([*search.on_grids(optima[0], self.rng), *others, centre, *cube.steps(centre), *swaps])

    def _is_new(self, point: Floats) -> bool:
        """With a real variable, a design nearby teaches as much as a repeat, and models that see nothing move on."""
        return super()._is_new(point) if self._cube.is_real.any() else self._is_free(self._cube.design(point))
