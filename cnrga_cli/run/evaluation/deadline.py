"""When no further evaluation may start: after `max_time`, or once the user has asked for a stop."""

import math
import time
from pathlib import Path

#: Looking for the stop file takes as long as a quick evaluation does.
_SECONDS_BETWEEN_LOOKS = 0.001


class Deadline:
    def __init__(self, max_time: float | None, stop_file: Path | None) -> None:
        self.is_set = max_time is not None or stop_file is not None
        self._end = math.inf if max_time is None else time.monotonic() + max_time
        self._stop_file = stop_file
        self._is_stopped = False
        self._looked = -math.inf

    def has_passed(self, has_worked: bool) -> bool:
        """Return whether to start no more evaluations.

        Each call gets something done however short the time, unless it is stopped.
        """
        now = time.monotonic()
        if self._stop_file and not self._is_stopped and now - self._looked > _SECONDS_BETWEEN_LOOKS:
            self._is_stopped = self._stop_file.exists()
            self._looked = now
        return self._is_stopped or (has_worked and now > self._end)
