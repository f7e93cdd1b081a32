"""Putting a report together: first the answers, and then each experiment's detail."""

import re
from dataclasses import replace

from cnrga_cli.phrases import counted
from cnrga_cli.report.analyse.analysis import Analysis
from cnrga_cli.report.analyse.sweeps import find_sweeps
from cnrga_cli.report.content import Cell, Column, Options, Report, Section, Table, keys, without_empty_columns
from cnrga_cli.report.engineer import sections as engineer
from cnrga_cli.report.engineer.case import Case
from cnrga_cli.report.figures import catalogue
from cnrga_cli.report.load.study import Study, check_algorithm, unreadable
from cnrga_cli.report.paper import agreement, claims, published
from cnrga_cli.report.tables import archive, comparison, designs, dominance, fitness, significance, sweeps
from cnrga_cli.report.tables.cells import budget_text
from cnrga_cli.report.tables.provenance import provenance


def analyse(studies: list[Study], options: Options) -> list[Analysis]:
    if options.reference:
        check_algorithm("--reference", options.reference, studies)
    sizes = [(study, int(size)) for study in studies for size in sorted(study.frame["dimension"].unique())]
    return [Analysis(study, size, options) for study, size in sizes]


def build_report(studies: list[Study], analyses: list[Analysis], warnings: list[str]) -> Report:
    answers, sections = list[Section](), list[Section]()
    for number, study in enumerate(studies, 1):
        finished = {analysis.dimension: analysis for analysis in analyses if analysis.study is study}
        for dimension in sorted({*finished, *(each.run.problem.dimension for each in study.unfinished)}):
            name = re.sub(r"[^a-z0-9]+", "-", f"{study.title[:40]} d{dimension}".lower()).strip("-")
            if name in (section.name for section in sections):
                name += f"-{len(sections) + 1}"
            detail = Section(f"{study.title}, D = {dimension}", name)
            answers += _answers(engineer.cases(study, dimension), finished.get(dimension), detail)
            if dimension == max(finished, default=None):
                detail.tables.append(replace(provenance(study, finished[dimension].options), detail=True))
            sections += [replace(detail, tables=_kept(detail.tables))] if detail.tables or detail.figures else []
        if study.unfinished:
            table = designs.unfinished_runs(study)
            answers.append(Section(f"{study.title}, unfinished", f"unfinished-{number}", [table]))
    answers = [replace(section, tables=_kept(section.tables)) for section in answers]
    warnings = [*dict.fromkeys([*warnings, *unreadable(studies)])]
    paper = _paper(analyses)
    if claims_judged := paper.tables and paper.tables[0].title == claims.TITLE:
        answers.insert(0, paper)
    elif paper.tables:
        sections.append(replace(paper, tables=[replace(table, detail=True) for table in paper.tables]))
    on_suites = any("suite" in each.settings for study in studies for each in study.experiment.problems.values())
    return Report(answers, sections, warnings, answers_first=not (on_suites or claims_judged))


def _answers(cases: list[Case], analysis: Analysis | None, detail: Section) -> list[Section]:
    """For one study at one dimension. What stands below them is added to the `detail`."""
    answers = []
    for number, case in enumerate(cases, 1):
        suffix, title = (f"-{number}", f"{detail.title}: {case.problem.name}") if len(cases) > 1 else ("", detail.title)
        answers.append(engineer.first_screen(case, title, detail.name + suffix))
        tables, left_out = engineer.lessons(case)
        detail.tables, detail.lead = detail.tables + tables, f"{detail.lead} {left_out}".strip()
        detail.figures += engineer.figures(case, suffix)
    if analysis is None:
        return answers
    detail.tables += _tables(analysis)
    detail.figures += catalogue.details(analysis)
    if len(cases) != 1:
        answers.append(Section(detail.title, detail.name))
    last = answers[-1]
    if analysis.others or len(cases) != 1:
        last.lead = " ".join(filter(None, [last.lead, comparison.who_leads(analysis), _scope(analysis)]))
    last.tables.append(comparison.standings(analysis))
    last.tables += [dominance.u_scores(analysis)] if dominance.decides(analysis) else []
    last.figures += catalogue.answers(analysis)
    for number, sweep in enumerate(find_sweeps(analysis), 1):
        answers.append(sweeps.section(sweep, detail.title, f"{detail.name}-sweep-{number}"))
    return answers


def _kept(tables: list[Table]) -> list[Table]:
    return [table for table in map(without_empty_columns, tables) if table.rows]


def _scope(analysis: Analysis) -> str:
    return (
        f"{counted(analysis.frame['run'].nunique(), 'run')} of {counted(len(analysis.labels), 'algorithm')} on "
        f"{counted(len(analysis.problems), 'function')}, to {budget_text(analysis.final)} evaluations."
    )


def _tables(analysis: Analysis) -> list[Table]:
    """The paper's tables are main ones where an experiment has all that the paper has for them."""
    whole = published.is_whole(analysis)
    with_main = [
        (archive.information_loss(analysis), whole),
        *((archive.mutation_table(analysis, measure), whole) for measure in archive.MUTATIONS),
        (archive.running_time(analysis), published.has_variants(analysis)),
        (archive.prune_lists(analysis), whole),
        *((table, whole) for table in fitness.sweep_tables(analysis)),
        *([(fitness.final_table(analysis), whole)] if published.has_variants(analysis) else []),
        (significance.marks_table(analysis), whole),
        (comparison.means_with_signs(analysis), not whole and len(analysis.at(analysis.final)) > 1),
        (comparison.by_class(analysis), True),
        (designs.best_points(analysis), len(analysis.at(analysis.final)) > 1),
        (fitness.early_ends(analysis), True),
        *([] if dominance.decides(analysis) else [(dominance.u_scores(analysis), False)]),
        (comparison.post_hoc(analysis), False),
        (significance.totals_table(analysis), False),
        (significance.tests_table(analysis), False),
        (archive.revisits(analysis), False),
        (fitness.competition_table(analysis), False),
        *((table, False) for table in agreement.tables(analysis)),
    ]
    tables = [replace(table, detail=table.detail or not main) for table, main in with_main]
    return sorted(tables, key=lambda table: table.detail)


def _paper(analyses: list[Analysis]) -> Section:
    counts = [[Cell(analysis.study.title), *row] for analysis in analyses for row in agreement.count_rows(analysis)]
    columns = [*keys("Experiment", "Algorithm"), *map(Column, ("agree", "of", "share"))]
    note = f"Published by Lou and Yuen, Memetic Computing 8:189-210 (2016). {agreement.RULE}"
    tables = [claims.verdicts(analyses), Table("Means that agree with the paper", columns, counts, note, keys=2)]
    return Section("Summary", "summary", _kept(tables))
