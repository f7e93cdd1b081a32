"""One study at one dimension: its samples, and the tests between them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from cnrga_cli.core.arrays import Floats
from cnrga_cli.core.evaluation.scoreboard import infeasible_merit
from cnrga_cli.core.parameters import ARCHIVE_PARAMETERS
from cnrga_cli.core.registry import ALGORITHMS, find_algorithm
from cnrga_cli.errors import InputError
from cnrga_cli.experiment.plan import ProblemEntry
from cnrga_cli.experiment.run_file import MEASURES
from cnrga_cli.report.analyse import stats
from cnrga_cli.report.analyse.stats import Estimate
from cnrga_cli.report.content import Options
from cnrga_cli.report.load.competition import SOLVED
from cnrga_cli.report.load.study import StoredRun, Study

UNPAIRED = "unpaired"
#: The ways in which a Test can be judged, as tables name them.
TESTS = {"p": "U test", "p_holm": "U test, Holm", "paired": "paired", "paired_holm": "paired, Holm"}


@dataclass(frozen=True)
class Sample:
    """The runs of one algorithm on one problem, at one checkpoint."""

    runs: list[StoredRun]
    measures: Floats
    #: For each run, a number that is lower the better it did: the error where that is known, and 0 if that is
    #: below the tolerance. An infeasible run's is huge, and grows with its violation. Never NaN.
    loss: Floats
    #: The objective's own values. A run with no feasible value yet has the worst: an infinite one.
    fitness: Floats

    def __getitem__(self, measure: str) -> Floats:
        return self.measures[:, MEASURES.index(measure)]

    def __len__(self) -> int:
        return len(self.runs)

    @property
    def error(self) -> Floats:
        """The loss as it is shown."""
        return np.where(self["violation"] > 0, np.inf, self.loss)

    @property
    def seeds(self) -> list[int]:
        return [run.seed for run in self.runs]


@dataclass(frozen=True)
class Test:
    """One algorithm against another on one problem. Holm's correction is over the problems."""

    p: Estimate
    a12: Estimate
    paired: Estimate
    paired_direction: int
    #: The smallest p-values that samples of these sizes can give.
    smallest: dict[str, float]
    p_holm: Estimate = 1.0
    paired_holm: Estimate = 1.0
    #: The ways of judging that cannot reach α with so few seeds, each with the number of seeds that could.
    seeds_needed: dict[str, int] = field(default_factory=dict)

    def outcome(self, alpha: float, by: str = "p") -> int | None:
        """1 if the first ranks significantly better, -1 if worse, 0 if neither; None without a test."""
        p = getattr(self, by)
        if isinstance(p, str) or isinstance(self.a12, str) or by in self.seeds_needed:
            return None
        direction = self.paired_direction if by.startswith("paired") else int(np.sign(self.a12 - 0.5))
        return direction if p < alpha else 0

    def why_not(self, by: str = "p") -> str:
        """The reason that there is no outcome."""
        return f"needs {self.seeds_needed[by]} seeds" if by in self.seeds_needed else str(getattr(self, by))


class Analysis:
    def __init__(self, study: Study, dimension: int, options: Options) -> None:
        self.study, self.dimension, self.options = study, dimension, options
        present = {cell for cell in study.runs if cell[1][1] == dimension}
        labels, keys = {label for label, _ in present}, {key for _, key in present}
        self.labels = [label for label in study.algorithms if label in labels]
        problems = [problem for key, problem in study.experiment.problems.items() if key in keys]
        self.problems = sorted(
            problems, key=lambda p: (p.settings.get("function", np.inf), p.settings.get("instance", 0))
        )
        reached = {budget for cell in present for run in study.runs[cell] for budget in run.result.best_x}
        self.budgets = [budget for budget in study.experiment.budgets_at(dimension) if budget in reached]
        self.final = self.budgets[-1]
        default = "cnrga" if "cnrga" in self.labels else self.labels[0]
        self.reference = (options.reference and self.find(options.reference)) or default
        self._samples: dict[tuple[str, str, int, int], Sample] = {}
        self._tests: dict[tuple[str, str, int], list[Test]] = {}

    def find(self, name: str) -> str | None:
        """The label of the algorithm that a user means by this name."""
        names = {name.casefold(), f"{name.casefold()} (imported)"}
        for label in self.labels:
            if names & {label.casefold(), self.title(label).casefold()}:
                return label
        try:
            return label if (label := find_algorithm(name).id) in self.labels else None
        except InputError:
            return None

    def title(self, label: str) -> str:
        return self.study.algorithms[label].title

    def settings(self, label: str) -> dict[str, Any]:
        return self.study.algorithms[label].settings

    def threshold(self, label: str) -> int | None:
        return self.settings(label).get("memory_threshold")

    def share_start(self, first: str, second: str) -> bool:
        """Whether the two differ only in their archive, so that runs of one seed begin alike."""
        return self._lineages[first] == self._lineages[second]

    @cached_property
    def _lineages(self) -> dict[str, dict[str, Any]]:
        archives = {parameter.name for parameter in ARCHIVE_PARAMETERS}
        variants = {algorithm.id for algorithm in ALGORITHMS.values() if algorithm.built_in_archive}
        return {
            label: {
                key: "cnrga" if key == "name" and value in variants else value
                for key, value in self.settings(label).items()
                if key not in archives
            }
            for label in self.labels
        }

    def twin(self, label: str, pruning: str | None) -> str | None:
        """The same algorithm with this kind of archive, or with none, if the study has it."""
        overlap = self.settings(label).get("overlap")
        for other in self.labels:
            settings = self.settings(other)
            alike = self.share_start(label, other) and settings.get("overlap", overlap) == overlap
            if other != label and alike and settings.get("non_revisiting") == pruning:
                return other
        return None

    @cached_property
    def variants(self) -> list[str]:
        """The reference, then those that differ from it only in their archive."""
        others = [label for label in self.labels if label != self.reference]
        return [self.reference, *(label for label in others if self.share_start(label, self.reference))]

    @property
    def rivals(self) -> list[str]:
        return [label for label in self.labels if label not in self.variants]

    def sample(self, label: str, problem: ProblemEntry, budget: int, at: int | None = None) -> Sample:
        """The runs that serve this budget, as they stood there or `at` an earlier checkpoint."""
        key = label, problem.name, budget, at or budget
        if key not in self._samples:
            self._samples[key] = self._collect(label, problem, budget, at or budget)
        return self._samples[key]

    def _collect(self, label: str, problem: ProblemEntry, budget: int, at: int) -> Sample:
        runs, rows = [], []
        for run in self.study.runs.get((label, problem.key), []):
            if budget in run.result.best_x:
                measures = run.result.measures
                row = min(int(measures[:, 0].searchsorted(at)), len(measures) - 1)
                if measures[row, 0] == at:
                    runs.append(run)
                    rows.append(measures[row])
        table = np.array(rows).reshape(len(rows), len(MEASURES))
        sign, fitness = problem.sign, table[:, MEASURES.index("best_fitness")]
        loss = table[:, MEASURES.index("error")] if has_optimum(problem) else sign * fitness
        loss = np.where(np.isnan(loss), np.inf, loss)
        if (tolerance := self.tolerance(problem)) is not None:
            # A user's optimum may be only the best known, so to beat it by more than the tolerance still counts.
            loss = np.where((loss if "suite" in problem.settings else abs(loss)) < tolerance, 0.0, loss)
        violation = table[:, MEASURES.index("violation")]
        loss = (
            np.where(violation > 0, infeasible_merit(violation), np.minimum(loss, 1e100)) if violation.any() else loss
        )
        return Sample(runs, table, loss, np.where(np.isnan(fitness) | (violation > 0), sign * np.inf, fitness))

    def tolerance(self, problem: ProblemEntry) -> float | None:
        given = self.options.tolerance if has_optimum(problem) else None
        if "suite" not in problem.settings:
            return given
        # Imported errors were cut off there, so ours must be too.
        return SOLVED if given is None else max(given, SOLVED * self.study.has_imports)

    def shows_error(self, problem: ProblemEntry) -> bool:
        return self.options.error and has_optimum(problem)

    def shown(self, label: str, problem: ProblemEntry, budget: int) -> Floats:
        """The values that tables summarise."""
        sample = self.sample(label, problem, budget)
        return sample.error if self.shows_error(problem) else sample.fitness

    def tests(self, first: str, second: str, budget: int) -> list[Test]:
        """One for each problem."""
        if (first, second, budget) not in self._tests:
            paired = self.share_start(first, second)
            raw = [_test(self.sample(first, p, budget), self.sample(second, p, budget), paired) for p in self.problems]
            corrected = zip(raw, stats.holm([t.p for t in raw]), stats.holm([t.paired for t in raw]), strict=True)
            counts = {by: sum(not isinstance(getattr(t, by), str) for t in raw) for by in ("p", "paired")}
            self._tests[first, second, budget] = [
                replace(t, p_holm=p, paired_holm=q, seeds_needed=self._seeds_needed(t, counts)) for t, p, q in corrected
            ]
        return self._tests[first, second, budget]

    def _seeds_needed(self, test: Test, counts: dict[str, int]) -> dict[str, int]:
        needed = {}
        for by, smallest in test.smallest.items():
            for name, level in ((by, self.options.alpha), (f"{by}_holm", self.options.alpha / counts[by])):
                if smallest >= level:
                    needed[name] = stats.seeds_needed(level, paired=by == "paired")
        return needed

    def tally(self, tests: list[Test], by: str = "p") -> tuple[int, int, int]:
        """Better, no different, worse."""
        outcomes = [test.outcome(self.options.alpha, by) for test in tests]
        return outcomes.count(1), outcomes.count(0), outcomes.count(-1)

    @cached_property
    def ranking(self) -> tuple[dict[str, float], Estimate, int]:
        """Mean ranks from best to worst, Friedman's p, and the number of problems that all algorithms have."""
        means = [[stats.mean(self.sample(label, p, self.final).loss) for label in self.labels] for p in self.problems]
        complete = [row for row in means if not any(isinstance(mean, str) for mean in row)]
        if not complete or len(self.labels) < 2:
            return {}, "no function has runs of every algorithm", 0
        ranks, p = stats.friedman(np.array(complete))
        return dict(sorted(zip(self.labels, ranks.tolist(), strict=True), key=lambda item: item[1])), p, len(complete)


def has_optimum(problem: ProblemEntry) -> bool:
    return "suite" in problem.settings or problem.settings.get("optimum_value") is not None


def _test(first: Sample, second: Sample, paired: bool) -> Test:
    signed_rank: tuple[Estimate, int] = UNPAIRED, 0
    smallest = {"p": stats.smallest_p(len(first), len(second), False)} if min(len(first), len(second)) > 1 else {}
    if paired:
        _, ours, theirs = np.intersect1d(first.seeds, second.seeds, return_indices=True)
        signed_rank = stats.wilcoxon(first.loss[ours], second.loss[theirs])
        smallest |= {"paired": stats.smallest_p(len(ours), len(ours), True)} if len(ours) > 1 else {}
    return Test(stats.mann_whitney(first.loss, second.loss), stats.a12(first.loss, second.loss), *signed_rank, smallest)
