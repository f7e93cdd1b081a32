"""Which design cNrBO evaluates next in a fit: one local search after another, the first from `x0` or the centre.

A search begins with *probes*, which show the residuals' slopes. One that ends with the best fit of all gets short
probes too. They confirm that it has converged, and the standard errors rest on them.
"""

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.cnrbo.history import History, Key, key_of
from cnrga_cli.cnrbo.novelty import is_new, is_new_and_apart
from cnrga_cli.cnrbo.strategies.base import Proposal, Strategy
from cnrga_cli.cnrbo.strategies.fit.gauss_newton import FIRST_RADIUS, FitSearch, GaussNewtonStep, rows_with_curves
from cnrga_cli.problem.bounds import first_design
from cnrga_cli.problem.unit_cube import UnitCube

#: The length of the last probes, as a share of each range. Six printed digits still show a slope over it.
LAST_PROBE = 1e-3
#: A direction is known if the evaluations within this many probe lengths spread along it by this share of a length.
PROBED_LENGTHS = 3
LEAST_SPREAD = 0.2
#: A search ends at this radius.
SMALLEST_RADIUS = 1e-7
#: It has stalled when more steps in a row than there are variables each promised less than this share.
STALL_GAIN = 1e-3
LEADING_STALL_GAIN = 1e-5
SPARE_STALL_STEPS = 2
#: One that comes this near a better design of an earlier search would only find that again.
SAME_OPTIMUM = 0.02
#: While a search waits for its evaluations under way, a free worker gets the first new one of this many points nearby.
NEARBY_POINTS = 8


class FitStrategy(Strategy):
    def __init__(self, history: History) -> None:
        super().__init__(history)
        self._search = FitSearch(history, first_arrival=0)
        #: The point round which the search is being probed, and the probes' length; None while it takes steps.
        self._probing: tuple[Floats, float] | None = None
        self._has_begun = False
        self._under_way: dict[Key, GaussNewtonStep | None] = {}
        self._stalled_steps = 0

    @staticmethod
    def initial_sample_size(cube: UnitCube) -> int:
        return cube.free + 1

    def propose(self, rng: np.random.Generator) -> Proposal | None:
        if not self._has_begun:
            self._has_begun = True
            if proposal := self._begin():
                return proposal
        if proposal := self._next_of_search(rng):
            return proposal
        history = self._history
        self._search = FitSearch(history, first_arrival=history.added)
        self._under_way.clear()
        self._stalled_steps = 0
        start = history.cube.snap(history.cube.sample_within_rules(1, rng)[0])
        self._probing = start, FIRST_RADIUS
        return self._start(start) if is_new(history, start) else None

    def learn(self, design: Floats) -> None:
        if step := self._under_way.pop(key_of(design), None):
            self._search.learn(step)

    def abandon(self, design: Floats) -> None:
        self._under_way.pop(key_of(design), None)

    def _begin(self) -> Proposal | None:
        """Propose the centre, unless there are other designs to start from."""
        history = self._history
        self._under_way = dict.fromkeys(history.pending)
        if len(history) and not history.are_unusable(np.array([history.leader]))[0]:
            start = history.points[history.leader].copy()
        elif history.pending:
            start = next(iter(history.pending.values()))
        else:
            start = history.cube.point(np.array(first_design(history.cube.variables)))
        self._probing = start, FIRST_RADIUS
        return self._start(start) if is_new(history, start) else None

    def _start(self, point: Floats, step: GaussNewtonStep | None = None) -> Proposal:
        proposal = self._proposal(point)
        self._under_way[key_of(proposal.design)] = step
        return proposal

    def _next_of_search(self, rng: np.random.Generator) -> Proposal | None:
        """Propose the search's next design, or return None if the search is over."""
        history = self._history
        search = self._search
        incumbent = search.incumbent
        has_failed = incumbent is not None and history.are_unusable(np.array([incumbent]))[0]
        if has_failed and not self._under_way:
            return None
        if self._probing and (probe := _probe(history, *self._probing)) is not None:
            return self._start(probe)
        if incumbent is None or has_failed:
            return self._nearby(self._probing[0], rng) if self._probing and self._under_way else None
        self._probing = None

        centre = history.points[incumbent].copy()
        is_leading = incumbent == history.leader
        if not is_leading and abs(centre - history.points[history.leader]).max() < SAME_OPTIMUM:
            return None
        has_stalled = self._stalled_steps >= history.cube.free + SPARE_STALL_STEPS
        if search.radius > SMALLEST_RADIUS and not has_stalled and (step := search.step(incumbent, rng)):
            is_stalled = step.gain < (LEADING_STALL_GAIN if is_leading else STALL_GAIN)
            self._stalled_steps = self._stalled_steps + 1 if is_stalled else 0
            return self._start(step.point, step)
        if is_leading and not any(self._under_way.values()):  # noqa: SIM102
            if (probe := _probe(history, centre, LAST_PROBE)) is not None:
                self._probing = centre, LAST_PROBE
                self._stalled_steps = 0
                search.radius = max(search.radius, LAST_PROBE)
                return self._start(probe)
        # Its evaluations under way may yet show a way on, so it does not end.
        return self._nearby(centre, rng) if self._under_way else None

    def _nearby(self, centre: Floats, rng: np.random.Generator) -> Proposal | None:
        cube = self._history.cube
        shifts = np.maximum(self._search.radius, cube.spacing(centre)) * rng.uniform(-1, 1, (NEARBY_POINTS, cube.size))
        shifts[:, cube.ordered :] = 0
        points = map(cube.snap, np.clip(centre + shifts, np.minimum(centre, 0), 1))
        return next((self._start(point) for point in points if is_new(self._history, point)), None)


def _probe(history: History, centre: Floats, length: float) -> Floats | None:
    """Return a point in a direction that the evaluations near the centre leave unknown, or None if none
    can be tried.
    """
    cube = history.cube
    ordered = slice(cube.ordered)
    lengths = np.maximum(length, cube.spacing(centre)[ordered])
    known = np.vstack([history.points[rows_with_curves(history)], *history.pending.values()])
    known = known[(known == centre)[:, cube.ordered :].all(axis=1)]
    offsets = (known - centre)[:, ordered] / lengths
    offsets = offsets[np.linalg.norm(offsets, axis=1) <= PROBED_LENGTHS]
    # The centre's own curve may be lost, so the spread is counted from the nearest one that is known.
    origin = offsets[np.linalg.norm(offsets, axis=1).argmin()] if len(offsets) else 0.0
    squared_spreads, directions = np.linalg.eigh((offsets - origin).T @ (offsets - origin))
    for direction in directions.T[squared_spreads < LEAST_SPREAD**2]:
        is_outwards = direction @ (centre[ordered] - 0.5) > 0
        for sign in (-1, 1) if is_outwards else (1, -1):
            point = centre.copy()
            point[ordered] = np.clip(centre[ordered] + sign * lengths * direction, 0, 1)
            point = cube.point(cube.design(point))
            spread = abs(((point - centre)[ordered] / lengths - origin) @ direction)
            if spread > LEAST_SPREAD and is_new_and_apart(history, length, point):
                return point
    return None
