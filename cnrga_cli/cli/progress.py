"""How far an experiment has come: a bar on a terminal, and plain lines elsewhere."""

import sys
import time
from collections.abc import Iterable
from contextlib import nullcontext

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from cnrga_cli.cli.output import duration, say
from cnrga_cli.escapes import printable
from cnrga_cli.experiment.orders import READY, News, Notice, Progress
from cnrga_cli.experiment.plan import Run
from cnrga_cli.phrases import counted

_SECONDS_BETWEEN_LINES = 10
_MOST_RUNS_SHOWN = 8


class _Tracker:
    def __init__(self, done: int, total: int) -> None:
        self._done, self._total, self.started = done, total, time.monotonic()
        self._under_way: dict[str, tuple[Run, Progress]] = {}
        #: In runs: the work that this call has paid for in those that have ended.
        self._paid = 0.0

    def note(self, run: Run, progress: Progress | None) -> None:
        """None means that the run has ended."""
        if progress:
            self._under_way[run.file] = run, progress
            return
        last = self._under_way.pop(run.file, (run, None))[1]
        self._paid += 1 - (last.evaluations - last.paid) / run.max_fes if last else 1
        self._done += 1

    def state(self) -> tuple[float, str, list[str]]:
        """The share done, a line for the whole, and one for each run that reports."""
        runs, gone = [*self._under_way.values()], time.monotonic() - self.started
        done = self._done + sum(progress.evaluations / run.max_fes for run, progress in runs)
        paid = self._paid + sum(progress.paid / run.max_fes for run, progress in runs)
        left = f", about {duration(gone / paid * (self._total - done))} left" if paid else ""
        lines = [f"  {run}: {describe(progress, run)}" for run, progress in runs[:_MOST_RUNS_SHOWN]]
        return done / self._total, f"{self._done:,}/{self._total:,} runs, {duration(gone)} gone{left}", lines

    def __rich__(self) -> Group:
        share, whole, lines = self.state()
        top = Table.grid(padding=(0, 1))
        top.add_row(ProgressBar(1, share, width=24), Text(whole))
        return Group(top, *(Text(printable(line)) for line in lines))


def describe(progress: Progress, run: Run) -> str:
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


def show_progress(all_news: Iterable[tuple[Run, News]], done: int, total: int) -> None:
    tracker, said, topics = _Tracker(done, total), time.monotonic(), set()
    live = Live(tracker, console=Console(stderr=True), refresh_per_second=2) if sys.stderr.isatty() else None
    with live or nullcontext():
        for run, news in all_news:
            if not isinstance(news, Notice):
                tracker.note(run, news if type(news) is Progress else None)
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
