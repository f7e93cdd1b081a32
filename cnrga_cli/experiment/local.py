"""Whole runs on this machine's cores. The compiled code is imported in the workers alone."""

import errno
import gc
from contextlib import suppress
from importlib import import_module
from typing import Any

from cnrga_cli.errors import InputError, OutageError, describe_error
from cnrga_cli.evaluation.contact import Ended, Reply
from cnrga_cli.evaluation.process_pool import Hand, ProcessPool
from cnrga_cli.evaluation.processes import Worker, in_child
from cnrga_cli.experiment import kernels
from cnrga_cli.experiment.orders import HOW_TO_RESUME, READY, Failure, News, NoValueError, Order, Outcome

_AFTER_OUTAGE = "Once the cause is gone, run the same command again: the failed evaluations get another try."
_AFTER_FAILURE = (
    "A run that is repeated meets the same point. If the cause was a passing one, repeat the command. If not, fix "
    "the model, or set `on_error: worst`."
)


class LocalRuns(ProcessPool[Order, News]):
    """Workers keep their compiled code from run to run. A run gives news while it lasts, and at last its Outcome."""

    def __init__(self, size: int, **options: Any) -> None:
        super().__init__(size, **options)
        self._died_once = set[str]()

    def _send(self, worker: Worker, orders: list[Order]) -> None:
        worker.call(_attempt, *orders)

    def _take(self, hand: Hand[Order], message: Any) -> None:
        if isinstance(message, Outcome):
            self._break_off(hand, message)
            self._start()  # The worker gets its next run before this result is written.
        elif hand.tasks:
            self._finished.append((hand.tasks[0], message))

    def _died(self, hand: Hand[Order], end: Ended) -> None:
        if (name := hand.tasks[0].run.file) not in self._died_once:
            self._died_once.add(name)
            return self.submit(hand.tasks)
        hint = "If memory ran short, use fewer --jobs. Then repeat the command." if end.from_outside else ""
        self._break_off(hand, Failure(f"its worker process {end}, twice.", advice=hint))


def _attempt(reply: Reply, order: Order) -> None:
    """Replies with an Outcome, or with Ended if a user's optimizer took its process with it."""
    gc.disable()  # Imports make many objects and no garbage.
    # Any error comes up again in the run, which reports it.
    with suppress(Exception):
        import_module("cnrga_cli.experiment.execute")
        kernels.load(order.run.kernels)
    gc.enable()
    reply(READY)
    reply(in_child(_outcome, order) if order.run.algorithm.code else _outcome(order))


def _outcome(order: Order) -> Outcome:
    try:
        return import_module("cnrga_cli.experiment.execute").execute(order)
    except (OutageError, NoValueError) as error:
        return Failure(str(error), advice=_AFTER_OUTAGE)
    except MemoryError:
        return Failure("it ran out of memory.", advice="Use fewer --jobs, or a smaller memory_threshold or population.")
    except (Exception, SystemExit) as error:
        if isinstance(error, ConnectionError) and order.scheduler:
            return Failure(f"{error}.", advice="Once that is fixed, the same command resumes.", fatal=True)
        point = " ".join(getattr(error, "__notes__", []))
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            cause = f"cannot write {error.filename}: {error.strerror}." if error.filename else describe_error(error)
            return Failure(cause, advice=f"Make room on the disk. {HOW_TO_RESUME}", fatal=True)
        at_a_point = point and not isinstance(error, InputError)
        return Failure(describe_error(error), point, _AFTER_FAILURE if at_a_point else "")
