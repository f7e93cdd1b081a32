"""How far an experiment has come: a bar on a terminal, and plain lines elsewhere. `cnrga status` is told too."""

import sys
import time
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from cnrga_cli.cli.output import duration, say
from cnrga_cli.escapes import printable
from cnrga_cli.experiment.tasks import READY, Busy, Failure, Finished, News, Notice, Outcome, Progress
from cnrga_cli.phrases import counted
from cnrga_cli.storage.activity import Activity
from cnrga_cli.storage.plan import PlannedRun

_SECONDS_BETWEEN_LINES = 10
_SECONDS_BETWEEN_SAVES = 1
_MOST_RUNS_SHOWN = 8


class _Tracker:
    def __init__(self, done: int, total: int, folder: Path) -> None:
        self._done = done
        self._total = total
        self._folder = folder
        self.started = time.monotonic()
        self._under_way: dict[str, tuple[PlannedRun, Progress]] = {}
        #: In runs: the work that this call has paid for in those that have ended, and what paused ones have done.
        self._paid = 0.0
        self._paused = 0.0
        self._activity = Activity()

    def note(self, run: PlannedRun, news: Progress | Busy | Outcome) -> None:
        activity = self._activity
        if isinstance(news, Busy):
            activity.evaluations_under_way[run.file] = news.evaluations
        elif type(news) is Progress:
            self._under_way[run.file] = run, news
        else:
            self._note_end(run, news)
        # Thousands of quick runs should not each cost a file.
        is_quick = run.problem.objective is None and isinstance(news, Finished)
        if not is_quick or time.time() - activity.time >= _SECONDS_BETWEEN_SAVES:
            self.save()

    def _note_end(self, run: PlannedRun, outcome: Progress | Outcome) -> None:
        last = self._under_way.pop(run.file, (run, None))[1]
        self._activity.evaluations_under_way.pop(run.file, None)
        earlier = (last.evaluations - last.paid) / run.max_fes if last else 0
        if isinstance(outcome, Progress):
            self._paused += outcome.evaluations / run.max_fes
            self._paid += outcome.evaluations / run.max_fes - earlier if last else 0
            return
        self._paid += 1 - earlier
        self._done += 1
        if isinstance(outcome, Failure):
            self._activity.failures[run.file] = outcome.cause

    def save(self) -> None:
        activity = self._activity
        activity.time = time.time()
        activity.seconds_left = self._seconds_left()
        activity.progress = {file: describe(progress, run) for file, (run, progress) in self._under_way.items()}
        if self._done == self._total and not activity.failures:
            Activity.clear(self._folder)
        else:
            activity.save(self._folder)

    def _runs_done(self) -> float:
        shares = (progress.evaluations / run.max_fes for run, progress in self._under_way.values())
        return self._done + self._paused + sum(shares)

    def _seconds_left(self) -> float | None:
        paid = self._paid + sum(progress.paid / run.max_fes for run, progress in self._under_way.values())
        return (time.monotonic() - self.started) / paid * (self._total - self._runs_done()) if paid > 0 else None

    def state(self) -> tuple[float, str, list[str]]:
        """Return the share done, a line for the whole, and one for each run that reports."""
        seconds_left = self._seconds_left()
        left = "" if seconds_left is None else f", about {duration(seconds_left)} left"
        whole = f"{self._done:,}/{self._total:,} runs, {duration(time.monotonic() - self.started)} gone{left}"
        shown = [*self._under_way.values()][:_MOST_RUNS_SHOWN]
        return self._runs_done() / self._total, whole, [f"  {run}: {describe(each, run)}" for run, each in shown]

    def __rich__(self) -> Group:
        share, whole, lines = self.state()
        top = Table.grid(padding=(0, 1))
        top.add_row(ProgressBar(1, share, width=24), Text(whole))
        return Group(top, *(Text(printable(line)) for line in lines))


def describe(progress: Progress, run: PlannedRun) -> str:
    name = run.problem.objective_label(otherwise="")
    best = "no value yet" if progress.best is None else f"{f'best {name}'.strip()} {progress.best.value:.7g}"
    if "noisy" in run.problem.settings:
        best = f"{best} ± {progress.best.standard_error:.2g}" if progress.best else "noisy"
    best += " (infeasible)" if progress.best and progress.best.violation else ""
    if run.problem.outputs.has_front and progress.best:
        best = (
            f"{counted(progress.front_size, 'design')} on the front" if progress.front_size else "nothing feasible yet"
        )
    return f"{progress.evaluations:,}/{counted(run.max_fes, 'evaluation')}, {best}, {progress.failures:,} failed"


def show_progress(all_news: Iterable[tuple[PlannedRun, News]], done: int, total: int, folder: Path) -> None:
    tracker = _Tracker(done, total, folder)
    tracker.save()
    said = time.monotonic()
    topics = set()
    live = Live(tracker, console=Console(stderr=True), refresh_per_second=2) if sys.stderr.isatty() else None
    with live or nullcontext():
        for run, news in all_news:
            if not isinstance(news, Notice):
                tracker.note(run, news)
            elif news.topic not in topics:
                topics.add(news.topic)
                if news == READY:
                    tracker.started = said = time.monotonic()
                else:
                    live.console.out(printable(news.text), highlight=False) if live else say(news.text)
            if not live and time.monotonic() - said >= _SECONDS_BETWEEN_LINES:
                _, whole, lines = tracker.state()
                say("\n".join([whole, *lines]))
                said = time.monotonic()
    tracker.save()
