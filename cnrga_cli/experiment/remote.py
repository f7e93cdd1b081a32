"""What a Dask worker does with a task: hand it to a process of ours, exactly as a local runner would.

So a user's code is imported afresh for each run, may start processes and hold the GIL, and can be stopped at any time.
"""

import pickle
import queue
import threading
from dataclasses import replace

from distributed import get_worker
from distributed.worker import thread_state

from cnrga_cli.core.evaluation.processes import Ended, Inbox, Worker
from cnrga_cli.experiment import tasks
from cnrga_cli.experiment.manifest import this_environment
from cnrga_cli.experiment.tasks import Failure, Finished, Outcome

_POLL_SECONDS = 0.05
#: Each of Dask's threads keeps one process, with its compiled code loaded.
_own = threading.local()


def attempt(packed: bytes) -> Outcome:
    order = pickle.loads(packed)
    for _ in range(2):
        if not hasattr(_own, "worker"):
            inbox: Inbox = queue.SimpleQueue()
            _own.inbox, _own.worker = inbox, Worker(inbox)
        _own.worker.call(tasks.attempt, order)
        outcome = _await(_own.inbox)
        if isinstance(outcome, Finished):
            return replace(outcome, environment=this_environment("a Dask cluster"))
        if isinstance(outcome, Failure):
            return outcome
        _own.worker.stop()
        del _own.worker
        if outcome is None:
            return Failure("it was cancelled.")
    assert isinstance(outcome, Ended)
    return tasks.died(outcome)


def _await(inbox: Inbox) -> Outcome | Ended | None:
    """None once nobody wants the task any more, as after Ctrl-C at the runner."""
    while True:
        try:
            return inbox.get(timeout=_POLL_SECONDS)[1]
        except queue.Empty:
            task = get_worker().state.tasks.get(thread_state.key)
            if task is None or task.state == "cancelled":
                return None
