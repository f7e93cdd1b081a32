"""A run as COCO or IOHprofiler logged it."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.storage.plan import ProblemEntry
from cnrga_cli.suites.registry import SUITES


@dataclass(frozen=True)
class LoggedRun:
    algorithm: str
    #: Where its index file lies.
    folder: Path
    problem: ProblemEntry
    #: Shape (n, 2), in any order: an evaluation's number, and an error that the run had reached by then. On a problem
    #: without a known optimum it is a value, in the problem's own sign.
    rows: Floats
    spent: int
    #: The optimum's value, which only COCO logs.
    optimum: float = math.nan
    #: Whether each evaluation that reached a new target has a row.
    logs_every_hit: bool = True
    #: False if its logger was killed. It then counts only for expected running times.
    has_ended: bool = True
    #: Whether it may be a restart of an earlier run on its instance.
    may_be_restart: bool = False
    #: What else tells its algorithm from others of that name, if a log can tell. If it is None, its folder does.
    variant: str | None = None

    def best_so_far(self) -> tuple[list[int], Floats]:
        """Return the logged evaluations in order, and the best error or value up to each."""
        rows = self.rows[self.rows[:, 0].argsort(kind="stable")]
        sign = self.problem.sign
        return rows[:, 0].astype(int).tolist(), sign * np.fmin.accumulate(sign * rows[:, 1])


def bbob_problem(function: int, dimension: int, instance: int) -> ProblemEntry:
    """Return the BBOB problem as a config would name it. Raises ValueError."""
    if function not in SUITES["bbob"].functions or dimension < 1:
        raise ValueError(f"BBOB has no f{function} at D = {dimension}")
    settings = {"suite": "bbob", "function": function, "instance": instance}
    return ProblemEntry(f"f{function}-i{instance}", dimension, settings)


def read_rows(lines: list[str], value_column: int) -> Floats:
    """Read the first column and one other from lines of numbers. Raises ValueError."""
    rows = np.empty((len(lines), 2))
    for place, line in enumerate(lines):
        cells = line.split(maxsplit=value_column + 1)
        try:
            rows[place] = float(cells[0]), float(cells[value_column])
        except (ValueError, IndexError):
            raise ValueError(f"the row {line[:40]!r} is cut short or holds no numbers") from None
        if not 0 <= rows[place, 0] < 2**53:
            raise ValueError(f"the row {line[:40]!r} does not start with a number of evaluations")
    return rows
