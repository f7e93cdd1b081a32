"""CSV for further analysis: one observation a row, with numbers unrounded."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from cnrga_cli.escapes import spreadsheet_text
from cnrga_cli.report.content import Report
from cnrga_cli.report.load.final_values import COLUMNS as FINAL_COLUMNS
from cnrga_cli.report.load.final_values import DIRECTION, SUITE, SUITES_TOLD_BY_NAME
from cnrga_cli.report.load.study import Study
from cnrga_cli.report.sections.front import tables as front_tables
from cnrga_cli.report.sections.front.trade_off import TradeOff
from cnrga_cli.report.sections.paper.agreement import compare_means
from cnrga_cli.report.statistics import hypothesis_tests
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.hypervolume import HYPERVOLUME

_WHERE = ("experiment", "function", "dimension", "algorithm")
_TESTS = ("p_value", "p_holm", "a12", "p_paired", "p_paired_holm")
_OUTCOMES = {1: "better", 0: "no difference", -1: "worse", None: ""}


def _csv(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    return _written(pd.DataFrame([*map(list, rows)], columns=[*header], dtype=object))


def _written(frame: pd.DataFrame) -> str:
    for name, column in frame.select_dtypes(exclude="number").items():
        # Column by column, since `map` would turn whole numbers beside gaps into floats.
        cells = [spreadsheet_text(value) if isinstance(value, str) else value for value in column]
        frame[name] = pd.Series(cells, frame.index, object)
    return frame.to_csv(index=False, lineterminator="\n")


def results(analyses: list[Analysis]) -> str:
    """Write a CSV row for each function, algorithm and budget. Where a number is missing, `note` says why."""
    header = [*_WHERE, "max_fes", "measure", "runs", "mean", "sd", "median", *_TESTS, "reference", "outcome"]
    rows = (row for analysis in analyses for row in _result_rows(analysis))
    return _csv([*header, "paper_mean", "paper_sd", "agrees", "note"], rows)


def _result_rows(analysis: Analysis) -> Iterator[list[Any]]:
    beside = {(cell.label, cell.function, cell.budget): cell for cell in compare_means(analysis)}
    for place, problem in enumerate(analysis.problems):
        measure = HYPERVOLUME if HYPERVOLUME in problem.settings else "fitness"
        for label in analysis.labels:
            for budget in analysis.budgets:
                values = analysis.shown(label, problem, budget)
                estimates = [
                    hypothesis_tests.mean(values),
                    hypothesis_tests.sd(values),
                    hypothesis_tests.median(values),
                    *[""] * len(_TESTS),
                ]
                against, short = ["", ""], ""
                if label != analysis.reference:
                    test = analysis.tests(label, analysis.reference, budget)[place]
                    estimates[3:] = test.p, test.p_holm, test.a12, test.paired, test.paired_holm
                    against = [
                        analysis.study.public_name(analysis.reference),
                        _OUTCOMES[test.outcome(analysis.options.alpha)],
                    ]
                    short = test.why_not() if "p" in test.seeds_needed else ""
                cell = beside.get((label, problem.name, budget))
                reasons = (reason for reason in (*estimates, short) if isinstance(reason, str) and reason)
                yield [
                    *(analysis.study.title, problem.name, problem.dimension, analysis.study.public_name(label), budget),
                    *("error" if analysis.shows_error(problem) else measure, len(values)),
                    *("" if isinstance(estimate, str) else estimate for estimate in estimates),
                    *against,
                    *((*cell.theirs, cell.agrees) if cell else ("", "", "")),
                    "; ".join(dict.fromkeys(reasons)),
                ]


def final_values(analyses: list[Analysis]) -> str:
    """Write a CSV row for each run, at the largest budget. An instance keeps its own name."""
    problems = [problem for analysis in analyses for problem in analysis.problems]
    is_direction_plain = all("suite" in problem.settings and problem.sign > 0 for problem in problems)
    columns = [*FINAL_COLUMNS] if is_direction_plain else [*FINAL_COLUMNS, DIRECTION]
    if {problem.settings.get("suite") for problem in problems} - {None, *SUITES_TOLD_BY_NAME}:
        columns.append(SUITE)
    frames = []
    for analysis in analyses:
        suites = {problem.name: problem.settings.get("suite", "") for problem in analysis.problems}
        directions = {problem.name: "min" if problem.sign > 0 else "max" for problem in analysis.problems}
        runs = analysis.at(analysis.final)
        error = runs["error"].mask(runs["violation"] > 0).fillna(math.inf)
        known = runs["function"].isin([problem.name for problem in analysis.problems if problem.has_optimum])
        runs = runs.assign(
            experiment=analysis.study.title,
            function=pd.Categorical(runs["problem"], [*analysis.functions]),
            algorithm=pd.Categorical(runs["algorithm"], analysis.labels),
            max_fes=analysis.final,
            best_fitness=runs["fitness"],
            error=error.where(known),
            direction=runs["function"].map(directions),
            suite=runs["function"].map(suites),
        )
        runs = runs.sort_values(["function", "algorithm"], kind="stable")[columns].astype(object)
        frames.append(runs.assign(algorithm=runs["algorithm"].map(analysis.study.public_name)))
    return _written(pd.concat(frames)) if frames else _csv(FINAL_COLUMNS, [])


def evaluations(studies: list[Study]) -> dict[str, str]:
    """Return the file of all evaluations, if any run has a journal."""
    frames = [frame for study in studies for frame in study.evaluation_frames()]
    return {"evaluations.csv": _written(pd.concat(frames, ignore_index=True))} if frames else {}


def fronts(studies: list[Study]) -> dict[str, str]:
    """Return the file of the fronts, if any problem has several objectives."""
    trade_offs = [
        TradeOff(study, problem)
        for study in studies
        for problem in study.experiment.problems.values()
        if problem.outputs.has_front
    ]
    return {"front.csv": _written(front_tables.as_frame(trade_offs))} if trade_offs else {}


def table_cells(report: Report) -> str:
    """Write a CSV row for each cell of every table."""
    rows = (
        [
            *(section.title, table.title, ", ".join(key.text for key in row[: table.keys]), column.group, column.name),
            cell.text if cell.value is None else float(cell.value),
            cell.bold,
        ]
        for section in report.everything
        for table in section.tables
        for row in table.rows
        for column, cell in zip(table.columns[table.keys :], row[table.keys :], strict=True)
    )
    return _csv(["section", "table", "row", "group", "column", "value", "stands_out"], rows)
