"""The tables that say who leads. Each speaks for the algorithm in its row or column, against the reference."""

from cnrga_cli.phrases import counted, listed
from cnrga_cli.report import cells
from cnrga_cli.report.content import Cell, Column, Table, group, keys, words
from cnrga_cli.report.sections.comparison.fitness_tables import BEST_MEAN, mean_and_sd, runs_note
from cnrga_cli.report.sections.comparison.significance_tables import tests_cell
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.overall import Overall
from cnrga_cli.report.statistics.ranking import Ranking
from cnrga_cli.suites.registry import SUITES

_SIGNS = {1: "+", 0: "=", -1: "−", None: ""}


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
    ranking, reference, rows = analysis.ranking, analysis.reference, []
    labels = ranking.mean_ranks if ranking else analysis.labels
    for label in labels if analysis.others else []:
        tally = Cell("reference")
        if label != reference:
            tally = tests_cell(analysis.tests(label, reference, analysis.final), analysis.options.alpha, "p")
        rows.append([Cell(analysis.title(label)), cells.fixed(ranking.mean_ranks[label] if ranking else ""), tally])
    note = (
        f"Functions on which it is better than {analysis.title(reference)} / no different / worse, by the U test at "
        f"α = {analysis.options.alpha:g}. Ranks are of the means, 1 being best."
    )
    if ranking and ranking.problems < len(analysis.problems):
        note += f" They cover the {counted(ranking.problems, 'function')} that all algorithms have."
    columns = [*keys("Algorithm"), Column("mean rank"), Column("wins / ties / losses")]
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
        note += signs_note(analysis.title(analysis.reference))
    columns = [*keys("f"), *(Column(analysis.title(label)) for label in labels)]
    return Table(f"Mean ± SD at {cells.budget_text(final)} evaluations", columns, rows, note, highlight=BEST_MEAN)


def signed_means(analysis: Analysis, labels: list[str], place: int) -> list[Cell]:
    """Return each algorithm's mean ± SD on the problem at this place, with its sign against the first."""
    summaries = mean_and_sd(analysis, labels, analysis.problems[place], analysis.final)
    row = []
    for label, (mean, sd) in zip(labels, summaries, strict=True):
        text = mean.text if sd.value is None else f"{mean.text} ± {sd.text}"
        if label != labels[0] and {label, labels[0]} <= {*analysis.labels}:
            test = analysis.tests(label, labels[0], analysis.final)[place]
            text = f"{text} {_SIGNS[test.outcome(analysis.options.alpha)]}".rstrip()
        row.append(Cell(text, mean.value, mean.bold))
    return row


def signs_note(reference: str) -> str:
    return f" +: significantly better than {reference}; −: worse; =: no difference found (U test)."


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
            row += [cells.fixed(ranks[label], bold=ranks[label] == min(ranks.values()) < max(ranks.values())), Cell("")]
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
        highlight="the best mean rank",
    )


def post_hoc(analysis: Analysis) -> Table:
    ranking, reference, rows = analysis.ranking, analysis.reference, []
    if ranking is None or isinstance(overall := ranking.friedman, str):
        return Table("", [], [])
    alpha = analysis.options.alpha
    for label, holm in ranking.against(reference).items():
        gap = cells.fixed(ranking.mean_ranks[label] - ranking.mean_ranks[reference])
        p_values = (float(p) for p in (holm, ranking.p(label, reference)))
        shown = (cells.probability(p, bold=max(p, overall) < alpha) for p in p_values)
        rows.append([Cell(analysis.title(label)), gap, *shown])
    note = (
        f"Friedman's test: p = {cells.probability(overall).text}. The gap is the algorithm's mean rank less that of "
        f"{analysis.title(reference)}, so below 0 is better. Holm's procedure corrects for these comparisons, and "
        f"Nemenyi's for all pairs; its critical difference is {ranking.critical_difference:.2f}."
    )
    return Table(
        "Post-hoc tests",
        [*keys("Algorithm"), *map(Column, ("rank gap", "Holm", "Nemenyi"))],
        rows,
        note,
        highlight="a significant p-value, if Friedman's is too",
    )
