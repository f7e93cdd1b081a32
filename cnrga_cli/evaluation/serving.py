"""What a worker process does for a pool: load one objective, and call it."""

import hashlib
import pickle
import random
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.errors import KilledError, SetUpError, describe_error
from cnrga_cli.evaluation.contact import Reply
from cnrga_cli.evaluation.failures import Failed
from cnrga_cli.evaluation.objective import Guard, Objective

READY = "ready"


@dataclass(frozen=True)
class Unusable:
    """The objective cannot be called at all, so no point is to blame."""

    cause: str


@dataclass(frozen=True)
class Killed:
    """The program was ended from outside, so the point may not be to blame."""

    cause: str


#: The objective, which is sent once and not with every point; and its guard.
_served: list[tuple[Objective, Guard | None]] = []


def seed_globally(*entropy: int) -> None:
    """For code that draws from `np.random` or `random`."""
    seed = int.from_bytes(hashlib.blake2s(repr(entropy).encode(), digest_size=4).digest())
    random.seed(seed)
    np.random.seed(seed)


def load(reply: Reply, packed: bytes) -> None:
    try:
        objective, guard = pickle.loads(packed), None
        if isinstance(objective.function, Guard):
            # What a module draws on import is part of the problem, and so the same in every run.
            seed_globally()
            guard = objective.function
            objective = replace(objective, function=guard.load())
            if guard.bare:
                objective = replace(objective, variables=replace(objective.variables, named=False))
    except (Exception, SystemExit) as error:
        reply(Unusable(describe_error(error)))
    else:
        _served.append((objective, guard))
        reply(READY)


def evaluate(reply: Reply, jobs: list[tuple[int, Floats, Path | None]]) -> None:
    """Replies to each job in turn, and drops those after a failure. A job is a number, points and any folder."""
    if not _served:
        return
    objective, guard = _served[0]
    for number, points, folder in jobs:
        if guard:
            seed_globally(*guard.entropy, number)
        if folder:
            objective = replace(objective, args=(folder,))
        outcome = objective(points)
        if not isinstance(outcome, Failed):
            reply(outcome if outcome.arrays else outcome.outcomes.tolist())  # A list travels quickest.
        elif isinstance(outcome.error, SetUpError):
            return reply(Unusable(outcome.cause))
        elif isinstance(outcome.error, KilledError):
            return reply(Killed(outcome.cause))
        else:
            # Rebuilding the exception would import the user's code on the other side.
            return reply(Failed.because(outcome.cause) if guard else outcome)
