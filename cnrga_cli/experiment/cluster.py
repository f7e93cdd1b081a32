"""What goes to a Dask cluster.

A run on a suite is one task. A run on a user's problem, or one with a journal, stays on this machine, and its
evaluations are the tasks.
"""

import hashlib
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cnrga_cli import __version__
from cnrga_cli.errors import InputError, require_extra
from cnrga_cli.experiment.tasks import HOW_TO_RESUME, MOST_SENT_BYTES, SECONDS_A_TASK, Failure, News, RunTask
from cnrga_cli.problem.entries import Results
from cnrga_cli.run.evaluation.job_pools import Job
from cnrga_cli.simulator.edits import sources
from cnrga_cli.simulator.failures import Failed
from cnrga_cli.simulator.folders import Folders
from cnrga_cli.simulator.objective import Objective
from cnrga_cli.simulator.program import Program
from cnrga_cli.simulator.user_code import UserCode
from cnrga_cli.workers.dask_pool import DaskPool, connect, guarded, mismatch

#: A kill loses the tasks under way. So with a journal, only evaluations that are quicker than this share one.
_SECONDS_TOO_COSTLY_TO_LOSE = 0.001


class ClusterRuns(DaskPool[RunTask, News]):
    _per_thread = 2

    def __init__(self, address: str, in_flight: int | None, notify: Callable[[str], None]) -> None:
        require_extra(("distributed", "cluster"), "--scheduler")
        super().__init__(address, in_flight, notify)
        self._packed: dict[int, Any] = {}
        try:
            self._client = connect(address)
            versions = self._client.run(guarded(), on_error="ignore")
        except Exception as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {address}: {error}. "
                "Start one with `dask scheduler`, and give the address that it prints."
            ) from None
        for worker, (version, _) in versions.items():
            if version != __version__:
                self.close()
                raise InputError(mismatch(f"the Dask worker {worker}", version))

    def packed(self, task: RunTask, stays: bool) -> RunTask:
        """Add to a task the files of the code that goes to the cluster: only the problem's if the run `stays` here."""
        run = task.run
        if stays:
            problem = replace(run.problem, objective=self._with_files(run.problem.objective))
            return replace(task, run=replace(run, problem=problem), scheduler=self.address)
        rules = {name: self._with_files(code) for name, code in run.algorithm.rules.items()}
        algorithm = replace(run.algorithm, code=self._with_files(run.algorithm.code), rules=rules)
        return replace(task, run=replace(run, algorithm=algorithm))

    def _with_files(self, code: UserCode | Program | None) -> Any:
        """Return the code with its files.

        Those outside the config's folder are taken to be installed on the workers.
        """
        if code is not None and id(code) not in self._packed:
            (needed, likely), folder = code.needed_files(), Path(code.folder)
            small = [name for name in (*needed, *likely) if (folder / name).stat().st_size <= MOST_SENT_BYTES]
            large = [name for name in needed if name not in small]
            if large:
                raise InputError(f"{large[0]} is too large to send. Install it on the workers, and give its full path.")
            self._packed[id(code)] = code.with_files({name: sources.read(folder / name) for name in small})
        return self._packed.get(id(code))

    def _call(self, parcel: bytes) -> Callable[[], Any]:
        return guarded("attempt", parcel)

    def _unpack(self, parcel: list[RunTask], answer: Any) -> None:
        outcome = Failure(str(answer), advice=HOW_TO_RESUME) if isinstance(answer, ConnectionError) else answer
        self._finished.append((parcel[0], outcome))


class ClusterJobs(DaskPool[Job, Results | Failed]):
    def __init__(
        self, objective: Objective, task: RunTask, folders: Folders | None, notify: Callable[[str], None]
    ) -> None:
        super().__init__(str(task.scheduler), task.workers, notify)
        self._has_journal = task.journal is not None
        self._folders = folders
        #: Workers keep the objective loaded under this name, until the run ends.
        self._token = uuid.uuid4().hex
        # The model's files are left out of the tasks. A worker that lacks them says so, and gets them.
        isolated: Any = objective.function
        self._model = pickle.dumps(isolated.load)
        self._digest = hashlib.sha256(self._model).hexdigest()
        self._packed = pickle.dumps(replace(objective, function=replace(isolated, load=self._digest)))
        #: The set-ups of the workers that have taken part.
        self.environments: list[dict[str, Any]] = []

    def _call(self, parcel: bytes) -> Callable[[], Any]:
        return guarded("evaluate", self._token, self._packed, self._folders is not None, parcel)

    def _unpack(self, parcel: list[Job], answer: Any) -> None:
        if isinstance(answer, Exception):
            # Losing workers says nothing about a point, so it must not count as worst.
            raise answer
        if isinstance(answer, str):
            self._send_model(answer)
            self.submit(parcel)
            return
        results, seconds, environment = answer
        if environment not in self.environments:
            self.environments.append(environment)
        seconds_each = max(seconds, 1e-4) / len(results)
        if self._has_journal and seconds_each > _SECONDS_TOO_COSTLY_TO_LOSE:
            self._batch_size = 1
        else:
            self._batch_size = max(1, min(4 * self._batch_size, int(SECONDS_A_TASK / seconds_each)))
        self.submit(parcel[len(results) :])
        for job, (outcome, files) in zip(parcel, results, strict=False):
            if self._folders:
                sources.unpack(files, self._folders.new_attempt(job.numbers[0]), mode=0o644)
            self._finished.append((job, outcome))

    def _send_model(self, worker: str) -> None:
        """Send the model to a worker that is still there and lacks it.

        Several of its threads may have missed it at once.
        """
        with suppress(OSError, KeyError):
            if not self._client.run(guarded("keep", self._digest), workers=[worker])[worker][1]:
                self._client.run(guarded("keep", self._digest, self._model), workers=[worker])

    def close(self, gently: bool = False) -> None:
        with suppress(Exception):
            if self._client.status == "running":
                self._client.run(guarded("release", self._token), on_error="ignore", callback_timeout=5)
        super().close()
