"""The last evaluations of a call of `minimize`, so that an exception loses none that was paid for."""

import csv
import tempfile
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.escapes import spreadsheet_text
from cnrga_cli.problem.problem import Problem
from cnrga_cli.simulator.objective import Objective

MOST_ROWS = 10_000
#: With many variables fewer rows are kept, so that their table is within the limit for `x0`.
MOST_NUMBERS = 3_000_000


class RecentEvaluations:
    """An Evaluator's watcher that keeps at least the last MOST_ROWS evaluations."""

    def __init__(self, objective: Objective) -> None:
        self._problem = objective.problem
        self._variables = objective.problem.variables
        self._outputs = objective.problem.outputs
        self._is_tolerant = objective.tolerant
        width = len(self._variables.items) + len(self._outputs.names)
        self._capacity = max(1, min(MOST_ROWS, MOST_NUMBERS // width))
        #: Each batch's size, designs and outcomes. Bytes are the cheapest copy of a small array.
        self._batches: deque[tuple[int, bytes, bytes]] = deque()
        self._held = 0
        #: All evaluations so far, without the designs that came with their results.
        self.count = 0

    def __call__(self, numbers: Sequence[int], points: Floats, outcomes: Floats, cause: str | None) -> None:
        if cause and not self._is_tolerant:
            return  # This failure ends the run, and its design is to be tried again.
        self.count += len(numbers)
        batches = self._batches
        batches.append((len(points), points.tobytes(), outcomes.tobytes()))
        held = self._held + len(points)
        while held - batches[0][0] >= self._capacity:
            held -= batches.popleft()[0]
        self._held = held

    def table(self) -> tuple[Floats, Floats]:
        """Return the designs and their outcomes, with all of the last batch."""
        designs = np.frombuffer(b"".join(batch[1] for batch in self._batches))
        outcomes = np.frombuffer(b"".join(batch[2] for batch in self._batches))
        return designs.reshape(-1, len(self._variables.items)), self._outputs.table(outcomes)

    def save(self, best_designs: Floats, best_outcomes: Floats) -> Path | None:
        """Write the last ones, and these best ones, as a new table for `x0`. None if no folder would take it."""
        rows = np.hstack(self.table())[-self._capacity :]
        kept = {row.tobytes() for row in rows}
        best_rows = np.hstack(
            [best_designs.reshape(-1, len(self._variables.items)), self._outputs.table(best_outcomes)]
        )
        best = [row for row in best_rows if row.tobytes() not in kept]
        for folder in (".", None):
            with suppress(OSError):
                return _write([row.tolist() for row in (*best, *rows)], self._problem, folder)
        return None


def _write(rows: list[list[float]], problem: Problem, folder: str | None) -> Path:
    """Write a new table in the `folder`, or without one in that for temporary files."""
    prefix = time.strftime("cnrga-evaluations-%Y%m%d-%H%M%S-")
    descriptor, path = tempfile.mkstemp(".csv", prefix, folder)
    variables = problem.variables
    width = len(variables.items)
    try:
        with open(descriptor, "w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(map(spreadsheet_text, [*variables.names, *problem.outputs.names]))
            for row in rows:
                writer.writerow([*map(spreadsheet_text, variables.texts(row[:width])), *map(repr, row[width:])])
    except OSError:
        Path(path).unlink()
        raise
    return Path(path).absolute()
