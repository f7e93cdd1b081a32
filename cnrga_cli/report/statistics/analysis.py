"""One study at one dimension: its samples, and the tests between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.core.parameters import ARCHIVE_PARAMETERS, MUTATION
from cnrga_cli.problem.outputs import merit_of
from cnrga_cli.report.content import ReportOptions
from cnrga_cli.report.load.competition import SOLVED
from cnrga_cli.report.load.frame import RUN
from cnrga_cli.report.load.study import Study
from cnrga_cli.report.statistics import hypothesis_tests
from cnrga_cli.report.statistics.hypervolume import as_hypervolumes
from cnrga_cli.report.statistics.instances import POOLED, functions_of
from cnrga_cli.report.statistics.ranking import Ranking
from cnrga_cli.report.statistics.significance import Test, compare
from cnrga_cli.simulator.edits.model_version import RULE_FILES
from cnrga_cli.storage.plan import ProblemEntry

_OF_THE_ARCHIVE = (*(parameter.name for parameter in ARCHIVE_PARAMETERS), MUTATION.name, RULE_FILES)


@dataclass(frozen=True)
class Sample:
    """The runs of one algorithm on one problem, at one budget. Index it by a column of the analysis' frame."""

    columns: dict[str, Any]
    rows: Integers

    def __getitem__(self, column: str) -> Any:
        return self.columns[column][self.rows]

    def __len__(self) -> int:
        return len(self.rows)


class Analysis:
    """A study's runs at one dimension. Its `problems` are the functions, each with all its instances.

    `problem` is the name that a run was stored under, and `function` the one that it counts for. `run` numbers the
    runs, and `trial` is the same for all runs of one seed on one instance.

    A problem with several objectives counts as one whose hypervolume is maximised.

    `fitness` is the objective's own value, and `shortfall` its error, which is 0 below the
    tolerance; both are infinite while a run has no feasible value. `loss` is what is ranked: it is lower the better a
    run did, and never NaN; an infeasible run's is huge, and grows with its violation.
    """

    def __init__(self, study: Study, dimension: int, options: ReportOptions) -> None:
        self.study, self.dimension, self.options = study, dimension, options
        frame = study.frame[study.frame["dimension"] == dimension]
        labels, names = (set(frame[column].unique()) for column in ("algorithm", "function"))
        self.labels = [label for label in study.algorithms if label in labels]
        problems = [p for (name, size), p in study.experiment.problems.items() if size == dimension and name in names]
        problems.sort(key=lambda p: (p.settings.get("function", np.inf), p.settings.get("instance", 0)))
        frame, problems = as_hypervolumes(study, frame, problems)
        #: By the name that its runs were stored under, the function that each problem counts for.
        self.functions = functions_of(problems)
        self.problems = [*{function.name: function for function in self.functions.values()}.values()]
        reached = set(frame.loc[frame["at_budget"], "evaluations"].unique())
        self.budgets = [budget for budget in study.experiment.budgets_at(dimension) if budget in reached]
        self.final = self.budgets[-1]
        wanted = (options.reference and study.find(options.reference), "cnrga")
        self.reference = next((label for label in wanted if label in self.labels), self.labels[0])
        self.frame = self._judged(self._pooled(frame))
        self._samples: dict[int, tuple[dict[str, Any], dict[Any, Integers]]] = {}
        self._tests: dict[tuple[str, str, int], list[Test]] = {}

    def _pooled(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame.assign(
            run=frame.groupby(RUN, sort=False).ngroup(),
            trial=frame.groupby(["function", "seed"]).ngroup(),
            problem=frame["function"],
            function=frame["function"].map({name: function.name for name, function in self.functions.items()}),
        )

    def _judged(self, frame: pd.DataFrame) -> pd.DataFrame:
        facts = [(p.name, p.sign, p.has_optimum, "suite" in p.settings, self.tolerance(p) or 0) for p in self.problems]
        table = pd.DataFrame(facts, columns=["function", "sign", "known", "suite", "tolerance"]).set_index("function")
        each, error = table.loc[frame["function"]].set_index(frame.index), frame["error"]
        # A user's optimum may be only the best known, so to beat it by more than the tolerance still counts.
        error = error.mask(error.where(each["suite"], error.abs()) < each["tolerance"], 0.0)
        loss = error.where(each["known"], each["sign"] * frame["best_fitness"]).fillna(np.inf)
        infeasible = frame["violation"] > 0
        constrained = frame["function"].isin([problem.name for problem in self.problems if problem.outputs.constraints])
        # IOHprofiler logs errors alone, so a run may have an error and no fitness.
        has_no_value = infeasible | (frame["best_fitness"].isna() & error.isna())
        return frame.assign(
            fitness=frame["best_fitness"].mask(has_no_value, each["sign"] * np.inf),
            shortfall=loss.mask(infeasible, np.inf),
            loss=loss.mask(constrained, merit_of(loss.to_numpy(), frame["violation"].to_numpy())),
        )

    def title(self, label: str) -> str:
        return self.study.algorithms[label].title

    def settings(self, label: str) -> dict[str, Any]:
        return self.study.algorithms[label].settings

    def threshold(self, label: str) -> int | None:
        return self.settings(label).get("memory_threshold")

    def share_start(self, first: str, second: str) -> bool:
        """Return whether the two differ only in their archive, so that runs of one seed begin alike."""
        return self._lineage(first) == self._lineage(second)

    def _lineage(self, label: str) -> dict[str, Any]:
        settings = self.settings(label) | dict.fromkeys(_OF_THE_ARCHIVE)
        return settings | {"name": "cnrga"} if settings["name"] in ("cnrga-lru", "cnrga-r") else settings

    def twin(self, label: str, pruning: str | None) -> str | None:
        """Return the same algorithm with this kind of archive, or with none, if the study has it."""
        overlap = self.settings(label).get("overlap")
        for other in self.labels:
            settings = self.settings(other)
            alike = self.share_start(label, other) and settings.get("overlap", overlap) == overlap
            alike &= not pruning or settings.get(MUTATION.name) == self.settings(label).get(MUTATION.name)
            if other != label and alike and settings.get("non_revisiting") == pruning:
                return other
        return None

    @property
    def others(self) -> list[str]:
        return [label for label in self.labels if label != self.reference]

    @cached_property
    def variants(self) -> list[str]:
        """The reference, then those that differ from it only in their archive."""
        return [self.reference, *(label for label in self.others if self.share_start(label, self.reference))]

    @property
    def rivals(self) -> list[str]:
        return [label for label in self.labels if label not in self.variants]

    def at(self, budget: int) -> pd.DataFrame:
        """Return a row for each run that has a result for this budget."""
        return self.frame[self.frame["at_budget"] & (self.frame["evaluations"] == budget)]

    @cached_property
    def histories(self) -> pd.DataFrame:
        """Every checkpoint of the runs that reach the last budget."""
        reaches_it = self.frame["run"].isin(self.at(self.final)["run"])
        return self.frame[reaches_it & (self.frame["evaluations"] <= self.final)]

    def sample(self, label: str, problem: ProblemEntry, budget: int) -> Sample:
        if budget not in self._samples:
            rows = self.at(budget)
            self._samples[budget] = {name: rows[name].to_numpy() for name in rows}, rows.groupby(RUN[:2]).indices
        columns, groups = self._samples[budget]
        return Sample(columns, groups.get((label, problem.name), np.empty(0, int)))

    def tolerance(self, problem: ProblemEntry) -> float | None:
        given = self.options.tolerance if problem.has_optimum else None
        if "suite" not in problem.settings:
            return given
        # Imported errors were cut off there, so ours must be too.
        return SOLVED if given is None or (given < SOLVED and self.study.has_imports) else given

    def shows_error(self, problem: ProblemEntry) -> bool:
        """Instances differ in their optimum, so their fitness cannot be averaged."""
        needs_it = POOLED in problem.settings or problem.name in self._without_fitness
        return (self.options.error or needs_it) and problem.has_optimum

    @cached_property
    def _without_fitness(self) -> set[str]:
        return {*self.frame.loc[self.frame["fitness"].isna(), "function"]}

    def shown(self, label: str, problem: ProblemEntry, budget: int) -> Floats:
        """Return the values that tables summarise."""
        return self.sample(label, problem, budget)["shortfall" if self.shows_error(problem) else "fitness"]

    def tests(self, first: str, second: str, budget: int) -> list[Test]:
        """Return a test for each problem."""
        if (first, second, budget) not in self._tests:
            sides = ([self.sample(label, p, budget) for p in self.problems] for label in (first, second))
            ours, theirs = ([(sample["trial"], sample["loss"]) for sample in side] for side in sides)
            paired = self.share_start(first, second)
            self._tests[first, second, budget] = compare(ours, theirs, paired, self.options.alpha)
        return self._tests[first, second, budget]

    @cached_property
    def mean_losses(self) -> pd.DataFrame:
        """A row for each problem that all algorithms have, and a column for each algorithm."""
        means = [
            [hypothesis_tests.mean(self.sample(label, p, self.final)["loss"]) for label in self.labels]
            for p in self.problems
        ]
        table = pd.DataFrame(means, [problem.name for problem in self.problems], self.labels)
        return table.apply(pd.to_numeric, errors="coerce").dropna()

    @cached_property
    def ranking(self) -> Ranking | None:
        return Ranking(self.mean_losses, self.options.alpha) if len(self.mean_losses) and self.others else None
