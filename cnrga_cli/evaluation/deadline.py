"""When no further evaluation may start: after `max_time`, or once the user has asked for a stop."""

import math
import time
from pathlib import Path


class Deadline:
    def __init__(self, max_time: float | None, stop_file: Path | None) -> None:
        self.is_set = max_time is not None or stop_file is not None
        self._end = math.inf if max_time is None else time.monotonic() + max_time
        self._stop_file = stop_file
        self._is_stopped = False

    def has_passed(self, has_worked: bool) -> bool:
        """However short the time, each call gets something done. A stop holds at once."""
        if self._stop_file and not self._is_stopped:
            self._is_stopped = self._stop_file.exists()
        return self._is_stopped or (has_worked and time.monotonic() > self._end)
