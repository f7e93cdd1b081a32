"""Our means and marks beside the published ones."""

from dataclasses import dataclass
from functools import lru_cache

from cnrga_cli.report import cells
from cnrga_cli.report.content import Cell, Column, NoData, Table, group, keys, words
from cnrga_cli.report.sections.comparison.significance_tables import MARKS, tally_cell
from cnrga_cli.report.sections.paper import published
from cnrga_cli.report.statistics import hypothesis_tests
from cnrga_cli.report.statistics.analysis import Analysis

RULE = (
    "A mean agrees when it is within three standard errors of the paper's: "
    "|ours - theirs| < 3 sqrt(SD_ours²/n + SD_theirs²/30 + 0.005²)."
)


@dataclass(frozen=True)
class Beside:
    label: str
    function: str
    budget: int
    ours: tuple[float, float]
    theirs: tuple[float, float]
    margin: float

    @property
    def agrees(self) -> bool:
        return abs(self.ours[0] - self.theirs[0]) < self.margin


@lru_cache(maxsize=8)
def compare_means(analysis: Analysis) -> list[Beside]:
    """Compare each mean that both we and the paper have. SPSO with another swarm size counts, as a sensitivity run."""
    found = []
    for label in analysis.labels:
        name = published.algorithm_of(analysis, label, any_swarm=True)
        for problem in analysis.problems:
            for budget in analysis.budgets:
                if theirs := published.fitness().get((name, published.function_of(problem), budget)):
                    values = analysis.sample(label, problem, budget)["fitness"]
                    mean, sd = hypothesis_tests.mean(values), hypothesis_tests.sd(values)
                    if not isinstance(mean, str) and not isinstance(sd, str):
                        margin = published.margin(sd, len(values), theirs[1])
                        found.append(Beside(label, problem.name, budget, (mean, sd), theirs, margin))
    return found


def count_rows(analysis: Analysis) -> list[list[Cell]]:
    """Return a row for each algorithm: its name, the means that agree, those compared, and the share."""
    compared, rows = compare_means(analysis), []
    for label in dict.fromkeys(cell.label for cell in compared):
        verdicts = [cell.agrees for cell in compared if cell.label == label]
        name = analysis.title(label) + ("" if published.algorithm_of(analysis, label) else " (sensitivity run)")
        share = cells.fixed(100 * sum(verdicts) / len(verdicts), 1, unit="%")
        rows.append([*words(name, sum(verdicts), len(verdicts)), share])
    return rows


def tables(analysis: Analysis) -> list[Table]:
    compared = compare_means(analysis)
    return [
        _means_table(analysis, "Means that do not agree with the paper", [c for c in compared if not c.agrees], False),
        _marks_table(analysis),
        _means_table(analysis, "Every mean beside the paper's", compared, True),
    ]


def _means_table(analysis: Analysis, title: str, compared: list[Beside], detail: bool) -> Table:
    columns = [*keys("Algorithm", "f", "MaxFEs"), *group("Ours", "mean", "SD"), *group("Paper", "mean", "SD")]
    rows = [
        [
            *words(analysis.title(cell.label), cell.function, cells.budget_text(cell.budget)),
            *(cells.number(cell.ours[0], 6), cells.number(cell.ours[1])),
            # The paper gives large values to three digits, and the others to two decimals.
            *(cells.number(value) if abs(value) >= 1e4 else cells.fixed(value) for value in cell.theirs),
            *([Cell("yes" if cell.agrees else "no")] if detail else []),
        ]
        for cell in compared
    ]
    return Table(title, [*columns, Column("agrees")] if detail else columns, rows, RULE, keys=3, detail=detail)


def _marks_table(analysis: Analysis) -> Table:
    ours, rows = published.labels(analysis), []
    for variant in published.VARIANTS:
        for baseline in published.BASELINES:
            if {variant, baseline} <= set(ours) and published.FINAL in analysis.budgets:
                tests = analysis.tests(ours[variant], ours[baseline], published.FINAL)
                marks = {
                    problem.name: (MARKS[outcome], published.marks()[variant, baseline, number])
                    for problem, test in zip(analysis.problems, tests, strict=True)
                    if (number := published.function_of(problem))
                    and (outcome := test.outcome(analysis.options.alpha)) is not None
                }
                totals = [tuple([pair[side] for pair in marks.values()].count(m) for m in "+0-") for side in (0, 1)]
                other = ", ".join(name for name, (mine, theirs) in marks.items() if mine != theirs) or NoData("none")
                names = words(analysis.title(ours[variant]), analysis.title(ours[baseline]))
                rows.append([*names, *map(tally_cell, totals), Cell(other)])
    note = (
        "Functions on which the variant is better / no different / worse, at 1e5 evaluations. The paper marks cNrGA "
        "and LRU better than RGA on f4 and f24, where its own Table 9 shows RGA's mean to be better."
    )
    columns = [*keys("Variant", "against"), Column("ours"), Column("paper"), Column("marked otherwise", prose=True)]
    return Table("Significance marks beside the paper's Table 10", columns, rows, note, keys=2)
