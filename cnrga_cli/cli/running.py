"""What `cnrga run` does once its config is read."""

import shlex
import signal
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from cnrga_cli.cli.output import DONE, INTERRUPTED, RUN_FAILED, duration, say
from cnrga_cli.cli.progress import describe, showing_progress
from cnrga_cli.core.limits import machine_memory
from cnrga_cli.evaluation.processes import usable_cores
from cnrga_cli.experiment import runner
from cnrga_cli.experiment.cluster import ClusterWorkers
from cnrga_cli.experiment.config.load import Config
from cnrga_cli.experiment.local import LocalWorkers
from cnrga_cli.experiment.orders import GO_ON
from cnrga_cli.experiment.store import Store
from cnrga_cli.text import as_ranges, counted, file_name, printable

_MOST_LISTED = 10
_GO_ON = f"Finished runs are kept. {GO_ON}"


def run_experiment(
    config: Config, out: Path | None, jobs: int | None, dry_run: bool, scheduler: str | None, adopt: bool
) -> int:
    """Returns the exit status."""
    store = Store(out or Path("results", file_name(config.experiment.name)))
    config = replace(config, jobs=jobs or config.jobs)
    if dry_run:
        _print_plan(config, store, runner.survey(config, store, adopt))
        return DONE
    started = time.monotonic()
    try:
        with store.locked():
            work = runner.survey(config, store, adopt)
            before = len(work.finished)
            _announce(work, store)
            workers = _workers(config, work, scheduler) if work.pending else None
            try:
                runner.start(work, store, workers)
                if workers:
                    with showing_progress(before, work.total) as advance:
                        runner.run_pending(work, config, store, workers, advance)
            finally:
                # A second Ctrl-C must not cut short the ending of the workers.
                signal.signal(signal.SIGINT, signal.SIG_IGN)
                if workers:
                    workers.close()
    except KeyboardInterrupt:
        say(f"Interrupted. {_GO_ON}")
        return INTERRUPTED
    except OSError as error:
        cause = (
            str(error) if isinstance(error, ConnectionError) else f"cannot write in {store.folder}: {error.strerror}"
        )
        say(f"Stopped: {cause}. Finished runs are kept. Once that is mended, the same command goes on.")
        return RUN_FAILED

    say(f"Finished {counted(len(work.finished) - before, 'run')} in {duration(time.monotonic() - started)}.")
    _sum_up_flaws(work)
    _sum_up_pauses(work)
    if work.failures:
        _sum_up_failures(work)
        return RUN_FAILED
    say(f"For the tables: cnrga report {shlex.quote(str(store.folder))}")
    return DONE


def _workers(config: Config, work: runner.Work, scheduler: str | None) -> runner.Workers:
    if scheduler is not None:
        here = sum(runner.is_apart(run, config, on_cluster=True) for run in work.pending)
        return ClusterWorkers(scheduler, config.jobs, min(here, config.jobs or usable_cores()), say)
    alone = sum(map(config.runs_alone, work.pending))
    if alone > 1:
        say("Commands share the config's folder, so they run one at a time. If they write no files there, set --jobs.")
    spread = config.workers if config.workers and any(run.problem.objective for run in work.pending) else 1
    count = min(config.jobs or max(1, usable_cores() // spread), max(1, len(work.pending) - alone))
    if (fitting := machine_memory() // max(config.bytes_per_run, 1)) < count:
        say(f"Memory allows only {counted(fitting, 'run')} at a time.")
        count = fitting
    work.spare_cores = usable_cores() // count if config.careful else 1
    return LocalWorkers(count)


def _announce(work: runner.Work, store: Store) -> None:
    done = f", {len(work.finished):,} already done and skipped" if work.finished else ""
    say(f"{work.folder_content.name}: {counted(work.total, 'run')}{done}, in {store.folder}")
    for run, cause in work.damaged[:_MOST_LISTED]:
        say(f"{store.run_path(run)} is damaged: {cause}.")
    if work.damaged:
        say(f"Redoing {counted(len(work.damaged), 'damaged run')}. The old files go to {store.folder / 'set-aside'}.")
    if work.continued:
        say(f"max_fes has grown: {counted(work.continued, 'run')} will go on from the journals.")
    _announce_replanning(work)


def _announce_replanning(work: runner.Work) -> None:
    if work.replanned:
        titles = ", ".join(dict.fromkeys(run.algorithm.title for run in work.replanned))
        say(
            f"A run of {titles} plans for its budget, so it cannot continue to a larger one. "
            f"{counted(len(work.replanned), 'new run')} will start from the beginning, and spend up to "
            f"{sum(run.max_fes for run in work.replanned):,} evaluations. Points on record are not paid for again."
        )


def _print_plan(config: Config, store: Store, work: runner.Work) -> None:
    experiment = config.experiment
    names = list(dict.fromkeys(name for name, _ in experiment.problems))
    lines = {
        "experiment": experiment.name,
        "folder": str(store.folder),
        "algorithms": ", ".join(entry.title for entry in experiment.algorithms.values()),
        "problems": ", ".join(names[:50]) + (f" and {len(names) - 50:,} more" if len(names) > 50 else ""),
        "dimensions": ", ".join(map(str, sorted({dimension for _, dimension in experiment.problems}))),
        "budgets": ", ".join(map(str, experiment.budgets)) + (" (independent)" * experiment.independent_budgets),
        "seeds": "; ".join(as_ranges(seeds) for seeds in dict.fromkeys(experiment.seeds.values())),
        "runs": f"{work.total:,} in all: {len(work.finished):,} done, {len(work.pending):,} to run",
        "evaluations": f"{sum(run.max_fes for run in work.pending):,} to spend",
    }
    for key, text in lines.items():
        print(printable(f"{key:<12} {text}"))
    for entry in experiment.algorithms.values():
        print(printable(f"  {entry.title}: " + ", ".join(f"{key}={value}" for key, value in entry.settings.items())))
    _announce_replanning(work)


def _sum_up_pauses(work: runner.Work) -> None:
    if work.paused:
        say(f"max_time has stopped {counted(len(work.paused), 'run')}. {GO_ON}")
    for run, progress in work.paused[:_MOST_LISTED]:
        say(f"  {run}: {describe(progress, run)}")


def _sum_up_flaws(work: runner.Work) -> None:
    if work.flawed:
        run, _, cause = max(work.flawed, key=lambda flaw: bool(flaw[2]))
        failed = counted(sum(count for _, count, _ in work.flawed), "evaluation")
        example = f" The last of {run}: {cause}" if cause else ""
        say(f"In {counted(len(work.flawed), 'run')}, {failed} failed or gave NaN, and counted as worst.{example}")


def _sum_up_failures(work: runner.Work) -> None:
    by_cause = defaultdict(list)
    for run, failure in work.failures:
        by_cause[failure.cause].append((run, failure))
    say(f"{counted(len(work.failures), 'run')} failed:")
    for cause, group in list(by_cause.items())[:_MOST_LISTED]:
        run, failure = group[0]
        say(f"  {run}{f', and {len(group) - 1:,} more' if len(group) > 1 else ''}: {cause}")
        if failure.detail:
            say(f"    {failure.detail}")
    if len(by_cause) > _MOST_LISTED:
        say(f"  ... and {counted(len(by_cause) - _MOST_LISTED, 'other cause')}.")
    if untried := work.total - len(work.finished) - len(work.failures) - len(work.paused):
        say(f"Stopped early: {counted(untried, 'run')} would meet the same fault, and had no try.")
    for advice in dict.fromkeys(failure.advice for _, failure in work.failures if failure.advice):
        say(advice)
