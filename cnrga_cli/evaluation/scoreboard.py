"""Which evaluation is the best so far."""

import math
from collections.abc import Callable, Sequence

from cnrga_cli.arrays import Floats
from cnrga_cli.design.outcomes import Found, better, merits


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
