"""The fixed-target view, as COCO has it (Hansen et al., 2021): how often, and how soon, runs reach a given error."""

import math
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from cnrga_cli.arrays import Floats
from cnrga_cli.problem.hitting_times import TARGETS, hits_of, hitting_times
from cnrga_cli.report.statistics.analysis import Analysis

#: Those that tables and figures show, unless --targets names others.
DEFAULT_TARGETS = (1e1, 1e-1, 1e-5, 1e-8)
#: cocopp balances the instances exactly if that takes at most this many trials for each.
MOST_COPIES = 24


class Performance(NamedTuple):
    """How one algorithm does on one function, for one target."""

    runs: int
    successes: int
    #: The expected running time: the evaluations that all runs spent until they reached the target or ended, over the
    #: number of successes. It is infinite without one. Each instance counts alike, however often it was run.
    ert: float


class FixedTarget:
    """The runs that reach the analysis' last budget, on the problems with a known optimum."""

    def __init__(self, analysis: Analysis) -> None:
        self.targets = analysis.options.targets or DEFAULT_TARGETS
        has_histories = analysis.study.has_histories
        self.problems = [problem for problem in analysis.problems if problem.has_optimum and has_histories]
        runs = analysis.at(analysis.final)
        runs = runs[runs["function"].isin([problem.name for problem in self.problems])]
        self._rows = runs.groupby(["algorithm", "function"]).indices
        self._spent = runs["spent"].to_numpy()
        self._instances = runs["problem"].to_numpy()
        self._logged_trials = {
            (label, problem.name): trials
            for label in analysis.labels
            for problem in self.problems
            if (trials := analysis.study.trials.get((label, problem.settings.get("function", 0), analysis.dimension)))
            and problem.settings.get("suite") == "bbob"
        }
        #: Shape (runs, 51): see `hitting_times`.
        self._times = _all_hitting_times(runs, analysis.frame)
        #: The algorithms with runs whose hitting times are only known from checkpoints.
        self.inexact: list[str] = [*runs.loc[runs["hits"].isna(), "algorithm"].unique()]
        #: The evaluations of each algorithm's longest run.
        self.longest: dict[str, int] = runs.groupby("algorithm")["spent"].max().to_dict()
        #: The functions that every algorithm has, over which totals can be compared.
        self.shared = [problem.name for problem in self.problems if problem.name in analysis.mean_losses.index]

    def performance(self, label: str, function: str, target: float) -> Performance:
        rows = self._rows.get((label, function), np.empty(0, int))
        place = TARGETS.index(target)
        times = self._times[rows, place]
        if trials := self._logged_trials.get((label, function)):
            own_times = np.array([hitting_times(trial.hits)[place] for trial in trials])
            spent = np.array([trial.spent for trial in trials])
            ert = _expected_running_time(own_times, spent, [trial.instance for trial in trials])
        else:
            ert = _expected_running_time(times, self._spent[rows], self._instances[rows].tolist())
        return Performance(len(rows), int(np.isfinite(times).sum()), ert)

    def is_ever_reached(self, target: float) -> bool:
        return bool(np.isfinite(self._times[:, TARGETS.index(target)]).any())

    def success_rate(self, label: str, target: float) -> float:
        """Return the share of runs that reach the target, over the shared functions, of which each counts alike."""
        results = [self.performance(label, function, target) for function in self.shared]
        return float(np.mean([result.successes / result.runs for result in results]))

    def shares_reached(self, label: str) -> pd.Series:
        """Return the share of all targets reached, by evaluations. Each shared function counts alike.

        This is the empirical distribution function of the hitting times. It goes on to the end of the longest run.
        """
        each = [self._times[self._rows[label, function]].ravel() for function in self.shared]
        weights = np.concatenate([np.full(len(times), 1 / len(times) / len(each)) for times in each])
        gains = pd.Series(weights).groupby(np.concatenate(each)).sum().drop(math.inf, errors="ignore")
        return gains.reindex(gains.index.union([self.longest[label]]), fill_value=0.0).cumsum()


def _expected_running_time(times: Floats, spent: Floats, instances: list[str]) -> float:
    """Return the ERT as cocopp does: it copies the trials of each instance until all have about equally many."""
    if not np.isfinite(times).any():
        return math.inf
    counts = Counter(instances)
    most = max(counts.values())
    wanted = math.lcm(*counts.values())
    if wanted > MOST_COPIES:
        wanted = most * max(1, MOST_COPIES // most)
    copies = np.array([wanted // counts[instance] for instance in instances])
    return float(copies @ np.minimum(times, spent) / (copies @ np.isfinite(times)))


@lru_cache(maxsize=32)
def fixed_target(analysis: Analysis) -> FixedTarget:
    return FixedTarget(analysis)


def _all_hitting_times(runs: pd.DataFrame, frame: pd.DataFrame) -> Floats:
    """Return each run's hitting times.

    One that recorded no hits reaches a target at the first checkpoint that shows it.
    """
    checkpoints = frame[frame["run"].isin(runs.loc[runs["hits"].isna(), "run"])]
    rows_of = checkpoints.groupby("run").indices
    evaluations = checkpoints["evaluations"].to_numpy()
    errors = checkpoints["error"].mask(checkpoints["violation"] > 0).to_numpy()
    times = np.empty((len(runs), len(TARGETS)))
    for place, (run, hits) in enumerate(zip(runs["run"], runs["hits"], strict=True)):
        rows = rows_of.get(run)
        times[place] = hitting_times(hits if rows is None else hits_of(evaluations[rows], errors[rows]))
    return times
