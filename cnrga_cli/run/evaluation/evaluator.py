"""Getting designs evaluated: from the records where possible, else by the pool. This decides what a failure does."""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.errors import OutageError
from cnrga_cli.problem.entries import Results
from cnrga_cli.problem.evaluation import Origin
from cnrga_cli.run.evaluation.array_writer import ArrayWriter
from cnrga_cli.run.evaluation.case_pool import CasePool
from cnrga_cli.run.evaluation.deadline import Deadline
from cnrga_cli.run.evaluation.direct import Evaluate, Watcher, direct_evaluation
from cnrga_cli.run.evaluation.ended_cases import EndedCases
from cnrga_cli.run.evaluation.interruption import if_interrupted
from cnrga_cli.run.evaluation.job_pools import Job, JobPool, JobProcesses
from cnrga_cli.simulator.edits.model_version import Model
from cnrga_cli.simulator.failures import Failed, FailureTally
from cnrga_cli.simulator.objective import Objective
from cnrga_cli.storage.journal import Journal

#: An objective that fails at random may do so at a sound point too, so it gets this many tries.
_PROBES = 3
#: With no success yet there is no sound point to try. Then a journalled run pauses after this many failures, and after
#: twice as many at each later call, so that a model which rarely works still gets its chance.
_FIRST_PATIENCE = 200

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
        array_writer: ArrayWriter,
        deadline: Deadline,
        model: Model | None,
    ) -> None:
        self._model = model
        self._objective = objective
        self._outputs = objective.problem.outputs
        self._pool = pool
        self._journal = journal
        if isinstance(pool, JobProcesses):
            pool.journal = journal
        self._ended_cases = EndedCases(journal, model) if journal and objective.problem.cases else None
        if isinstance(pool, CasePool):
            pool.unless_stale = self._unless_stale
            pool.ended_cases = self._ended_cases
        self.watch = watch
        self._array_writer = array_writer
        self._watch_busy = watch_busy
        self._deadline = deadline
        self.tally = journal.tally if journal else FailureTally()
        #: Outcomes on record that belong to no evaluation of this run, by the bytes of their points.
        self._known: dict[bytes, list[float]] = journal.spare if journal else {}
        self._patience = _FIRST_PATIENCE * 2**journal.pauses if journal else math.inf
        #: The failures that end the run, and the first evaluation of a streak that may be an outage.
        self._stops: list[tuple[Job, Failed]] = []
        self._suspect_from = 0
        self._has_worked = False

    def remember(self, points: Floats, outcomes: Floats) -> None:
        """Keep designs that were paid for before this run, so that they are not paid for again."""
        rows = outcomes.reshape(len(points), -1).tolist()
        self._known |= {point.tobytes(): row for point, row in zip(points, rows, strict=True)}
        self.watch([], points, outcomes, None)

    def quickest_way(self) -> Evaluate:
        """Return `evaluate`, or a quicker function that does the same where there is nothing to look up or record."""
        if self._journal or self._known or self._deadline.is_set or not self._pool.is_here:
            return self.evaluate
        return direct_evaluation(self._objective, self.watch) or self.evaluate

    def evaluate(self, spent: int, points: Floats) -> Floats:
        """Return the outcomes of the points that follow the first `spent` evaluations.

        The points are left as they are.
        """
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
        """Yield single evaluations as they finish. Whenever a worker is free it gets the next job, if there is one.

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
        """Record the successes that have arrived.

        A failure is probably due to the interruption, so it is left to be tried again.
        """
        for job, outcome in self._pool.take_finished():
            if not isinstance(outcome, Failed):
                self._settle(job, outcome)

    def _unless_stale(self, results: Results | Failed) -> Results | Failed:
        """Return the results, or a failure in their place if a file that the model reads has changed."""
        if self._model is None:
            return results
        error = None
        if results.files:
            digests, error = self._model.take(results.files)
            if self._journal:
                self._journal.note(digests)
        if self._journal and not self.tally.successes:
            self._journal.note(self._model.parts_written(self._journal.digests))
        return Failed.of(error) if error else results

    def _settle(self, job: Job, results: Results | Failed) -> Results:
        results = self._unless_stale(results)
        if isinstance(results, Failed):
            self._fail(job, results)
            return Results(self._outputs.blank(len(job.numbers)))
        if results.arrays:
            rows = zip(job.numbers, job.points.tolist(), self._outputs.table(results.outcomes).tolist(), strict=True)
            for row, arrays in zip(rows, results.arrays, strict=True):
                self._array_writer.keep(*row, arrays)
        self.tally.succeeded(len(job.numbers), job.points[0].tolist())
        if self._journal and results.is_journalled:
            self._journal.sync_if_due()
            self.watch(job.numbers, job.points, results.outcomes, "")
        else:
            self._record(job, results.outcomes, remark=results.remark)
        return results

    def _face_failures(self) -> None:
        """Raise a failure that ends the run, or test for an outage. Call it once nothing is under way."""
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
        """Yield the jobs as they finish. Those that are not to begin are left in the list."""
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

    def _record(self, job: Job, outcome: Floats, cause: str = "", remark: str = "") -> None:
        # The journal comes first, so that no folder is kept as the best for a result that is not on record.
        if self._journal:
            self._journal.append(job.numbers, job.points, outcome, cause, job.origin)
        if self._ended_cases:
            self._ended_cases.drop(job)
        self.watch(job.numbers, job.points, outcome, cause or remark)

    def _fail(self, job: Job, failure: Failed) -> None:
        if failure.is_no_result:
            self._stops.append((job, failure))
        elif not self._objective.tolerant:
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
        """Try a point that worked before.

        It still works beside a region that always fails; if not, this is an outage.
        """
        tally, start, self._suspect_from = self.tally, self._suspect_from, 0
        for attempt in range(_PROBES if tally.successes else 0):
            self._pool.submit([Job([-attempt], np.array([tally.sound_point]))])
            if (probe := self._pool.next_finished()) and not isinstance(self._unless_stale(probe[1]), Failed):
                tally.excused = 2 * tally.streak
                return
        if self._journal:
            self._journal.pause(start)
        also = ", and so did a point that had worked before" if tally.successes else ""
        failed = f"the evaluations from {start:,} on failed{also}"
        raise OutageError(f"paused, because {failed}. The last: {tally.last_cause}")


def _evaluations_in(jobs: list[Job]) -> int:
    return sum(len(job.numbers) for job in jobs)
