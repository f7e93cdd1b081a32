"""Whole runs on this machine's cores. The compiled code is imported in the workers alone."""

import gc
from contextlib import suppress
from importlib import import_module
from typing import Any

from cnrga_cli.errors import InputError, OutageError, describe_error
from cnrga_cli.experiment import kernels
from cnrga_cli.experiment.tasks import HOW_TO_RESUME, READY, Failure, News, NoValueError, Outcome, RunTask
from cnrga_cli.simulator.disk_space import is_lack_of_room
from cnrga_cli.workers.messages import Ended, Reply
from cnrga_cli.workers.process_pool import ProcessPool, WorkerState
from cnrga_cli.workers.processes import Worker, in_child

_AFTER_OUTAGE = "Once the cause is gone, run the same command again: the failed evaluations get another try."
_AFTER_FAILURE = (
    "A run that is repeated meets the same point. If the cause was a passing one, repeat the command. If not, fix "
    "the model, or set `on_error: worst`."
)


class LocalRuns(ProcessPool[RunTask, News]):
    """A pool of workers that keep their compiled code from run to run.

    A run gives news while it lasts, and then its Outcome.
    """

    def __init__(self, size: int, **options: Any) -> None:
        super().__init__(size, **options)
        self._died_once = set[str]()
        self._ends_runs_without_journals = False

    @property
    def has_journalled_runs(self) -> bool:
        """Whether any run that is under way keeps a journal."""
        return any(task.journal for state in self._states.values() for task in state.tasks)

    def end_runs_without_journals(self) -> None:
        """End the runs that keep no journal, at once and without an outcome. A signal's handler may call this."""
        self._ends_runs_without_journals = True

    def _collect(self) -> None:
        if self._ends_runs_without_journals:
            self.withdraw()
            for worker, state in [*self._states.items()]:
                if state.tasks and not state.tasks[0].journal:
                    self._dismiss(worker)
        super()._collect()

    def _send(self, worker: Worker, orders: list[RunTask]) -> None:
        worker.call(_attempt, *orders)

    def _take(self, state: WorkerState[RunTask], message: Any) -> None:
        if isinstance(message, Outcome):
            self._break_off(state, message)
            self._start()  # The worker gets its next run before this result is written.
        elif state.tasks:
            self._finished.append((state.tasks[0], message))

    def _died(self, state: WorkerState[RunTask], end: Ended) -> None:
        if (name := state.tasks[0].run.file) not in self._died_once:
            self._died_once.add(name)
            return self.submit(state.tasks)
        hint = "If memory ran short, use fewer --jobs. Then repeat the command." if end.from_outside else ""
        self._break_off(state, Failure(f"its worker process {end}, twice.", advice=hint))


def _attempt(reply: Reply, task: RunTask) -> None:
    """Carry out a run. Reply with an Outcome, or with Ended if a user's optimizer took its process with it."""
    gc.disable()  # Imports make many objects and no garbage.
    # Any error comes up again in the run, which reports it.
    with suppress(Exception):
        import_module("cnrga_cli.experiment.execute")
        kernels.load(task.run.kernels)
    gc.enable()
    reply(READY)
    algorithm = task.run.algorithm
    reply(in_child(_outcome, task) if algorithm.code or algorithm.rules else _outcome(task))


def _outcome(task: RunTask) -> Outcome:
    try:
        return import_module("cnrga_cli.experiment.execute").execute(task)
    except (OutageError, NoValueError) as error:
        return Failure(str(error), advice=_AFTER_OUTAGE)
    except MemoryError:
        return Failure("it ran out of memory.", advice="Use fewer --jobs, or a smaller memory_threshold or population.")
    except (Exception, SystemExit) as error:
        if isinstance(error, ConnectionError) and task.scheduler:
            return Failure(f"{error}.", advice="Once that is fixed, the same command resumes.", fatal=True)
        point = " ".join(getattr(error, "__notes__", []))
        if isinstance(error, OSError) and is_lack_of_room(error):
            cause = f"cannot write {error.filename}: {error.strerror}." if error.filename else describe_error(error)
            return Failure(cause, advice=f"Make room on the disk. {HOW_TO_RESUME}", fatal=True)
        at_a_point = point and not isinstance(error, InputError)
        return Failure(describe_error(error), point, _AFTER_FAILURE if at_a_point else "")
