"""All that a study holds on one of the user's own problems."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.problem.entries import Arrays
from cnrga_cli.problem.evaluation import Evaluation, Origin
from cnrga_cli.problem.outputs import EvaluatedDesign
from cnrga_cli.report.load.best_designs import best_designs
from cnrga_cli.report.load.journals import Evaluations, Record
from cnrga_cli.report.load.study import Study
from cnrga_cli.storage.plan import ProblemEntry

#: A real variable sits at a bound if it lies within this share of its range from it.
AT_BOUND = 1e-6
#: Or within this share of its range, and also within the next share of the bound's own size.
NEAR_BOUND = 1e-3
NEAR_BOUND_BY_SIZE = 1e-2


class BestOfRun(NamedTuple):
    """What a run had reached at some time. Results are ordered as `Outputs.merits` orders them."""

    merit: float
    violation: float
    #: In the user's sign.
    value: float

    @classmethod
    def of(cls, found: EvaluatedDesign | None) -> "BestOfRun":
        return cls(found.merit, found.violation, found.value) if found else NO_RESULT


NO_RESULT = BestOfRun(math.inf, math.inf, math.nan)


class ProblemResults:
    def __init__(self, study: Study, problem: ProblemEntry) -> None:
        self.study = study
        self.problem = problem
        self.variables = problem.definition.variables
        self.outputs = problem.outputs
        self.records = [record for record in study.records if record.run.problem.key == problem.key]
        #: The best of each run.
        self.designs = [*best_designs(study, problem, self.variables)]
        self.best = min(self.designs, key=lambda design: design.found.merit, default=None)
        #: Of the best design. There are none if its run file was edited beyond reading.
        self.numbers = self.best.found.numbers if self.best else []
        #: The places of its variables that are active.
        self.active = self.variables.active_places(self.numbers)

    @cached_property
    def record(self) -> Record:
        """The record of the best design's run."""
        return next((each for each in self.records if self.best and each.run == self.best.run), self.records[0])

    @cached_property
    def its_evaluations(self) -> Evaluations:
        return self.study.evaluations(self.record) or Evaluations(self.problem.definition, [])

    @cached_property
    def evaluations(self) -> Evaluations:
        """The evaluations of all runs."""
        journals = filter(None, map(self.study.evaluations, self.records))
        return replace(self.its_evaluations, rows=[row for journal in journals for row in journal.rows])

    @cached_property
    def best_as_measured(self) -> Floats:
        """The outcome of each evaluation of the best design that has not failed. With noise there may be several."""
        made = self.its_evaluations
        if not self.numbers:
            return made.outcomes[:0]
        return made.outcomes[(made.designs == self.numbers).all(axis=1) & ~self.outputs.failed(made.outcomes)]

    @cached_property
    def best_arrays(self) -> Arrays:
        return self.arrays_at(self.numbers)

    def arrays_at(self, design: list[float]) -> Arrays:
        """Return the design's arrays, if they are on record. A run may have its result from another's journal."""
        stored = self._evaluations_with_arrays.get(tuple(design), ())
        return next(filter(None, (record.arrays.arrays_of(evaluation) for record, evaluation in stored)), {})

    @cached_property
    def _evaluations_with_arrays(self) -> dict[tuple[float, ...], list[tuple[Record, Evaluation]]]:
        """By design, with those of the best design's run first."""
        by_design = defaultdict(list)
        for record in (self.record, *self.records):
            if record.arrays.folder.is_dir():
                made = self.study.evaluations(record)
                for evaluation in chain(made.rows if made else (), record.arrays.of_x0()):
                    by_design[tuple(evaluation.design)].append((record, evaluation))
        return dict(by_design)

    @cached_property
    def ends(self) -> dict[int, int]:
        """The variables of the best design that sit at a bound: -1 for the lower, and 1 for the upper."""
        ends = {}
        for place, (variable, number) in enumerate(zip(self.variables.items, self.numbers, strict=False)):
            if variable.choices or variable.is_fixed or place not in self.active:
                continue
            is_on_grid = variable.grid is not None and variable.nearest(number) == number
            share = variable.place_of(number) / (variable.count - 1) if is_on_grid else variable.share(number)
            distance = min(share, 1 - share)
            bound = variable.high if share > 0.5 else variable.low
            is_near = distance <= NEAR_BOUND and abs(number - bound) <= NEAR_BOUND_BY_SIZE * abs(bound)
            if distance == 0 or (not variable.grid and (distance <= AT_BOUND or is_near)):
                ends[place] = 1 if share > 0.5 else -1
        return ends

    def after(self, evaluations: int) -> BestOfRun | None:
        """Return what the best design's run had by then, if its file or its journal tells."""
        run = self.record.run
        frame = self.study.frame
        is_own = (frame["function"] == self.problem.name) & (frame["dimension"] == self.problem.dimension)
        is_own &= (frame["algorithm"] == run.algorithm.label) & (frame["seed"] == run.seed)
        rows = frame[is_own & frame["max_fes"].isin(run.budgets) & (frame["evaluations"] == evaluations)]
        if len(rows):
            value, violation = rows.iloc[0][["best_fitness", "violation"]]
            merit = float(self.outputs.merits_of(value, violation))
            return NO_RESULT if math.isnan(merit) else BestOfRun(merit, violation, value)
        made = self.its_evaluations
        return self._best_among(made.numbers <= evaluations) if len(made) and not self.outputs.noisy else None

    def _best_among(self, rows: Any) -> BestOfRun:
        """Return the best of these rows of the journal and the known designs of `x0`."""
        return min(self._known_start or NO_RESULT, BestOfRun.of(self.its_evaluations.best(rows)))

    @cached_property
    def _known_start(self) -> BestOfRun | None:
        if not (outcome := [*map(float, self.problem.best_of_x0.get("outcome", ()))]):
            return None
        return BestOfRun.of(self.outputs.best_of(np.empty((1, 0)), np.array([outcome])))

    @cached_property
    def start(self) -> BestOfRun | None:
        """The best of `x0`, if that is on record."""
        if not (count := self.problem.x0_evaluations):
            return None if count is None else self._known_start
        if not len(self.its_evaluations):
            # cNrBO's checkpoints count evaluations as they end, and those of x0 need not be the first.
            return None if self.record.run.algorithm.learns else self.after(count)
        are_from_x0 = self._are_from_x0(count)
        return self._best_among(are_from_x0) if are_from_x0.sum() >= count else None

    def _are_from_x0(self, count: int) -> Any:
        """Return whether each row of the best design's journal is from `x0`, of whose designs `count` were to be
        evaluated.
        """
        made = self.its_evaluations
        if any(row.origin for row in made.rows):
            return np.array([row.origin is Origin.X0 for row in made.rows])
        given = self.problem.settings["x0"]
        if self.record.run.algorithm.learns and isinstance(given, list):
            is_given = (made.designs == given).all(axis=1)
            return is_given & (is_given.cumsum() == 1)
        return made.numbers <= count

    @property
    def is_known_from_x0(self) -> bool:
        """Whether the best design came with its result, and so was never evaluated here."""
        return bool(self.numbers) and self.problem.was_given(self.variables.describe(self.numbers))

    @property
    def is_from_x0(self) -> bool:
        if self.best is None:
            return False
        is_the_given_design = self.numbers == self.problem.settings.get("x0")
        return self.is_known_from_x0 or is_the_given_design or self.start == BestOfRun.of(self.best.found)
