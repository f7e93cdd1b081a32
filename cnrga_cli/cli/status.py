"""What `cnrga status` and `cnrga stop` do."""

import time
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from cnrga_cli.cli.output import duration, say
from cnrga_cli.cli.progress import describe
from cnrga_cli.errors import InputError, JournalError
from cnrga_cli.escapes import command_line, printable
from cnrga_cli.experiment.progress import on_record
from cnrga_cli.experiment.tasks import Progress
from cnrga_cli.phrases import counted
from cnrga_cli.problem.outputs import EvaluatedDesign
from cnrga_cli.storage import manifest
from cnrga_cli.storage.activity import Activity
from cnrga_cli.storage.plan import PlannedRun
from cnrga_cli.storage.results_folder import ResultsFolder
from cnrga_cli.storage.run_file import DONE, MEASURES, DamagedRunError, RunResult

MOST_LISTED = 10
#: A design is shown if it has at most this many variables.
MOST_VARIABLES_SHOWN = 20


class RunStage(IntEnum):
    """The stages of a run, in the order in which runs are listed."""

    UNDER_WAY = 0
    FAILED = 1
    PAUSED = 2
    DONE = 3
    WAITING = 4


_WORDS = {
    RunStage.DONE: "done",
    RunStage.UNDER_WAY: "under way",
    RunStage.PAUSED: "paused",
    RunStage.FAILED: "failed",
    RunStage.WAITING: "to do",
}


class RunStatus(NamedTuple):
    run: PlannedRun
    stage: RunStage
    result: RunResult | None = None


def request_stop(folder: Path) -> None:
    store = _store(folder)
    if not store.is_in_use():
        say(f"Nothing is running in {folder}.")
        return
    store.stop_file.touch()
    say(
        "The runner starts nothing new, and exits once the work under way has ended. "
        f"To watch: {command_line(['cnrga', 'status', folder])}"
    )


def print_status(folder: Path) -> None:
    store = _store(folder)
    experiment = manifest.read_manifest(folder).experiment
    is_live = store.is_in_use()
    activity = Activity.load(folder)
    standings = [_standing(store, run, activity, is_live) for run in experiment.runs()]
    stages = [standing.stage for standing in standings]
    is_whole = all(stage is RunStage.DONE for stage in stages)
    if is_live:
        state = "stopping" if store.stop_file.exists() else "running"
    else:
        state = "finished" if is_whole else "stopped"
    counts = ", ".join(f"{stages.count(stage):,} {word}" for stage, word in _WORDS.items() if stage in stages)
    lines = [f"{experiment.name} is {state}. Runs: {counts}."]
    if not is_whole:
        lines.append(f"Time left: {_time_left(activity, is_live)}.")

    listed = sorted((each for each in standings if each.stage is not RunStage.WAITING), key=lambda each: each.stage)
    for standing in listed[:MOST_LISTED]:
        lines += _lines_on(store, standing, activity)
    if len(listed) > MOST_LISTED:
        lines.append(f"... and {counted(len(listed) - MOST_LISTED, 'other run')}.")
    for line in lines:
        print(printable(line))


def _store(folder: Path) -> ResultsFolder:
    if not (folder / manifest.NAME).is_file():
        raise InputError(f"{folder} is not an experiment's folder: it has no {manifest.NAME}. Give results/NAME.")
    return ResultsFolder(folder)


def _standing(store: ResultsFolder, run: PlannedRun, activity: Activity, is_live: bool) -> RunStatus:
    try:
        result = store.read_run(run)
    except DamagedRunError:
        result = None
    if is_live and (run.file in activity.progress or run.file in activity.evaluations_under_way):
        return RunStatus(run, RunStage.UNDER_WAY)
    if run.file in activity.failures:
        return RunStatus(run, RunStage.FAILED)
    if result and result.max_fes == run.max_fes:
        return RunStatus(run, RunStage.DONE, result)
    return RunStatus(run, RunStage.PAUSED if store.journal_path(run).exists() else RunStage.WAITING)


def _time_left(activity: Activity, is_live: bool) -> str:
    if activity.seconds_left is None:
        return "not known yet" if is_live else "not known"
    gone = time.time() - activity.time if is_live else 0
    return f"about {duration(max(activity.seconds_left - gone, 0))}"


def _lines_on(store: ResultsFolder, standing: RunStatus, activity: Activity) -> list[str]:
    run, stage, result = standing
    design = ""
    if result:
        text = describe(_final_progress(run, result), run)
        design = result.best_x.get(run.max_fes, "")
    elif store.journal_path(run).exists():
        text, design = _by_journal(store, run)
    else:
        text = activity.progress.get(run.file, "")
    if stage is RunStage.UNDER_WAY and run.file in activity.evaluations_under_way:
        text += f", {activity.evaluations_under_way[run.file]:,} under way"
    word = result.status if result and result.status != DONE else _WORDS[stage]
    lines = [f"{run}: {word}", *([f"  {text}"] if text else [])]
    if design and run.problem.dimension <= MOST_VARIABLES_SHOWN and not run.problem.outputs.has_front:
        lines.append(f"  at {design}")
    if stage is RunStage.FAILED:
        lines.append(f"  {activity.failures[run.file]}")
    return lines


def _by_journal(store: ResultsFolder, run: PlannedRun) -> tuple[str, str]:
    """Return how far the run has come, and its best design, from its journal."""
    try:
        progress, design = on_record(store, run)
    except JournalError as error:
        return str(error), ""
    return describe(progress, run), design


def _final_progress(run: PlannedRun, result: RunResult) -> Progress:
    last = dict(zip(MEASURES, result.measures[-1].tolist(), strict=True))
    value = last["best_fitness"]
    best = EvaluatedDesign([], (value,), run.problem.sign * value, last["violation"], last["standard_error"])
    return Progress(result.spent, 0, int(last["failed_evaluations"]), best, result.front_size)
