"""Which variables matter near the best design, and what relaxing a limit would gain."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog, nnls

from cnrga_cli.arrays import Floats
from cnrga_cli.gp.regression import OutputModel
from cnrga_cli.report.cells import plain
from cnrga_cli.report.content import Cell, Column, Table, group, keys
from cnrga_cli.report.sections.best_design.local_models import Neighbourhood
from cnrga_cli.report.sections.best_design.margins import Margin, margins
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults

#: A variable is moved by this share of its range, and a limit by this share of its size.
STEP = 0.01
#: A limit's step may be at most this share of the range that its output has shown, or the models know nothing of it.
LONGEST_STEP = 0.1
#: An estimate is shown if its doubt is below this share of it.
LARGEST_DOUBT = 0.07
#: Below this share of the largest estimate, it is about 0.
TRIFLE = 0.02
#: At an optimum the limits explain the objective's slope. More than this share of it may not be left over.
UNEXPLAINED = 0.05
#: Nor may the room that the limits still leave be worth more than this share of the largest gain.
UNUSED = 0.2
#: A rule is active if its gap is nearer to 0 than this.
ACTIVE_RULE = 1e-3
#: The linear program's tolerances are absolute, so small distances are multiplied by this.
MAGNIFICATION = 1e6
#: Its constraints hold within this.
SLACK = 1e-5
_CAVEAT = "These are estimates from models of the evaluations near the best design, and no simulations."


def estimates(results: ProblemResults) -> tuple[list[Table], str]:
    """Return the tables of estimates, and a sentence on those that are left out."""
    name = results.problem.name
    can_move = not all(variable.is_fixed for variable in results.variables.items)
    near = Neighbourhood(results) if results.numbers and can_move else None
    if not (near and (models := near.models(0))):
        cause = "it has too few evaluations, or no model predicts them well"
        return [], f"For {name} there are no estimates of which variables matter: {cause}."
    tables = [_sensitivities(results, near, models)]
    missing = [] if tables[0].rows else ["which variables matter"]
    active = [margin for margin in margins(results) if margin.is_active]
    if results.best and not results.best.found.violation and active:
        tables.append(_gains(results, near, models, active))
        if not tables[1].rows:
            missing.append("what relaxing a limit would gain")
    cause = "the models are unsure, or the run has not settled"
    return tables, f"For {name} there is no estimate of {' or '.join(missing)}: {cause}." if missing else ""


def _judged(estimate: float, doubt: float, largest: float, unit: float = 1.0) -> Cell:
    if doubt <= LARGEST_DOUBT * abs(estimate) and abs(estimate) > TRIFLE**2 * largest:
        return Cell(plain(estimate / unit, 2), estimate / unit)
    return Cell("about 0" if abs(estimate) + doubt <= TRIFLE * largest else "unsure")


def _sensitivities(results: ProblemResults, near: Neighbourhood, models: list[OutputModel]) -> Table:
    pairs = zip(results.variables.items, results.numbers, strict=True)
    moved = [(variable, number) for variable, number in pairs if not (variable.is_fixed or variable.choices)]
    steps = STEP * np.eye(near.cube.size)[: len(moved)]
    probes = np.clip(near.centre + np.vstack([-steps, steps]), 0, 1)
    # The axes are the model, the change or its doubt, the direction, and the variable.
    both = np.reshape([near.changes(model, probes) for model in models], (2, 2, 2, len(moved)))
    changes = both[:, 0].mean(axis=0)
    doubts = np.maximum(np.ptp(both[:, 0], axis=0), both[:, 1].min(axis=0))
    slopes = STEP * np.array([model.gradient for model in models])
    largest = abs(changes).max(initial=0)
    rows = []
    for place in np.argsort(-abs(changes).max(axis=0), kind="stable"):
        variable, number = moved[place]
        if not near.cube.are_active(near.centre)[place]:
            continue
        span = number * np.log(variable.high / variable.low) if variable.log else variable.high - variable.low
        doubt = max(np.ptp(slopes[:, place]), doubts[:, place].max())
        row = [
            Cell(results.problem.label(variable.name)),
            _judged(slopes[:, place].mean(), doubt, largest, STEP * span),
        ]
        for side, sign in enumerate((-1, 1)):
            is_inside = 0 <= near.centre[place] + sign * STEP <= 1
            row.append(_judged(changes[side, place], doubts[side, place], largest) if is_inside else Cell("bound"))
        rows.append(row)
    objective = results.problem.objective_label()
    note = (
        f"{_CAVEAT} The slope is the change in the {objective} for one unit of the variable. The other variables stay "
        "as they are, and limits are ignored."
    )
    columns = [*keys("Variable"), Column("slope"), *group("1% of its range", "down", "up")]
    is_known = any(cell.value is not None for row in rows for cell in row)
    return Table(f"What the {objective} of {results.problem.name} depends on", columns, rows if is_known else [], note)


def _usual_step(margin: Margin) -> float:
    return STEP * min(margin.size, abs(margin.side.scale))


def _step(margin: Margin) -> float:
    """Return the step by which a limit is relaxed: 1% of it, or about 1% of what the models have seen
    if that is less.
    """
    if _usual_step(margin) <= LONGEST_STEP * margin.spread or not margin.spread:
        return _usual_step(margin)
    return float(10 ** np.round(np.log10(STEP * margin.spread)))


def _gains(results: ProblemResults, near: Neighbourhood, models: list[OutputModel], active: list[Margin]) -> Table:
    of_limits = [near.models(margin.side.place) for margin in active]
    steps = np.array([_step(margin) for margin in active])
    rows = []
    if all(of_limits):
        kinds = zip(models, *of_limits, strict=True)
        gains = np.array([_relaxed(results, near, active, steps, kind) for kind in kinds])
        for margin, step, gain in zip(active, steps, gains.T, strict=True):
            bound = margin.side.bound
            relaxed = bound + np.sign(margin.side.scale) * step
            limits = [Cell(plain(bound, 12), bound), Cell(plain(relaxed, 12), relaxed)]
            rows.append(
                [Cell(results.problem.label(margin.name)), *limits, _judged(gain.mean(), np.ptp(gain), gains.max())]
            )
    note = f"{_CAVEAT} Each is for one limit alone, with the real variables tuned again, and holds for small changes."
    columns = [*keys("Output"), *map(Column, ("limit", "relaxed to", f"gain in {results.problem.objective_label()}"))]
    is_known = any(row[-1].text != "unsure" for row in rows)
    amount = "by 1%" if all(_step(margin) == _usual_step(margin) for margin in active) else "a little"
    title = f"What relaxing a limit of {results.problem.name} {amount} would gain"
    return Table(title, columns, rows if is_known else [], note)


def _relaxed(
    results: ProblemResults, near: Neighbourhood, active: list[Margin], steps: Floats, models: Sequence[OutputModel]
) -> Floats:
    """Estimate what each limit's step gains, by Lagrange's multipliers.

    It is NaN unless the design is an optimum of the models.
    """
    cube = near.cube
    unknown = np.full(len(active), np.nan)
    objective, *of_limits = models

    # The outward normals of all that holds the design back: active limits, bounds and rules.
    normals = [np.sign(margin.side.scale) * model.gradient for margin, model in zip(active, of_limits, strict=True)]
    ordered = [place for place, each in enumerate(results.variables.items) if not (each.is_fixed or each.choices)]
    normals += [end * np.eye(cube.size)[ordered.index(place)] for place, end in results.ends.items()]
    if cube.ruled:
        normals += [*cube.rule_gradients(near.centre)[cube.rule_gaps(near.centre) > -ACTIVE_RULE]]
    is_free = cube.is_real & cube.are_active(near.centre)
    walls = np.array(normals)[:, is_free].T
    wall_lengths = np.linalg.norm(walls, axis=0) + 1e-300
    walls = walls / wall_lengths
    descent = -results.problem.sign * objective.gradient[is_free]
    steepness = np.linalg.norm(descent)
    if not 0 < steepness < np.inf:
        return unknown
    multipliers, unexplained = nnls(walls, descent / steepness)
    if unexplained > UNEXPLAINED:
        return unknown

    # Several limits may stand in for each other, and some have a little room. The dual linear program allows for both.
    explained = walls @ multipliers
    within = np.vstack([walls, -walls]), np.concatenate([explained + SLACK, SLACK - explained])
    # The first row has the limits as they are, and each later one has one of them relaxed.
    rooms = np.array([margin.room for margin in active]) + np.vstack([0 * steps, np.diag(steps)])
    distances = np.pad(rooms, [(0, 0), (0, len(wall_lengths) - len(active))]) / wall_lengths
    worths = np.array([linprog(np.minimum(row, 1) * MAGNIFICATION, *within).fun for row in distances], float)
    if worths[0] > UNUSED * (worths[1:] - worths[0]).max():
        return unknown
    gains = (worths[1:] - worths[0]) * steepness / MAGNIFICATION
    return np.where(gains < 100 * SLACK * steepness * steps / wall_lengths[: len(active)], 0, gains)
