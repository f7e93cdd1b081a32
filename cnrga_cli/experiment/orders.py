"""What the runner sends to workers, and what comes back."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from cnrga_cli.design.outputs import Found
from cnrga_cli.experiment.plan import Run

#: A model's files, and those that an evaluation leaves, cross a cluster up to this size.
MOST_SENT_BYTES = 20_000_000
HOW_TO_RESUME = "Run the same command again to resume."


@dataclass(frozen=True)
class Order:
    """A run, and the choices about it that leave its result alone. Paths are absolute."""

    run: Run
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
    best: Found | None
    #: With several objectives, how many designs are on the front.
    front_size: int = 0


class Paused(Progress):
    """The run's time is up, or the user has asked for a stop."""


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
