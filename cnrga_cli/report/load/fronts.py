"""What each run on a problem with several objectives has put on its Pareto front."""

from dataclasses import dataclass
from typing import NamedTuple

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.problem.front import FrontMembers
from cnrga_cli.report.load.journals import Evaluations, Record, driver_told
from cnrga_cli.report.load.study import Study
from cnrga_cli.storage.front_file import MOST_AT_A_CHECKPOINT, StoredFront
from cnrga_cli.storage.plan import ProblemEntry
from cnrga_cli.storage.run_file import RunResult


class Estimated(NamedTuple):
    """What stands beside the estimated means of a noisy run's evaluations."""

    #: Shape (n, names) each.
    measured: Floats
    standard_errors: Floats
    #: The rows of the estimated front.
    front_rows: Integers


@dataclass(frozen=True)
class RunFront:
    record: Record
    #: All of the run's evaluations that are known, with the front of `x0`.
    known: FrontMembers
    spent: int
    #: Whether they come from a journal. If not, they are those that were on the front at some checkpoint.
    is_journalled: bool
    #: With noise, the outcomes of `known` are estimated means. Only a journal tells the rest.
    estimated: Estimated | None = None

    @property
    def is_thinned(self) -> bool:
        return not self.is_journalled and bool(self.record.result and self.record.result.front_dropped)

    def is_whole_after(self, evaluations: int) -> bool:
        """Return whether all of the front at that time is known."""
        run = self.record.run
        if run.problem.outputs.noisy:
            return evaluations >= self.spent
        if self.is_journalled or evaluations in run.budgets:
            return True
        return evaluations in run.checkpoints and self.after(evaluations).size < MOST_AT_A_CHECKPOINT

    def after(self, evaluations: int) -> FrontMembers:
        """Return the front after this many evaluations. Without a journal, that must be a checkpoint."""
        if self.estimated:
            return self.known.take(self.estimated.front_rows)
        if self.record.front and not self.is_journalled:
            return self.record.front.at(min(evaluations, self.spent))
        known = self.known if evaluations >= self.spent else self.known.take(self.known.numbers <= evaluations)
        return known.front(self.record.run.problem.outputs)


def _as_stored(record: Record, result: RunResult, front: StoredFront) -> RunFront:
    """Build a run's front from its stored file.

    After thinning, or with noise, earlier designs need not be dominated, so they are left out.
    """
    is_superseded = result.front_dropped or record.run.problem.outputs.noisy
    known = front.at(result.spent) if is_superseded else front.members
    return RunFront(record, known, result.spent, is_journalled=False)


def _as_estimated(record: Record, made: Evaluations) -> RunFront:
    rows, estimates, front_rows = driver_told(made).estimated_front
    known = FrontMembers(made.numbers[rows], made.designs[rows], estimates.means)
    return RunFront(
        record, known, len(made), True, Estimated(made.outcomes[rows], estimates.standard_errors, front_rows)
    )


def stored_fronts(study: Study, problem: ProblemEntry) -> list[RunFront]:
    """Return the fronts that are stored beside the run files."""
    return [
        _as_stored(record, record.result, record.front)
        for record in study.records
        if record.run.problem.key == problem.key and record.result and record.front
    ]


def fullest_fronts(study: Study, problem: ProblemEntry) -> list[RunFront]:
    """Return the fronts of all runs, finished or not. A run's journal serves if it has all of the run's evaluations."""
    given = problem.best_of_x0.get("front", [])
    designs = [each["design"] for each in given]
    outcomes = [[*map(float, each["outcome"])] for each in given]
    of_x0 = FrontMembers.of([0] * len(given), designs, outcomes, problem.definition)
    fronts = []
    for record in (record for record in study.records if record.run.problem.key == problem.key):
        made = study.evaluations(record)
        is_whole = made is not None and len(made) >= (record.result.spent if record.result else 0)
        if problem.outputs.noisy:
            # Of the results that came with x0 only the luckiest are on record, which the run itself did not go by.
            if made and is_whole and not (given and record.front):
                fronts.append(_as_estimated(record, made))
            elif record.result and record.front:
                fronts.append(_as_stored(record, record.result, record.front))
        elif made and is_whole:
            known = FrontMembers.joined([of_x0, FrontMembers(made.numbers, made.designs, made.outcomes)])
            fronts.append(RunFront(record, known, len(made), is_journalled=True))
        elif record.result and record.front:
            fronts.append(_as_stored(record, record.result, record.front))
    return fronts
