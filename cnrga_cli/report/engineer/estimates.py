"""Which variables matter near the best design, and what relaxing a limit would gain."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog, nnls

from cnrga_cli.arrays import Floats
from cnrga_cli.design.limits import Side
from cnrga_cli.report.content import Cell, Column, Table, group, keys
from cnrga_cli.report.engineer.case import Case, Margin
from cnrga_cli.report.engineer.model import Local, Neighbourhood
from cnrga_cli.report.tables.cells import plain

#: A variable is moved by this share of its range, and a limit by this share of its size.
_STEP = 0.01
#: An estimate is shown if its doubt is below this share of it. Below the second share of the largest, it is about 0.
_DOUBT, _TRIFLE = 0.07, 0.02
#: At an optimum the limits explain the value's slope. More than this share of it may not be left over.
_UNEXPLAINED = 0.05
#: Nor may the room that the limits still leave be worth more than this share of the largest gain.
_UNUSED = 0.2
#: The solver's tolerances are absolute, so small distances are multiplied by this.
_SHARP = 1e6
_CAVEAT = "These are estimates from models of the evaluations near the best design, and no simulations."


def estimates(case: Case) -> tuple[list[Table], str]:
    """The tables, and a sentence on those that are left out."""
    name, near = case.problem.name, Neighbourhood(case) if case.numbers else None
    if not (near and (models := near.models(0))):
        return [], f"For {name} there are no estimates: it has too few evaluations, or no model predicts them well."
    tables, missing = [_sensitivities(case, near, models)], []
    if not tables[0].rows:
        missing.append("which variables matter")
    if case.best and not case.best.violation and any(margin.binds for margin in case.margins):
        tables.append(_gains(case, near, models))
        missing += [] if tables[1].rows else ["what relaxing a limit would gain"]
    cause = "the models are unsure, or the run has not settled"
    return tables, f"For {name} there is no estimate of {' or '.join(missing)}: {cause}." if missing else ""


def _judged(estimate: float, doubt: float, largest: float, unit: float = 1.0) -> Cell:
    if doubt <= _DOUBT * abs(estimate) and abs(estimate) > _TRIFLE**2 * largest:
        return Cell(plain(estimate / unit, 2), estimate / unit)
    return Cell("about 0" if abs(estimate) + doubt <= _TRIFLE * largest else "unsure")


def _sensitivities(case: Case, near: Neighbourhood, models: list[Local]) -> Table:
    moved = [(v, x) for v, x in zip(case.variables.items, case.numbers, strict=True) if not (v.is_fixed or v.choices)]
    steps = _STEP * np.eye(near.cube.size)[: len(moved)]
    probes = np.clip(near.centre + np.vstack([-steps, steps]), 0, 1)
    # By model, change or its deviation, direction, and variable.
    both = np.reshape([model.changes(probes) for model in models], (2, 2, 2, len(moved)))
    changes, doubts = both[:, 0].mean(axis=0), np.maximum(np.ptp(both[:, 0], axis=0), both[:, 1].min(axis=0))
    slopes, largest = _STEP * np.array([model.gradient for model in models]), abs(changes).max(initial=0)
    rows = []
    for place in np.argsort(-abs(changes).max(axis=0), kind="stable"):
        variable, number = moved[place]
        span = number * np.log(variable.high / variable.low) if variable.log else variable.high - variable.low
        doubt = max(np.ptp(slopes[:, place]), doubts[:, place].max())
        rows.append([Cell(variable.name), _judged(slopes[:, place].mean(), doubt, largest, _STEP * span)])
        for side, sign in enumerate((-1, 1)):
            is_inside = 0 <= near.centre[place] + sign * _STEP <= 1
            rows[-1].append(_judged(changes[side, place], doubts[side, place], largest) if is_inside else Cell("bound"))
    note = (
        f"{_CAVEAT} The slope is the value's change for one unit of the variable. The other variables stay as they "
        "are, and limits are ignored."
    )
    columns = [*keys("Variable"), Column("slope"), *group("1% of its range", "down", "up")]
    is_known = any(cell.value is not None for row in rows for cell in row)
    return Table(f"What the value of {case.problem.name} depends on", columns, rows if is_known else [], note)


def _side(case: Case, margin: Margin) -> Side:
    return case.variables.limits[margin.place].sides[margin.side]


def _gains(case: Case, near: Neighbourhood, models: list[Local]) -> Table:
    binding = [margin for margin in case.margins if margin.binds]
    outputs, rows = [near.models(1 + margin.place) for margin in binding], []
    if all(outputs):
        sizes = [min(case.size(each.place, each.side), abs(_side(case, each).unit)) for each in binding]
        steps = _STEP * np.array(sizes)
        gains = np.array([_relaxed(case, near, binding, steps, kind) for kind in zip(models, *outputs, strict=True)])
        for margin, step, gain in zip(binding, steps, gains.T, strict=True):
            bound, unit = _side(case, margin)
            rows.append([Cell(case.variables.constraints[margin.place]), Cell(plain(bound), bound)])
            relaxed = bound + np.sign(unit) * step
            rows[-1] += [Cell(plain(relaxed), relaxed), _judged(gain.mean(), np.ptp(gain), gains.max())]
    note = f"{_CAVEAT} Each is for one limit alone, with the real variables tuned again, and holds for small changes."
    columns = [*keys("Output"), *map(Column, ("limit", "relaxed to", "gain in value"))]
    is_known = any(row[-1].text != "unsure" for row in rows)
    title = f"What relaxing a limit of {case.problem.name} by 1% would gain"
    return Table(title, columns, rows if is_known else [], note)


def _relaxed(case: Case, near: Neighbourhood, binding: list[Margin], steps: Floats, models: Sequence[Local]) -> Floats:
    """What each limit's step gains, by Lagrange's multipliers; NaN unless the design is an optimum of the models."""
    cube, unknown, (value, *outputs) = near.cube, np.full(len(binding), np.nan), models
    signs = [np.sign(_side(case, margin).unit) for margin in binding]
    normals = [sign * output.gradient for sign, output in zip(signs, outputs, strict=True)]
    ordered = [place for place, v in enumerate(case.variables.items) if not (v.is_fixed or v.choices)]
    normals += [end * np.eye(cube.size)[ordered.index(place)] for place, end in case.ends.items()]
    if cube.ruled:
        normals += [*cube.gap_slopes(near.centre)[cube.gaps(near.centre) > -1e-3]]
    pull, walls = -case.problem.sign * value.gradient[cube.is_real], np.array(normals)[:, cube.is_real].T
    sizes, size = np.linalg.norm(walls, axis=0) + 1e-300, np.linalg.norm(pull)
    if not 0 < size < np.inf:
        return unknown
    weights, left = nnls(walls := walls / sizes, pull / size)
    if left > _UNEXPLAINED:
        return unknown
    # Several limits may stand in for each other, and some have a little room. The dual linear program allows for both.
    explained, slack = walls @ weights, 1e-5
    within = np.vstack([walls, -walls]), np.concatenate([explained + slack, slack - explained])
    rooms = np.array([margin.room for margin in binding]) + np.vstack([0 * steps, np.diag(steps)])
    distances = np.pad(rooms, [(0, 0), (0, len(sizes) - len(binding))]) / sizes
    costs = np.array([linprog(np.minimum(row, 1) * _SHARP, *within).fun for row in distances], float)
    gains = (costs[1:] - costs[0]) * size / _SHARP
    if costs[0] > _UNUSED * (costs[1:] - costs[0]).max():
        return unknown
    return np.where(gains < 100 * slack * size * steps / sizes[: len(binding)], 0, gains)
