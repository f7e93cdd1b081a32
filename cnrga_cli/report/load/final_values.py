"""A report's `final-values.csv` as studies. It has each run's result at the largest budget, and nothing else."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cnrga_cli.core.registry import ALGORITHMS
from cnrga_cli.errors import InputError, brief
from cnrga_cli.escapes import from_spreadsheet, printable
from cnrga_cli.phrases import and_more
from cnrga_cli.problem.outputs import SIGNS
from cnrga_cli.report.load.frame import StoredRun, to_frame
from cnrga_cli.report.load.logged_run import bbob_problem
from cnrga_cli.report.load.study import IMPORTED, Study
from cnrga_cli.storage.plan import Experiment, ProblemEntry, ProblemKey
from cnrga_cli.storage.run_file import MEASURES, RunResult
from cnrga_cli.suites.registry import SUITES
from cnrga_cli.tables.delimited import read_delimited
from cnrga_cli.tables.header import HeaderTest
from cnrga_cli.tables.numbers import NumberReader, without_groups

NAME = "final-values.csv"
COLUMNS = ("experiment", "function", "dimension", "algorithm", "seed", "max_fes", "best_fitness", "error")
#: A further column, with min or max. A file whose functions are all a suite's, and minimised, does without it.
DIRECTION = "direction"
#: A further column, for a suite that the functions' names and optima do not tell.
SUITE = "suite"
SUITES_TOLD_BY_NAME = ("cec2013", "cec2017", "bbob")
#: The setting of a problem whose direction is not known.
_UNDIRECTED = "undirected"
_ORIGIN = (
    f"Read from {NAME}, which has only each run's final value. Without the algorithms' settings and the runs' "
    "histories, there are no paired tests, targets or verdicts on the paper."
)


class _FinalValue(NamedTuple):
    experiment: str
    function: str
    dimension: int
    algorithm: str
    seed: int
    max_fes: int
    best_fitness: float
    error: float
    #: Empty if the file does not say.
    direction: str
    suite: str


def read_final_values(path: Path) -> list[Study]:
    by_experiment = defaultdict[str, list[_FinalValue]](list)
    for row in _read_rows(path):
        by_experiment[row.experiment].append(row)
    return [_as_study(name, rows) for name, rows in by_experiment.items()]


def state_direction(studies: list[Study], direction: str | None) -> None:
    """Give each problem whose file does not tell its direction the one that the user states, or refuse to rank it."""
    undirected = [
        (study, problem)
        for study in studies
        for problem in study.experiment.problems.values()
        if _UNDIRECTED in problem.settings
    ]
    if undirected and direction is None:
        study, problem = undirected[0]
        raise InputError(
            f"{study.title}: its {NAME} does not say whether {problem.name}{and_more(undirected)} was minimised or "
            f"maximised, so nothing can be ranked. Add --direction min or --direction max, or a column `{DIRECTION}`."
        )
    for study, problem in undirected:
        settings = {IMPORTED: True, "maximize": direction == "max"}
        study.experiment.problems[problem.key] = replace(problem, settings=settings)


def _read_rows(path: Path) -> list[_FinalValue]:
    table = read_delimited(str(path), path.read_bytes(), HeaderTest(["best_fitness"]), is_limited=False)
    names = [name.lower().replace(" ", "_") for name in table.header]
    if "best_fitness" not in names:
        raise InputError(f"{path}: expected the columns {', '.join(COLUMNS)}.")
    if missing := [name for name in COLUMNS if name not in names]:
        raise InputError(f"{path}: the column {missing[0]} is missing.")
    records = {line: dict(zip(names, cells, strict=False)) for line, cells in table.lines if any(cells)}
    values = [record.get(name, "") for record in records.values() for name in ("best_fitness", "error")]
    numbers = NumberReader.for_own_file(lambda: values)
    rows: dict[tuple[object, ...], _FinalValue] = {}
    budgets: dict[tuple[str, int], int] = {}
    for line, record in records.items():
        try:
            row = _read_row(record, numbers)
            if row[:5] in rows:
                raise ValueError("this run is listed twice")
            if budgets.setdefault((row.experiment, row.dimension), row.max_fes) != row.max_fes:
                raise ValueError("its max_fes differs from that of the runs above it")
        except ValueError as error:
            raise InputError(f"{path}, line {line}: {error}.") from None
        rows[row[:5]] = row
    return [*rows.values()]


def _read_row(record: dict[str, str], numbers: NumberReader) -> _FinalValue:
    def text(name: str) -> str:
        if not record.get(name):
            raise ValueError(f"{name} is empty")
        return printable(from_spreadsheet(record[name]))

    def number(name: str) -> float:
        try:
            return numbers.read(record[name]) if record.get(name) else math.nan
        except ValueError:
            raise ValueError(f"{name} is {brief(record[name])}, which is no number") from None

    def count(name: str) -> int:
        # A count has no decimals, so in 1.000 the point groups thousands.
        digits = without_groups(record.get(name, ""), ".,")
        if digits.isdecimal() and int(digits) < 2**63:
            return int(digits)
        if not (number(name).is_integer() and 0 <= number(name) < 2**63):
            raise ValueError(f"{name} is {brief(record.get(name, ''))}, which is no whole number")
        return int(number(name))

    if math.isnan(number("best_fitness")) and math.isnan(number("error")):
        raise ValueError("it has neither a best_fitness nor an error")
    direction = record.get(DIRECTION, "").lower()
    if direction and direction not in SIGNS:
        raise ValueError(f"{DIRECTION} is {brief(direction)}; expected min or max")
    return _FinalValue(
        experiment=text("experiment"),
        function=text("function"),
        dimension=count("dimension"),
        algorithm=text("algorithm"),
        seed=count("seed"),
        max_fes=count("max_fes"),
        best_fitness=number("best_fitness"),
        error=number("error"),
        direction=direction,
        suite=record.get(SUITE, "").lower(),
    )


def _as_study(name: str, rows: list[_FinalValue]) -> Study:
    by_problem = defaultdict[ProblemKey, list[_FinalValue]](list)
    by_algorithm = defaultdict[str, list[StoredRun]](list)
    for row in rows:
        by_problem[row.function, row.dimension].append(row)
        by_algorithm[row.algorithm].append(_as_run(row))
    problems = {key: _problem(*key, own) for key, own in by_problem.items()}
    budgets = tuple(sorted({row.max_fes for row in rows}))
    study = Study(name, Experiment(name, {}, problems, budgets, False, {}), to_frame([]), has_histories=False)
    for label, runs in by_algorithm.items():
        study.add_imported(label, runs, _ORIGIN, title=ALGORITHMS[label].title if label in ALGORITHMS else label)
    return study


def _as_run(row: _FinalValue) -> StoredRun:
    measures = np.zeros((1, len(MEASURES)))
    measures[0, :3] = row.max_fes, row.best_fitness, row.error
    result = RunResult(measures, {row.max_fes: ""}, row.max_fes, row.max_fes)
    return StoredRun(row.algorithm, row.function, row.dimension, row.seed, result)


def _problem(name: str, dimension: int, rows: list[_FinalValue]) -> ProblemEntry:
    """Rebuild a problem.

    A suite's function is known by its name, and by the optimum that its values and errors imply.
    """
    directions = {row.direction for row in rows} - {""}
    if len(directions) > 1:
        raise InputError(f"{NAME}: {name} has both min and max as its {DIRECTION}.")
    numbers = re.fullmatch(r"f(\d+)(?:-i(\d+))?", name)
    if numbers and (suite := SUITES.get(rows[0].suite)) and int(numbers[1]) in suite.functions:
        settings = suite.settings(int(numbers[1]), int(numbers[2] or 0))
        return ProblemEntry(name, dimension, {"suite": rows[0].suite} | settings)
    if any(math.isnan(row.error) for row in rows):
        stated = {"maximize": directions == {"max"}} if directions else {_UNDIRECTED: True}
        return ProblemEntry(name, dimension, {IMPORTED: True} | stated)
    if numbers and numbers[2] and int(numbers[1]) in SUITES["bbob"].functions and dimension:
        return bbob_problem(int(numbers[1]), dimension, int(numbers[2]))
    best = min(rows, key=lambda row: row.error)
    worst = max((row for row in rows if math.isfinite(row.error)), key=lambda row: row.error, default=best)
    maximize = directions == {"max"} if directions else worst.best_fitness < best.best_fitness
    optimum = best.best_fitness + best.error if maximize else best.best_fitness - best.error
    number = int(numbers[1]) if numbers and not numbers[2] else 0
    for key in SUITES_TOLD_BY_NAME:
        suite = SUITES[key]
        # The optima of two suites lie at least 100 apart.
        if suite.optima and number in suite.functions and abs(optimum - suite.optimum(number)) < 1:
            return ProblemEntry(name, dimension, {"suite": key, "function": number})
    return ProblemEntry(name, dimension, {IMPORTED: True, "optimum_value": optimum, "maximize": maximize})
