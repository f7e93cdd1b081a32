"""The tables that say who leads. Each speaks for the algorithm in its row or column, against the reference."""

from cnrga_cli.phrases import counted, listed
from cnrga_cli.report import cells
from cnrga_cli.report.content import Cell, Column, Table, group, keys, words
from cnrga_cli.report.sections.comparison.fitness_tables import mean_and_sd, runs_note
from cnrga_cli.report.sections.comparison.significance_tables import tests_cell
from cnrga_cli.report.sections.comparison.signs import SIGNS, signed_probability, signs_note
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.overall import Overall
from cnrga_cli.report.statistics.ranking import Ranking
from cnrga_cli.report.statistics.significance import TESTS
from cnrga_cli.suites.registry import SUITES


def who_leads(analysis: Analysis) -> str:
    """Say which algorithm leads: over several functions by the ranks, and on a single one by its runs."""
    ranking = analysis.ranking
    if ranking is None or ranking.problems > 1 or len(ranking.leaders) > 1:
        return who_leads_by_rank(analysis)
    leader, second, *_ = ranking.mean_ranks
    alpha = analysis.options.alpha
    place = [problem.name for problem in analysis.problems].index(analysis.mean_losses.index[0])
    test = analysis.tests(leader, second, analysis.final)[place]
    lead = f"{analysis.title(leader)} has the best mean. Its lead over {analysis.title(second)}"
    if (outcome := test.outcome(alpha)) is None:
        return f"{lead} cannot be tested: {test.why_not()}."
    return f"{lead} is {'' if outcome > 0 else 'not '}significant (U test, α = {alpha:g})."


def who_leads_by_rank(comparison: Analysis | Overall) -> str:
    def names(labels: list[str], last: str = "and") -> str:
        return listed([*map(comparison.title, labels)], last, 4)

    if (ranking := comparison.ranking) is None:
        return ""
    if len(ranking.leaders) > 1:
        return f"No algorithm leads: {names(ranking.leaders)} share the best mean rank."
    leader, *rest = ranking.mean_ranks
    name = comparison.title(leader)
    if ranking.problems == 1:
        return f"{name} has the best mean rank. One function is too few to test that."
    behind = [label for label in rest if ranking.differ(leader, label)]
    close = [label for label in rest if label not in behind]
    method = "Friedman and Nemenyi" if len(rest) > 1 else "sign test"
    how = f"({method} over {ranking.problems} functions, α = {comparison.options.alpha:g})"
    if not behind:
        return f"{name} has the best mean rank, but its lead is not significant {how}."
    if not close:
        return f"{name} leads. It is significantly ahead of all others {how}."
    return f"{name} leads. It is significantly ahead of {names(behind)}, but not of {names(close, 'or')} {how}."


def standings(analysis: Analysis) -> Table:
    ranking = analysis.ranking
    reference = analysis.reference
    alpha = analysis.options.alpha
    has_pairs = len(analysis.variants) > 1
    # With one function, there is nothing for Holm to correct.
    ways = [
        by for by in TESTS if (has_pairs or "paired" not in by) and (len(analysis.problems) > 1 or "holm" not in by)
    ]
    rows = []
    for label in (ranking.mean_ranks if ranking else analysis.labels) if analysis.others else []:
        tallies = words("reference", *[""] * (len(ways) - 1))
        if label != reference:
            tallies = [tests_cell(analysis.tests(label, reference, analysis.final), alpha, by) for by in ways]
        rows.append([Cell(analysis.title(label)), cells.fixed(ranking.mean_ranks[label] if ranking else ""), *tallies])
    note = (
        f"Functions on which it is better than {analysis.title(reference)} / no different / worse, at α = {alpha:g}. "
        "Ranks are of the means, 1 being best."
    )
    if ranking and ranking.problems < len(analysis.problems):
        note += f" They cover the {counted(ranking.problems, 'function')} that all algorithms have."
    if len(analysis.problems) > 1:
        note += " Holm's correction is over the functions."
    if has_pairs:
        note += " The paired test is for algorithms that differ only in their archive, and so share their start."
    columns = [*keys("Algorithm"), Column("mean rank"), *group("wins / ties / losses", *(TESTS[by] for by in ways))]
    return Table(f"Mean ranks at {cells.budget_text(analysis.final)} evaluations", columns, rows, note)


def means_with_signs(analysis: Analysis) -> Table:
    labels = [analysis.reference, *analysis.others]
    final = analysis.final
    rows = [[Cell(p.name), *signed_means(analysis, labels, place)] for place, p in enumerate(analysis.problems)]
    note = runs_note(analysis, labels, [final])
    if analysis.others:
        tests = [analysis.tests(label, analysis.reference, final) for label in analysis.others]
        totals = [tests_cell(column, analysis.options.alpha, "p") for column in tests]
        rows.append([*words("total + / = / −", ""), *totals])
        note += f" Signs are by the U test.{signs_note(analysis.title(analysis.reference))}"
    columns = [*keys("f"), *(Column(analysis.title(label)) for label in labels)]
    return Table(f"Mean ± SD at {cells.budget_text(final)} evaluations", columns, rows, note)


def signed_means(analysis: Analysis, labels: list[str], place: int) -> list[Cell]:
    """Return each algorithm's mean ± SD on the problem at this place, with its sign against the first."""
    summaries = mean_and_sd(analysis, labels, analysis.problems[place], analysis.final)
    row = []
    for label, (mean, sd) in zip(labels, summaries, strict=True):
        text = mean.text if sd.value is None else f"{mean.text} ± {sd.text}"
        if label != labels[0] and {label, labels[0]} <= {*analysis.labels}:
            test = analysis.tests(label, labels[0], analysis.final)[place]
            text = f"{text} {SIGNS[test.outcome(analysis.options.alpha)]}".rstrip()
        row.append(Cell(text, mean.value, mean.bold))
    return row


def by_class(analysis: Analysis) -> Table:
    """Tabulate the comparison by class of function, if there are several classes."""
    classes: dict[str, list[int]] = {}
    for place, problem in enumerate(analysis.problems):
        if problem.name in analysis.mean_losses.index and (suite := SUITES.get(problem.settings.get("suite", ""))):
            classes.setdefault(suite.class_of(problem.settings["function"]), []).append(place)
    columns, rows = keys("Algorithm"), [[Cell(analysis.title(label))] for label in analysis.labels]
    for name, places in classes.items():
        losses = analysis.mean_losses.loc[[analysis.problems[place].name for place in places]]
        ranks = Ranking(losses, analysis.options.alpha).mean_ranks
        columns += group(f"{name} ({len(places)})", "rank", "W / T / L")
        for row, label in zip(rows, analysis.labels, strict=True):
            row += [cells.fixed(ranks[label]), Cell("")]
            if label != analysis.reference:
                tests = analysis.tests(label, analysis.reference, analysis.final)
                row[-1] = tests_cell([tests[place] for place in places], analysis.options.alpha, "p")
    note = (
        "In each class, the mean rank; and the functions on which the algorithm is "
        f"better than {analysis.title(analysis.reference)} / no different / worse."
    )
    return Table(
        "By class of function",
        columns,
        rows if len(classes) > 1 and analysis.others else [],
        note,
    )


def post_hoc(analysis: Analysis) -> Table:
    ranking, reference, rows = analysis.ranking, analysis.reference, []
    if ranking is None or isinstance(overall := ranking.friedman, str):
        return Table("", [], [])
    alpha = analysis.options.alpha
    for label, holm in ranking.against(reference).items():
        gap = ranking.mean_ranks[label] - ranking.mean_ranks[reference]
        p_values = (float(p) for p in (holm, ranking.p(label, reference)))
        shown = (signed_probability(p, 0 if max(p, overall) >= alpha else 1 if gap < 0 else -1) for p in p_values)
        rows.append([Cell(analysis.title(label)), cells.fixed(gap), *shown])
    note = (
        f"Friedman's test: p = {cells.probability(overall).text}. The gap is the algorithm's mean rank less that of "
        f"{analysis.title(reference)}, so below 0 is better. Holm's procedure corrects for these comparisons, and "
        f"Nemenyi's for all pairs; its critical difference is {ranking.critical_difference:.2f}. Neither "
        f"counts unless Friedman's does.{signs_note(analysis.title(reference))}"
    )
    return Table(
        "Post-hoc tests",
        [*keys("Algorithm"), *map(Column, ("rank gap", "Holm", "Nemenyi"))],
        rows,
        note,
    )
