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
    """Return the detailed tables, the main ones first.

    For the paper's variants, those are its Tables 5 to 10, and 4.
    """
    as_the_paper = bool(published.compared_variants(analysis))
    # The tables by budget hold the U tests between the variants. Without them, the table with signs must.
    by_budget = as_the_paper and len(analysis.budgets) > 1
    has_several_runs = len(analysis.at(analysis.final)) > 1
    on_bbob = any(problem.settings.get("suite") == "bbob" for problem in analysis.problems)
    about_targets = on_bbob or bool(analysis.options.targets)

    with_is_main = [
        *((table, as_the_paper) for table in fitness_tables.sweep_tables(analysis)),
        *([(fitness_tables.final_table(analysis), bool(analysis.rivals))] if as_the_paper else []),
        (significance_tables.marks_table(analysis), True),
        (leader_tables.means_with_signs(analysis), shows_means and has_several_runs and not by_budget),
        (leader_tables.by_class(analysis), not as_the_paper),
        (target_tables.success_rates(analysis), about_targets),
        (target_tables.expected_running_times(analysis), about_targets),
        (archive_tables.information_loss(analysis), False),
        *((archive_tables.mutation_table(analysis, measure), False) for measure in archive_tables.MUTATIONS),
        (archive_tables.running_time(analysis), published.has_variants(analysis) and not analysis.rivals),
        (archive_tables.prune_lists(analysis), published.has_variants(analysis)),
        (archive_tables.list_savings(analysis), published.has_variants(analysis)),
        (design_tables.best_points(analysis), has_several_runs),
        (fitness_tables.early_ends(analysis), True),
        *([] if u_score.decides(analysis) else [(u_score.u_scores(analysis), False)]),
        (leader_tables.post_hoc(analysis), False),
        (significance_tables.totals_table(analysis), False),
        (significance_tables.tests_table(analysis), False),
        (archive_tables.revisits(analysis), False),
        (fitness_tables.competition_table(analysis), False),
        *((table, False) for table in agreement.tables(analysis)),
    ]
    tables = [replace(table, detail=table.detail or not is_main) for table, is_main in with_is_main]
    return sorted(tables, key=lambda table: table.detail)
