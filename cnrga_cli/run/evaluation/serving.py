"""What a worker process does for a pool: load one objective, and call it."""

import hashlib
import pickle
import random
import time
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.errors import KilledError, SetUpError, describe_error, warn
from cnrga_cli.problem.entries import Results
from cnrga_cli.problem.evaluation import Origin
from cnrga_cli.run.evaluation.folder_locks import FolderLocks
from cnrga_cli.simulator.failures import Failed
from cnrga_cli.simulator.objective import IsolatedModel, Objective
from cnrga_cli.storage.shared_journal import SharedJournal
from cnrga_cli.workers.messages import Reply

READY = "ready"
#: Another evaluation has its turn in the folder. READY follows once that is over.
WAITING = "waiting"


@dataclass(frozen=True)
class Unusable:
    """The objective cannot be called at all, so no point is to blame."""

    cause: str


@dataclass(frozen=True)
class Killed:
    """The program was ended from outside, so the point may not be to blame."""

    cause: str


@dataclass(frozen=True)
class Last:
    """The worker drops any jobs that follow these results."""

    results: Results


class _Served(NamedTuple):
    """What a worker needs to evaluate. It is sent once, and not with every point."""

    objective: Objective
    isolated: IsolatedModel | None
    turns: FolderLocks


_served: list[_Served] = []
_journals: list[SharedJournal] = []


def seed_globally(*entropy: int) -> None:
    """Seed the global generators, for code that draws from `np.random` or `random`."""
    seed = int.from_bytes(hashlib.blake2s(repr(entropy).encode(), digest_size=4).digest())
    random.seed(seed)
    np.random.seed(seed)


def load(reply: Reply, packed: bytes) -> None:
    try:
        objective, isolated = pickle.loads(packed), None
        shared_folders: tuple[str, ...] = ()
        if isinstance(objective.function, IsolatedModel):
            # What a module draws on import is part of the problem, and so the same in every run.
            seed_globally()
            isolated = objective.function
            loaded = isolated.load()
            objective = replace(objective, function=loaded.function, watch=loaded.watch)
            if isolated.bare:
                unnamed = replace(objective.problem.variables, named=False)
                objective = replace(objective, problem=replace(objective.problem, variables=unnamed))
            if isolated.takes_turns:
                shared_folders = loaded.shared_folders
    except (Exception, SystemExit) as error:
        reply(Unusable(describe_error(error)))
    else:
        _served.append(_Served(objective, isolated, FolderLocks(shared_folders)))
        reply(READY)


def share_journal(_: Reply, packed: bytes) -> None:
    _journals.append(pickle.loads(packed))


def evaluate(reply: Reply, jobs: list[tuple[list[int], Floats, Origin, Path | None]], most_seconds: float) -> None:
    """Reply to each job in turn. A job is its evaluations' numbers, their points and origin, and any folder.

    The rest are dropped after a failure, after `most_seconds`, and after results that the run must see first.
    """
    if not _served:
        return
    objective, isolated, turns = _served[0]
    journal = _journals[0] if _journals and len(jobs) > 1 else None
    with turns.taken(before_waiting=partial(_announce_wait, reply)) as has_waited:
        if has_waited:
            reply(READY)
        end = time.monotonic() + most_seconds
        for numbers, points, origin, folder in jobs:
            if isolated:
                seed_globally(*isolated.entropy, numbers[0])
            if folder:
                objective = replace(objective, args=(folder,))
            results = objective(points)
            if isinstance(results, Failed):
                return reply(_as_message(results, isolated))
            if results.files or len(jobs) == 1 or time.monotonic() > end:
                return reply(Last(results))
            if journal and (results.arrays or not journal.append(numbers, points, results.outcomes, origin)):
                return reply(Last(results))
            reply(results if results.arrays else results.outcomes.tolist())  # A list travels quickest.


def _announce_wait(reply: Reply, folder: str) -> None:
    _say_once(f"Another cnrga is evaluating in {folder}, so the two take turns.")
    reply(WAITING)


@cache
def _say_once(message: str) -> None:
    warn(message)


def _as_message(failure: Failed, isolated: IsolatedModel | None) -> Failed | Unusable | Killed:
    if isinstance(failure.error, SetUpError):
        return Unusable(failure.cause)
    if isinstance(failure.error, KilledError):
        return Killed(failure.cause)
    return failure.without_users_classes() if isolated else failure
