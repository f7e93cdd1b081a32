"""What each run on a problem with several objectives has put on its Pareto front."""

from dataclasses import dataclass

from cnrga_cli.design.front import Members
from cnrga_cli.design.variables import Variables
from cnrga_cli.experiment.front_file import MOST_AT_A_CHECKPOINT, StoredFront
from cnrga_cli.experiment.plan import ProblemEntry
from cnrga_cli.experiment.run_file import RunResult
from cnrga_cli.report.load.journals import Record
from cnrga_cli.report.load.study import Study


@dataclass(frozen=True)
class RunFront:
    record: Record
    #: All of the run's evaluations that are known, with the front of `x0`.
    known: Members
    spent: int
    #: Whether they come from a journal. If not, they are those that were on the front at some checkpoint.
    is_journalled: bool

    @property
    def is_thinned(self) -> bool:
        return not self.is_journalled and bool(self.record.result and self.record.result.front_dropped)

    def is_whole_after(self, evaluations: int) -> bool:
        """Whether all of the front at that time is known."""
        run = self.record.run
        if self.is_journalled or evaluations in run.budgets:
            return True
        return evaluations in run.checkpoints and self.after(evaluations).size < MOST_AT_A_CHECKPOINT

    def after(self, evaluations: int) -> Members:
        """The front once so many evaluations were spent. Without a journal, that must be a checkpoint."""
        if self.record.front and not self.is_journalled:
            return self.record.front.at(min(evaluations, self.spent))
        known = self.known if evaluations >= self.spent else self.known.take(self.known.numbers <= evaluations)
        return known.front(self.record.run.problem.outputs)


def _as_stored(record: Record, result: RunResult, front: StoredFront) -> RunFront:
    """Once a front has been thinned, its earlier designs need not be dominated, and so they are left out."""
    known = front.at(result.spent) if result.front_dropped else front.members
    return RunFront(record, known, result.spent, is_journalled=False)


def stored_fronts(study: Study, problem: ProblemEntry) -> list[RunFront]:
    """Of the runs that have a run file, as stored beside it."""
    return [
        _as_stored(record, record.result, record.front)
        for record in study.records
        if record.run.problem.key == problem.key and record.result and record.front
    ]


def fullest_fronts(study: Study, problem: ProblemEntry) -> list[RunFront]:
    """Of all runs, finished or not. A run's journal serves if it has all of the run's evaluations."""
    variables = Variables.of_settings(problem.settings, problem.dimension)
    given = problem.best_of_x0.get("front", [])
    designs = [each["design"] for each in given]
    outcomes = [[*map(float, each["outcome"])] for each in given]
    of_x0 = Members.of([0] * len(given), designs, outcomes, variables, problem.outputs)
    fronts = []
    for record in (record for record in study.records if record.run.problem.key == problem.key):
        made = study.evaluations(record)
        if made and len(made) >= (record.result.spent if record.result else 0):
            known = Members.joined([of_x0, Members(made.numbers, made.designs, made.outcomes)])
            fronts.append(RunFront(record, known, len(made), is_journalled=True))
        elif record.result and record.front:
            fronts.append(_as_stored(record, record.result, record.front))
    return fronts
