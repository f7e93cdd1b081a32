"""Hypervolume (Zitzler and Thiele, 1999), by which runs on a problem with several objectives are compared."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from cnrga_cli.arrays import Floats
from cnrga_cli.problem import pareto
from cnrga_cli.problem.front import FrontMembers
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.report.load.fronts import fullest_fronts, stored_fronts
from cnrga_cli.report.load.study import Study
from cnrga_cli.storage.plan import ProblemEntry, ProblemKey

#: The name of the one objective that stands in for a problem's several, and the setting that marks such a problem.
HYPERVOLUME = "hypervolume"
#: The reference point, in each normalised objective.
REFERENCE = 1.1


@dataclass(frozen=True)
class Normalisation:
    """The scaling that takes the ideal point to 0 and the nadir point to 1. Both are costs, of shape (objectives,)."""

    outputs: Outputs
    ideal: Floats
    span: Floats
    #: If not, no design was feasible, and it means nothing.
    has_front: bool
    #: Whether the front has no extent in some objective.
    is_flat: bool

    @classmethod
    def of(cls, outputs: Outputs, fronts: list[FrontMembers]) -> "Normalisation":
        """Build it from the front of these fronts.

        Where that has no extent, they all set it, or else the ideal's own size.
        """
        outcomes = np.concatenate([front.outcomes for front in fronts])
        ideal, nadir = pareto.finite_range(outputs.costs(outcomes[outputs.front(outcomes)]))
        _, worst = pareto.finite_range(outputs.costs(outcomes))
        spans = [nadir - ideal, worst - ideal, abs(ideal)]
        span = np.select([span > 0 for span in spans], spans, 1.0)
        return cls(outputs, ideal, span, has_front=len(outcomes) > 0, is_flat=bool((nadir == ideal).any()))

    def normalised(self, outcomes: Floats) -> Floats:
        """Scale outcomes to shape (n, objectives). An infinitely good objective counts as the ideal."""
        costs = self.outputs.costs(outcomes)
        return np.where(costs == -np.inf, 0.0, (costs - self.ideal) / self.span)

    def hypervolume(self, front: FrontMembers) -> float:
        return pareto.hypervolume(self.normalised(front.outcomes), REFERENCE)

    def values_at(self, normalised: float) -> Floats:
        """Convert scaled costs back to the user's units and signs."""
        return (self.ideal + normalised * self.span) * self.outputs.signs + 0.0


@lru_cache(maxsize=64)
def normalisation(study: Study, key: ProblemKey) -> Normalisation:
    """Return the scaling for all runs on a problem. Unfinished runs count only while no other has a feasible design."""
    problem = study.experiment.problems[key]
    fronts = [run.after(run.spent) for run in stored_fronts(study, problem)]
    if not any(front.size for front in fronts):
        fronts += [run.after(run.spent) for run in fullest_fronts(study, problem)]
    return Normalisation.of(problem.outputs, fronts)


def as_hypervolumes(
    study: Study, frame: pd.DataFrame, problems: list[ProblemEntry]
) -> tuple[pd.DataFrame, list[ProblemEntry]]:
    """Turn each problem with several objectives, and its rows, into one whose hypervolume is to be maximised."""
    if not any(problem.outputs.has_front for problem in problems):
        return frame, problems
    frame = frame.copy()
    changed = []
    for problem in problems:
        if problem.outputs.has_front:
            _put_hypervolumes(study, frame, problem)
            settings = problem.settings | {"objectives": [[HYPERVOLUME, "max"]], HYPERVOLUME: True}
            problem = replace(problem, settings=settings, units={})
        changed.append(problem)
    return frame, changed


def _put_hypervolumes(study: Study, frame: pd.DataFrame, problem: ProblemEntry) -> None:
    scale = normalisation(study, problem.key)
    fronts = {
        (each.record.run.algorithm.label, each.record.run.seed, budget): each
        for each in stored_fronts(study, problem)
        for budget in each.record.run.budgets
    }
    is_own = frame["function"] == problem.name
    frame.loc[is_own, "best_fitness"] = [
        scale.hypervolume(fronts[row.algorithm, row.seed, row.max_fes].after(row.evaluations))
        for row in frame[is_own].itertuples()
    ]
