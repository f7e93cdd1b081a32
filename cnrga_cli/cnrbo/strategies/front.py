"""Which design cNrBO evaluates next if there are several objectives: the one that would add most hypervolume."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.cnrbo.acquisition.confidence_bound import Acquisition
from cnrga_cli.cnrbo.acquisition.evolution import evolve
from cnrga_cli.cnrbo.acquisition.hypervolume_gain import HypervolumeGain
from cnrga_cli.cnrbo.history import History
from cnrga_cli.cnrbo.models.neighbours import neighbours
from cnrga_cli.cnrbo.models.surrogate import Surrogate
from cnrga_cli.cnrbo.novelty import is_new_and_apart
from cnrga_cli.cnrbo.strategies.base import Proposal, Strategy
from cnrga_cli.cnrbo.strategies.exact.global_search import spread_rows
from cnrga_cli.cnrbo.strategies.exact.local_search import LIMIT_KAPPA
from cnrga_cli.cnrbo.strategies.exact.strategy import TrustRegionStrategy
from cnrga_cli.cnrbo.strategies.exact.trust_region import box_around
from cnrga_cli.cnrbo.strategies.initial_sample import initial_sample
from cnrga_cli.gp.gaussian_process import Ensemble
from cnrga_cli.problem import pareto
from cnrga_cli.problem.unit_cube import UnitCube


class _FrontStepKind(NamedTuple):
    #: Whether it models only the neighbourhood of one design of the front.
    is_local: bool
    #: The standard deviations taken off each objective.
    kappa: float
    #: The gain is the expected one under this many times the models' standard deviations.
    doubt: float
    #: The reference point, in each scaled objective.
    reference: float
    #: How far beyond the ideal point a prediction is believed, in each scaled objective.
    overshoot: float


EXPLORE = _FrontStepKind(is_local=False, kappa=0.0, doubt=2.0, reference=1.2, overshoot=0.3)
EXTEND_ENDS = _FrontStepKind(is_local=False, kappa=0.0, doubt=0.0, reference=3.0, overshoot=0.02)
FILL_A_GAP = _FrontStepKind(is_local=False, kappa=0.0, doubt=0.0, reference=1.0, overshoot=0.0)
REFINE = _FrontStepKind(is_local=True, kappa=0.3, doubt=0.0, reference=1.1, overshoot=0.1)
#: In turn.
STEP_KINDS = (EXPLORE, EXTEND_ENDS, REFINE, EXPLORE, FILL_A_GAP, REFINE, EXPLORE, FILL_A_GAP, REFINE)
#: A step that promises no more than this has nothing to polish. It then keeps so far from every known design.
LEAST_GAIN = 3e-3
LOOK_ELSEWHERE = 0.03
#: The nadir point is no better than this quantile of all results. Else a front that has only one end would stay there.
NADIR_QUANTILE = 0.9
#: A local step moves each variable by at most this share of the median distance of the modelled designs.
LOCAL_REACH = 0.25
#: Designs that tie add nothing alone, and have this weight.
TINY_WEIGHT = 1e-12
#: While no design is feasible, this many of the nearest stand in for the front.
NEAREST_DESIGNS = 3
#: Designs under way keep apart as those of a trust region of this radius do.
SEPARATION_RADIUS = 0.1


class FrontStrategy(Strategy):
    _step_kinds: tuple[_FrontStepKind, ...] = STEP_KINDS

    def __init__(self, history: History) -> None:
        super().__init__(history)
        self._global_surrogate = Surrogate(history)
        self._local_surrogate = Surrogate(history)

    @staticmethod
    def initial_sample_size(cube: UnitCube) -> int:
        return TrustRegionStrategy.initial_sample_size(cube)

    def propose(self, rng: np.random.Generator) -> Proposal | None:
        history = self._history
        if (missing := self._missing_samples()) > 0:
            if not self._queue:
                self._queue.extend(initial_sample(history, missing, rng))
            return self._from_queue()
        usable = np.flatnonzero(~history.are_unusable(np.arange(len(history))))
        if len(usable) < 2:
            return None

        kind = self._step_kinds[self._steps % len(self._step_kinds)]
        self._steps += 1
        front, reached = self._front()
        leading = front if len(front) else history.search_order(usable)[:NEAREST_DESIGNS]
        if kind.is_local:
            models, box = self._local_models(leading, rng)
        else:
            models, box = self._global_models(leading)
        criterion = self._criterion(models, reached, kind)
        acquisition = Acquisition(history, models, box, kind.kappa, LIMIT_KAPPA, criterion=criterion)
        points = evolve(acquisition, history.cube, box, history.points[leading], rng)
        polished = acquisition.on_grids(acquisition.relaxed_optimum(points[0]), rng)
        points = np.vstack([acquisition.ranked([*polished, points[0]]), points[1:]])
        (violation,), (cost,) = acquisition.judge(points[:1])
        # The way into narrow limits takes short steps, so only an exploring step gives that up.
        is_stuck = kind is EXPLORE if violation else cost > -LEAST_GAIN
        if is_stuck:
            points = points[cdist(points, history.points, "chebyshev").min(axis=1) > LOOK_ELSEWHERE]
        for point in points:
            if is_new_and_apart(history, SEPARATION_RADIUS, point):
                return self._proposal(point)
        return None

    def _front(self) -> tuple[Integers, Floats]:
        """Return the rows of the front so far, and their costs."""
        front = self._history.front
        return front, self._history.objectives[front]

    def _global_models(self, leading: Integers) -> tuple[Ensemble, Floats]:
        history = self._history
        size = history.cube.size
        models = self._global_surrogate.fit_globally(spread_rows(history, int(leading[0])))
        return models, box_around(np.zeros(size), np.ones(size))

    def _local_models(self, leading: Integers, rng: np.random.Generator) -> tuple[Ensemble, Floats]:
        """Fit models round a design of the front.

        The more hypervolume a design alone adds, the likelier it is chosen.
        """
        history = self._history
        cube = history.cube
        weights = pareto.contributions(np.nan_to_num(history.objectives[leading]), REFINE.reference) + TINY_WEIGHT
        centre = history.points[rng.choice(leading, p=weights / weights.sum())].copy()
        rows, scale = neighbours(history, centre, np.eye(cube.size), longest_step=0.0)
        box = box_around(centre, np.maximum(LOCAL_REACH * scale, cube.spacing(centre)))
        return self._local_surrogate.fit(rows, centre, scale), box

    def _criterion(self, models: Ensemble, reached: Floats, kind: _FrontStepKind) -> HypervolumeGain:
        history = self._history
        count = history.criterion.objectives
        known = history.objectives[~np.isnan(history.objectives).any(axis=1)]
        if not len(known):
            known = np.zeros((1, count))
        leading = reached if len(reached) else known
        ideal = leading.min(axis=0)
        span = np.maximum(leading.max(axis=0), np.quantile(known, NADIR_QUANTILE, axis=0)) - ideal
        span = np.where(span > 0, span, np.ptp(known, axis=0) / 4)
        span = np.where(span > 0, span, abs(ideal) + (ideal == 0))

        inverses = models.inverses[:count]
        if history.pending:
            # The designs under way count with their predicted results, as in the kriging believer.
            means, _ = models.predict(np.array([*history.pending.values()]))
            believed = means[(means[:, count:] <= 0).all(axis=1)]
            predicted = np.column_stack([inverse(believed[:, place]) for place, inverse in enumerate(inverses)])
            reached = np.vstack([reached, predicted])
        scaled_front = (reached - ideal) / span
        return HypervolumeGain(inverses, ideal, span, scaled_front, kind.reference, kind.overshoot, kind.doubt)
