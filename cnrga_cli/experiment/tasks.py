"""What the runner sends to workers, and what comes back."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from cnrga_cli.problem.outputs import EvaluatedDesign
from cnrga_cli.storage.plan import PlannedRun

#: A model's files, and those that an evaluation leaves, cross a cluster up to this size.
MOST_SENT_BYTES = 20_000_000
#: Quick evaluations travel to a Dask worker together, up to about this much work in a task.
SECONDS_A_TASK = 0.2
HOW_TO_RESUME = "Run the same command again to resume."


@dataclass(frozen=True)
class RunTask:
    """A run, and the choices about it that leave its result alone. Paths are absolute."""

    run: PlannedRun
    #: Evaluations at a time; 0 if the user has not said.
    workers: int = 0
    journal: str | None = None
    sister_journals: tuple[str, ...] = ()
    #: Where evaluations with folders of their own have them.
    folders: str | None = None
    max_time: float | None = None
    #: Once this file exists, it does not begin; or it pauses, if it has a journal.
    stop_file: str | None = None
    #: The Dask scheduler that makes its evaluations, if one does.
    scheduler: str | None = None
    #: For a problem of the user's: the folder of the results, and that of the config.
    results: str | None = None
    home: str | None = None
    #: Whether its evaluations wait for any others that work in the same folder.
    takes_turns: bool = False


@dataclass(frozen=True)
class Finished:
    #: The run's CSV.
    text: str
    #: The evaluations that failed or gave NaN, and the last failure's cause.
    failed: int = 0
    cause: str = ""
    #: The other machines that took part.
    environments: tuple[dict[str, Any], ...] = ()
    #: With several objectives, the CSV of its front.
    front: str = ""
    has_converged: bool = False


@dataclass(frozen=True)
class Progress:
    evaluations: int
    #: How many of those this call has made, and how many of all have no value.
    paid: int
    failures: int
    best: EvaluatedDesign | None
    #: With several objectives, how many designs are on the front.
    front_size: int = 0


class Paused(Progress):
    """The outcome of a run whose time is up, or that the user has stopped."""


@dataclass(frozen=True)
class Busy:
    #: How many are under way.
    evaluations: int


@dataclass(frozen=True)
class Failure:
    cause: str
    #: The point that was being evaluated, if one was.
    detail: str = ""
    #: What to do about it, unless the cause says so itself.
    advice: str = ""
    #: Whether no other run can be expected to do better.
    fatal: bool = False


@dataclass(frozen=True)
class Notice:
    """Something to tell the user at once. Of those with one topic, only the first is told."""

    topic: Hashable
    text: str


#: A worker has its kernels. The clock starts then, so that compiling does not count for the pace.
READY = Notice("ready", "")
Outcome = Finished | Paused | Failure
News = Outcome | Progress | Busy | Notice


class NoValueError(ValueError):
    """Every evaluation of a run failed."""
