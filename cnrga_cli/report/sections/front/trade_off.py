"""The Pareto front of all runs on one problem, with its ends and its knee."""

from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cnrga_cli.arrays import Booleans, Floats
from cnrga_cli.phrases import listed
from cnrga_cli.problem.front import FrontMembers
from cnrga_cli.report.load.fronts import RunFront, fullest_fronts
from cnrga_cli.report.load.study import Study
from cnrga_cli.report.statistics.hypervolume import Normalisation, normalisation
from cnrga_cli.storage.plan import ProblemEntry

KNEE = "knee"
MIDDLE = "middle"
#: A knee's sum of normalised objectives is less than every end's by at least this.
LEAST_BULGE = 0.02


class Landmark(NamedTuple):
    """A design of the report's table."""

    name: str
    #: Its row in the front.
    row: int


def _may_be_on_the_front(run: RunFront) -> Booleans:
    rows = np.arange(run.known.size)
    return np.isin(rows, run.estimated.front_rows if run.estimated else rows)


class TradeOff:
    def __init__(self, study: Study, problem: ProblemEntry) -> None:
        self.study = study
        self.problem = problem
        self.outputs = problem.outputs
        self.variables = problem.definition.variables
        self.runs = fullest_fronts(study, problem)
        nothing = FrontMembers.of([], [], [], problem.definition)
        #: The known evaluations of all runs.
        self.known = FrontMembers.joined([nothing, *(run.known for run in self.runs)])
        self._owners = np.repeat(np.arange(len(self.runs)), [run.known.size for run in self.runs])
        #: The rows of those that make up the front, from the best in the first objective.
        candidates = np.flatnonzero(np.concatenate([np.empty(0, bool), *map(_may_be_on_the_front, self.runs)]))
        self.front_rows = candidates[self.known.take(candidates).front_rows(self.outputs)]
        self.front = self.known.take(self.front_rows)

    @property
    def normalisation(self) -> Normalisation:
        return normalisation(self.study, self.problem.key)

    @cached_property
    def standard_errors(self) -> Floats:
        """Those of the front's outcomes, if they are estimates. They are NaN where they are not known."""
        return self._of_the_front([run.estimated and run.estimated.standard_errors for run in self.runs])

    @cached_property
    def measured(self) -> Floats:
        """With noise, what the front's designs gave in the evaluation that the report names."""
        return self._of_the_front([run.estimated and run.estimated.measured for run in self.runs])

    def _of_the_front(self, by_run: list[Any]) -> Floats:
        tables = [
            np.nan * run.known.outcomes if own is None else own for run, own in zip(self.runs, by_run, strict=True)
        ]
        return np.vstack([self.known.outcomes[:0], *tables])[self.front_rows]

    def run_of(self, known_row: int) -> RunFront:
        return self.runs[self._owners[known_row]]

    def origin(self, known_row: int) -> str:
        if not (number := self.known.numbers[known_row]):
            return "in x0"
        if self.problem.has_table:
            return f"in line {number}"
        run = self.run_of(known_row).record.run
        of_run = f" of {run.algorithm.title}, seed {run.seed}" if len(self.runs) > 1 else ""
        return f"{number}{of_run}"

    @cached_property
    def _shares(self) -> np.ndarray:
        """The front's objectives, scaled from 0 at its best to 1 at its worst, with shape (front, objectives)."""
        return np.minimum(Normalisation.of(self.outputs, [self.front]).normalised(self.front.outcomes), 2)

    @cached_property
    def ends(self) -> list[Landmark]:
        """The best design in each objective. One design may be that in several."""
        if self.front.size < 2:
            return [Landmark("this design", 0)] if self.front.size else []
        names = defaultdict(list)
        costs = self.outputs.costs(self.front.outcomes)
        for place, (name, sign) in enumerate(zip(self.outputs.objectives, self.outputs.signs, strict=True)):
            row = int(np.lexsort((self._shares.sum(axis=1), costs[:, place]))[0])
            names[row].append(f"{'least' if sign > 0 else 'most'} {name}")
        return [Landmark(listed(each), row) for row, each in names.items()]

    @cached_property
    def compromise(self) -> Landmark | None:
        """The knee, which has the least sum of normalised objectives (Das, 1999).

        A straight or concave front has none. Its middle stands in: the design whose worst objective is least bad.
        """
        ends = [end.row for end in self.ends]
        inner = np.setdiff1d(np.arange(self.front.size), ends)
        inner = inner[~(self._shares[inner, None] == self._shares[ends]).all(axis=2).any(axis=1)]
        if not len(inner):
            return None
        sums = self._shares.sum(axis=1)
        if sums[inner].min() < sums[ends].min() - LEAST_BULGE:
            return Landmark(KNEE, int(inner[sums[inner].argmin()]))
        return Landmark(MIDDLE, int(inner[self._shares[inner].max(axis=1).argmin()]))

    @property
    def landmarks(self) -> list[Landmark]:
        """The ends and the compromise. With two objectives they are in their order along the front."""
        found = [*self.ends, *filter(None, [self.compromise])]
        return sorted(found, key=lambda landmark: landmark.row) if len(self.outputs.objectives) == 2 else found
