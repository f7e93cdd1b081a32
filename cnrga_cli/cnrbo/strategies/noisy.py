"""Which design cNrBO evaluates next if results are noisy. One result proves nothing there, so only models decide."""

from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.acquisition.confidence_bound import Acquisition
from cnrga_cli.cnrbo.history import History
from cnrga_cli.cnrbo.models.smoothing import Smoother, View
from cnrga_cli.cnrbo.novelty import is_allowed, is_new, is_new_and_apart
from cnrga_cli.cnrbo.strategies.base import Proposal, Strategy
from cnrga_cli.cnrbo.strategies.exact.local_search import CHOICE_STARTS, SPARE_POINTS
from cnrga_cli.cnrbo.strategies.exact.trust_region import box_around
from cnrga_cli.cnrbo.strategies.initial_sample import initial_sample
from cnrga_cli.problem.unit_cube import UnitCube


class _NoisyStepKind(NamedTuple):
    #: Whether it looks at the whole cube.
    is_global: bool
    objective_kappa: float
    limit_kappa: float


#: In turn. The last one looks for a design that is feasible surely enough to be recommended.
STEP_KINDS = (
    _NoisyStepKind(is_global=True, objective_kappa=2, limit_kappa=0),
    _NoisyStepKind(is_global=False, objective_kappa=2, limit_kappa=0),
    _NoisyStepKind(is_global=False, objective_kappa=6, limit_kappa=0),
    _NoisyStepKind(is_global=False, objective_kappa=3.5, limit_kappa=1),
    _NoisyStepKind(is_global=False, objective_kappa=0, limit_kappa=2.5),
)
#: For each unit of `limit_kappa`, a limit must also hold by this share of its noise.
NOISE_CLEARANCE = 0.35
#: The best design is repeated in the first two steps, and then once in this many. That shows how much is noise.
REPEAT_EVERY = 12
#: A local step moves each variable by up to this times the rows' usual distance, over the number of variables.
LOCAL_REACH = 3.0
#: RANDOM_POINTS random points are ranked, and the solver starts from the BEST_STARTS best.
RANDOM_POINTS = 200
BEST_STARTS = 2


class NoisyStrategy(Strategy):
    def __init__(self, history: History) -> None:
        super().__init__(history)
        self._smoother = Smoother(history)

    @staticmethod
    def initial_sample_size(cube: UnitCube) -> int:
        return 2 * cube.free + 4

    def propose(self, rng: np.random.Generator) -> Proposal | None:
        history = self._history
        if (missing := self._missing_samples()) > 0:
            if not self._queue:
                self._queue.extend(initial_sample(history, missing, rng))
            point = history.cube.snap(self._queue.popleft())
            # The sample is there to spread out, so it repeats no design.
            is_untried = is_new(history, point) and not len(history.rows_of(history.cube.design(point)))
            return self._proposal(point) if is_untried else None
        if (~history.are_unusable(np.arange(len(history)))).sum() < 2:
            return None

        turn = self._steps
        self._steps += 1
        view = self._smoother.global_view()
        # While the models see only noise, every other design is a random one.
        if view.is_blank and turn > 1 and turn % 2:
            return None
        kind = STEP_KINDS[turn % len(STEP_KINDS)]
        if not kind.is_global:
            view = self._smoother.local_view(view)
        best_design = history.designs[view.best].copy()
        is_time_to_repeat = turn == 1 or turn % REPEAT_EVERY == 0
        if is_time_to_repeat and history.may_lead(np.array([view.best]))[0] and is_allowed(history, best_design):
            return Proposal(history.points[view.best].copy(), best_design)
        for point in self._candidates(view, kind, rng):
            if is_new_and_apart(history, view.scale, point):
                return self._proposal(point)
        return None

    def _candidates(self, view: View, kind: _NoisyStepKind, rng: np.random.Generator) -> Floats:
        """Return candidate points, from the most promising to the least."""
        cube = self._history.cube
        centre = self._history.points[view.best]
        reach = 1.0 if kind.is_global else LOCAL_REACH * view.scale / cube.free
        box = box_around(centre, np.maximum(reach, cube.spacing(centre)))
        acquisition = Acquisition(
            self._history,
            view.models,
            box,
            objective_kappa=kind.objective_kappa,
            limit_kappa=kind.limit_kappa,
            noise_clearance=NOISE_CLEARANCE * kind.limit_kappa,
        )
        random_points = cube.latin_hypercube(RANDOM_POINTS, rng)
        random_points[:, : cube.ordered] = (box[0] + random_points * (box[1] - box[0]))[:, : cube.ordered]
        random_points = acquisition.ranked(random_points)
        starts = [centre, *random_points[:BEST_STARTS]]
        if other_choices := [*cube.choice_neighbours(centre)]:
            starts.extend(acquisition.ranked(other_choices)[:CHOICE_STARTS])
        optima = acquisition.ranked(map(acquisition.relaxed_optimum, starts))
        spares = [*map(cube.snap, (*optima[1:], *random_points[:SPARE_POINTS])), centre]
        neighbours = [*cube.grid_neighbours(centre), *other_choices]
        return acquisition.ranked([*acquisition.on_grids(optima[0], rng), *spares, *neighbours])
