"""How far an experiment has come: a bar on a terminal, and plain lines elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

from cnrga_cli.cli.output import duration, say

_SECONDS_BETWEEN_LINES = 10


@contextmanager
def showing_progress(done: int, total: int) -> Iterator[Callable[[], None]]:
    """Yields a function to call after each run."""
    if not sys.stderr.isatty():
        yield _Lines(done, total)
        return
    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("runs,"),
        progress.TimeElapsedColumn(),
        progress.TextColumn("gone,"),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, refresh_per_second=2, speed_estimate_period=86_400) as bar:
        task = bar.add_task("", total=total, completed=done)
        yield lambda: bar.advance(task)


class _Lines:
    def __init__(self, done: int, total: int) -> None:
        self._first = self._done = done
        self._total = total
        self._started = self._said = time.monotonic()

    def __call__(self) -> None:
        self._done += 1
        now = time.monotonic()
        if now - self._said >= _SECONDS_BETWEEN_LINES:
            self._said = now
            left = (now - self._started) / (self._done - self._first) * (self._total - self._done)
            say(f"{self._done:,}/{self._total:,} runs, about {duration(left)} left")
