"""Putting a report together: first the answers, and then each experiment's detail."""

import re
from dataclasses import dataclass, field, replace

from cnrga_cli.phrases import counted
from cnrga_cli.report.cells import budget_text
from cnrga_cli.report.content import Cell, Column, Report, ReportOptions, Section, Table, keys, without_empty_columns
from cnrga_cli.report.load.study import Study, check_algorithm, unreadable
from cnrga_cli.report.sections.best_design import section as best_design
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults
from cnrga_cli.report.sections.comparison import (
    design_tables,
    figure_list,
    hypervolume_table,
    leader_tables,
    overall_tables,
    sweep_tables,
    u_score,
)
from cnrga_cli.report.sections.comparison.table_list import detail_tables
from cnrga_cli.report.sections.diagnostics import section as diagnostics
from cnrga_cli.report.sections.front import section as front
from cnrga_cli.report.sections.paper import agreement, claims, published
from cnrga_cli.report.sections.provenance import provenance
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.fixed_target import fixed_target
from cnrga_cli.report.statistics.hypervolume import HYPERVOLUME
from cnrga_cli.report.statistics.overall import Overall
from cnrga_cli.report.statistics.sweeps import find_sweeps


def analyse(studies: list[Study], options: ReportOptions) -> list[Analysis]:
    if options.reference:
        check_algorithm("--reference", options.reference, studies)
    sizes = [(study, int(size)) for study in studies for size in sorted(study.frame["dimension"].unique())]
    return [Analysis(study, size, options) for study, size in sizes]


def build_report(studies: list[Study], analyses: list[Analysis], warnings: list[str]) -> Report:
    answers: list[Section] = []
    sections: list[Section] = []
    names: list[str] = []
    for number, study in enumerate(studies, 1):
        parts = _study_parts(study, [analysis for analysis in analyses if analysis.study is study], names)
        answers += parts.comparisons + parts.designs
        sections += parts.details
        if any(not each.run.problem.has_table for each in study.unfinished):
            table = design_tables.unfinished_runs(study)
            answers.append(Section(f"{study.title}, unfinished", f"unfinished-{number}", [table]))
    answers = [replace(section, tables=_kept(section.tables)) for section in answers]
    sections = [replace(section, tables=_kept(section.tables)) for section in sections]
    sections = [section for section in sections if section.tables or section.figures or section.passages]
    warnings = [*dict.fromkeys([*warnings, *unreadable(studies), *_unused_targets(analyses)])]
    paper = _paper(analyses)
    if claims_judged := paper.tables and paper.tables[0].title == claims.TITLE:
        answers.insert(0, paper)
    elif paper.tables or paper.lead:
        sections.append(replace(paper, tables=[replace(table, detail=True) for table in paper.tables]))
    on_suites = any("suite" in each.settings for study in studies for each in study.experiment.problems.values())
    return Report(answers, sections, warnings, answers_first=not (on_suites or claims_judged))


@dataclass
class _Parts:
    """One study's sections, by their place in the report."""

    comparisons: list[Section] = field(default_factory=list)
    designs: list[Section] = field(default_factory=list)
    details: list[Section] = field(default_factory=list)


def _study_parts(study: Study, analyses: list[Analysis], names: list[str]) -> _Parts:
    """Build one study's sections. `names` holds the sections' names that are taken."""
    parts = _Parts()
    whole = Overall(analyses) if len(analyses) > 1 else None
    if whole:
        _add_overall(parts, whole, _new_name(study, "overall", names))
    is_ranked_overall = whole is not None and whole.ranking is not None
    finished = {analysis.dimension: analysis for analysis in analyses}
    for dimension in sorted({*finished, *(each.run.problem.dimension for each in study.unfinished)}):
        # Another tool's table need not state the dimension.
        title = f"{study.title}, D = {dimension}" if dimension else study.title
        detail = Section(title, _new_name(study, f"d{dimension}", names))
        _add_dimension(parts, study, dimension, finished.get(dimension), detail, is_ranked_overall)
        if dimension == max(finished, default=None):
            detail.passages.append(provenance(study, finished[dimension].options))
        parts.details.append(detail)
        if dimension in finished:
            parts.details.append(diagnostics.section(finished[dimension], detail))
    return parts


def _new_name(study: Study, ending: str, names: list[str]) -> str:
    name = re.sub(r"[^a-z0-9]+", "-", f"{study.title[:40]} {ending}".lower()).strip("-")
    names.append(f"{name}-{len(names) + 1}" if name in names else name)
    return names[-1]


def _add_overall(parts: _Parts, whole: Overall, name: str) -> None:
    title = f"{whole.study.title}, all dimensions"
    if whole.ranking:
        tables = [overall_tables.standings(whole)]
        # A dimension with a single problem has no comparison of its own.
        if any(len(analysis.problems) == 1 for analysis in whole.analyses):
            tables.append(overall_tables.means_with_signs(whole))
        parts.comparisons.append(Section(title, name, tables, figure_list.ranks(whole), overall_tables.lead(whole)))
        _add_sweeps(parts, whole, title, name)
    parts.details.append(Section(title, name, figures=figure_list.scaling(whole)))


def _add_dimension(
    parts: _Parts, study: Study, dimension: int, analysis: Analysis | None, detail: Section, is_ranked_overall: bool
) -> None:
    """Add one dimension's sections.

    One algorithm on one problem of the user's gives only a design; all else is a comparison.
    """
    all_results = best_design.all_results(study, dimension)
    if len(all_results) > 1 or (analysis and analysis.others):
        # In a comparison, a problem with a known optimum is a benchmark function, and nobody wants its design.
        all_results = [results for results in all_results if not results.problem.has_optimum or _is_sampled(results)]
    is_one_design = len(all_results) == 1 and not (analysis and (analysis.others or len(analysis.problems) > 1))
    for number, results in enumerate(all_results, 1):
        suffix = f"-{number}" if len(all_results) > 1 else ""
        title = detail.title if is_one_design else f"{detail.title}: {results.problem.name}"
        name = detail.name if is_one_design else f"{detail.name}-{number}"
        if _is_sampled(results):
            from cnrga_cli.report.sections.sensitivity import (
                section as sensitivity,  # Few reports need SciPy's solvers.
            )

            parts.designs.append(sensitivity.section(results, title, name))
        if results.outputs.has_front:
            parts.designs.append(front.first_screen(results, title, name))
            continue
        if results.problem.is_fit:
            from cnrga_cli.report.sections.fit import section as calibration  # Few reports need SciPy's solvers.

            parts.designs.append(calibration.first_screen(results, title, name, suffix))
        else:
            parts.designs.append(best_design.first_screen(results, title, name))
            tables, left_out = best_design.lessons(results)
            detail.tables += tables
            detail.lead = f"{detail.lead} {left_out}".strip()
        detail.figures += best_design.figures(results, suffix)
    if analysis is None:
        return
    is_left_to_overall = is_ranked_overall and len(analysis.problems) == 1
    detail.tables += detail_tables(analysis, shows_means=not is_left_to_overall)
    if is_one_design:
        parts.designs[-1].figures += [] if all_results[0].outputs.has_front else figure_list.answers(analysis)
    elif is_ranked_overall:
        # A report has one winner, so a single dimension names none.
        detail.tables.insert(0, replace(leader_tables.standings(analysis), detail=True))
        detail.figures += figure_list.answers(analysis, with_ranks=False)
    else:
        # With one algorithm there is nothing to compare, so its designs come first.
        (parts.comparisons if analysis.others else parts.designs).append(_comparison(analysis, detail))
        _add_sweeps(parts, analysis, detail.title, detail.name)
    if len(analysis.at(analysis.final)) > 1:
        detail.tables.append(replace(hypervolume_table.normalisations(study, dimension), detail=not analysis.others))
    detail.figures += figure_list.details(analysis)


def _is_sampled(results: ProblemResults) -> bool:
    return any(record.run.algorithm.samples for record in results.records)


def _add_sweeps(parts: _Parts, comparison: Analysis | Overall, title: str, name: str) -> None:
    for number, sweep in enumerate(find_sweeps(comparison), 1):
        parts.comparisons.append(sweep_tables.section(sweep, title, f"{name}-sweep-{number}"))


def _comparison(analysis: Analysis, detail: Section) -> Section:
    scope = (
        f"{counted(analysis.frame['run'].nunique(), 'run')} of {counted(len(analysis.labels), 'algorithm')} on "
        f"{counted(len(analysis.problems), 'function')}, to {budget_text(analysis.final)} evaluations."
    )
    if analysis.others and any(HYPERVOLUME in problem.settings for problem in analysis.problems):
        scope += " Fronts are compared by their hypervolume."
    if u_score.decides(analysis):
        detail.tables.insert(0, replace(leader_tables.standings(analysis), detail=True))
        figures = figure_list.answers(analysis, with_ranks=False)
        lead = f"{u_score.who_leads(analysis)} {scope}"
        return Section(detail.title, detail.name, [u_score.u_scores(analysis)], figures, lead)
    lead = f"{leader_tables.who_leads(analysis)} {scope}".strip()
    return Section(detail.title, detail.name, [leader_tables.standings(analysis)], figure_list.answers(analysis), lead)


def _kept(tables: list[Table]) -> list[Table]:
    return [table for table in map(without_empty_columns, tables) if table.rows]


def _unused_targets(analyses: list[Analysis]) -> list[str]:
    if any(analysis.options.targets for analysis in analyses) and not any(fixed_target(a).problems for a in analyses):
        return ["--targets has no effect: it needs whole runs on a suite, or on a problem with `optimum_value`."]
    return []


def _paper(analyses: list[Analysis]) -> Section:
    counts = [[Cell(analysis.study.title), *row] for analysis in analyses for row in agreement.count_rows(analysis)]
    columns = [*keys("Experiment", "Algorithm"), *map(Column, ("agree", "of", "share"))]
    note = f"Published by Lou and Yuen, Memetic Computing 8:189-210 (2016). {agreement.RULE}"
    tables = [claims.verdicts(analyses), Table("Means that agree with the paper", columns, counts, note, keys=2)]
    is_unjudged = not tables[0].rows and any(map(published.compared_variants, analyses))
    return Section("Summary", "summary", _kept(tables), lead=claims.NEEDS if is_unjudged else "")
