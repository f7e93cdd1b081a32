"""Evaluating a design in all its cases, which go to the workers one by one."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from cnrga_cli.errors import EvaluationError, SetUpError
from cnrga_cli.escapes import file_name
from cnrga_cli.problem.case_outputs import combine
from cnrga_cli.problem.cases import MOST_CASES
from cnrga_cli.problem.entries import Results
from cnrga_cli.problem.problem import Problem
from cnrga_cli.run.evaluation.ended_cases import EndedCases
from cnrga_cli.run.evaluation.job_pools import Job, JobPool, open_pool
from cnrga_cli.simulator.failures import Failed
from cnrga_cli.simulator.folders import Folders
from cnrga_cli.simulator.objective import Objective


@dataclass
class _Begun:
    """A job whose cases are under way."""

    job: Job
    folder: Path | None
    #: The cases that are with the workers, and what the others gave, by their places.
    open_cases: set[int] = field(default_factory=set)
    ended: dict[int, Results | Failed] = field(default_factory=dict)


def for_one_case(objective: Objective, folders: Folders | None) -> tuple[Objective, Folders | None]:
    """Return what the workers' own pool needs. Without cases, that is what it was given."""
    return (objective.of_one_case(), folders and folders.of_cases) if objective.problem.cases else (objective, folders)


def open_design_pool(objective: Objective, workers: Any, folders: Folders | None) -> JobPool:
    """Open a pool that evaluates whole designs. `workers` is as for `open_pool`."""
    of_one_case, its_folders = for_one_case(objective, folders)
    pool = open_pool(of_one_case, workers, its_folders)
    return CasePool(pool, objective.problem, folders) if objective.problem.cases else pool


class CasePool(JobPool):
    """Splits each job into one for each case, and joins their results. It has as many designs as fill its workers."""

    def __init__(self, workers: JobPool, problem: Problem, folders: Folders | None) -> None:
        super().__init__()
        assert problem.cases
        self.workers = workers
        self._problem = problem
        self._cases = problem.cases
        self._folders = folders
        #: By the number of its first evaluation.
        self._begun: dict[int, _Begun] = {}
        #: Gives a failure in place of a case's results if the model has changed.
        self.unless_stale: Callable[[Results | Failed], Results | Failed] = lambda results: results
        #: If the run has a journal.
        self.ended_cases: EndedCases | None = None
        self._follow_workers()

    def _follow_workers(self) -> None:
        self.size = max(1, self.workers.size // len(self._cases))

    def _start(self) -> bool:
        self._follow_workers()
        while self._waiting and self._has_room():
            self._begin(self._waiting.popleft())
        return bool(self._begun or self._finished)

    def _has_room(self) -> bool:
        open_cases = sum(len(begun.open_cases) for begun in self._begun.values())
        return self.workers.takes_all_at_once or open_cases < self.workers.size

    def begin_waiting(self) -> None:
        self._start()
        self.workers.begin_waiting()

    def _begin(self, job: Job) -> None:
        number = job.numbers[0]
        begun = self._begun[number] = _Begun(job, self._folders.new_attempt(number) if self._folders else None)
        jobs = []
        for case, numbers in enumerate(self._cases.numbers):
            if self.ended_cases and (results := self.ended_cases.find(job, case)):
                begun.ended[case] = results
            else:
                begun.open_cases.add(case)
                points = np.hstack([job.points, np.tile(numbers, (len(job.points), 1))])
                jobs.append(Job([each * MOST_CASES + case for each in job.numbers], points, job.origin))
        # The cases of earlier designs keep their turn.
        self.workers.submit([*self.workers.withdraw(), *jobs])
        self._finish_if_whole(begun)

    def _collect(self) -> None:
        if not self._finished and (finished := self.workers.next_finished()):
            self._take(*finished)
            self._take_finished_cases()

    def take_finished(self) -> list[tuple[Job, Results | Failed]]:
        self._take_finished_cases()
        return super().take_finished()

    def _take_finished_cases(self) -> None:
        for finished in self.workers.take_finished():
            self._take(*finished)

    def _take(self, job: Job, results: Results | Failed) -> None:
        number, case = divmod(job.numbers[0], MOST_CASES)
        begun = self._begun[number]
        results = begun.ended[case] = self.unless_stale(results)
        begun.open_cases.remove(case)
        if isinstance(results, Results) and self.ended_cases:
            self.ended_cases.save(begun.job, case, results)
        if self._folders and begun.folder:
            begun.folder.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):
                self._folders.of_cases.take(job.numbers[0]).rename(begun.folder / file_name(self._cases.names[case]))
        if isinstance(results, Failed):
            self._drop_waiting_cases(number)
        self._finish_if_whole(begun)

    def _drop_waiting_cases(self, number: int) -> None:
        """Spare the cases of a design that has failed."""
        others = []
        for job in self.workers.withdraw():
            of_design, case = divmod(job.numbers[0], MOST_CASES)
            if of_design == number:
                self._begun[number].open_cases.remove(case)
            else:
                others.append(job)
        self.workers.submit(others)

    def _finish_if_whole(self, begun: _Begun) -> None:
        if not begun.open_cases:
            del self._begun[begun.job.numbers[0]]
            self._finished.append((begun.job, self._joined(begun)))

    def _joined(self, begun: _Begun) -> Results | Failed:
        in_order = sorted(begun.ended.items())
        failures = [(case, failure) for case, failure in in_order if isinstance(failure, Failed)]
        if failures:
            # One that says nothing of the design must stop the run, whatever else has failed.
            case, failure = min(failures, key=lambda each: not each[1].is_no_result)
            name = self._cases.names[case]
            failure.error.add_note(f"in the case {name}")
            return replace(failure, cause=f"case {name}: {failure.cause}", files=None)
        try:
            return combine([results for _, results in in_order if isinstance(results, Results)], self._problem)
        except (EvaluationError, SetUpError) as error:
            return Failed.of(error)

    def close(self, gently: bool = False) -> None:
        self.workers.close(gently)
