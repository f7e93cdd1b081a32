"""Which tables an analysis has below its answer, and which of them are folded."""

from dataclasses import replace

from cnrga_cli.report.content import Table
from cnrga_cli.report.sections.comparison import (
    design_tables,
    fitness_tables,
    leader_tables,
    significance_tables,
    target_tables,
    u_score,
)
from cnrga_cli.report.sections.paper import agreement, archive_tables, published
from cnrga_cli.report.statistics.analysis import Analysis


def detail_tables(analysis: Analysis, shows_means: bool) -> list[Table]:
    """Return the detailed tables, the main ones first. A single run has none but on how it ended and on its targets."""
    has_several_runs = len(analysis.at(analysis.final)) > 1
    on_bbob = any(problem.settings.get("suite") == "bbob" for problem in analysis.problems)
    about_targets = on_bbob or bool(analysis.options.targets)
    on_a_suite = any("suite" in problem.settings for problem in analysis.problems)
    main = [fitness_tables.early_ends(analysis)]
    folded = []
    if published.has_variants(analysis):
        main = [*_papers_main_tables(analysis), *main]
        folded += [leader_tables.by_class(analysis), *_papers_other_tables(analysis)]
    else:
        means = [leader_tables.means_with_signs(analysis)] if shows_means and (has_several_runs or on_a_suite) else []
        main = [*means, leader_tables.by_class(analysis), *main]
        folded += [*fitness_tables.by_budget(analysis), archive_tables.running_time(analysis)]
        if published.compared_variants(analysis):
            folded += [*archive_tables.mutation_tables(analysis), archive_tables.prune_lists(analysis)]
    (main if about_targets else folded).append(target_tables.expected_running_times(analysis))
    if analysis.others:
        folded.append(design_tables.best_points(analysis))
    if u_score.is_competition(analysis) and not u_score.decides(analysis):
        folded.append(u_score.u_scores(analysis))
    folded += [
        leader_tables.post_hoc(analysis),
        significance_tables.tests_table(analysis),
        archive_tables.revisits(analysis),
        fitness_tables.competition_table(analysis),
        *agreement.tables(analysis),
    ]
    tables = [*main, *(replace(table, detail=True) for table in folded)]
    return sorted(tables, key=lambda table: table.detail)


def _papers_main_tables(analysis: Analysis) -> list[Table]:
    """Return its Tables 5 to 10, 3 and 4, and what its section 4.5 works out."""
    by_budget = fitness_tables.by_budget(analysis)
    # The tables by budget hold the U tests between the variants. Without them, the table with signs must.
    tables = by_budget or [leader_tables.means_with_signs(analysis)]
    if analysis.rivals:
        tables += [fitness_tables.final_table(analysis), significance_tables.marks_table(analysis)]
    running_time = replace(archive_tables.running_time(analysis), detail=bool(analysis.rivals))
    return [*tables, running_time, archive_tables.prune_lists(analysis), archive_tables.list_savings(analysis)]


def _papers_other_tables(analysis: Analysis) -> list[Table]:
    return [archive_tables.information_loss(analysis), *archive_tables.mutation_tables(analysis)]
