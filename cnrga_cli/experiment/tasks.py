"""What a worker does for the runner. The compiled code is imported in the worker alone."""

import errno
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module

from cnrga_cli.errors import InputError, OutageError, describe_error
from cnrga_cli.evaluation.processes import Reply, in_child
from cnrga_cli.experiment import kernels
from cnrga_cli.experiment.orders import GO_ON, READY, Failure, NoValueError, Order, Outcome

_AFTER_OUTAGE = "Once the cause is gone, run the same command again: the failed evaluations get another try."
_AFTER_FAILURE = (
    "A run that is repeated meets the same point. If the cause was a passing one, repeat the command. If not, mend "
    "the model, or set `on_error: worst`."
)


def attempt(reply: Reply, order: Order) -> None:
    """Replies with an Outcome, or with Ended if a user's optimizer took its process with it."""
    execute = import_module("cnrga_cli.experiment.execute").execute
    # Any error comes up again in the run, which reports it.
    with suppress(Exception):
        kernels.load(order.run.kernels)
    reply(READY)
    reply(in_child(_outcome, execute, order) if order.run.algorithm.code else _outcome(execute, order))


def _outcome(execute: Callable[[Order], Outcome], order: Order) -> Outcome:
    try:
        return execute(order)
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
        at_a_point = point and not isinstance(error, InputError)
        return Failure(describe_error(error), point, _AFTER_FAILURE if at_a_point else "")
