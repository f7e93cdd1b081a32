"""How the hypervolumes of a study were normalised."""

from cnrga_cli.report.cells import plain
from cnrga_cli.report.content import Cell, Column, Table, keys, words
from cnrga_cli.report.load.fronts import stored_fronts
from cnrga_cli.report.load.study import Study
from cnrga_cli.report.statistics.hypervolume import REFERENCE, normalisation
from cnrga_cli.storage.plan import ProblemEntry


def normalisations(study: Study, dimension: int) -> Table:
    """Tabulate the ideal and nadir point of each problem that has several objectives and a feasible design."""
    with_runs = {record.run.problem.key for record in study.records}
    problems = [p for key, p in study.experiment.problems.items() if key in with_runs and p.dimension == dimension]
    problems = [problem for problem in problems if problem.outputs.has_front]
    columns = [*keys("Problem", "Objective"), *map(Column, ("ideal", "nadir", "reference point"))]
    note = (
        "One normalisation serves all runs on a problem. It takes the best and the worst values on the front of all "
        f"finished runs to 0 and 1, and the reference point to {REFERENCE:g}. Only feasible designs count. Adding runs "
        "can change it, so hypervolumes of different reports cannot be compared."
    )
    if any(normalisation(study, problem.key).is_flat for problem in problems):
        note += " Where that front has no extent, the runs' own fronts set the nadir, or else the ideal's size does."
    if any(run.is_thinned for problem in problems for run in stored_fronts(study, problem)):
        note += " Some fronts were thinned by crowding to memory_threshold designs, which lowers their hypervolume."
    rows = [row for problem in problems for row in _rows(study, problem)]
    return Table("How hypervolume is measured", columns, rows, note, keys=2)


def _rows(study: Study, problem: ProblemEntry) -> list[list[Cell]]:
    if not (scale := normalisation(study, problem.key)).has_front:
        return []
    points = zip(*(scale.values_at(place).tolist() for place in (0, 1, REFERENCE)), strict=True)
    return [
        [*words(problem.name, problem.label(name)), *(Cell(plain(value), value) for value in values)]
        for name, values in zip(problem.outputs.objectives, points, strict=True)
    ]
