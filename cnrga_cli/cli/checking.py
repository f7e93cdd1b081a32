"""What `cnrga check` does once its config is read."""

from cnrga_cli.cli.output import DONE, INTERRUPTED, RUN_FAILED, duration, say
from cnrga_cli.escapes import printable
from cnrga_cli.experiment.check import try_once
from cnrga_cli.experiment.config.load import Config
from cnrga_cli.experiment.plan import ProblemKey, Run
from cnrga_cli.phrases import counted


def check_problems(config: Config) -> int:
    """Returns the exit status."""
    runs: dict[ProblemKey, list[Run]] = {}
    for run in config.experiment.runs():
        runs.setdefault(run.problem.key, []).append(run)
    failures, evaluations, seconds = 0, 0, 0.0
    for (name, dimension), own in runs.items():
        print(printable(f"{name} (D = {dimension})"), flush=True)
        try:
            trial = try_once(own[0])
        except KeyboardInterrupt:
            say("Interrupted.")
            return INTERRUPTED
        print(printable(trial.text), flush=True)
        budget = sum(run.max_fes for run in own) if own[0].problem.objective else 0
        failures, evaluations, seconds = failures + trial.failed, evaluations + budget, seconds + budget * trial.seconds
    if failures:
        print(f"{counted(failures, 'problem')} failed.")
    elif evaluations:
        at_once = min(config.jobs or 1, sum(map(len, runs.values()))) * (config.workers or 1)
        shared = f", and at best {duration(seconds / at_once)} with {at_once} at a time" if at_once > 1 else ""
        total = f"{counted(evaluations, 'evaluation')} take {duration(seconds)}"
        print(f"At this pace, the study's {total} in a row{shared}.")
    return RUN_FAILED if failures else DONE
