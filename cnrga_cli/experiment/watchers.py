"""What a run on a user's problem tells the runner while it lasts."""

import math
import time

from cnrga_cli.design.outcomes import Found
from cnrga_cli.evaluation.folders import Folders
from cnrga_cli.evaluation.processes import tell_parent
from cnrga_cli.evaluation.scoreboard import Paid, Scoreboard
from cnrga_cli.experiment.check import account
from cnrga_cli.experiment.orders import Notice, Progress
from cnrga_cli.experiment.plan import Run

_SECONDS_BETWEEN_REPORTS = 0.25
#: So many first designs with one and the same result bring a warning.
_SUSPICIOUS = 5


def progress(evaluations: int, paid: int, failures: int, best: Found | None) -> Progress:
    return Progress(evaluations, paid, failures, best.value if best else None, not (best and best.violation))


class Reporter:
    """Progress, the first failure, and results that do not depend on the design."""

    def __init__(self, run: Run, folders: Folders | None) -> None:
        self._run, self._folders = run, folders
        self._said, self._has_failed = -math.inf, False
        #: The first few designs that had a result, and the different results among them.
        self._designs: set[tuple[float, ...]] = set()
        self._results: set[bytes] = set()

    def __call__(self, board: Scoreboard, call: Paid) -> None:
        if self._folders:
            self._folders(board, call)
        if call.cause and not self._has_failed:
            self._has_failed = True
            self._show_failure(call)
        elif not call.cause and len(self._designs) < _SUSPICIOUS:
            self._compare(call)
        if time.monotonic() - self._said >= _SECONDS_BETWEEN_REPORTS:
            tell_parent(progress(board.count, board.paid, board.failures, board.best))
            self._said = time.monotonic()

    def _show_failure(self, call: Paid) -> None:
        problem, folder = self._run.problem, self._folders.keep_apart(call.number) if self._folders else None
        text = account(problem, call.design, folder, [("failed", call.cause)])
        tell_parent(Notice(("failure", problem.name), f"The first failure of {self._run}:\n{text}"))

    def _compare(self, call: Paid) -> None:
        self._designs.add(tuple(call.design))
        self._results.update(outcome.tobytes() for outcome in call.outcomes)
        if len(self._designs) == _SUSPICIOUS and len(self._results) == 1:
            name = self._run.problem.name
            text = (
                f"{name}: the first {_SUSPICIOUS} designs all gave the same result, {call.outcomes[0]}. That may be a "
                "plateau, so the run goes on. But the model may not be getting the design: it may read another copy of "
                "its input through a link, a `cd` or a full path; or a pattern may match the wrong line. "
                "`cnrga check` shows what goes in and comes out."
            )
            tell_parent(Notice(("same", name), text))
