"""How far a run has come, by its journal. That may be read while the run goes on."""

from typing import NamedTuple

import numpy as np

from cnrga_cli.experiment.tasks import Progress
from cnrga_cli.storage.journal_file import JournalFile
from cnrga_cli.storage.plan import PlannedRun
from cnrga_cli.storage.results_folder import ResultsFolder


class OnRecord(NamedTuple):
    #: With noise it has no best design, since that takes models to find.
    progress: Progress
    #: As run files write it; empty if there is none.
    best_design: str


def on_record(store: ResultsFolder, run: PlannedRun) -> OnRecord:
    """Summarise what the run's journal holds, with the designs whose results came with `x0`. Raises JournalError."""
    outputs = run.problem.outputs
    given = run.problem.best_of_x0
    journal = JournalFile(store.journal_path(run))
    rows = journal.standing_evaluations()[: run.max_fes]
    designs = np.array([row.design for row in rows]).reshape(-1, run.problem.dimension)
    outcomes = outputs.table(np.array([row.outcome for row in rows]))
    failures = int(outputs.failed(outcomes).sum())
    if outputs.noisy:
        return OnRecord(Progress(len(rows), 0, failures, None), "")

    start = None
    if outcome := [*map(float, given.get("outcome", ()))]:
        start = outputs.best_of(np.empty((1, 0)), np.array([outcome]))
    best = outputs.best_of(designs, outcomes, start)
    design = "" if best is None else given["design"] if best is start else journal.variables.describe(best.numbers)
    front_size = 0
    if outputs.has_front:
        known = outputs.table(np.array([each["outcome"] for each in given.get("front", [])], float))
        front_size = len(outputs.front(np.vstack([known, outcomes])))
    return OnRecord(Progress(len(rows), 0, failures, best, front_size), design)
