"""An experiment together with the choices about how it is run."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from cnrga_cli.storage.plan import (
    AlgorithmEntry,
    Experiment,
    PlannedRun,
    ProblemEntry,
)

MOST_JOURNAL_BYTES = 10**9
_BYTES_A_NUMBER = 20


@dataclass(frozen=True)
class Config:
    """An experiment, and the choices about running it that leave its results alone."""

    experiment: Experiment
    #: Where the results go.
    folder: Path
    #: The config's own folder.
    home: Path
    #: Whether every run keeps a journal. If not, see `has_journal`.
    journal: bool
    #: Runs at a time, and evaluations at a time within a run, if the user has said so.
    jobs: int | None
    workers: int | None
    #: Roughly what the largest run needs; 0 where runs are not for this machine.
    bytes_per_run: int
    #: Seconds that one call may spend on a run.
    max_time: float | None = None
    #: Whether the config itself sets `journal`.
    journal_is_stated: bool = False

    def has_journal(self, run: PlannedRun) -> bool:
        """Return whether the run keeps a journal.

        By default those on users' problems do, if they fit in MOST_JOURNAL_BYTES.

        A run also keeps one if its evaluations or its steps are costly, or if it has one already.
        """
        if self.journal or self.journal_is_stated:
            return self.journal
        if run.problem.objective and self.journal_bytes <= MOST_JOURNAL_BYTES:
            return True
        return _is_costly(run.algorithm, run.problem) or (self.folder / run.journal_file).exists()

    @cached_property
    def journal_bytes(self) -> int:
        """Roughly what the journals of all the runs on the user's own problems would take."""
        runs = (run for run in self.experiment.runs() if run.problem.objective)
        numbers = sum(run.max_fes * (run.problem.dimension + len(run.problem.outputs.names)) for run in runs)
        return _BYTES_A_NUMBER * numbers

    @property
    def may_overlap(self) -> bool:
        """Whether the user has said that evaluations may work in one folder at the same time."""
        return max(self.jobs or 1, self.workers or 1) > 1

    @property
    def careful(self) -> bool:
        """Whether evaluations that may share files are kept apart. `jobs`, or more than one worker, waives that."""
        return self.jobs is None and self.workers in (None, 1)


def _is_costly(algorithm: AlgorithmEntry, problem: ProblemEntry) -> bool:
    """Return whether the run needs a journal: reports on fits and samples rest on it, as does a resume with more
    `patience`.
    """
    is_survey = algorithm.samples and problem.objective is not None
    return algorithm.learns or is_survey or problem.is_program or problem.is_fit or problem.patience is not None
