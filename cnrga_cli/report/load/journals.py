"""What a run's journal holds: its evaluations, and the best so far if it has not finished."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.design.journal_file import JournalFile
from cnrga_cli.design.outcomes import Found, better, excesses
from cnrga_cli.design.variables import Variables
from cnrga_cli.escapes import from_spreadsheet
from cnrga_cli.experiment.plan import Run
from cnrga_cli.experiment.store import Store

FEASIBLE, INFEASIBLE, FAILED = "feasible", "infeasible", "failed"
_OWN_COLUMNS = ("experiment", "algorithm", "function", "dimension", "seed", "max_fes", "status", "violation")


@dataclass(frozen=True)
class Evaluations:
    variables: Variables
    numbers: Integers
    #: A row of the value and any further outputs for each, and a row of the design's numbers.
    outcomes: Floats
    designs: Floats
    causes: list[str]

    def __len__(self) -> int:
        return len(self.numbers)

    @classmethod
    def joined(cls, variables: Variables, parts: list["Evaluations"]) -> "Evaluations":
        return cls(
            variables,
            np.concatenate([np.empty(0, int), *(part.numbers for part in parts)]),
            np.vstack([np.empty((0, 1 + len(variables.constraints))), *(part.outcomes for part in parts)]),
            np.vstack([np.empty((0, len(variables.items))), *(part.designs for part in parts)]),
            [cause for part in parts for cause in part.causes],
        )

    @cached_property
    def violations(self) -> Floats:
        """NaN for a failure."""
        total = np.maximum(excesses(self.outcomes[:, 1:], self.variables), 0).sum(axis=1)
        return np.where(np.isnan(self.outcomes[:, 0]), np.nan, total)

    @cached_property
    def status(self) -> Any:
        return np.select([self.violations == 0, self.violations > 0], [FEASIBLE, INFEASIBLE], FAILED)

    def best(self, sign: int, up_to: float = np.inf) -> Found | None:
        """By their results as they stand."""
        rows, outcomes = self.numbers <= up_to, self.outcomes if self.variables.constraints else self.outcomes[:, 0]
        return better(None, self.designs[rows], outcomes[rows], sign, self.variables)


@dataclass(frozen=True, eq=False)
class Record:
    """A run, and where its files lie."""

    run: Run
    store: Store
    #: See `Experiment`.
    config_file: str

    @cached_property
    def evaluations(self) -> Evaluations | None:
        """Those that stand, in order; None without a journal's row. The run may be writing. Raises JournalError."""
        journal = self._journal()
        rows, variables = sorted(journal.standing_rows(), key=lambda row: row.number), journal.variables
        if not rows:
            return Evaluations.joined(variables, []) if any(journal.whole_rows()) else None
        numbers, outcomes, designs = (np.array([row[place] for row in rows]) for place in (1, 2, 3))
        return Evaluations(variables, numbers, outcomes, designs, [from_spreadsheet(row.cause) for row in rows])

    def last_cause(self) -> str:
        """Also of a failure that is to be tried again, and so does not stand."""
        causes = [row.cause for row in self._journal().whole_rows() if row.cause]
        return from_spreadsheet(causes[-1]) if causes else ""

    def _journal(self) -> JournalFile:
        stated = Variables.of_settings(self.run.problem.settings, self.run.problem.dimension)
        return JournalFile(self.store.journal_path(self.run), stated)


def as_frame(experiment: str, algorithm: str, run: Run, evaluations: Evaluations) -> pd.DataFrame:
    variables, problem = evaluations.variables, run.problem
    own = experiment, algorithm, problem.name, problem.dimension, run.seed, run.max_fes
    columns: dict[str, Any] = dict(zip(_OWN_COLUMNS, own, strict=False))
    columns |= {"evaluation": evaluations.numbers, "status": evaluations.status, "failure": evaluations.causes}
    columns |= {"value": evaluations.outcomes[:, 0], "violation": evaluations.violations}
    users: dict[str, Any] = dict(zip(variables.constraints, evaluations.outcomes.T[1:], strict=True))
    for variable, numbers in zip(variables.items, evaluations.designs.T, strict=True):
        users[variable.name] = [*map(variable.value, numbers.tolist())] if variable.step else numbers
    return pd.DataFrame(columns | {f"{name} (own)" if name in _OWN_COLUMNS else name: users[name] for name in users})


@dataclass(frozen=True)
class UnfinishedRun:
    run: Run
    evaluations: int
    failures: int
    best: Found | None
    variables: Variables


def read_unfinished(record: Record) -> UnfinishedRun | None:
    """None if there is no evaluation on record. Raises JournalError."""
    if (made := record.evaluations) is None:
        return None
    variables, sign = made.variables, record.run.problem.sign
    if variables.noisy:
        from cnrga_cli.core.bayes.noisy import NoisyPlanner  # Few reports need SciPy's solvers.

        planner = NoisyPlanner(variables, sign, len(made) + 1, np.random.default_rng(0))
        for design, outcome in zip(made.designs, made.outcomes, strict=True):
            planner.tell(design, outcome)
        best = planner.best
    else:
        best = made.best(sign)
    return UnfinishedRun(record.run, len(made), int((made.status == FAILED).sum()), best, variables)
