"""What a run on a user's problem tells the runner while it lasts."""

import math
import time
from collections.abc import Sequence

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.core.parameters import MEMORY_THRESHOLD
from cnrga_cli.experiment.check import account
from cnrga_cli.experiment.tasks import Busy, Notice, Progress
from cnrga_cli.problem.front import Front
from cnrga_cli.problem.outputs import EvaluatedDesign
from cnrga_cli.simulator.folders import MOST_ON_FRONT, Folders
from cnrga_cli.storage.plan import PlannedRun
from cnrga_cli.workers.messages import tell_parent

_SECONDS_BETWEEN_REPORTS = 0.25
#: This many first designs with one and the same result bring a warning.
_SUSPICIOUS = 8


class BusyReporter:
    """Reports each change in the number of evaluations under way. A pause between two generations is no change."""

    def __init__(self) -> None:
        self._said = 0

    def __call__(self, evaluations: int) -> None:
        if evaluations not in (self._said, 0):
            tell_parent(Busy(evaluations))
            self._said = evaluations


class Reporter:
    """An Evaluator's watcher that reports progress, the first failure, and results that do not depend on the design."""

    def __init__(self, run: PlannedRun, folders: Folders | None) -> None:
        self._run, self._folders = run, folders
        self._said, self._has_failed = -math.inf, False
        self._best: EvaluatedDesign | None = None
        #: All evaluations so far, those paid for by this call, and those without a value.
        self._count = self._paid = self._failures = 0
        #: The first few designs that had a result, and the different results among them.
        self._designs: set[bytes] = set()
        self._results: set[bytes] = set()
        self._variables = run.problem.definition.variables
        capacity = run.algorithm.settings.get(MEMORY_THRESHOLD.name, MEMORY_THRESHOLD.default)
        has_exact_front = run.problem.outputs.has_front and not run.problem.outputs.noisy
        self._front = Front(run.problem.definition, capacity) if has_exact_front else None
        #: The designs of the front that may have a folder, as run files write them.
        self._with_folders: set[str] = set()

    def __call__(self, numbers: Sequence[int], points: Floats, outcomes: Floats, cause: str | None) -> None:
        outputs = self._run.problem.outputs
        before = self._best
        # With noise the best result is only the luckiest draw, so it is not shown and its folder is not kept.
        self._best = None if outputs.noisy else outputs.best_of(points, outcomes, before)
        new_best = self._best if self._best is not before else None
        failed = np.flatnonzero(outputs.failed(outcomes)).tolist()
        self._count += len(numbers)
        self._failures += len(failed)
        if self._front:
            self._front.add(numbers or [0] * len(points), points, outcomes)
        if cause is None:
            self._recover_folders(numbers, points, outcomes, new_best)
            return
        self._paid += len(numbers)
        if self._folders and failed:
            self._folders.keep_as_failure(numbers[0])
        elif self._folders:
            self._keep_or_discard(self._folders, numbers[0], points[0].tolist(), is_best=bool(new_best))
        if failed and not self._has_failed:
            self._show_failure(numbers[failed[0]], points[failed[0]].tolist(), cause or "it gave NaN.")
        elif not failed and len(self._designs) < _SUSPICIOUS:
            self._compare(points, outcomes)
        if time.monotonic() - self._said >= _SECONDS_BETWEEN_REPORTS:
            front_size = self._front.members.size if self._front else 0
            tell_parent(Progress(self._count, self._paid, self._failures, self._best, front_size))
            self._said = time.monotonic()

    def _keep_or_discard(self, folders: Folders, number: int, design: list[float], is_best: bool) -> None:
        """Keep or remove an evaluation's folder.

        While a front is empty, the design nearest to feasible counts as the best.
        """
        text = self._variables.describe(design)
        if self._front and self._front.members.size:
            folders.keep_on_front(number, text)
            self._with_folders.add(text)
            self._drop_folders(folders, self._front)
        elif is_best:
            folders.keep_as_best(number, text)
        else:
            folders.discard(number)

    def _recover_folders(
        self, numbers: Sequence[int], points: Floats, outcomes: Floats, new_best: EvaluatedDesign | None
    ) -> None:
        """Keep or remove the folders that an earlier call left for evaluations on record."""
        if not (self._folders and numbers):
            return
        if self._front and self._front.members.size:
            for number, design in zip(numbers, points.tolist(), strict=True):
                self._folders.recover_on_front(number, text := self._variables.describe(design))
                self._with_folders.add(text)
        elif new_best:
            number = numbers[self._run.problem.outputs.order(outcomes)[0]]
            self._folders.recover_best(number, self._variables.describe(new_best.numbers))

    def _drop_folders(self, folders: Folders, front: Front) -> None:
        members = front.members
        texts = [*map(self._variables.describe, members.designs.tolist())]
        held = members.take([row for row, text in enumerate(texts) if text in self._with_folders])
        kept = held.thinned(self._run.problem.outputs, MOST_ON_FRONT)
        wanted = {*map(self._variables.describe, kept.designs.tolist())}
        for text in self._with_folders - wanted:
            folders.drop_from_front(text)
        folders.drop_best()
        self._with_folders = wanted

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
                "plateau, so the run continues. But the model may not be getting the design: it may read another copy "
                "of its input through a link, a `cd` or a full path; or a pattern may match the wrong line. "
                "`cnrga check` shows what goes in and comes out."
            )
            tell_parent(Notice(("same", name), text))
