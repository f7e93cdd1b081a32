"""What comes before the optimizer's turn: the designs of `x0`, or the rows of a journal that cannot be replayed."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.optimizer import Optimizer
from cnrga_cli.run.engine import Goal
from cnrga_cli.run.evaluation.evaluator import Evaluator
from cnrga_cli.storage.journal import Journal

#: An evaluation's number, which is 0 if it cost nothing; its design; and its outcome.
_Row = tuple[int, list[float], list[float]]


class WarmStart:
    """The start from `x0`. It hands the run its known rows, and then an optimizer that has learnt them."""

    def __init__(self, goal: Goal, evaluator: Evaluator, journal: Journal | None, budget: int) -> None:
        self._goal, self._evaluator, self._journal, self._budget = goal, evaluator, journal, budget
        # A single design needs none of this: it is the optimizer's own first point.
        given = goal.starts.items if goal.starts and not goal.starts.single else ()
        self._free: list[_Row] = [(0, design, outcome) for design, outcome in given if outcome is not None]
        self._new = [design for design, outcome in given if outcome is None]
        #: How much of the budget it takes.
        self.length = (journal.carried if journal else 0) or len(self._new)
        self.is_needed = bool(self.length or self._free)
        if self._free:
            evaluator.remember(*self._table(self._free))

    def rows(self, evaluations: int) -> tuple[Floats, Floats]:
        """Return the designs and outcomes that are known after this many evaluations."""
        return self._table(self._known(evaluations))

    def numbers(self, evaluations: int) -> list[int]:
        """Return the numbers of the evaluations that gave those `rows`."""
        return [row[0] for row in self._known(evaluations)]

    def _known(self, evaluations: int) -> list[_Row]:
        paid = [row for row in self._paid if row[0] <= evaluations] if evaluations else []
        return self._free + paid

    @cached_property
    def _paid(self) -> list[_Row]:
        """The designs that had to be evaluated.

        They go all at once, so that checkpoints do not keep workers waiting.
        """
        if self._journal and self._journal.carried:
            taken = map(self._journal.take, range(1, min(self.length, self._budget) + 1))
            rows = [(row.number, row.design, [*row.outcome]) for row in taken if row]
            self._evaluator.watch([row[0] for row in rows], *self._table(rows), None)
            return rows
        if not (designs := self._new[: self._budget]):
            return []
        outcomes = self._evaluator.evaluate(0, np.array(designs)).reshape(len(designs), -1).tolist()
        return [*zip(range(1, len(designs) + 1), designs, outcomes, strict=True)]

    def _table(self, rows: list[_Row]) -> tuple[Floats, Floats]:
        return self._goal.objective.table([row[1:] for row in rows])

    def optimizer(self, build: Callable[[int, Floats | None], Optimizer], takes_x0: bool) -> Optimizer:
        """Build an optimizer whose first generation is the best designs, free of charge.

        An archive gets the others too.

        `build` takes the evaluations that lie outside the optimizer's own count, and its first designs.
        """
        points, outcomes = self.rows(self.length)
        points, first = np.unique(points, axis=0, return_index=True)
        outputs = self._goal.problem.outputs
        scores = outputs.merits(outcomes[first])
        order = outputs.order(outcomes[first])
        points = points[order]
        scores = scores[order]
        outcomes = outcomes[first][order]
        taken = int((~np.isnan(scores)).sum()) if takes_x0 else 0
        if taken:
            # Only an optimizer can say how many fit in its first generation.
            taken = len(build(self.length - taken, points[:taken]).ask(taken))
        optimizer = build(self.length - taken, points[:taken] if taken else None)
        if taken < len(points):
            optimizer._avoid(points[taken:][::-1].copy())
        if taken:
            asked = optimizer.ask(taken)
            optimizer._observe(outcomes[: len(asked)], outputs)
            optimizer.tell(asked, scores[: len(asked)])
        return optimizer
