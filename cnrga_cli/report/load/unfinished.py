"""What the journal of a run that has not finished says so far."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cnrga_cli.design.journal_file import JournalFile
from cnrga_cli.design.outcomes import Found, better
from cnrga_cli.design.variables import Variables
from cnrga_cli.experiment.plan import Run


@dataclass(frozen=True)
class UnfinishedRun:
    run: Run
    evaluations: int
    failures: int
    best: Found | None
    variables: Variables


def read_unfinished(run: Run, path: Path) -> UnfinishedRun | None:
    """None if there is no evaluation on record. The run may be writing meanwhile. Raises JournalError."""
    journal = JournalFile(path)
    if not (rows := journal.standing_rows()):
        return UnfinishedRun(run, 0, 0, None, journal.variables) if any(journal.whole_rows()) else None
    outcomes = np.array([row.outcome for row in rows])
    points = np.array([row.point for row in rows])
    variables, sign = journal.variables, run.problem.sign
    if variables.noisy:
        from cnrga_cli.core.bayes.noisy import NoisyPlanner  # Few reports need SciPy's solvers.

        planner = NoisyPlanner(variables, sign, len(rows) + 1, np.random.default_rng(0))
        for design, outcome in zip(points, outcomes, strict=True):
            planner.tell(design, outcome)
        best = planner.best
    else:
        best = better(None, points, outcomes if variables.constraints else outcomes[:, 0], sign, variables)
    return UnfinishedRun(run, len(rows), sum(not row.has_value for row in rows), best, variables)
