"""The design, or the front, to recommend on a noisy problem. It depends on the history alone."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.cnrbo.estimates import Estimates, estimate_outcomes
from cnrga_cli.cnrbo.history import History
from cnrga_cli.cnrbo.models.smoothing import RECENT_ROWS, Smoother
from cnrga_cli.problem.front import FrontMembers
from cnrga_cli.problem.outputs import EvaluatedDesign

#: The models that find the best region start from nothing, and are fitted this many times.
SMOOTHER_FITS = 4
#: A recommended design's estimates must meet each limit by this many standard errors, if those of any design do.
LIMIT_MARGIN = 1.0
#: Among such designs, the objective is judged this many standard errors to its bad side.
OBJECTIVE_MARGIN = 2.0


class EstimatedFront(NamedTuple):
    #: The rows of the history that were estimated, and their estimates.
    rows: Integers
    estimates: Estimates
    #: The places among those of the front's designs, from the best in the first objective. A design has one place.
    places: Integers

    def members(self, history: History) -> FrontMembers:
        """Return the front's designs with their estimated means. Their numbers are their arrivals in the history."""
        rows = self.rows[self.places]
        return FrontMembers(
            history.arrivals[rows].astype(int), history.designs[rows], self.estimates.means[self.places]
        )

    @property
    def standard_errors(self) -> Floats:
        """Those of the front's designs, with shape (front, outputs)."""
        return self.estimates.standard_errors[self.places]


def recommend(history: History) -> EvaluatedDesign | None:
    """Return the evaluated design whose mean is most surely the best, preferring those whose limits likely hold."""
    if not len(history):
        return None
    outputs = history.outputs
    rows, centre = _best_region(history)
    estimates = estimate_outcomes(history, rows, centre)
    candidates = _candidates(history, rows, estimates)
    if not len(candidates):
        return None
    pessimistic = estimates.means.copy()
    pessimistic[:, 0] += outputs.sign * OBJECTIVE_MARGIN * np.nan_to_num(estimates.standard_errors[:, 0])
    place = candidates[outputs.order(pessimistic[candidates])[0]]
    return _design_at(history, rows, estimates, place)


def estimate_front(history: History) -> EstimatedFront:
    """Return the Pareto front of the estimated means, among the evaluated designs whose limits likely hold."""
    rows = history.newest_rows(RECENT_ROWS)
    rows = rows[history.arrivals[rows].argsort()]
    if not len(rows):
        return EstimatedFront(rows, Estimates(history.outcomes, history.outcomes), rows)
    estimates = estimate_outcomes(history, rows, np.median(history.points[rows], axis=0))
    candidates = _candidates(history, rows, estimates)
    _, firsts = np.unique(history.designs[rows[candidates]], axis=0, return_index=True)
    candidates = candidates[np.sort(firsts)]
    return EstimatedFront(rows, estimates, candidates[history.outputs.front(estimates.means[candidates])])


def first_of_front(history: History, front: EstimatedFront) -> EvaluatedDesign | None:
    """Return the front's best design in the first objective or, without a front, the nearest to feasible."""
    places = front.places if len(front.places) else history.outputs.order(front.estimates.means)
    places = places[history.may_lead(front.rows[places])]
    return _design_at(history, front.rows, front.estimates, places[0]) if len(places) else None


def _design_at(history: History, rows: Integers, estimates: Estimates, place: int) -> EvaluatedDesign | None:
    found = history.outputs.best_of(history.designs[rows[[place]]], estimates.means[[place]])
    return found and replace(found, standard_error=float(estimates.standard_errors[place, 0]))


def _candidates(history: History, rows: Integers, estimates: Estimates) -> Integers:
    """Return the places of the designs whose limits hold with a margin or, if there is none, of all with results."""
    outputs = history.outputs
    means = estimates.means
    has_results = history.may_lead(rows) & ~outputs.failed(means) & np.isfinite(outputs.costs(means)).all(axis=1)
    margins = LIMIT_MARGIN * np.nan_to_num(estimates.standard_errors)
    holds_likely = has_results & outputs.feasible(means - margins) & outputs.feasible(means + margins)
    return np.flatnonzero(holds_likely if holds_likely.any() else has_results)


def _best_region(history: History) -> tuple[Integers, Floats]:
    """Return the rows round the best design, and its point."""
    if not history.cube.free:
        return np.arange(len(history)), history.points[0]
    smoother = Smoother(history)
    for _ in range(SMOOTHER_FITS):
        view = smoother.global_view()
    rows = view.near
    if not history.may_lead(rows).any():
        rows = np.append(rows, history.leader)
    return rows, history.points[view.best]
