"""Which tables an analysis has below its answer, and which of them are folded."""

from dataclasses import replace

from cnrga_cli.report.analyse.analysis import Analysis
from cnrga_cli.report.content import Table
from cnrga_cli.report.paper import agreement, published
from cnrga_cli.report.tables import archive, comparison, designs, dominance, fitness, fixed_target, significance


def detail_tables(analysis: Analysis, shows_means: bool) -> list[Table]:
    """The main ones come first. For a comparison of the paper's variants, those are its Tables 5 to 10, and 4."""
    as_the_paper = bool(published.compared_variants(analysis))
    # The tables by budget hold the U tests between the variants. Without them, the table with signs must.
    by_budget = as_the_paper and len(analysis.budgets) > 1
    has_several_runs = len(analysis.at(analysis.final)) > 1
    on_bbob = any(problem.settings.get("suite") == "bbob" for problem in analysis.problems)
    about_targets = on_bbob or bool(analysis.options.targets)

    with_is_main = [
        *((table, as_the_paper) for table in fitness.sweep_tables(analysis)),
        *([(fitness.final_table(analysis), bool(analysis.rivals))] if as_the_paper else []),
        (significance.marks_table(analysis), True),
        (comparison.means_with_signs(analysis), shows_means and has_several_runs and not by_budget),
        (comparison.by_class(analysis), not as_the_paper),
        (fixed_target.success_rates(analysis), about_targets),
        (fixed_target.expected_running_times(analysis), about_targets),
        (archive.information_loss(analysis), False),
        *((archive.mutation_table(analysis, measure), False) for measure in archive.MUTATIONS),
        (archive.running_time(analysis), published.has_variants(analysis) and not analysis.rivals),
        (archive.prune_lists(analysis), published.has_variants(analysis)),
        (archive.list_savings(analysis), published.has_variants(analysis)),
        (designs.best_points(analysis), has_several_runs),
        (fitness.early_ends(analysis), True),
        *([] if dominance.decides(analysis) else [(dominance.u_scores(analysis), False)]),
        (comparison.post_hoc(analysis), False),
        (significance.totals_table(analysis), False),
        (significance.tests_table(analysis), False),
        (archive.revisits(analysis), False),
        (fitness.competition_table(analysis), False),
        *((table, False) for table in agreement.tables(analysis)),
    ]
    tables = [replace(table, detail=table.detail or not is_main) for table, is_main in with_is_main]
    return sorted(tables, key=lambda table: table.detail)
