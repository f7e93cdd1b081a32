"""What `cnrga run` does once its config is read."""

import signal
import time
from collections import Counter, defaultdict
from dataclasses import replace

from cnrga_cli.cli.ctrl_c import first_ctrl_c_stops
from cnrga_cli.cli.output import DONE, INTERRUPTED, RUN_FAILED, duration, say
from cnrga_cli.cli.progress import describe, show_progress
from cnrga_cli.core.machine import machine_memory, usable_cores
from cnrga_cli.escapes import command_line, printable
from cnrga_cli.experiment import kernels, runner
from cnrga_cli.experiment.cluster import ClusterRuns
from cnrga_cli.experiment.configuration import Config
from cnrga_cli.experiment.local import LocalRuns
from cnrga_cli.experiment.tasks import HOW_TO_RESUME
from cnrga_cli.phrases import as_ranges, counted
from cnrga_cli.storage.manifest import this_environment
from cnrga_cli.storage.results_folder import ResultsFolder

_MOST_LISTED = 10
_HOW_TO_RESUME = f"Finished runs are kept. {HOW_TO_RESUME}"


def run_experiment(config: Config, jobs: int | None, dry_run: bool, scheduler: str | None, adopt: bool) -> int:
    """Run what is left of the experiment, and return the exit status."""
    store = ResultsFolder(config.folder)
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
            _announce_lack_of_journals(work, config)
            _run_pending(work, config, store, scheduler if work.pending else None)
    except KeyboardInterrupt:
        say(f"Interrupted. {_HOW_TO_RESUME}")
        return INTERRUPTED
    except OSError as error:
        file = f" ({error.filename})" if error.filename else ""
        cause = (
            error if isinstance(error, ConnectionError) else f"cannot write in {store.folder}: {error.strerror}{file}"
        )
        say(f"Stopped: {cause}. Finished runs are kept. Once that is fixed, the same command resumes.")
        return RUN_FAILED

    say(f"Finished {counted(len(work.finished) - before, 'run')} in {duration(time.monotonic() - started)}.")
    _sum_up_flaws(work)
    _sum_up_pauses(work)
    if work.converged:
        say(f"{counted(len(work.converged), 'run')} converged within the budget. To resume, raise `patience`.")
    if work.failures:
        _sum_up_failures(work)
        return RUN_FAILED
    say(f"For the tables: {command_line(['cnrga', 'report', store.folder])}")
    return DONE


def _run_pending(work: runner.Work, config: Config, store: ResultsFolder, scheduler: str | None) -> None:
    local = _local_pool(config, work, on_cluster=scheduler is not None)
    cluster = ClusterRuns(scheduler, config.jobs, say) if scheduler is not None else None
    try:
        runner.prepare_file_records(work, config, store)
        runner.record(work, store, [this_environment(local.size)] if local and not cluster else [])
        here = (run for run in work.pending if runner.place_of(run, config, bool(cluster)) != runner.Place.CLUSTER)
        kernels.compile_missing(part for run in here for part in run.kernels)
        if work.pending:
            news = runner.run_pending(work, config, store, local, cluster)
            with first_ctrl_c_stops(store, local):
                show_progress(news, len(work.finished), work.total, store.folder)
                if not cluster:
                    runner.complete_file_records(work, config, store)
    finally:
        # A second Ctrl-C must not cut short the ending of the workers.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        for pool in filter(None, (local, cluster)):
            pool.close()


def _local_pool(config: Config, work: runner.Work, on_cluster: bool) -> LocalRuns | None:
    places = Counter(runner.place_of(run, config, on_cluster) for run in work.pending)
    if places[runner.Place.ALONE] > (0 if on_cluster else 1):
        say(
            "Evaluations without folders of their own could read each other's files, so they run one at a time. "
            "If yours write no file under a fixed name, set --jobs or `workers`."
        )
    if places[runner.Place.CLUSTER] == len(work.pending):
        return None
    evaluates_here = not on_cluster and any(run.problem.objective for run in work.pending)
    jobs = config.jobs or usable_cores() // (config.workers if config.workers and evaluates_here else 1)
    count = max(1, min(jobs, places[runner.Place.SIDE_BY_SIDE]))
    if (fitting := machine_memory() // max(config.bytes_per_run, 1)) < count:
        say(f"Memory allows only {counted(fitting, 'run')} at a time.")
        count = fitting
    if not on_cluster:
        work.spare_cores = usable_cores() // count if config.careful else 1
    return LocalRuns(count)


def _announce(work: runner.Work, store: ResultsFolder) -> None:
    done = f", {len(work.finished):,} already done and skipped" if work.finished else ""
    say(f"{work.folder_content.name}: {counted(work.total, 'run')}{done}, in {store.folder}")
    if work.pending:
        status, stop = (command_line(["cnrga", command, store.folder]) for command in ("status", "stop"))
        say(f"To watch it: {status}")
        say(f"To stop it without losing any work: {stop}")
    for run, cause in work.damaged[:_MOST_LISTED]:
        say(f"{store.run_path(run)} is damaged: {cause}.")
    if work.damaged:
        say(f"Redoing {counted(len(work.damaged), 'damaged run')}. The old files go to {store.folder / 'set-aside'}.")
    for warning in work.warnings:
        say(warning)
    if work.continued:
        say(f"max_fes has grown: {counted(work.continued, 'run')} will resume from the journals.")
    _announce_replanning(work)


def _announce_lack_of_journals(work: runner.Work, config: Config) -> None:
    without = [run for run in work.pending if run.problem.objective and not config.has_journal(run)]
    if without and not config.journal_is_stated:
        say(
            f"The journals would take about {config.journal_bytes / 1e9:,.1f} GB, so there is none for "
            f"{counted(len(without), 'run')}, and an interrupted one starts again. `journal: true` keeps them anyway."
        )


def _announce_replanning(work: runner.Work) -> None:
    if work.replanned:
        titles = ", ".join(dict.fromkeys(run.algorithm.title for run in work.replanned))
        say(
            f"A run of {titles} plans for its budget, so it cannot continue to a larger one. "
            f"{counted(len(work.replanned), 'new run')} will start from the beginning, and spend up to "
            f"{sum(run.max_fes for run in work.replanned):,} evaluations. Points on record are not paid for again."
        )


def _print_plan(config: Config, store: ResultsFolder, work: runner.Work) -> None:
    experiment = config.experiment
    names = list(dict.fromkeys(name for name, _ in experiment.problems))
    lines = {
        "experiment": experiment.name,
        "folder": str(store.folder),
        "algorithms": ", ".join(entry.title for entry in experiment.algorithms.values()),
        "problems": ", ".join(names[:50]) + (f" and {len(names) - 50:,} more" if len(names) > 50 else ""),
        "dimensions": ", ".join(map(str, sorted({dimension for _, dimension in experiment.problems}))),
        "budgets": ", ".join(map(str, experiment.budgets))
        + (" (independent)" if experiment.independent_budgets else ""),
        "seeds": "; ".join(as_ranges(seeds) for seeds in dict.fromkeys(experiment.seeds.values())),
        "runs": f"{work.total:,} in all: {len(work.finished):,} done, {len(work.pending):,} to run",
        "evaluations": f"{sum(run.max_fes for run in work.pending):,} to spend",
    }
    for key, text in lines.items():
        print(printable(f"{key:<12} {text}"))
    for entry in experiment.algorithms.values():
        print(printable(f"  {entry.title}: " + ", ".join(f"{key}={value}" for key, value in entry.settings.items())))
    for warning in work.warnings:
        say(warning)
    _announce_lack_of_journals(work, config)
    _announce_replanning(work)


def _sum_up_pauses(work: runner.Work) -> None:
    if work.is_stopped and len(work.finished) < work.total:
        say(f"Stopped on request, with {counted(work.total - len(work.finished), 'run')} unfinished. {HOW_TO_RESUME}")
    elif work.paused:
        say(f"max_time has stopped {counted(len(work.paused), 'run')}. {HOW_TO_RESUME}")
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
    untried = work.total - len(work.finished) - len(work.failures) - len(work.paused)
    if untried and not work.is_stopped:
        say(f"Stopped early: {counted(untried, 'run')} would meet the same fault, and had no try.")
    for advice in dict.fromkeys(failure.advice for _, failure in work.failures if failure.advice):
        say(advice)
