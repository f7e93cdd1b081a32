"""Getting a batch evaluated: from the journal where possible, else by the pool. This decides what a failure does."""

from collections import deque

import numpy as np

from cnrga_cli.core.arrays import Floats
from cnrga_cli.core.evaluation.failures import Failed, Tally
from cnrga_cli.core.evaluation.journal import Journal
from cnrga_cli.core.evaluation.objective import Objective, blamed
from cnrga_cli.core.evaluation.pools import Job, Pool
from cnrga_cli.errors import OutageError

#: An objective that fails at random may do so at a sound point too, so it gets this many tries.
_PROBES = 3
#: With no success yet there is no sound point to try. Then a journalled run pauses after this many failures, and after
#: twice as many at each later call, so that a model which rarely works still gets its chance.
_FIRST_PATIENCE = 200


class Evaluator:
    def __init__(self, objective: Objective, pool: Pool, journal: Journal | None) -> None:
        self._objective, self._pool, self._journal = objective, pool, journal
        self._direct = journal is None and type(pool) is Pool and not objective.tolerant
        self.tally = journal.tally if journal else Tally()
        self._patience = _FIRST_PATIENCE * 2**journal.pauses if journal else np.inf
        #: The failures that end the run, and the first evaluation of a streak that may be an outage.
        self._stops: list[tuple[Job, Failed]] = []
        self._suspect_from = 0

    def evaluate(self, spent: int, points: Floats) -> Floats:
        """The values of the points that follow the first `spent` evaluations. The points are left as they are."""
        if self._direct:
            return self._objective.evaluate_or_raise(points)
        values = np.empty(len(points))
        unknown = self._journal.replay(spent, points, values) if self._journal else list(range(len(points)))
        jobs = deque(self._jobs(spent, points, unknown))
        while jobs:
            for job, outcome in self._pool.outcomes(jobs, self._go_on):
                if isinstance(outcome, Failed):
                    self._fail(job, outcome, jobs)
                    outcome = np.array([np.nan])
                else:
                    self.tally.succeeded(len(outcome), job.points[0])
                    if self._journal:
                        self._journal.append(job.numbers, job.points, outcome)
                for number, value in zip(job.numbers, outcome, strict=False):
                    values[number - spent - 1] = value
            if self._stops:
                job, failure = min(self._stops, key=lambda stop: stop[0].numbers)
                raise blamed(failure, job.points)
            if self._suspect_from:
                self._rule_out_outage()
        return values

    def _jobs(self, spent: int, points: Floats, rows: list[int]) -> list[Job]:
        if not (self._objective.batch and rows):
            return [Job([spent + row + 1], points[row : row + 1]) for row in rows]
        parts = np.array_split(rows, min(self._pool.size, len(rows)))
        return [Job((spent + part + 1).tolist(), points[part]) for part in parts]

    def _go_on(self) -> bool:
        return not (self._stops or self._suspect_from)

    def _fail(self, job: Job, failure: Failed, jobs: deque[Job]) -> None:
        if not self._objective.tolerant:
            self._stops.append((job, failure))
        elif len(job.numbers) > 1:
            # One bad point must not cost the others their values.
            jobs.extendleft(Job([job.numbers[row]], job.points[row : row + 1]) for row in range(len(job.numbers))[::-1])
        else:
            tally = self.tally
            tally.failed(job.numbers[0], failure.cause)
            if self._journal:
                self._journal.append(job.numbers, job.points, np.array([np.nan]), failure.cause)
            if not self._suspect_from and (tally.suspect if tally.successes else tally.streak >= self._patience):
                self._suspect_from = tally.streak_start

    def _rule_out_outage(self) -> None:
        """In a region that always fails, a point that worked before still works. In an outage it does not."""
        tally, start, self._suspect_from = self.tally, self._suspect_from, 0
        for attempt in range(_PROBES if tally.successes else 0):
            probe = Job([-attempt], np.array([tally.sound_point]))
            if not any(
                isinstance(outcome, Failed) for _, outcome in [*self._pool.outcomes(deque([probe]), self._go_on)]
            ):
                tally.excused = 2 * tally.streak
                return
        if self._journal:
            self._journal.pause(start)
        also = ", and so did a point that had worked before" if tally.successes else ""
        raise OutageError(
            f"paused, because the evaluations from {start:,} on failed{also}. The last: {tally.last_cause}"
        )
