"""What `cnrga check` does once its config is read."""

from collections.abc import Sequence

from cnrga_cli.cli.design_option import read_designs
from cnrga_cli.cli.output import DONE, INTERRUPTED, RUN_FAILED, duration, say
from cnrga_cli.escapes import printable
from cnrga_cli.experiment.check import try_design
from cnrga_cli.experiment.configuration import Config
from cnrga_cli.phrases import counted
from cnrga_cli.simulator.edits.file_record import FileRecord
from cnrga_cli.storage.plan import PlannedRun, ProblemKey


def check_problems(config: Config, design_arguments: Sequence[str]) -> int:
    """Try one design of each problem, or the one that the user names. Return the exit status."""
    designs = read_designs(design_arguments, config) if design_arguments else {}
    runs: dict[ProblemKey, list[PlannedRun]] = {}
    for run in config.experiment.runs():
        if not designs or run.problem.key in designs:
            runs.setdefault(run.problem.key, []).append(run)
    failures, evaluations, seconds = 0, 0, 0.0
    for (name, dimension), own in runs.items():
        print(printable(f"{name} (D = {dimension})"), flush=True)
        try:
            trial = try_design(own[0], FileRecord(config.home), not config.may_overlap, designs.get((name, dimension)))
        except KeyboardInterrupt:
            say("Interrupted.")
            return INTERRUPTED
        print(printable(trial.text), flush=True)
        budget = sum(run.max_fes for run in own) if own[0].problem.objective else 0
        failures, evaluations, seconds = failures + trial.failed, evaluations + budget, seconds + budget * trial.seconds
    if failures:
        print(f"{counted(failures, 'problem')} failed.")
    elif evaluations and not designs:
        at_once = min(config.jobs or 1, sum(map(len, runs.values()))) * (config.workers or 1)
        shared = f", and at best {duration(seconds / at_once)} with {at_once} at a time" if at_once > 1 else ""
        total = f"{counted(evaluations, 'evaluation')} take {duration(seconds)}"
        print(f"At this pace, the study's {total} in a row{shared}.")
    return RUN_FAILED if failures else DONE
