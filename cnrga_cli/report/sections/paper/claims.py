"""A computed verdict on each of the paper's claims. The rules are fixed here, and every verdict states its own."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cnrga_cli.report.content import Cell, Table, keys, words
from cnrga_cli.report.sections.paper import published
from cnrga_cli.report.statistics import pruning
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.diagnostics import labels_with, widening
from cnrga_cli.report.statistics.significance import Test, tally
from cnrga_cli.storage.plan import ProblemEntry

#: With fewer runs the tests can hardly find anything, and their silence would pass for a verdict.
FEWEST_RUNS = 10
TITLE = "The paper's claims"
NEEDS = (
    f"No verdicts on the paper's claims: they need {FEWEST_RUNS} seeds or more, with its settings and budgets at "
    f"D = {published.DIMENSION}."
)
HOLDS, PARTLY, FAILS = "holds", "holds in part", "does not hold"
#: Two widenings count as alike if they lie within this factor.
_ALIKE = 1.25


@dataclass(frozen=True)
class Finding:
    verdict: str
    evidence: str
    #: How many of the paper's cells it rests on, and how many the paper has.
    cells: int
    papers_cells: int


def _verdict(*conditions: bool) -> str:
    return HOLDS if all(conditions) else PARTLY if any(conditions) else FAILS


def _usable(analysis: Analysis, labels: tuple[str, ...], problem: ProblemEntry, budget: int) -> bool:
    enough = all(len(analysis.sample(label, problem, budget)) >= FEWEST_RUNS for label in labels)
    return enough and published.function_of(problem) > 0


def _tests(analysis: Analysis, first: str, second: str, budget: int) -> list[Test]:
    tests = zip(analysis.problems, analysis.tests(first, second, budget), strict=True)
    return [test for problem, test in tests if _usable(analysis, (first, second), problem, budget)]


def _pairs(analysis: Analysis) -> dict[str, tuple[str, str]]:
    ours = published.labels(analysis)
    return {name: (ours["cnrga"], ours[name]) for name in published.VARIANTS[1:] if {"cnrga", name} <= set(ours)}


def _pruning_is_harmless(analysis: Analysis) -> Finding | None:
    tests = [
        test
        for full, cut in _pairs(analysis).values()
        for budget in pruning.pruning_budgets(analysis, cut)
        if ("cnrga", 1, budget) in published.fitness()
        for test in _tests(analysis, cut, full, budget)
    ]
    if not tests:
        return None
    plain, holm, paired = (tally(tests, analysis.options.alpha, by) for by in ("p", "p_holm", "paired_holm"))
    worse = max(holm[2], paired[2])
    evidence = (
        f"Of {len(tests)} comparisons with cNrGA, a pruned variant is worse in {plain[2]} and better in {plain[0]} by "
        f"the paper's U test. With Holm's correction it is worse in {holm[2]} and better in {holm[0]}; by the sharper "
        f"paired test with that correction, worse in {paired[2]} and better in {paired[0]}. "
        "Rule: none worse after correction; in part, if at most 5% are."
    )
    return Finding(_verdict(worse == 0, worse <= 0.05 * len(tests)), evidence, len(tests), 504)


def _mutations(analysis: Analysis) -> Finding | None:
    def ratios(measure: str) -> list[float]:
        found = (
            pruning.ratio(*reversed(pruning.after_threshold(analysis, pair, problem, budget, measure)))
            for name, pair in _pairs(analysis).items()
            for problem in analysis.problems
            for budget in analysis.budgets
            if (name, published.function_of(problem), budget) in published.mutation_ratios(measure)
            and _usable(analysis, pair, problem, budget)
        )
        return [value for value in found if not isinstance(value, str)]

    counts, effective = ratios("mutations"), ratios("effective_mutations")
    if not (counts and effective):
        return None
    evidence = (
        f"In the {len(counts)} cells of Table 2, a pruned variant makes {min(counts):.2f} to {max(counts):.2f} times "
        f"cNrGA's mutations, and {min(effective):.2f} to {max(effective):.2f} times its effective ones. "
        "Rule: all counts within 10%, and effective ones at least 1.8 times somewhere. The paper's doubling appears if "
        "a tie counts as effective for the pruned variants alone. That is an inference: we have not seen its code."
    )
    steady = all(abs(value - 1) <= 0.1 for value in counts)
    return Finding(_verdict(steady, max(effective) >= 1.8), evidence, len(counts), 48)


def _against(baseline: str, rule: str, wins: Callable[[int, int, int], bool]) -> Callable[[Analysis], Finding | None]:
    def judge(analysis: Analysis) -> Finding | None:
        ours = published.labels(analysis)
        if baseline not in ours or published.FINAL not in analysis.budgets:
            return None
        tallies = {
            analysis.title(ours[name]): tally(tests, analysis.options.alpha)
            for name in published.VARIANTS
            if name in ours and (tests := _tests(analysis, ours[name], ours[baseline], published.FINAL))
        }
        if not tallies:
            return None
        listed = "; ".join(f"{title} {'/'.join(map(str, counts))}" for title, counts in tallies.items())
        papers = [mark for key, mark in published.marks().items() if key[:2] == ("cnrga", baseline)]
        evidence = (
            f"Functions better / no different / worse at 1e5: {listed}. The paper's cNrGA: "
            f"{'/'.join(str(papers.count(mark)) for mark in '+0-')}. {rule}"
        )
        verdict = _verdict(*(wins(*counts) for counts in tallies.values()))
        return Finding(verdict, evidence, sum(map(sum, tallies.values())), 3 * published.FUNCTIONS)

    return judge


def _time(analysis: Analysis) -> Finding | None:
    if not analysis.study.on_one_worker or published.FINAL not in analysis.budgets:
        return None
    both = [
        (ours, theirs)
        for name, pair in _pairs(analysis).items()
        for problem in analysis.problems
        if (theirs := published.time_ratio(name, published.function_of(problem), published.FINAL))
        and _usable(analysis, pair, problem, published.FINAL)
        and not isinstance(ours := pruning.time_ratio(analysis, pair, problem, published.FINAL), str)
    ]
    if not both:
        return None
    mine, papers = zip(*both, strict=True)
    evidence = (
        f"At 1e5, a pruned optimizer takes {min(mine):.2f} to {max(mine):.2f} times the unpruned one's time; in the "
        f"paper, {min(papers):.2f} to {max(papers):.2f} times. This measures an implementation, not the algorithm. "
        "Rule: every ratio from 2 to 3."
    )
    return Finding(_verdict(*(2 <= value <= 3 for value in mine)), evidence, len(both), 8)


def _intervals(analysis: Analysis) -> Finding | None:
    pairs = _pairs(analysis)
    labels = tuple({label for pair in pairs.values() for label in pair})
    if len(pairs) < 2 or analysis.final != published.FINAL or not {*labels} <= {*labels_with(analysis, "widths")}:
        return None
    functions = [problem.name for problem in analysis.problems if _usable(analysis, labels, problem, analysis.final)]
    if not functions:
        return None
    (lru_old, lru_recent), (random_old, random_recent) = (
        [math.exp(np.nanmean(half)) for half in np.split(widening(analysis, pair, functions), 2)]
        for pair in (pairs["cnrga-lru"], pairs["cnrga-r"])
    )
    evidence = (
        f"At 1e5, LRU's intervals are {lru_old:.2f} times as wide as cNrGA's for leaves last used in the first half of "
        f"the run, and {lru_recent:.2f} times for the others. R's are {random_old:.2f} and {random_recent:.2f} times. "
        f"Rule: all four exceed 1; LRU's first is over {_ALIKE} times its second; and R's two lie within that factor."
    )
    verdict = _verdict(
        min(lru_old, lru_recent, random_old, random_recent) > 1,
        lru_old > _ALIKE * lru_recent,
        1 / _ALIKE <= random_old / random_recent <= _ALIKE,
    )
    return Finding(verdict, evidence, len(functions), published.FUNCTIONS)


_CLAIMS: dict[str, tuple[Callable[[Analysis], Finding | None], str]] = {
    "Pruning up to 90% of the history does not hurt": (_pruning_is_harmless, "cec2013"),
    "Pruning leaves the mutation count alone, and sometimes doubles the effective ones": (_mutations, "cec2013"),
    "Pruning widens the mutation intervals: LRU more for old leaves, and R for all alike": (_intervals, "intervals"),
    "The variants beat RGA": (
        _against("rga", "Rule: each is better on most functions.", lambda won, same, lost: won > same + lost),
        "cec2013",
    ),
    "The variants slightly beat SPSO 2011": (
        _against(
            "spso2011",
            "Ours is the standard swarm of 40; the spso20 config tries a swarm of 20 against the paper's column. "
            "Rule: each is better on more functions than it is worse.",
            lambda won, same, lost: won > lost,
        ),
        "cec2013",
    ),
    "Pruning costs two to three times the time": (_time, "timing"),
}


def verdicts(analyses: list[Analysis]) -> Table:
    """Judge each claim on the one experiment that has most to say about it. There are no rows if none has anything."""
    rows, judged = [], False
    for claim, (judge, config) in _CLAIMS.items():
        findings = [(finding, analysis.study.title) for analysis in analyses if (finding := judge(analysis))]
        if not findings:
            rows.append(words(claim, "not judged", f"No experiment here has the runs for it: cnrga run {config}."))
            continue
        finding, source = max(findings, key=lambda item: item[0].cells)
        whole = finding.cells >= finding.papers_cells
        scope = "" if whole else f", only {finding.cells} of the paper's {finding.papers_cells} cells"
        verdict = Cell(finding.verdict + ("" if whole else " (on a subset)"))
        rows.append([Cell(claim), verdict, Cell(f"{finding.evidence} From {source}{scope}.")])
        judged = True
    return Table(TITLE, keys("Claim", "Verdict", "Evidence"), rows if judged else [])
