"""What the runner sends to workers. The compiled code is imported in the worker alone."""

import errno
import os
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from cnrga_cli.experiment.plan import Run
from cnrga_cli.problems.user_code import describe_error


@dataclass(frozen=True)
class Failure:
    cause: str
    #: The point that was being evaluated, if one was.
    detail: str = ""
    #: Whether no other run can be expected to do better.
    fatal: bool = False


#: A run's CSV text, or why there is none.
Outcome = str | Failure


def send_prints_to_stderr() -> None:
    """Standard output is for results, whatever an objective prints."""
    os.dup2(2, 1)


def load_modules() -> None:
    import_module("cnrga_cli.experiment.execute")


def warm_up(names: set[str], take_turns: bool) -> None:
    from cnrga_cli.experiment import execute

    execute.warm_up(names, take_turns)


def attempt(run: Run, journal_path: Path | None) -> Outcome:
    from cnrga_cli.experiment.execute import execute

    try:
        return execute(run, journal_path)
    except (Exception, SystemExit) as error:
        full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
        return Failure(describe_error(error), " ".join(getattr(error, "__notes__", [])), fatal=full)
