"""Getting designs evaluated: from the records where possible, else by the pool. This decides what a failure does."""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.design.entries import Results
from cnrga_cli.design.evaluation import Origin
from cnrga_cli.errors import OutageError, SetUpError
from cnrga_cli.evaluation.deadline import Deadline
from cnrga_cli.evaluation.failures import Failed, Tally
from cnrga_cli.evaluation.interruption import if_interrupted
from cnrga_cli.evaluation.journal import Journal
from cnrga_cli.evaluation.keeping import ArrayKeeper
from cnrga_cli.evaluation.objective import Objective
from cnrga_cli.evaluation.pools import Job, JobPool

#: An objective that fails at random may do so at a sound point too, so it gets this many tries.
_PROBES = 3
#: With no success yet there is no sound point to try. Then a journalled run pauses after this many failures, and after
#: twice as many at each later call, so that a model which rarely works still gets its chance.
_FIRST_PATIENCE = 200

#: Sees outcomes as they arrive, before their generation is whole: the evaluations' numbers, their points and outcomes,
#: and the cause of a failure. That is empty after a success, and None for what was on record.
Watcher: TypeAlias = Callable[[list[int], Floats, Floats, str | None], None]
#: Is told how many evaluations are under way, before each wait for one.
BusyWatcher: TypeAlias = Callable[[int], None]


class TimeUpError(Exception):
    """The deadline passed inside a batch. The arguments are the points that were evaluated, and their outcomes."""


class Evaluator:
    def __init__(
        self,
        objective: Objective,
        pool: JobPool,
        journal: Journal | None,
        watch: Watcher,
        watch_busy: BusyWatcher,
        keeper: ArrayKeeper,
        deadline: Deadline,
    ) -> None:
        self._objective = objective
        self._outputs = objective.outputs
        self._pool = pool
        self._journal = journal
        self.watch = watch
        self._keeper = keeper
        self._watch_busy = watch_busy
        self._deadline = deadline
        self._bare = journal is None and pool.is_here and not deadline.is_set and objective.is_simple
        self.tally = journal.tally if journal else Tally()
        #: Outcomes on record that belong to no evaluation of this run, by the bytes of their points.
        self._known: dict[bytes, list[float]] = journal.spare if journal else {}
        self._patience = _FIRST_PATIENCE * 2**journal.pauses if journal else math.inf
        #: The failures that end the run, and the first evaluation of a streak that may be an outage.
        self._stops: list[tuple[Job, Failed]] = []
        self._suspect_from = 0
        self._has_worked = False

    def remember(self, points: Floats, outcomes: Floats) -> None:
        """Designs that were paid for before this run are not paid for again."""
        rows = outcomes.reshape(len(points), -1).tolist()
        self._known |= {point.tobytes(): row for point, row in zip(points, rows, strict=True)}
        self.watch([], points, outcomes, None)

    def evaluate(self, spent: int, points: Floats) -> Floats:
        """The outcomes of the points that follow the first `spent` evaluations. The points are left as they are."""
        if self._bare and not self._known:
            return self._objective.evaluate_or_raise(points)
        outcomes = self._outputs.blank(len(points))
        jobs = self._jobs(spent, points, self._look_up(spent, points, outcomes))
        while jobs:
            for job, outcome in self._work_on(jobs):
                outcomes[[number - spent - 1 for number in job.numbers]] = self._settle(job, outcome).outcomes
            self._face_failures()
            if jobs and not self._go_on():
                waiting = [number - spent - 1 for job in jobs for number in job.numbers]
                raise TimeUpError(np.delete(points, waiting, axis=0), np.delete(outcomes, waiting, axis=0))
        return outcomes

    def keep_busy(self, next_job: Callable[[], Job | None]) -> Iterator[tuple[Job, Results]]:
        """Single evaluations as they finish. Whenever a worker is free it gets the next job, if there is one.

        Planning a job takes time. So all that has finished is journalled first, and also if the planning is cut short.
        """
        pool = self._pool
        held: list[Job] = []
        busy = 0
        while True:
            finished = pool.take_finished()
            if not finished and busy < pool.size and self._go_on():
                with if_interrupted(self._save_successes):
                    job = held.pop() if held else next_job()
                if job:
                    pool.submit([job])
                    pool.begin_waiting()
                    busy += 1
                    continue
            if not finished and not self._go_on():
                withdrawn = pool.withdraw()
                held += withdrawn
                busy -= len(withdrawn)
            if not finished:
                self._watch_busy(busy)
            if not finished and (first := pool.next_finished()):
                finished = [first, *pool.take_finished()]
            if finished:
                busy -= len(finished)
                self._has_worked = True
                outcomes = [(job, self._settle(job, outcome)) for job, outcome in finished]
                yield from (each for each in outcomes if not any(each[0] is job for job, _ in self._stops))
            elif self._go_on():
                return
            else:
                self._face_failures()
                if not self._go_on():
                    raise TimeUpError(np.empty(0), self._outputs.blank(0))

    def _save_successes(self) -> None:
        """A failure at such a moment is probably due to the interruption, so it is left to be tried again."""
        for job, outcome in self._pool.take_finished():
            if not isinstance(outcome, Failed):
                self._settle(job, outcome)

    def _settle(self, job: Job, results: Results | Failed) -> Results:
        if isinstance(results, Failed):
            self._fail(job, results)
            return Results(self._outputs.blank(len(job.numbers)))
        if results.arrays:
            rows = zip(job.numbers, job.points.tolist(), self._outputs.table(results.outcomes).tolist(), strict=True)
            for row, arrays in zip(rows, results.arrays, strict=True):
                self._keeper.keep(*row, arrays)
        self.tally.succeeded(len(job.numbers), job.points[0].tolist())
        self._record(job, results.outcomes)
        return results

    def _face_failures(self) -> None:
        """Once nothing is under way."""
        if self._stops:
            job, failure = min(self._stops, key=lambda stop: stop[0].numbers)
            raise self._objective.blamed(failure, job.points)
        if self._suspect_from:
            self._rule_out_outage()

    def _look_up(self, spent: int, points: Floats, outcomes: Floats) -> list[int]:
        """Fill in what is on record. Returns the other rows."""
        rows = self._journal.replay(spent, points, outcomes) if self._journal else list(range(len(points)))
        unknown = []
        for row in rows:
            if self._known and (outcome := self._known.get(points[row].tobytes())):
                outcomes.reshape(len(points), -1)[row] = outcome
                if self._journal:
                    place = slice(row, row + 1)
                    self._journal.append([spent + row + 1], points[place], outcomes[place], "", Origin.OPTIMIZER)
            else:
                unknown.append(row)
        if len(unknown) < len(points):
            found = np.delete(np.arange(len(points)), unknown)
            self.watch((spent + found + 1).tolist(), points[found], outcomes[found], None)
        return unknown

    def _jobs(self, spent: int, points: Floats, rows: list[int]) -> list[Job]:
        if not (self._objective.batch and rows):
            return [Job([spent + row + 1], points[row : row + 1]) for row in rows]
        parts = np.array_split(rows, min(self._pool.size, len(rows)))
        return [Job((spent + part + 1).tolist(), points[part]) for part in parts]

    def _work_on(self, jobs: list[Job]) -> Iterator[tuple[Job, Results | Failed]]:
        """The jobs as they finish. Those that are not to begin are left in the list."""
        left = _evaluations_in(jobs)
        if self._go_on():
            self._pool.submit(jobs)
            jobs.clear()
        while True:
            submitted = max(left - _evaluations_in(jobs), 0)
            self._watch_busy(submitted if self._objective.batch else min(submitted, self._pool.size))
            if not (finished := self._pool.next_finished()):
                return
            left -= len(finished[0].numbers)
            self._has_worked = True
            yield finished
            if not self._go_on():
                jobs += self._pool.withdraw()

    def _go_on(self) -> bool:
        return not (self._stops or self._suspect_from or self._deadline.has_passed(self._has_worked))

    def _record(self, job: Job, outcome: Floats, cause: str = "") -> None:
        # The journal comes first, so that no folder is kept as the best for a result that is not on record.
        if self._journal:
            self._journal.append(job.numbers, job.points, outcome, cause, job.origin)
        self.watch(job.numbers, job.points, outcome, cause)

    def _fail(self, job: Job, failure: Failed) -> None:
        if not self._objective.tolerant or isinstance(failure.error, SetUpError):
            self.watch(job.numbers, job.points, self._outputs.blank(len(job.numbers)), failure.cause)
            self._stops.append((job, failure))
        elif len(job.numbers) > 1:
            # One bad point must not cost the others their values.
            self._pool.submit(Job([number], job.points[row : row + 1]) for row, number in enumerate(job.numbers))
        else:
            tally = self.tally
            tally.failed(job.numbers[0], failure.cause)
            self._record(job, self._outputs.blank(1), failure.cause)
            if not self._suspect_from and (tally.suspect if tally.successes else tally.streak >= self._patience):
                self._suspect_from = tally.streak_start

    def _rule_out_outage(self) -> None:
        """In a region that always fails, a point that worked before still works. In an outage it does not."""
        tally, start, self._suspect_from = self.tally, self._suspect_from, 0
        for attempt in range(_PROBES if tally.successes else 0):
            self._pool.submit([Job([-attempt], np.array([tally.sound_point]))])
            if (probe := self._pool.next_finished()) and not isinstance(probe[1], Failed):
                tally.excused = 2 * tally.streak
                return
        if self._journal:
            self._journal.pause(start)
        also = ", and so did a point that had worked before" if tally.successes else ""
        failed = f"the evaluations from {start:,} on failed{also}"
        raise OutageError(f"paused, because {failed}. The last: {tally.last_cause}")


def _evaluations_in(jobs: list[Job]) -> int:
    return sum(len(job.numbers) for job in jobs)
