"""The tables that compare algorithms over all dimensions of a study."""

from cnrga_cli.phrases import counted, listed
from cnrga_cli.report import cells
from cnrga_cli.report.content import Cell, Column, Table, group, keys, words
from cnrga_cli.report.sections.comparison import leader_tables
from cnrga_cli.report.sections.comparison.fitness_tables import measure
from cnrga_cli.report.sections.comparison.significance_tables import tests_cell
from cnrga_cli.report.sections.comparison.signs import signs_note
from cnrga_cli.report.statistics.overall import Overall
from cnrga_cli.report.statistics.ranking import Ranking


def lead(overall: Overall) -> str:
    dimensions = listed([str(analysis.dimension) for analysis in overall.analyses], most=12)
    runs = sum(analysis.frame["run"].nunique() for analysis in overall.analyses)
    problems = sum(len(analysis.problems) for analysis in overall.analyses)
    scope = (
        f"{counted(runs, 'run')} of {counted(len(overall.labels), 'algorithm')} on {counted(problems, 'problem')}, "
        f"at D = {dimensions}."
    )
    return f"{leader_tables.who_leads_by_rank(overall)} {scope}".strip()


def standings(overall: Overall) -> Table:
    if (ranking := overall.ranking) is None:
        return Table("", [], [])
    alpha = overall.options.alpha
    by_dimension = {
        str(dimension): Ranking(losses, alpha).mean_ranks
        for dimension, losses in overall.mean_losses.groupby("dimension")
    }
    rows = []
    for label, rank in ranking.mean_ranks.items():
        tally = Cell("reference") if label == overall.reference else tests_cell(overall.tests(label), alpha, "p")
        ranks = [cells.fixed(each[label]) for each in by_dimension.values()]
        rows.append([Cell(overall.title(label)), cells.fixed(rank), tally, *ranks])
    columns = [*keys("Algorithm"), Column("mean rank"), Column("wins / ties / losses")]
    columns += group("rank at D =", *by_dimension)
    note = (
        f"Problems on which it is better than {overall.title(overall.reference)} / no different / worse, by the U test "
        f"at α = {alpha:g}. Ranks are of the means at each dimension's largest budget, 1 being best."
    )
    if len(overall.mean_losses) > ranking.problems:
        note += " A function's ranks are averaged over its dimensions, so that it counts once in the test."
    if len(overall.mean_losses) < sum(len(analysis.problems) for analysis in overall.analyses):
        note += f" They cover the {counted(len(overall.mean_losses), 'problem')} that all algorithms have."
    return Table("Mean ranks over all dimensions", columns, rows, note)


def means_with_signs(overall: Overall) -> Table:
    labels = [overall.reference, *overall.others]
    rows = []
    for analysis in overall.analyses:
        for place, problem in enumerate(analysis.problems):
            names = words(problem.name, analysis.dimension, cells.budget_text(analysis.final))
            rows.append([*names, *leader_tables.signed_means(analysis, labels, place)])
    columns = [*keys("f", "D", "MaxFEs"), *(Column(overall.title(label)) for label in labels)]
    measures = " or ".join(dict.fromkeys(map(measure, overall.analyses)))
    note = f"Mean and SD of the {measures} over the runs."
    problems = [problem for analysis in overall.analyses for problem in analysis.problems]
    if maximised := [*dict.fromkeys(problem.name for problem in problems if problem.sign < 0)]:
        note += f" Higher is better on {', '.join(maximised)}."
    note += f" Signs are by the U test.{signs_note(overall.title(overall.reference))}"
    return Table("Mean ± SD at every dimension", columns, rows, note, keys=3)
