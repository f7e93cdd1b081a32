"""Putting a report together."""

import re
from itertools import zip_longest

from cnrga_cli.errors import InputError, unknown
from cnrga_cli.report.analyse.analysis import Analysis
from cnrga_cli.report.content import Cell, Column, Options, Report, Section, Table, keys, words
from cnrga_cli.report.figures.catalogue import figures
from cnrga_cli.report.load.study import Study
from cnrga_cli.report.paper import agreement, claims
from cnrga_cli.report.tables import archive, designs, fitness, significance
from cnrga_cli.report.tables.cells import budget_text
from cnrga_cli.report.tables.provenance import provenance
from cnrga_cli.text import counted


def analyse(studies: list[Study], options: Options) -> list[Analysis]:
    analyses = [
        Analysis(study, dimension, options)
        for study in studies
        for dimension in sorted({dimension for _, (_, dimension) in study.runs})
    ]
    if options.reference and analyses and not any(analysis.find(options.reference) for analysis in analyses):
        known = [analysis.title(label) for analysis in analyses for label in analysis.labels]
        raise InputError(f"--reference: {unknown('algorithm', options.reference, known)}")
    return analyses


def build_report(studies: list[Study], analyses: list[Analysis], warnings: list[str]) -> Report:
    sections: list[Section] = []
    for analysis, following in zip_longest(analyses, analyses[1:]):
        name = re.sub(r"[^a-z0-9]+", "-", f"{analysis.study.title[:40]} d{analysis.dimension}".lower()).strip("-")
        if name in (section.name for section in sections):
            name += f"-{len(sections) + 1}"
        tables = _tables(analysis)
        if following is None or following.study is not analysis.study:
            tables.append(provenance(analysis.study, analysis.options))
        sections.append(Section(_heading(analysis), name, [], [t for t in tables if t.rows], figures(analysis)))
    summary = _summary(analyses, warnings)
    lead = [table for study in studies for table in designs.best_designs(study, analyses)]
    summary.tables[:0] = [*lead, *(designs.unfinished_runs(study) for study in studies if study.unfinished)]
    return Report(summary, sections, bool(lead))


def _heading(analysis: Analysis) -> str:
    return f"{analysis.study.title}, D = {analysis.dimension}"


def _tables(analysis: Analysis) -> list[Table]:
    return [
        archive.information_loss(analysis),
        *archive.mutation_tables(analysis),
        archive.running_time(analysis),
        archive.prune_lists(analysis),
        *fitness.sweep_tables(analysis),
        fitness.final_table(analysis),
        significance.marks_table(analysis),
        significance.totals_table(analysis),
        significance.tests_table(analysis),
        significance.ranks_table(analysis),
        archive.revisits(analysis),
        fitness.competition_table(analysis),
        fitness.early_ends(analysis),
        designs.best_points(analysis),
        *agreement.tables(analysis),
    ]


def _summary(analyses: list[Analysis], warnings: list[str]) -> Section:
    counts = [[Cell(analysis.study.title), *row] for analysis in analyses for row in agreement.count_rows(analysis)]
    columns = [*keys("Experiment", "Algorithm"), *map(Column, ("agree", "of", "share"))]
    note = f"Published by Lou and Yuen, Memetic Computing 8:189-210 (2016). {agreement.RULE}"
    tables = [
        claims.verdicts(analyses),
        Table("Means that agree with the paper", columns, counts, note, keys=2),
        Table("Experiments", keys("Experiment", "Holds", "Best mean rank"), list(map(_overview, analyses))),
    ]
    return Section("Summary", "summary", warnings, [table for table in tables if table.rows])


def _overview(analysis: Analysis) -> list[Cell]:
    runs = sum(len(runs) for (_, key), runs in analysis.study.runs.items() if key[1] == analysis.dimension)
    holds = (
        f"{counted(runs, 'run')} of {counted(len(analysis.labels), 'algorithm')} on "
        f"{counted(len(analysis.problems), 'function')}, to {budget_text(analysis.final)} evaluations"
    )
    ranks = analysis.ranking[0]
    best = [analysis.title(label) for label, rank in ranks.items() if rank == min(ranks.values())]
    return words(_heading(analysis), holds, f"{', '.join(best)} ({min(ranks.values()):.2f})" if ranks else "no ranking")
