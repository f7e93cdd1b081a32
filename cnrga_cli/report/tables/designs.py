"""The best designs of users' own problems, by name; and runs that have not finished."""

import shlex
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cnrga_cli.design.variables import Variables
from cnrga_cli.experiment.plan import ProblemEntry, ProblemKey
from cnrga_cli.report.analyse.analysis import Analysis
from cnrga_cli.report.content import Cell, Column, Table, keys, words
from cnrga_cli.report.load.study import Study
from cnrga_cli.report.load.unfinished import UnfinishedRun
from cnrga_cli.report.tables import cells

_LONGEST_POINT, _MOST_DESIGNS = 100, 10


@dataclass(frozen=True)
class _Design:
    problem: ProblemEntry
    value: float
    violation: float
    #: As a run file writes them.
    point: str
    constraints: str
    source: str
    standard_error: float

    @property
    def origin(self) -> str:
        """Empty for a design that a run has evaluated."""
        if not (given := self.problem.best_of_x0) or given["design"] != self.point:
            return ""
        return "from x0, with the value of an older version of the model" if given["stale"] else "from x0"

    @property
    def rank(self) -> tuple[float, float]:
        return self.violation, self.problem.sign * self.value


def _words(text: str) -> list[str]:
    with suppress(ValueError):
        return shlex.split(text)
    return text.split()


def _short(point: str) -> str:
    genes = _words(point)
    shown = (", " if "=" in point else " ").join(genes[:_LONGEST_POINT])
    return f"{shown} ... (see the run's file)" if len(genes) > _LONGEST_POINT else shown


def _best_of(analysis: Analysis, label: str, problem: ProblemEntry) -> tuple[_Design, int]:
    sample = analysis.sample(label, problem, analysis.final)
    best = int(np.lexsort([problem.sign * sample["best_fitness"], sample["violation"]])[0])
    columns = "best_fitness", "violation", "best_x", "constraints", "seed", "standard_error"
    value, violation, point, constraints, seed, error = (sample[name][best] for name in columns)
    source = f"{analysis.title(label)}, seed {seed}"
    return _Design(problem, float(value), float(violation), point, constraints, source, error), seed


def _finished(analysis: Analysis) -> Iterator[tuple[str, _Design, int]]:
    for problem in (problem for problem in analysis.problems if "suite" not in problem.settings):
        for label in analysis.labels:
            if len(analysis.sample(label, problem, analysis.final)):
                yield label, *_best_of(analysis, label, problem)


def _so_far(unfinished: UnfinishedRun) -> _Design | None:
    run, best, variables = unfinished.run, unfinished.best, unfinished.variables
    if best is None:
        return None
    source = f"{run.algorithm.title}, seed {run.seed}, unfinished"
    texts = variables.describe(best.numbers), variables.describe_constraints(best.constraints)
    return _Design(run.problem, best.value, best.violation, *texts, source, best.standard_error)


def best_points(analysis: Analysis) -> Table:
    rows, constrained = [], any("constraints" in problem.settings for problem in analysis.problems)
    for label, design, seed in _finished(analysis):
        sample = analysis.sample(label, design.problem, analysis.final)
        feasible = [f"{(sample['violation'] == 0).sum()} of {len(sample)}"] if constrained else []
        rest = seed, int(sample["failed_evaluations"].sum()), *feasible, _short(design.point)
        name = f"{analysis.title(label)} ({design.origin})" if design.origin else analysis.title(label)
        rows.append([*words(design.problem.name, name), _value(design), *words(*rest)])
    numbers = map(Column, ("value", "seed", "failed", *(["feasible runs"] if constrained else [])))
    note = "The best of each algorithm's runs. Failed: evaluations, in all its runs, that failed or gave NaN."
    columns = [*keys("Problem", "Algorithm"), *numbers, Column("point", prose=True)]
    return Table("Best points found", columns, rows, note, keys=2)


def _value(design: _Design) -> Cell:
    cell = cells.number(design.value, 9)
    if "noisy" in design.problem.settings:
        cell = replace(cell, text=f"{design.value:.6g} ± {design.standard_error:.2g}")
    return Cell(f"{cell.text} (infeasible)") if design.violation else cell


def best_designs(study: Study, analysis: Analysis | None, but: Collection[int] = ()) -> list[Table]:
    """For each of a user's problems, the best design of all its runs, finished or not.

    Without an analysis, for those of the dimensions that are not in `but`.
    """
    designs = [design for _, design, _ in _finished(analysis)] if analysis else []
    designs += filter(None, map(_so_far, study.unfinished))
    best: dict[ProblemKey, _Design] = {}
    for design in sorted(designs, key=lambda design: design.rank):
        problem = design.problem
        is_wanted = problem.dimension == analysis.dimension if analysis else problem.dimension not in but
        if is_wanted and "suite" not in problem.settings:
            best.setdefault(problem.key, design)
    return [_design_table(best[key]) for key in study.experiment.problems if key in best][:_MOST_DESIGNS]


def _design_table(design: _Design) -> Table:
    rows = [[Cell("value"), cells.number(design.value, 9, bold=not design.violation), Cell("")]]
    variables = Variables.of_settings(design.problem.settings, design.problem.dimension)
    limits = dict(zip(variables.constraints, variables.limits, strict=True))
    rows += [[Cell("standard error"), cells.number(design.standard_error, 2), Cell("")]] if variables.noisy else []
    for place, gene in enumerate(_words(design.point)[:_LONGEST_POINT]):
        name, text = gene.split("=", 1) if "=" in gene else (f"x{place}", gene)
        rows.append(words(name, text, ""))
    for name, _, text in (constraint.partition("=") for constraint in _words(design.constraints)):
        with suppress(ValueError, KeyError):
            verdict = "violated" if limits[name].violation(float(text)) else "holds"
            if "limits" in design.problem.settings:
                verdict = f"{verdict}: {limits[name]}" if limits[name].sides else str(limits[name])
            rows.append(
                [Cell(name), cells.number(float(text), 7 if "limits" in design.problem.settings else 4), Cell(verdict)]
            )
    title = f"{'No feasible design; the nearest' if design.violation else 'Best design'} for {design.problem.name}"
    note = f"Found by {design.source}."
    if design.origin:
        note = f"It is {design.origin}. No run did better, so no evaluation's folder holds it."
    if design.constraints and "limits" not in design.problem.settings:
        note += " A constraint holds if it is at most 0."
    note += " The results are noisy, so the value and any outputs are estimated means." if variables.noisy else ""
    columns = [*keys("Name"), Column("at this design"), Column("constraint", prose=True)]
    width = 2 + bool(design.constraints)
    return Table(title, columns[:width], [row[:width] for row in rows], note)


def unfinished_runs(study: Study) -> Table:
    rows = []
    for each in study.unfinished:
        run, design = each.run, _so_far(each)
        spent = f"{each.evaluations} of {run.max_fes}"
        names = words(run.problem.name, run.algorithm.title, run.seed, spent, each.failures)
        rows.append([*names, _value(design) if design else Cell("none")])
    columns = [*keys("Problem", "Algorithm", "seed"), *map(Column, ("evaluations", "failed", "best so far"))]
    note = "Read from their journals. They are left out of all statistics."
    if any("suite" not in each.run.problem.settings for each in study.unfinished):
        columns.append(Column("point", prose=True))
        for row, design in zip(rows, map(_so_far, study.unfinished), strict=True):
            row.append(Cell(_short(design.point) if design else ""))
    return Table(f"Unfinished runs of {study.title}", columns, rows, note, keys=3)
