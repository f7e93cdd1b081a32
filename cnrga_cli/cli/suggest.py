"""What `cnrga suggest` does."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from rich.cells import cell_len

from cnrga_cli.cli.output import say
from cnrga_cli.cnrbo.prediction import predict
from cnrga_cli.config.lab import load_table_config
from cnrga_cli.escapes import command_line, printable
from cnrga_cli.phrases import counted
from cnrga_cli.problem.evaluation import Evaluation
from cnrga_cli.problem.unit_cube import UnitCube
from cnrga_cli.run.lab.campaign import LabCampaign
from cnrga_cli.run.lab.suggestions import suggest, with_replicates_averaged
from cnrga_cli.run.lab.table_file import TableFile, settings_as_text

#: This many of the outputs are predicted.
MOST_PREDICTED = 8
#: A prediction has at most this many digits.
MOST_DIGITS = 6


def suggest_experiments(path: Path, count: int) -> None:
    config = load_table_config(path)
    outputs = config.problem.outputs
    file = TableFile(config)
    table = file.lab_table
    for remark in table.remarks:
        say(remark)
    say(f"{file.path} has {counted(len(table.ended), 'result')}, and {len(table.under_way):,} under way.")
    if len(with_replicates_averaged(table.ended, outputs)) < len(table.ended):
        say("A design that has several results counts by their mean. If they differ by chance, remove `noisy: false`.")

    room = count if config.max_fes is None else min(count, max(config.max_fes - len(table.rows), 0))
    designs = suggest(table.rows, config.problem, room, config.seed)
    if len(designs) < count:
        cause = "max_fes allows no more" if len(designs) == room else "no other design is left"
        say(f"There {'is' if len(designs) == 1 else 'are'} {counted(len(designs), 'new experiment')}: {cause}.")
    if not designs:
        return

    predictions = _predictions(config, table.ended, designs)
    settings = zip(*(settings_as_text(config.problem.variables, design) for design in designs), strict=True)
    columns = [
        [config.problem.label(name), *texts]
        for name, texts in zip(config.problem.variables.names, settings, strict=True)
    ]
    if file.is_workbook:
        done = f"A workbook is never rewritten. Paste the rows of {file.save_beside(designs)} into {file.path}."
    else:
        columns.insert(0, ["line", *map(str, file.append(designs))])
        done = f"Added {counted(len(designs), 'row')} to {file.path}."
    _print_columns([*columns, *predictions])
    if predictions:
        say("A prediction is a model's estimate, ± two standard deviations. Some designs are chosen to learn from.")
    elif table.ended:
        say("There are no predictions yet, since no model predicts the results so far well enough.")
    say(f"{done} Fill in the results, and ask again. For the best so far: {command_line(['cnrga', 'report', path])}")


def _predictions(config: LabCampaign, rows: Sequence[Evaluation], designs: list[list[float]]) -> list[list[str]]:
    """Return a column for each output that can be predicted, with its heading."""
    if not rows:
        return []
    outputs = config.problem.outputs
    cube = UnitCube(config.problem.variables)
    known = np.array([row.design for row in rows])
    outcomes = np.array([row.outcome for row in rows])
    columns = []
    for name, values in [*zip(outputs.names, outcomes.T, strict=True)][:MOST_PREDICTED]:
        if prediction := predict(cube, known, values, np.array(designs)):
            columns.append([f"predicted {config.problem.label(name)}", *map(_with_uncertainty, *prediction)])
    return columns


def _with_uncertainty(mean: float, uncertainty: float) -> str:
    """Format a mean with its uncertainty, down to the second digit of the uncertainty."""
    uncertainty = max(uncertainty, abs(mean) / 10 ** (MOST_DIGITS - 2), math.ulp(0))
    decimals = 1 - math.floor(math.log10(uncertainty))
    if not -6 <= decimals <= 9:
        return f"{mean:.{MOST_DIGITS}g} ± {uncertainty:.2g}"
    return " ± ".join(f"{round(number, decimals) + 0:.{max(decimals, 0)}f}" for number in (mean, uncertainty))


def _print_columns(columns: list[list[str]]) -> None:
    widths = [max(map(cell_len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        print(
            printable("  ".join(" " * (width - cell_len(cell)) + cell for cell, width in zip(row, widths, strict=True)))
        )
