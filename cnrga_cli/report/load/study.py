"""The runs of one experiment, in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from cnrga_cli.core.registry import find_algorithm
from cnrga_cli.errors import InputError, JournalError, unknown
from cnrga_cli.problem.hitting_times import Hit
from cnrga_cli.report.load.frame import StoredRun, to_frame
from cnrga_cli.report.load.journals import Evaluations, Record, UnfinishedRun, as_frame
from cnrga_cli.storage.plan import AlgorithmEntry, Experiment, ProblemEntry, ProblemKey

#: For results that no experiment's folder holds: the `name` in an algorithm's settings, and a key in a problem's.
IMPORTED = "imported"


class LoggedTrial(NamedTuple):
    """One start of an optimizer, as the expected running time counts it."""

    #: The name of its problem, which tells the instance.
    instance: str
    spent: int
    hits: tuple[Hit, ...]


@dataclass(eq=False)
class Study:
    title: str
    experiment: Experiment
    #: See `frame.to_frame`.
    frame: pd.DataFrame
    environments: list[dict[str, Any]] = field(default_factory=list)
    #: The experiment's algorithms, and then any imported ones.
    algorithms: dict[str, AlgorithmEntry] = field(default_factory=dict)
    #: What is missing or damaged, in sentences.
    gaps: list[str] = field(default_factory=list)
    unfinished: list[UnfinishedRun] = field(default_factory=list)
    #: The runs that have left a file or a journal.
    records: list[Record] = field(default_factory=list)
    #: Why journals could not be read, by path.
    unreadable: dict[str, str] = field(default_factory=dict)
    #: False if only each run's final value is known.
    has_histories: bool = True
    #: Whether it has runs from a competition's files.
    has_entrants: bool = False
    #: By label, what --rename calls an algorithm.
    new_names: dict[str, str] = field(default_factory=dict)
    #: For each problem of the user's, the digests of the files that its results rest on.
    files: dict[ProblemKey, dict[str, str]] = field(default_factory=dict)
    #: The files outside experiments' folders that were read for its report.
    inputs: list[Path] = field(default_factory=list)
    #: By label, BBOB function and dimension, the starts in COCO's logs: restarts and unfinished runs too.
    trials: dict[tuple[str, int, int], list[LoggedTrial]] = field(default_factory=dict)

    def add_imported(self, label: str, runs: list[StoredRun], origin: str, title: str = "") -> None:
        """Add another tool's runs. `origin` tells the reader where they came from, and what follows from that."""
        settings = {"name": IMPORTED, "source": label, "origin": origin}
        self.algorithms[label] = AlgorithmEntry(label, title or label, settings, needs_budget=False)
        frame = to_frame(runs)
        self.frame = pd.concat([self.frame, frame], ignore_index=True) if len(self.frame) else frame

    def public_name(self, label: str) -> str:
        """Return what exported files call the algorithm."""
        return self.new_names.get(label, label)

    def evaluations(self, record: Record) -> Evaluations | None:
        try:
            return record.evaluations
        except (JournalError, OSError) as error:
            self.unreadable[str(record.store.journal_path(record.run))] = str(error)
            return None

    def evaluation_frames(self) -> list[pd.DataFrame]:
        """Return a table for each run that has evaluations on record."""
        return [
            as_frame(self.title, self.public_name(record.run.algorithm.label), record.run, made)
            for record in self.records
            if (made := self.evaluations(record))
        ]

    @property
    def has_imports(self) -> bool:
        return any(entry.settings["name"] == IMPORTED for entry in self.algorithms.values())

    @property
    def on_one_worker(self) -> bool:
        """Whether no run can have disturbed another's times."""
        return {environment["workers"] for environment in self.environments} == {1}

    def find(self, name: str) -> str | None:
        """Return the label of the algorithm that a user means by this name."""
        names = {name.casefold(), f"{name.casefold()} (imported)"}
        for label, new_name in self.new_names.items():
            if name == new_name and label in self.algorithms:
                return label
        for label, entry in self.algorithms.items():
            if names & {label.casefold(), entry.title.casefold()}:
                return label
        try:
            return label if (label := find_algorithm(name).id) in self.algorithms else None
        except InputError:
            return None


def is_users_problem(problem: ProblemEntry) -> bool:
    """Return whether the problem is the user's own, and its runs have designs."""
    return "suite" not in problem.settings and IMPORTED not in problem.settings


def check_algorithm(flag: str, name: str, studies: Sequence[Study]) -> None:
    """Refuse a name that none of the studies knows."""
    if not any(study.find(name) for study in studies):
        known = [entry.title for study in studies for entry in study.algorithms.values()]
        raise InputError(f"{flag}: {unknown('algorithm', name, known)}")


def exclude(studies: Sequence[Study], names: Sequence[str]) -> None:
    for name in names:
        check_algorithm("--exclude", name, studies)
    for study in studies if names else ():
        labels = {study.find(name) for name in names}
        study.frame = study.frame[~study.frame["algorithm"].isin(labels)]
        study.algorithms = {label: entry for label, entry in study.algorithms.items() if label not in labels}
        study.records = [each for each in study.records if each.run.algorithm.label not in labels]
        study.unfinished = [each for each in study.unfinished if each.run.algorithm.label not in labels]


def unreadable(studies: list[Study]) -> list[str]:
    """Say why journals could not be read, of those that were needed so far."""
    return [cause for study in studies for cause in study.unreadable.values()]
