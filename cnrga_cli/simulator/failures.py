"""Failed evaluations: their causes, and telling an outage from a region where the model always fails."""

import math
import pickle
import traceback
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from cnrga_cli.errors import EvaluationError, SetUpError, describe_error
from cnrga_cli.simulator.disk_space import is_lack_of_room

#: A streak of failures is suspect once it is this long, and this unlikely at the rate of failure before it.
_SHORTEST_SUSPECT, _UNLIKELY = 10, 1e-6


@dataclass(frozen=True)
class Failed:
    """What an evaluation gives in place of a value. It crosses between processes, whatever the exception."""

    cause: str
    error: BaseException
    #: As in `Results`.
    files: Mapping[str, str] | None = None

    @property
    def is_no_result(self) -> bool:
        """Whether the run is to stop, and to evaluate the design again on resuming, whatever `on_error` says."""
        return isinstance(self.error, SetUpError) or is_lack_of_room(self.error)

    @classmethod
    def of(cls, error: BaseException) -> "Failed":
        if isinstance(error, SystemExit):
            # Passed on as it is, it would end the caller's script in silence.
            return cls.because(describe_error(error).replace("SystemExit", "the objective called sys.exit", 1))
        return cls(describe_error(error), error)

    def without_users_classes(self) -> "Failed":
        """Return a copy for a process that must not import the user's code, as rebuilding the exception would."""
        error = self.error
        if isinstance(error, OSError) and is_lack_of_room(error):
            return Failed(self.cause, OSError(error.errno, error.strerror, error.filename), self.files)
        return Failed(self.cause, EvaluationError(self.cause), self.files)

    @classmethod
    def because(cls, cause: str) -> "Failed":
        return cls(cause, EvaluationError(cause))

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        error, forms = self.error, []
        # Pickle rebuilds an exception by calling its class with `args`, which many classes do not accept.
        for form in (error, (type(error), error.args, vars(error)), (type(error), (str(error),), {})):
            with suppress(Exception):
                forms.append(cloudpickle.dumps(form))
        trace = "".join(traceback.format_tb(error.__traceback__))
        return _rebuild, (self.cause, str(error), forms, trace, self.files)


def _rebuild(cause: str, text: str, forms: list[bytes], trace: str, files: Mapping[str, str] | None) -> Failed:
    for form in forms:
        with suppress(Exception):
            error = pickle.loads(form)
            if isinstance(error, tuple):
                kind, arguments, attributes = error
                error = kind.__new__(kind)
                error.args, error.__dict__ = arguments, attributes
            if str(error) == text:
                error.__cause__ = RuntimeError(f"in a worker process:\n{trace}") if trace else None
                return Failed(cause, error, files)
    return Failed(cause, EvaluationError(cause), files)


@dataclass
class FailureTally:
    """The successes and failures of a run, in the order in which they arrived."""

    successes: int = 0
    failures: int = 0
    last_cause: str = ""
    #: The failures since the last success, and the lowest evaluation number among them.
    streak: int = 0
    streak_start: int = 0
    #: A point that has been evaluated without failure.
    sound_point: Any = None
    #: Streaks up to this length have proved to be no outage.
    excused: int = 0

    def succeeded(self, count: int, point: Any) -> None:
        self.successes += count
        self.streak, self.sound_point = 0, point

    def failed(self, number: int, cause: str) -> None:
        self.streak_start = min(self.streak_start, number) if self.streak else number
        self.streak += 1
        self.failures += 1
        self.last_cause = cause

    def forget_streak(self) -> None:
        self.failures -= self.streak
        self.streak, self.last_cause = 0, self.last_cause if self.failures else ""

    @property
    def suspect(self) -> bool:
        if self.streak < max(_SHORTEST_SUSPECT, self.excused):
            return False
        earlier = self.failures - self.streak
        rate = (earlier + 1) / (earlier + self.successes + 2)
        return not self.successes or self.streak * math.log(rate) < math.log(_UNLIKELY)
