"""What each case gave at the best design of `minimize`."""

import os
from pathlib import Path

import numpy as np

from cnrga_cli.problem.case_outputs import worst_by_case
from cnrga_cli.problem.entries import Arrays
from cnrga_cli.problem.outputs import EvaluatedDesign
from cnrga_cli.problem.problem import Problem
from cnrga_cli.storage.array_store import ArrayStore
from cnrga_cli.storage.journal_file import JournalFile

#: More designs that tie for the best than this are not told apart.
_MOST_TIES = 1000


class BestArrays:
    """An array watcher that keeps the arrays of the best design that it has seen."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._best: EvaluatedDesign | None = None
        #: By design, since workers may finish designs that tie in any order.
        self._arrays: dict[tuple[float, ...], Arrays] = {}

    def add(self, design: list[float], outcome: list[float], arrays: Arrays) -> None:
        found = self._problem.outputs.best_of(np.array([design]), np.array([outcome]))
        if found and (self._best is None or found.merit <= self._best.merit):
            if self._best is None or found.merit < self._best.merit:
                self._arrays = {}
            self._best = found
            if len(self._arrays) < _MOST_TIES:
                self._arrays[tuple(design)] = arrays

    def by_case(
        self, best: EvaluatedDesign | None, journal: str | os.PathLike[str] | None
    ) -> dict[str, dict[str, float]] | None:
        """Return each case's outputs, with an array's worst entry. None means that they are not on record."""
        arrays = self._arrays.get(tuple(best.numbers), {}) if best else {}
        if best and not arrays and journal is not None:
            path = Path(journal).resolve()
            rows = (
                row for row in JournalFile(path, self._problem).standing_evaluations() if row.design == best.numbers
            )
            arrays = next(filter(None, map(ArrayStore(path).arrays_of, rows)), {})
        by_case: dict[str, dict[str, float]] = {}
        for name in self._problem.outputs.names:
            for worst in worst_by_case(arrays, name, self._problem):
                by_case.setdefault(worst.case, {})[name] = worst.value
        return by_case or None
