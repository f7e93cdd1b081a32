"""The runs of one experiment, in memory."""

from dataclasses import dataclass, field
from typing import Any

from cnrga_cli.experiment.plan import AlgorithmEntry, Experiment, ProblemKey
from cnrga_cli.experiment.run_file import RunResult
from cnrga_cli.report.load.unfinished import UnfinishedRun

#: The `name` in the settings of results that were read from the competition's files.
IMPORTED = "imported"


@dataclass(frozen=True, slots=True)
class StoredRun:
    seed: int
    #: Its budgets are the keys of `best_x`.
    result: RunResult


@dataclass
class Study:
    title: str
    experiment: Experiment
    environments: list[dict[str, Any]] = field(default_factory=list)
    runs: dict[tuple[str, ProblemKey], list[StoredRun]] = field(default_factory=dict)
    #: The experiment's algorithms, and then any imported ones.
    algorithms: dict[str, AlgorithmEntry] = field(default_factory=dict)
    #: What is missing or damaged, in sentences.
    gaps: list[str] = field(default_factory=list)

    unfinished: list[UnfinishedRun] = field(default_factory=list)

    @property
    def has_imports(self) -> bool:
        return any(entry.settings["name"] == IMPORTED for entry in self.algorithms.values())

    @property
    def on_one_worker(self) -> bool:
        """Whether no run can have disturbed another's times."""
        return {environment["workers"] for environment in self.environments} == {1}
