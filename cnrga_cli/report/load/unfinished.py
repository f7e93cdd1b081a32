"""What the journal of a run that has not finished says so far."""

from dataclasses import dataclass

import numpy as np

from cnrga_cli.design.outcomes import Found, better
from cnrga_cli.design.variables import Variables
from cnrga_cli.experiment.plan import Run
from cnrga_cli.report.load.journals import FAILED, Record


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
        outcomes = made.outcomes if variables.constraints else made.outcomes[:, 0]
        best = better(None, made.designs, outcomes, sign, variables)
    return UnfinishedRun(record.run, len(made), int((made.status == FAILED).sum()), best, variables)
