"""What the runner sends to workers, and what comes back. The compiled code is imported in the worker alone."""

import errno
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from cnrga_cli.core.evaluation.processes import Ended, Reply, in_child
from cnrga_cli.errors import InputError, OutageError, describe_error
from cnrga_cli.experiment.plan import Run

#: A model's files, and those that an evaluation leaves, cross a cluster up to this size.
MOST_SENT_BYTES = 20_000_000
GO_ON = "Run the same command again to go on."
_AFTER_OUTAGE = "Once the cause has passed, run the same command again: the failed evaluations get another try."
_AFTER_FAILURE = (
    "A run that is repeated meets the same point. If the cause was a passing one, repeat the command. If not, mend "
    "the model, or set `on_error: worst`."
)


@dataclass(frozen=True)
class Order:
    """A run, and the choices about it that leave its result alone. Paths are absolute."""

    run: Run
    #: Evaluations at a time; 0 if the user has not said.
    workers: int = 0
    journal: str | None = None
    sister_journals: tuple[str, ...] = ()
    #: Where objectives that write shared files keep their locks, if they are to take turns.
    turns: str | None = None
    #: Where evaluations with folders of their own have them.
    folders: str | None = None
    max_time: float | None = None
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


@dataclass(frozen=True)
class Progress:
    evaluations: int
    #: How many of those this call has made, and how many of all have no value.
    paid: int
    failures: int
    best: float | None
    feasible: bool


@dataclass(frozen=True)
class Paused:
    """The run's time is up."""

    progress: Progress


@dataclass(frozen=True)
class Failure:
    cause: str
    #: The point that was being evaluated, if one was.
    detail: str = ""
    #: What to do about it, unless the cause says so itself.
    advice: str = ""
    #: Whether no other run can be expected to do better.
    fatal: bool = False


Outcome = Finished | Paused | Failure
News = Outcome | Progress


class NoValueError(ValueError):
    """Every evaluation of a run failed."""


def died(end: Ended) -> Failure:
    """For a run whose process has now died twice."""
    hint = "If memory ran short, use fewer --jobs. Then repeat the command." if end.from_outside else ""
    return Failure(f"its worker process {end}, twice.", advice=hint)


def load_modules(reply: Reply) -> None:
    import_module("cnrga_cli.experiment.execute")


def warm_up(reply: Reply, names: set[str], announce: bool) -> None:
    # Any error comes up again in the runs, which report it.
    with suppress(Exception):
        import_module("cnrga_cli.experiment.execute").warm_up(names)
    if announce:
        reply(None)


def attempt(reply: Reply, order: Order) -> None:
    """Replies with an Outcome, or with Ended if a user's optimizer took its process with it."""
    if order.run.algorithm.code is None:
        reply(_outcome(order))
    else:
        warm_up(reply, order.run.kernels, False)
        reply(in_child(_outcome, order))


def _outcome(order: Order) -> Outcome:
    try:
        return import_module("cnrga_cli.experiment.execute").execute(order)
    except (OutageError, NoValueError) as error:
        return Failure(str(error), advice=_AFTER_OUTAGE)
    except MemoryError:
        return Failure("it ran out of memory.", advice="Use fewer --jobs, or a smaller memory_threshold or population.")
    except (Exception, SystemExit) as error:
        if isinstance(error, ConnectionError) and order.scheduler:
            return Failure(f"{error}.", advice="Once that is mended, the same command goes on.", fatal=True)
        point = " ".join(getattr(error, "__notes__", []))
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            return Failure(describe_error(error), advice=f"Make room on the disk. {GO_ON}", fatal=True)
        return Failure(
            describe_error(error), point, _AFTER_FAILURE * (bool(point) and not isinstance(error, InputError))
        )
