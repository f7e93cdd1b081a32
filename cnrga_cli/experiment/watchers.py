"""What a run on a user's problem tells the runner while it lasts."""

import math
import time

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.design.outputs import Found
from cnrga_cli.evaluation.contact import tell_parent
from cnrga_cli.evaluation.folders import Folders
from cnrga_cli.experiment.check import account
from cnrga_cli.experiment.orders import Notice, Progress
from cnrga_cli.experiment.plan import Run

_SECONDS_BETWEEN_REPORTS = 0.25
#: So many first designs with one and the same result bring a warning.
_SUSPICIOUS = 8


class Reporter:
    """Progress, the first failure, and results that do not depend on the design. It is an Evaluator's watcher."""

    def __init__(self, run: Run, folders: Folders | None) -> None:
        self._run, self._folders = run, folders
        self._said, self._has_failed = -math.inf, False
        self._best: Found | None = None
        #: All evaluations so far, those paid for by this call, and those without a value.
        self._count = self._paid = self._failures = 0
        #: The first few designs that had a result, and the different results among them.
        self._designs: set[bytes] = set()
        self._results: set[bytes] = set()

    def __call__(self, numbers: list[int], points: Floats, outcomes: Floats, cause: str | None) -> None:
        outputs = self._run.problem.outputs
        before = self._best
        # With noise the best result is only the luckiest draw, so it is not shown and its folder is not kept.
        self._best = None if outputs.noisy else outputs.best_of(points, outcomes, before)
        new_best = self._best if self._best is not before else None
        failed = np.flatnonzero(outputs.failed(outcomes)).tolist()
        self._count += len(numbers)
        self._failures += len(failed)
        if cause is None:
            if self._folders and new_best and numbers:
                self._folders.recover_best(numbers[outputs.order(outcomes)[0]], self._describe(new_best))
            return
        self._paid += len(numbers)
        if self._folders and failed:
            self._folders.keep_as_failure(numbers[0])
        elif self._folders and new_best:
            self._folders.keep_as_best(numbers[0], self._describe(new_best))
        elif self._folders:
            self._folders.discard(numbers[0])
        if failed and not self._has_failed:
            self._show_failure(numbers[failed[0]], points[failed[0]].tolist(), cause or "it gave NaN.")
        elif not failed and len(self._designs) < _SUSPICIOUS:
            self._compare(points, outcomes)
        if time.monotonic() - self._said >= _SECONDS_BETWEEN_REPORTS:
            tell_parent(Progress(self._count, self._paid, self._failures, self._best))
            self._said = time.monotonic()

    def _describe(self, found: Found) -> str:
        assert self._run.problem.variables
        return self._run.problem.variables.describe(found.numbers)

    def _show_failure(self, number: int, design: list[float], cause: str) -> None:
        problem, self._has_failed = self._run.problem, True
        folder = self._folders.keep_apart(number) if self._folders else None
        text = account(problem, design, folder, [("failed", cause)])
        tell_parent(Notice(("failure", problem.name), f"The first failure of {self._run}:\n{text}"))

    def _compare(self, points: Floats, outcomes: Floats) -> None:
        self._designs.update(point.tobytes() for point in points)
        self._results.update(outcome.tobytes() for outcome in outcomes)
        if len(self._designs) >= _SUSPICIOUS and len(self._results) == 1:
            name = self._run.problem.name
            text = (
                f"{name}: the first {_SUSPICIOUS} designs all gave the same result, {outcomes[0]}. That may be a "
                "plateau, so the run goes on. But the model may not be getting the design: it may read another copy of "
                "its input through a link, a `cd` or a full path; or a pattern may match the wrong line. "
                "`cnrga check` shows what goes in and comes out."
            )
            tell_parent(Notice(("same", name), text))
