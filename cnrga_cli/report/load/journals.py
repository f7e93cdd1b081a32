"""What a run's journal holds: its evaluations, and the best so far if it has not finished."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.escapes import from_spreadsheet
from cnrga_cli.problem.evaluation import Evaluation, State
from cnrga_cli.problem.outputs import VALUE, EvaluatedDesign, Outputs
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.variables import Variables
from cnrga_cli.storage.array_store import ArrayStore
from cnrga_cli.storage.front_file import StoredFront
from cnrga_cli.storage.journal_file import JournalFile
from cnrga_cli.storage.plan import PlannedRun
from cnrga_cli.storage.results_folder import ResultsFolder
from cnrga_cli.storage.run_file import RunResult

if TYPE_CHECKING:
    from cnrga_cli.cnrbo.driver import Driver

FEASIBLE = "feasible"
INFEASIBLE = "infeasible"
FAILED = "failed"


@dataclass(frozen=True)
class Evaluations:
    """Some evaluations, with their parts as arrays."""

    problem: Problem
    rows: Sequence[Evaluation]

    @property
    def variables(self) -> Variables:
        return self.problem.variables

    @property
    def outputs(self) -> Outputs:
        return self.problem.outputs

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def numbers(self) -> Integers:
        return np.array([row.number for row in self.rows], int)

    @cached_property
    def designs(self) -> Floats:
        return np.array([row.design for row in self.rows], float).reshape(-1, len(self.variables.items))

    @cached_property
    def outcomes(self) -> Floats:
        return self.outputs.table(np.array([row.outcome for row in self.rows], float))

    @cached_property
    def causes(self) -> list[str]:
        return [from_spreadsheet(row.cause) for row in self.rows]

    @cached_property
    def status(self) -> Any:
        kinds = [self.outputs.failed(self.outcomes), self.outputs.feasible(self.outcomes)]
        return np.select(kinds, [FAILED, FEASIBLE], INFEASIBLE)

    def best(self, among: Any = slice(None)) -> EvaluatedDesign | None:
        """Return the best by the results as they stand. `among` selects rows."""
        return self.outputs.best_of(self.designs[among], self.outcomes[among])


@dataclass(frozen=True, eq=False)
class Record:
    """A run, and where its files lie."""

    run: PlannedRun
    store: ResultsFolder
    #: See `Experiment`.
    config_file: str
    #: What its run file holds, if it has a sound one; and with several objectives, what the file beside that holds.
    result: RunResult | None = None
    front: StoredFront | None = None

    @cached_property
    def evaluations(self) -> Evaluations | None:
        """The journal's evaluations by number, or None if it has no row.

        The run may be writing. Raises JournalError.
        """
        journal = self._journal()
        if not (evaluations := journal.evaluations()):
            return None
        standing = [evaluation for evaluation in evaluations if evaluation.state is not State.WITHDRAWN]
        return Evaluations(journal.problem, sorted(standing, key=lambda each: each.number))

    @cached_property
    def arrays(self) -> ArrayStore:
        return ArrayStore(self.store.journal_path(self.run))

    def last_cause(self) -> str:
        """Return the cause of the last failure, also of one that is to be tried again."""
        causes = [evaluation.cause for evaluation in self._journal().evaluations() if evaluation.cause]
        return from_spreadsheet(causes[-1]) if causes else ""

    def _journal(self) -> JournalFile:
        return JournalFile(self.store.journal_path(self.run), self.run.problem.definition)


def users_columns(problem: Problem, designs: Floats, outcomes: Floats) -> dict[str, Any]:
    """Return columns by name: the outputs, and then the variables as the user's values. An inactive one is NaN."""
    variables = problem.variables
    if variables.conditions:
        designs = np.reshape([*map(variables.blanked, designs.tolist())], designs.shape)
    columns: dict[str, Any] = dict(zip(problem.outputs.names, outcomes.T, strict=True))
    for variable, numbers in zip(variables.items, designs.T, strict=True):
        values = (variable.value(number) if number == number else number for number in numbers.tolist())
        columns[variable.name] = [*values] if variable.step or variable.values else numbers
    return columns


def as_frame(experiment: str, algorithm: str, run: PlannedRun, evaluations: Evaluations) -> pd.DataFrame:
    """Tabulate a run's evaluations. The objective is always in `value`, and also under its own name if it has one."""
    outputs = evaluations.outputs
    ours = {
        "experiment": experiment,
        "algorithm": algorithm,
        "function": run.problem.name,
        "dimension": run.problem.dimension,
        "seed": run.seed,
        "max_fes": run.max_fes,
        "evaluation": evaluations.numbers,
        "status": evaluations.status,
        "failure": evaluations.causes,
        VALUE: evaluations.outcomes[:, 0],
        "violation": outputs.violation(evaluations.outcomes),
    }
    users = users_columns(evaluations.problem, evaluations.designs, evaluations.outcomes)
    users.pop(VALUE, None)
    return pd.DataFrame(ours | {f"{name} (own)" if name in ours else name: column for name, column in users.items()})


@dataclass(frozen=True)
class UnfinishedRun:
    run: PlannedRun
    evaluations: int
    failures: int
    best: EvaluatedDesign | None


def read_unfinished(record: Record) -> UnfinishedRun | None:
    """Read an unfinished run from its journal, or return None if that has no evaluation. Raises JournalError."""
    if (made := record.evaluations) is None:
        return None
    best = driver_told(made).best if made.outputs.noisy else made.best()
    return UnfinishedRun(record.run, len(made), int((made.status == FAILED).sum()), best)


def driver_told(made: Evaluations) -> "Driver":
    """Return a driver of cNrBO that knows these evaluations, for its estimates of noisy results."""
    from cnrga_cli.cnrbo.driver import Driver  # Few reports need SciPy's solvers.

    driver = Driver(made.problem, memory=max(len(made), 10**6), rng=np.random.default_rng(0))
    for design, outcome in zip(made.designs, made.outcomes, strict=True):
        driver.tell(design, outcome)
    return driver
