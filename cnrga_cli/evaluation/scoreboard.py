"""Which evaluation is the best so far."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.design.outcomes import Found, better, merits


class Paid(NamedTuple):
    """A call of the objective that has just ended. Of a batch, it has the first failure or else the first row."""

    number: int
    design: list[float]
    outcomes: Floats
    #: Empty, unless it failed or gave NaN.
    cause: str


Watcher: TypeAlias = Callable[["Scoreboard", Paid], None]


class Scoreboard:
    """It sees outcomes as they arrive, before their generation is whole, and tells its watchers."""

    def __init__(self, sign: int, watchers: Sequence[Watcher]) -> None:
        self.sign, self._watchers = sign, watchers
        self.best: Found | None = None
        #: The evaluation that gave `best`; all evaluations so far, and those paid for now; and those without a value.
        self.best_number = self.count = self.paid = self.failures = 0

    def note(self, numbers: Sequence[int], points: Floats, outcomes: Floats, paid: bool, cause: str = "") -> None:
        if not (self._watchers and numbers):
            return
        before, self.best = self.best, better(self.best, points, outcomes, self.sign)
        if self.best is not before:
            self.best_number = numbers[0] if paid else 0
        failed = np.isnan(merits(outcomes, 1))
        self.failures += int(failed.sum())
        self.count += len(numbers)
        if not paid:
            self.count = max(self.count, numbers[0])
            return
        self.paid += len(numbers)
        row = int(failed.argmax())
        call = Paid(numbers[row], points[row].tolist(), outcomes, cause or ("it gave NaN." if failed[row] else ""))
        for watcher in self._watchers:
            watcher(self, call)
