"""What `cnrga status` and `cnrga stop` do."""

import time
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from cnrga_cli.cli.output import duration, say
from cnrga_cli.cli.progress import describe
from cnrga_cli.design.outputs import Found
from cnrga_cli.errors import InputError, JournalError
from cnrga_cli.escapes import command_line, printable
from cnrga_cli.experiment import manifest
from cnrga_cli.experiment.activity import Activity
from cnrga_cli.experiment.orders import Progress
from cnrga_cli.experiment.plan import Run
from cnrga_cli.experiment.run_file import DONE, MEASURES, DamagedRunError, RunResult
from cnrga_cli.experiment.standing import on_record
from cnrga_cli.experiment.store import Store
from cnrga_cli.phrases import counted

MOST_LISTED = 10
#: A design is shown if it has at most so many variables.
MOST_VARIABLES_SHOWN = 20


class Stage(IntEnum):
    """In the order in which runs are listed."""

    UNDER_WAY = 0
    FAILED = 1
    PAUSED = 2
    DONE = 3
    WAITING = 4


_WORDS = {
    Stage.DONE: "done",
    Stage.UNDER_WAY: "under way",
    Stage.PAUSED: "paused",
    Stage.FAILED: "failed",
    Stage.WAITING: "to do",
}


class Standing(NamedTuple):
    run: Run
    stage: Stage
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
    is_whole = all(stage is Stage.DONE for stage in stages)
    if is_live:
        state = "stopping" if store.stop_file.exists() else "running"
    else:
        state = "finished" if is_whole else "stopped"
    counts = ", ".join(f"{stages.count(stage):,} {word}" for stage, word in _WORDS.items() if stage in stages)
    lines = [f"{experiment.name} is {state}. Runs: {counts}."]
    if not is_whole:
        lines.append(f"Time left: {_time_left(activity, is_live)}.")

    listed = sorted((each for each in standings if each.stage is not Stage.WAITING), key=lambda each: each.stage)
    for standing in listed[:MOST_LISTED]:
        lines += _lines_on(store, standing, activity)
    if len(listed) > MOST_LISTED:
        lines.append(f"... and {counted(len(listed) - MOST_LISTED, 'other run')}.")
    for line in lines:
        print(printable(line))


def _store(folder: Path) -> Store:
    if not (folder / manifest.NAME).is_file():
        raise InputError(f"{folder} is not an experiment's folder: it has no {manifest.NAME}. Give results/NAME.")
    return Store(folder)


def _standing(store: Store, run: Run, activity: Activity, is_live: bool) -> Standing:
    try:
        result = store.read_run(run)
    except DamagedRunError:
        result = None
    if is_live and (run.file in activity.progress or run.file in activity.evaluations_under_way):
        return Standing(run, Stage.UNDER_WAY)
    if run.file in activity.failures:
        return Standing(run, Stage.FAILED)
    if result and result.max_fes == run.max_fes:
        return Standing(run, Stage.DONE, result)
    return Standing(run, Stage.PAUSED if store.journal_path(run).exists() else Stage.WAITING)


def _time_left(activity: Activity, is_live: bool) -> str:
    if activity.seconds_left is None:
        return "not known yet" if is_live else "not known"
    gone = time.time() - activity.time if is_live else 0
    return f"about {duration(max(activity.seconds_left - gone, 0))}"


def _lines_on(store: Store, standing: Standing, activity: Activity) -> list[str]:
    run, stage, result = standing
    design = ""
    if result:
        text = describe(_final_progress(run, result), run)
        design = result.best_x.get(run.max_fes, "")
    elif store.journal_path(run).exists():
        text, design = _by_journal(store, run)
    else:
        text = activity.progress.get(run.file, "")
    if stage is Stage.UNDER_WAY and run.file in activity.evaluations_under_way:
        text += f", {activity.evaluations_under_way[run.file]:,} under way"
    word = result.status if result and result.status != DONE else _WORDS[stage]
    lines = [f"{run}: {word}", *([f"  {text}"] if text else [])]
    if design and run.problem.dimension <= MOST_VARIABLES_SHOWN and not run.problem.outputs.has_front:
        lines.append(f"  at {design}")
    if stage is Stage.FAILED:
        lines.append(f"  {activity.failures[run.file]}")
    return lines


def _by_journal(store: Store, run: Run) -> tuple[str, str]:
    """How far it has come, and its best design."""
    try:
        progress, design = on_record(store, run)
    except JournalError as error:
        return str(error), ""
    return describe(progress, run), design


def _final_progress(run: Run, result: RunResult) -> Progress:
    last = dict(zip(MEASURES, result.measures[-1].tolist(), strict=True))
    value = last["best_fitness"]
    best = Found([], (value,), run.problem.sign * value, last["violation"], last["standard_error"])
    return Progress(result.spent, 0, int(last["failed_evaluations"]), best, result.front_size)
