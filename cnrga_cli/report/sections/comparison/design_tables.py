"""The best that has been found: by each algorithm's finished runs, and by each run that is not finished."""

from dataclasses import replace
from itertools import product

from cnrga_cli.report import cells
from cnrga_cli.report.content import Cell, Column, NoData, Table, keys, words
from cnrga_cli.report.load.best_designs import split
from cnrga_cli.report.load.study import Study, is_users_problem
from cnrga_cli.report.statistics.analysis import Analysis
from cnrga_cli.report.statistics.hypervolume import HYPERVOLUME
from cnrga_cli.storage.plan import ProblemEntry

_LONGEST_POINT = 100


def _short(point: str) -> str:
    genes = split(point)
    shown = (", " if "=" in point else " ").join(genes[:_LONGEST_POINT])
    return f"{shown} ... (see the run's file)" if len(genes) > _LONGEST_POINT else shown


def _value(problem: ProblemEntry, value: float, violation: float, standard_error: float) -> Cell:
    cell = cells.number(value, 9)
    if "noisy" in problem.settings:
        cell = replace(cell, text=f"{value:.6g} ± {standard_error:.2g}")
    if problem.outputs.has_front:
        cell = replace(cell, text=f"{problem.objective_label()} {cell.text}")
    return Cell(f"{cell.text} (infeasible)") if violation else cell


def _origin(problem: ProblemEntry, point: str) -> str:
    older = ", with the value of an older version of the model" if problem.best_of_x0.get("stale") else ""
    return f" (from x0{older})" if problem.was_given(point) else ""


def best_points(analysis: Analysis) -> Table:
    rows, constrained = [], any("constraints" in problem.settings for problem in analysis.problems)
    problems = [p for p in analysis.problems if is_users_problem(p) and HYPERVOLUME not in p.settings]
    for problem, label in product(problems, analysis.labels):
        if len(sample := analysis.sample(label, problem, analysis.final)):
            best = int(problem.outputs.merits_of(sample["best_fitness"], sample["violation"]).argsort(kind="stable")[0])
            point, numbers = sample["best_x"][best], ("best_fitness", "violation", "standard_error")
            feasible = [f"{(sample['violation'] == 0).sum()} of {len(sample)}"] if constrained else []
            rows.append(words(problem.name, analysis.title(label) + _origin(problem, point)))
            rows[-1].append(_value(problem, *(float(sample[name][best]) for name in numbers)))
            rows[-1] += words(sample["seed"][best], int(sample["failed_evaluations"].sum()), *feasible, _short(point))
    objective = " or ".join(dict.fromkeys(p.objective_label() for p in problems))
    headings = map(Column, (objective, "seed", "failed", *(["feasible runs"] if constrained else [])))
    note = "The best of each algorithm's runs. Failed: evaluations, in all its runs, that failed or gave NaN."
    columns = [*keys("Problem", "Algorithm"), *headings, Column("point", prose=True)]
    return Table("Best points found", columns, rows, note, keys=2)


def unfinished_runs(study: Study) -> Table:
    rows = []
    for each in study.unfinished:
        run, best = each.run, each.best
        spent = f"{each.evaluations} of {run.max_fes}"
        rows.append(words(run.problem.name, run.algorithm.title, run.seed, spent, each.failures))
        rows[-1].append(
            _value(run.problem, best.value, best.violation, best.standard_error) if best else Cell(NoData("none"))
        )
    columns = [*keys("Problem", "Algorithm", "seed"), *map(Column, ("evaluations", "failed", "best so far"))]
    note = "Read from their journals. They are left out of all statistics."
    return Table(f"Unfinished runs of {study.title}", columns, rows, note, keys=3)
