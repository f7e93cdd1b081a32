"""Putting a report together: first the answers, and then each experiment's detail."""

import re
from dataclasses import replace
from itertools import zip_longest

from cnrga_cli.errors import InputError, unknown
from cnrga_cli.report.analyse.analysis import Analysis
from cnrga_cli.report.content import Cell, Column, Options, Report, Section, Table, keys, without_empty_columns
from cnrga_cli.report.figures import catalogue
from cnrga_cli.report.load.study import Study
from cnrga_cli.report.paper import agreement, claims, published
from cnrga_cli.report.tables import archive, comparison, designs, fitness, significance
from cnrga_cli.report.tables.cells import budget_text
from cnrga_cli.report.tables.provenance import provenance
from cnrga_cli.text import counted


def analyse(studies: list[Study], options: Options) -> list[Analysis]:
    if options.reference and not any(study.find(options.reference) for study in studies):
        known = [entry.title for study in studies for entry in study.algorithms.values()]
        raise InputError(f"--reference: {unknown('algorithm', options.reference, known)}")
    sizes = [(study, int(size)) for study in studies for size in sorted(study.frame["dimension"].unique())]
    return [Analysis(study, size, options) for study, size in sizes]


def build_report(studies: list[Study], analyses: list[Analysis], warnings: list[str]) -> Report:
    answers, sections = [], list[Section]()
    for analysis, following in zip_longest(analyses, analyses[1:]):
        name = re.sub(r"[^a-z0-9]+", "-", f"{analysis.study.title[:40]} d{analysis.dimension}".lower()).strip("-")
        if name in (section.name for section in sections):
            name += f"-{len(sections) + 1}"
        title, tables = f"{analysis.study.title}, D = {analysis.dimension}", _tables(analysis)
        if following is None or following.study is not analysis.study:
            tables.append(replace(provenance(analysis.study, analysis.options), detail=True))
        sections.append(Section(title, name, _kept(tables), catalogue.details(analysis)))
        leading = [*designs.best_designs(analysis.study, analysis), comparison.standings(analysis)]
        lead = f"{comparison.who_leads(analysis)} {_scope(analysis)}".strip()
        answers.append(Section(title, name, _kept(leading), catalogue.answers(analysis), lead))
    for number, study in enumerate(studies, 1):
        if study.unfinished:
            finished = {analysis.dimension for analysis in analyses if analysis.study is study}
            tables = [*designs.best_designs(study, None, but=finished), designs.unfinished_runs(study)]
            answers.append(Section(f"{study.title}, unfinished", f"unfinished-{number}", _kept(tables)))
    paper = _paper(analyses)
    if claims_judged := paper.tables and paper.tables[0].title == claims.TITLE:
        answers.insert(0, paper)
    elif paper.tables:
        sections.append(replace(paper, tables=[replace(table, detail=True) for table in paper.tables]))
    on_suites = any("suite" in each.settings for study in studies for each in study.experiment.problems.values())
    return Report(answers, sections, warnings, answers_first=not (on_suites or claims_judged))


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
        *((table, whole) for table in archive.mutation_tables(analysis)),
        (archive.running_time(analysis), published.has_variants(analysis)),
        (archive.prune_lists(analysis), whole),
        *((table, whole) for table in fitness.sweep_tables(analysis)),
        *([(fitness.final_table(analysis), whole)] if published.has_variants(analysis) else []),
        (significance.marks_table(analysis), whole),
        (comparison.means_with_signs(analysis), not whole and len(analysis.at(analysis.final)) > 1),
        (comparison.by_class(analysis), True),
        (designs.best_points(analysis), True),
        (fitness.early_ends(analysis), True),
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
