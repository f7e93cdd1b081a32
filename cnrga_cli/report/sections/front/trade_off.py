"""The Pareto front of all runs on one problem, with its ends and its knee."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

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
        self.front_rows = self.known.front_rows(self.outputs)
        self.front = self.known.take(self.front_rows)

    @property
    def normalisation(self) -> Normalisation:
        return normalisation(self.study, self.problem.key)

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
