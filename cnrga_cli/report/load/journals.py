"""What a run's journal holds: its evaluations, and the best so far if it has not finished."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.design.array_store import ArrayStore
from cnrga_cli.design.evaluation import Evaluation, State
from cnrga_cli.design.journal_file import JournalFile
from cnrga_cli.design.outputs import VALUE, Found, Outputs
from cnrga_cli.design.variables import Variables
from cnrga_cli.escapes import from_spreadsheet
from cnrga_cli.experiment.front_file import StoredFront
from cnrga_cli.experiment.plan import Run
from cnrga_cli.experiment.run_file import RunResult
from cnrga_cli.experiment.store import Store

FEASIBLE = "feasible"
INFEASIBLE = "infeasible"
FAILED = "failed"


@dataclass(frozen=True)
class Evaluations:
    """Some evaluations, with their parts as arrays."""

    variables: Variables
    outputs: Outputs
    rows: Sequence[Evaluation]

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

    def best(self, among: Any = slice(None)) -> Found | None:
        """By their results as they stand. `among` selects rows."""
        return self.outputs.best_of(self.designs[among], self.outcomes[among])


@dataclass(frozen=True, eq=False)
class Record:
    """A run, and where its files lie."""

    run: Run
    store: Store
    #: See `Experiment`.
    config_file: str
    #: What its run file holds, if it has a sound one; and with several objectives, what the file beside that holds.
    result: RunResult | None = None
    front: StoredFront | None = None

    @cached_property
    def evaluations(self) -> Evaluations | None:
        """Those that stand, by number; None without a journal's row. The run may be writing. Raises JournalError."""
        journal = self._journal()
        if not (evaluations := journal.evaluations()):
            return None
        standing = [evaluation for evaluation in evaluations if evaluation.state is not State.WITHDRAWN]
        return Evaluations(journal.variables, journal.outputs, sorted(standing, key=lambda each: each.number))

    @cached_property
    def arrays(self) -> ArrayStore:
        return ArrayStore(self.store.journal_path(self.run))

    def last_cause(self) -> str:
        """Also of a failure that is to be tried again, and so does not stand."""
        causes = [evaluation.cause for evaluation in self._journal().evaluations() if evaluation.cause]
        return from_spreadsheet(causes[-1]) if causes else ""

    def _journal(self) -> JournalFile:
        problem = self.run.problem
        stated = Variables.of_settings(problem.settings, problem.dimension)
        return JournalFile(self.store.journal_path(self.run), stated, problem.outputs)


def users_columns(variables: Variables, outputs: Outputs, designs: Floats, outcomes: Floats) -> dict[str, Any]:
    """By name: the outputs, and then the variables as the user's values. An inactive one is NaN."""
    if variables.conditions:
        designs = np.reshape([*map(variables.blanked, designs.tolist())], designs.shape)
    columns: dict[str, Any] = dict(zip(outputs.names, outcomes.T, strict=True))
    for variable, numbers in zip(variables.items, designs.T, strict=True):
        values = (variable.value(number) if number == number else number for number in numbers.tolist())
        columns[variable.name] = [*values] if variable.step else numbers
    return columns


def as_frame(experiment: str, algorithm: str, run: Run, evaluations: Evaluations) -> pd.DataFrame:
    """The objective is always in `value`, and also under its own name if it has one."""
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
    users = users_columns(evaluations.variables, outputs, evaluations.designs, evaluations.outcomes)
    users.pop(VALUE, None)
    return pd.DataFrame(ours | {f"{name} (own)" if name in ours else name: column for name, column in users.items()})


@dataclass(frozen=True)
class UnfinishedRun:
    run: Run
    evaluations: int
    failures: int
    best: Found | None


def read_unfinished(record: Record) -> UnfinishedRun | None:
    """None if there is no evaluation on record. Raises JournalError."""
    if (made := record.evaluations) is None:
        return None
    best = _recommended(made) if made.outputs.noisy else made.best()
    return UnfinishedRun(record.run, len(made), int((made.status == FAILED).sum()), best)


def _recommended(made: Evaluations) -> Found | None:
    from cnrga_cli.core.bayes.driver import Driver  # Few reports need SciPy's solvers.

    driver = Driver(made.variables, made.outputs, memory=max(len(made), 10**6), rng=np.random.default_rng(0))
    for design, outcome in zip(made.designs, made.outcomes, strict=True):
        driver.tell(design, outcome)
    return driver.best
