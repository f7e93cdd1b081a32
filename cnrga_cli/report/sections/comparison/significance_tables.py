"""Which differences are real: the paper's Table 10, and the tests that a referee would add."""

from cnrga_cli.report import cells
from cnrga_cli.report.content import Cell, Column, NoData, Table, group, keys, words
from cnrga_cli.report.sections.comparison.signs import signed_probability, signs_note
from cnrga_cli.report.sections.paper import published
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.significance import TESTS, Test, tally

MARKS = {1: "+", 0: "0", -1: "-"}


def tally_cell(counts: tuple[int, ...]) -> Cell:
    return Cell(" / ".join(map(str, counts)) if any(counts) else NoData("no test"))


def tests_cell(tests: list[Test], alpha: float, by: str) -> Cell:
    """Count better / no different / worse. If no test could have found anything, say how many seeds could."""
    counts = tally(tests, alpha, by)
    short = [test.seeds_needed[by] for test in tests if by in test.seeds_needed]
    if not short:
        return tally_cell(counts)
    seeds = f"{max(short)} seeds"
    return Cell(f"{tally_cell(counts).text}; {len(short)} need {seeds}" if any(counts) else f"needs {seeds}")


def marks_table(analysis: Analysis) -> Table:
    """Build the paper's Table 10: each of its variants against every other algorithm.

    It has no rows without those variants.
    """
    variants = published.compared_variants(analysis)
    rivals = [label for label in analysis.labels if label not in variants]
    pairs = [(variant, rival) for rival in rivals for variant in variants]
    tests = [analysis.tests(*pair, analysis.final) for pair in pairs]
    alpha, rows = analysis.options.alpha, []
    for place, problem in enumerate(analysis.problems if pairs else []):
        outcomes = [(column[place].outcome(alpha), column[place].why_not()) for column in tests]
        rows.append(words(problem.name, *(p if outcome is None else MARKS[outcome] for outcome, p in outcomes)))
    for side, mark in enumerate("+0-" if any(any(tally(column, alpha)) for column in tests) else ""):
        rows.append(words(f"total {mark}", *(tally(column, alpha)[side] for column in tests)))
    columns = [*keys("f"), *(Column(analysis.title(a), f"against {analysis.title(b)}") for a, b in pairs)]
    note = (
        "+: the column's algorithm is significantly better than the one that it is set against; -: worse; 0: no "
        f"difference found. Two-sided Mann-Whitney U test at α = {alpha:g}; the direction comes from the ranks."
    )
    title = f"Significance at {cells.budget_text(analysis.final)} evaluations"
    if analysis.final == published.FINAL:
        title = published.numbered(analysis, "Table 10", title)
    return Table(title, columns, rows, note)


def tests_table(analysis: Analysis) -> Table:
    alpha, rows = analysis.options.alpha, []
    for label in analysis.others:
        tests = analysis.tests(label, analysis.reference, analysis.final)
        for problem, test in zip(analysis.problems, tests, strict=True):
            p_values = [signed_probability(getattr(test, by), test.outcome(alpha, by)) for by in TESTS]
            rows.append([*words(analysis.title(label), problem.name), cells.fixed(test.a12), *p_values])
    columns = [*keys("Algorithm", "f"), Column("A12"), *group("U test", "p", "Holm"), *group("Paired", "p", "Holm")]
    reference = analysis.title(analysis.reference)
    note = (
        f"A12 (Vargha and Delaney) is the chance that a run of the algorithm beats a run of {reference}; 0.5 is no "
        f"effect.{signs_note(reference)}"
    )
    title = f"Effect sizes and p-values against {reference} at {cells.budget_text(analysis.final)} evaluations"
    return Table(title, columns, rows, note, keys=2, detail=True)
