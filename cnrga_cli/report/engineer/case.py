"""All that a study holds on one of the user's own problems."""

import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from cnrga_cli.design.variables import Variables
from cnrga_cli.experiment.plan import ProblemEntry, Run
from cnrga_cli.report.load.journals import Evaluations, Record
from cnrga_cli.report.load.study import Study

#: A limit binds if its margin is below this share of its size; a real variable is at a bound within the second.
_BINDS, _AT_BOUND = 0.01, 0.001


class Result(NamedTuple):
    """Less is better."""

    violation: float
    #: The value to minimise.
    cost: float


@dataclass(frozen=True)
class Design:
    """The best of a run."""

    run: Run
    value: float
    violation: float
    standard_error: float
    #: As a run file writes them.
    point: str
    outputs: str
    spent: int
    #: The run's status; empty if it has not finished.
    ending: str

    @property
    def digits(self) -> int:
        """Of the value, that are worth showing."""
        if not (self.standard_error > 0 and 0 < abs(self.value) < np.inf):
            return 6
        return int(np.clip(np.floor(np.log10(abs(self.value))) - np.floor(np.log10(self.standard_error)) + 2, 1, 15))

    @property
    def result(self) -> Result:
        return Result(self.violation, self.run.problem.sign * self.value)


class Margin(NamedTuple):
    place: int
    output: float
    #: To the nearer end of its limit, in its own units and as a share of the limit's size. Below 0 it is violated.
    room: float
    share: float
    #: Which of the limit's sides that is.
    side: int
    binds: bool


def split(text: str) -> list[str]:
    with suppress(ValueError):
        return shlex.split(text)
    return text.split()


class Case:
    def __init__(self, study: Study, problem: ProblemEntry) -> None:
        self.study, self.problem = study, problem
        self.variables = Variables.of_settings(problem.settings, problem.dimension)
        frame = study.frame
        self._frame = frame[(frame["function"] == problem.name) & (frame["dimension"] == problem.dimension)]
        self.records = [record for record in study.records if record.run.problem.key == problem.key]
        #: The best of each run.
        self.designs = [*self._unfinished(), *self._finished()]
        self.best = min(self.designs, key=lambda design: design.result, default=None)

    def _unfinished(self) -> Iterator[Design]:
        for each in self.study.unfinished:
            if each.run.problem.key == self.problem.key and (best := each.best):
                texts = each.variables.describe(best.numbers), each.variables.describe_constraints(best.constraints)
                yield Design(each.run, best.value, best.violation, best.standard_error, *texts, each.evaluations, "")

    def _finished(self) -> Iterator[Design]:
        runs = {(r.run.algorithm.label, r.run.seed, budget): r.run for r in self.records for budget in r.run.budgets}
        going_on = [each.run for each in self.study.unfinished if each.best]
        last = self._frame[self._frame["at_budget"] & (self._frame["evaluations"] == self._frame["max_fes"])]
        columns = "best_fitness", "violation", "standard_error", "best_x", "constraints", "spent", "ending"
        for label, seed, budget, *rest in last[["algorithm", "seed", "max_fes", *columns]].itertuples(index=False):
            if (run := runs[label, seed, budget]) not in going_on:
                design = Design(run, *rest)
                yield design if budget == run.max_fes else replace(design, ending="")

    @cached_property
    def record(self) -> Record:
        """That of the best design's run."""
        return next((each for each in self.records if self.best and each.run == self.best.run), self.records[0])

    @cached_property
    def its_evaluations(self) -> Evaluations:
        return Evaluations.joined(self.variables, [*filter(None, [self.study.evaluations(self.record)])])

    @cached_property
    def evaluations(self) -> Evaluations:
        """Of all runs."""
        return Evaluations.joined(self.variables, [*filter(None, map(self.study.evaluations, self.records))])

    @cached_property
    def numbers(self) -> list[float]:
        """Of the best design. There are none if its run file was edited beyond reading."""
        words, items = split(self.best.point if self.best else ""), self.variables.items
        texts = [word.partition("=")[2] if self.variables.named else word for word in words]
        with suppress(ValueError):
            return [v.choose(text) if v.choices else float(text) for v, text in zip(items, texts, strict=True)]
        return []

    @cached_property
    def outputs(self) -> list[float]:
        with suppress(ValueError):
            return [float(word.partition("=")[2]) for word in split(self.best.outputs if self.best else "")]
        return []

    @cached_property
    def margins(self) -> list[Margin]:
        """Of the limits at the best design, from the least."""
        margins = []
        for place, (limit, output) in enumerate(zip(self.variables.limits, self.outputs, strict=False)):
            if rooms := [(bound - output) * np.sign(unit) + 0.0 for bound, unit in limit.sides]:
                side, (low, *_, high) = int(np.argmin(rooms)), [each.bound for each in limit.sides * 2]
                size = self.size(place, side)
                binds = 0 <= rooms[side] < _BINDS * min(size, high - low or size)
                margins.append(Margin(place, output, rooms[side], rooms[side] / size, side, binds))
        return sorted(margins, key=lambda margin: (margin.room >= 0, not margin.binds, margin.share))

    def size(self, place: int, side: int) -> float:
        """A limit of 0 has none, so the power of ten nearest to the output's larger values stands in."""
        limit, sizes = self.variables.limits[place], abs(self.evaluations.outcomes[:, 1 + place])
        if limit.tolerance or limit.sides[side].bound or not len(sizes := sizes[np.isfinite(sizes) & (sizes > 0)]):
            return abs(limit.sides[side].unit)
        return float(10 ** np.round(np.log10(np.quantile(sizes, 0.9))))

    @cached_property
    def ends(self) -> dict[int, int]:
        """The variables of the best design that sit at a bound: -1 for the lower, and 1 for the upper."""
        ends = {}
        for place, (variable, number) in enumerate(zip(self.variables.items, self.numbers, strict=False)):
            if not (variable.choices or variable.is_fixed):
                share = variable.share(number)
                if variable.grid:
                    share = variable.place_of(number) / (variable.count - 1)
                if min(share, 1 - share) <= (0 if variable.grid else _AT_BOUND):
                    ends[place] = 1 if share > 0.5 else -1
        return ends

    def after(self, evaluations: int) -> Result | None:
        """What the best design's run had by then, if its file or its journal tells."""
        run, made = self.record.run, self.its_evaluations
        rows = self._frame.query("algorithm == @run.algorithm.label and seed == @run.seed")
        rows = rows[rows["max_fes"].isin(run.budgets) & (rows["evaluations"] == evaluations)]
        if len(rows):
            violation, value = rows.iloc[0][["violation", "best_fitness"]]
            return Result(np.inf, np.inf) if pd.isna(value) else Result(violation, self.problem.sign * value)
        return self._best_up_to(evaluations) if len(made) and not self.variables.noisy else None

    def _best_up_to(self, number: int) -> Result:
        """By the journal, and the known designs of `x0`."""
        found = self.its_evaluations.best(self.problem.sign, number)
        own = Result(found.violation, self.problem.sign * found.value) if found else None
        return min(filter(None, [self._known_start, own]), default=Result(np.inf, np.inf))

    @cached_property
    def _known_start(self) -> Result | None:
        if not (outcome := [*map(float, self.problem.best_of_x0.get("outcome", ()))]):
            return None
        return Result(sum(self.variables.violations(outcome[1:])), self.problem.sign * outcome[0])

    @cached_property
    def start(self) -> Result | None:
        """The best of `x0`, if that is on record. Its unevaluated designs are a run's first evaluations."""
        if (count := self.problem.x0_evaluations) is None:
            return None
        if not count or not len(self.its_evaluations):
            return self.after(count) if count else self._known_start
        return self._best_up_to(count) if (self.its_evaluations.numbers <= count).sum() >= count else None

    @property
    def is_from_x0(self) -> bool:
        return self.best is not None and (self.problem.was_given(self.best.point) or self.start == self.best.result)
