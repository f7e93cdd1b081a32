"""Which evaluation is the best so far.

An evaluation's *outcome* is its value; or, on a problem with constraints, a row of its value and theirs.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cnrga_cli.core.arrays import Floats

#: With constraints, feasible values are cut off here, and infeasible points have merits from 1e104 to 1e145.
_WORST_FEASIBLE, _INFEASIBLE = 1e100, 1e125


def violation(constraints: Floats) -> Floats:
    """The sum of the excesses in each row. They are added in order, so that the sum is the same everywhere."""
    return sum(np.maximum(constraints, 0.0).T, np.zeros(len(constraints)))


def infeasible_merit(violations: Floats) -> Floats:
    """Square roots are exact to the last bit, and four of them bring any float into a narrow range."""
    return _INFEASIBLE * np.sqrt(np.sqrt(np.sqrt(np.sqrt(np.minimum(violations, 1e308)))))


def merits(outcomes: Floats, sign: int) -> Floats:
    """One number to minimise for each outcome. Any feasible point is below any infeasible one."""
    if outcomes.ndim == 1:
        return outcomes if sign > 0 else -outcomes
    values, excess = sign * outcomes[:, 0], violation(outcomes[:, 1:])
    ranked = np.where(excess == 0, np.minimum(values, _WORST_FEASIBLE), infeasible_merit(excess))
    return np.where(np.isnan(values), np.nan, ranked)


@dataclass(frozen=True)
class Found:
    """An evaluated design."""

    numbers: list[float]
    merit: float
    #: In the user's sign.
    value: float
    constraints: tuple[float, ...] = ()

    @property
    def violation(self) -> float:
        return float(violation(np.array([self.constraints]))[0])


def better(found: Found | None, points: Floats, outcomes: Floats, sign: int) -> Found | None:
    """The first best of these points if it beats `found`, and else `found`. NaN is never the best."""
    scores = merits(outcomes, sign)
    if len(known := np.flatnonzero(~np.isnan(scores))):
        row = known[scores[known].argmin()]
        if found is None or scores[row] < found.merit:
            value, *constraints = np.atleast_1d(outcomes[row]).tolist()
            return Found(points[row].tolist(), float(scores[row]), value, tuple(constraints))
    return found


class Scoreboard:
    """It sees outcomes as they arrive, before their generation is whole, and tells its watchers."""

    def __init__(self, sign: int, watchers: Sequence[Callable[["Scoreboard", int, bool], None]]) -> None:
        """A watcher gets the number of each evaluation that was paid for, and whether it gave NaN or failed."""
        self._sign, self._watchers = sign, watchers
        self.best: Found | None = None
        #: The evaluation that gave `best`; all evaluations so far, and those paid for now; and those without a value.
        self.best_number = self.count = self.paid = self.failures = 0

    def note(self, numbers: Sequence[int], points: Floats, outcomes: Floats, paid: bool) -> None:
        if not (self._watchers and numbers):
            return
        before, self.best = self.best, better(self.best, points, outcomes, self._sign)
        failures = sum(map(math.isnan, merits(outcomes, 1).tolist()))
        if self.best is not before:
            self.best_number = numbers[0] * paid
        self.count, self.failures = max(self.count + len(numbers), numbers[0] * (not paid)), self.failures + failures
        self.paid += len(numbers) * paid
        for watcher in self._watchers if paid else ():
            watcher(self, numbers[0], bool(failures))
