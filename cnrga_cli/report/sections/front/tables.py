"""The ends and the knee of a front, what a step between them costs, and the whole front as data."""

from itertools import pairwise

import numpy as np
import pandas as pd

from cnrga_cli.report.cells import plain, with_error
from cnrga_cli.report.content import Cell, Column, NoData, Table, group, keys, words
from cnrga_cli.report.load.journals import users_columns
from cnrga_cli.report.sections.best_design.margins import margins_at
from cnrga_cli.report.sections.best_design.problem_results import ProblemResults
from cnrga_cli.report.sections.best_design.tables import MOST_VARIABLES, number_cell, place_text, setting_rows
from cnrga_cli.report.sections.front.trade_off import KNEE, Landmark, TradeOff
from cnrga_cli.storage.front_file import our_column


def landmarks(trade_off: TradeOff, results: ProblemResults) -> Table:
    problem = trade_off.problem
    outputs = trade_off.outputs
    chosen = [landmark.row for landmark in trade_off.landmarks]
    shown = trade_off.front.take(chosen)
    rows = []
    for name in outputs.objectives:
        rows += _output_rows(trade_off, name, chosen)
    rows += setting_rows(problem, trade_off.variables, shown.designs.tolist())
    for name in outputs.others:
        rows += _output_rows(trade_off, name, chosen)
    arrays = [*map(results.arrays_at, shown.designs.tolist())]
    for name in (name for name in outputs.names if any(name in each for each in arrays)):
        places = [place_text(results, name, each) for each in arrays]
        rows += [words(f"worst {name}", *places)] if any(places) else []
    if outputs.sides:
        rows.append(words("active constraints", *(_active(trade_off, row) for row in chosen)))
    rows.append(words("evaluation", *(trade_off.origin(trade_off.front_rows[row]) for row in chosen)))

    notes = ["With --out, front.csv has the whole front, unrounded."]
    if trade_off.compromise and trade_off.compromise.name == KNEE:
        notes.insert(0, "The knee has the least sum of the objectives, each scaled to its range on the front.")
    elif trade_off.compromise:
        notes.insert(0, "The front has no knee: no design is a clearly better deal than an end. Its middle is shown.")
    if len(trade_off.variables.items) > MOST_VARIABLES:
        notes.append(f"These are the first {MOST_VARIABLES} of {len(trade_off.variables.items):,} variables.")
    columns = [*keys("Name"), *(Column(landmark.name, prose=True) for landmark in trade_off.landmarks)]
    return Table(f"Designs on the Pareto front of {problem.name}", columns, rows, " ".join(notes))


def _output_rows(trade_off: TradeOff, name: str, chosen: list[int]) -> list[list[Cell]]:
    """Return an output's row for these designs of the front. With noise, a row of what was measured follows."""
    label = trade_off.problem.label(name)
    place = trade_off.outputs.names.index(name)
    values = trade_off.front.outcomes[chosen, place].tolist()
    if not trade_off.outputs.noisy or np.isnan(errors := trade_off.standard_errors[chosen, place]).any():
        return [[Cell(label), *map(number_cell, values)]]
    estimates = map(Cell, map(with_error, values, errors.tolist()), values)
    return [
        [Cell(label), *estimates],
        [Cell(f"{name}, measured"), *map(number_cell, trade_off.measured[chosen, place])],
    ]


def _active(trade_off: TradeOff, row: int) -> str:
    outcome = trade_off.front.outcomes[row].tolist()
    is_journalled = any(run.is_journalled for run in trade_off.runs)
    seen = trade_off.known.outcomes[: None if is_journalled else 0]
    return ", ".join(each.name for each in margins_at(trade_off.outputs, outcome, seen) if each.is_active) or NoData(
        "none"
    )


def steps_between(trade_off: TradeOff) -> list[tuple[Landmark, Landmark]]:
    """Pair the landmarks: along the front if it is a curve, and else from its compromise to each end."""
    if len(trade_off.outputs.objectives) == 2 or not trade_off.compromise:
        return [*pairwise(trade_off.landmarks)]
    return [(trade_off.compromise, end) for end in trade_off.ends]


def changes(trade_off: TradeOff, start: Landmark, end: Landmark) -> list[float]:
    """Return the change in each objective from one landmark to another."""
    count = len(trade_off.outputs.objectives)
    before, after = trade_off.front.outcomes[[start.row, end.row], :count].tolist()
    return [0.0 if old == new else new - old for old, new in zip(before, after, strict=True)]


def steps(trade_off: TradeOff) -> Table:
    problem = trade_off.problem
    labels = [*map(problem.label, trade_off.outputs.objectives)]
    columns = [*keys("Step"), *group("change in", *labels)]
    note = "These are differences between evaluated designs."
    if has_rate := len(labels) == 2:
        columns.append(Column("rate"))
        note += f" The rate is the change in {labels[0]} for each unit of {labels[1]} that is gained."
    rows = []
    for start, end in steps_between(trade_off):
        differences = changes(trade_off, start, end)
        if has_rate:
            differences.append(differences[0] / abs(differences[1]))
        rows.append([Cell(f"{start.name} to {end.name}"), *map(_signed, differences)])
    return Table(f"What a step along the front of {problem.name} costs", columns, rows, note)


def _signed(change: float) -> Cell:
    if change != change:  # The ratio of two infinities.
        return Cell("unknown")
    return Cell(f"{'+' if change > 0 else ''}{plain(change, 3)}", change)


def as_frame(trade_offs: list[TradeOff]) -> pd.DataFrame:
    """Tabulate the fronts, a row for each design. `evaluation` is 0 for one that came from `x0` with its outputs."""
    names = {name for each in trade_offs for name in (*each.outputs.names, *each.variables.names)}
    frames = [_as_frame(trade_off, names) for trade_off in trade_offs]
    return pd.concat([frame for frame in frames if len(frame)] or frames, ignore_index=True)


def _as_frame(trade_off: TradeOff, users_names: set[str]) -> pd.DataFrame:
    front = trade_off.front
    runs = [trade_off.run_of(row).record.run for row in trade_off.front_rows]
    ours = {
        "experiment": trade_off.study.title,
        "function": trade_off.problem.name,
        "dimension": trade_off.problem.dimension,
        "algorithm": [trade_off.study.public_name(run.algorithm.label) for run in runs],
        "seed": [run.seed for run in runs],
        "evaluation": front.numbers,
    }
    users = users_columns(trade_off.problem.definition, front.designs, front.outcomes)
    for place, name in enumerate(trade_off.outputs.names if trade_off.outputs.noisy else ()):
        users[our_column(f"{name} standard error", users_names)] = trade_off.standard_errors[:, place]
        users[our_column(f"{name} measured", users_names)] = trade_off.measured[:, place]
    return pd.DataFrame({our_column(name, users_names): column for name, column in ours.items()} | users)
