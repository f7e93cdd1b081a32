"""`patience`: a run has converged once its last `patience` evaluations have gained less than 0.1%."""

from collections import deque
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.problem import pareto

#: Of the best value's magnitude, or of the front's hypervolume.
TRIFLE = 1e-3
#: The hypervolume's reference point, where 0 is the best and 1 the worst of the fronts that are compared.
REFERENCE = 1.1


class _ProgressMark(NamedTuple):
    evaluations: int
    #: Shape (n, objectives): the costs of the front, or of the best design.
    costs: Floats


class Convergence:
    def __init__(self, patience: int) -> None:
        self._patience = patience
        #: From the newest that is at least `patience` evaluations old.
        self._notes: deque[_ProgressMark] = deque()

    def note(self, evaluations: int, costs: Floats) -> None:
        """Note the costs of the best feasible designs so far. Until there is a finite one, nothing counts."""
        costs = costs[np.isfinite(costs).all(axis=1)]
        if len(costs):
            self._notes.append(_ProgressMark(evaluations, costs))
        while len(self._notes) > 1 and self._notes[1].evaluations <= evaluations - self._patience:
            self._notes.popleft()

    @property
    def is_reached(self) -> bool:
        if not self._notes or self._notes[-1].evaluations - self._notes[0].evaluations < self._patience:
            return False
        before = self._notes[0].costs
        now = self._notes[-1].costs
        if now.shape[1] == 1:
            return bool(before.min() - now.min() <= TRIFLE * abs(before.min()))
        both = np.vstack([before, now])
        best = both.min(axis=0)
        spans = np.where(np.ptp(both, axis=0) > 0, np.ptp(both, axis=0), 1)
        old, new = (pareto.hypervolume((costs - best) / spans, REFERENCE) for costs in (before, now))
        return new - old <= TRIFLE * old
