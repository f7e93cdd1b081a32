"""The CSV beside a run file that holds the run's Pareto front, and what was on it at earlier checkpoints.

Its columns are the evaluation's number, the outputs, the variables, and the first and the last checkpoint at which the
design was on the front. The final front comes last, and the run file states its size. So a file that is cut anywhere is
seen to be.
"""

import csv
import io
from collections.abc import Container
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.design.front import Members
from cnrga_cli.design.outputs import Outputs
from cnrga_cli.design.tables import Numbers, read_text
from cnrga_cli.design.variables import Variables
from cnrga_cli.errors import InputError
from cnrga_cli.escapes import spreadsheet_text
from cnrga_cli.experiment.run_file import DamagedRunError, RunResult

#: At a checkpoint that is no budget, the front is thinned to so many designs.
MOST_AT_A_CHECKPOINT = 200


def our_column(name: str, users_names: Container[str]) -> str:
    """A variable or an output of the same name keeps it."""
    return f"{name} {{cnrga}}" if name in users_names else name


class StoredFront(NamedTuple):
    #: All that was on the front at some checkpoint.
    members: Members
    #: Shape (n, 2): the first and the last such checkpoint of each.
    checkpoints: Floats

    def at(self, checkpoint: int) -> Members:
        first, last = self.checkpoints.T
        return self.members.take((first <= checkpoint) & (checkpoint <= last))


class _Row(NamedTuple):
    number: int
    outcome: list[float]
    design: list[float]
    first_checkpoint: int
    last_checkpoint: int


class FrontHistory:
    def __init__(self, variables: Variables, outputs: Outputs) -> None:
        self._variables = variables
        self._outputs = outputs
        #: By an evaluation's number and design.
        self._rows: dict[tuple[int, bytes], _Row] = {}

    def note(self, checkpoint: int, front: Members, is_result: bool) -> None:
        kept = front if is_result else front.thinned(self._outputs, MOST_AT_A_CHECKPOINT)
        for number, design, outcome in zip(kept.numbers.tolist(), kept.designs, kept.outcomes, strict=True):
            key = number, design.tobytes()
            earlier = self._rows.pop(key, None)  # so that it moves to the end
            first = earlier.first_checkpoint if earlier else checkpoint
            self._rows[key] = _Row(number, outcome.tolist(), design.tolist(), first, checkpoint)

    def text(self) -> str:
        names = [*self._outputs.names, *self._variables.names]
        out = io.StringIO()
        writer = csv.writer(out, lineterminator="\n")
        header = [our_column("evaluation", names), *names, *(our_column(name, names) for name in _Row._fields[-2:])]
        writer.writerow(map(spreadsheet_text, header))
        for number, outcome, design, first, last in self._rows.values():
            pairs = zip(self._variables.items, design, strict=True)
            settings = [spreadsheet_text(each.text(x)) if each.choices else repr(x) for each, x in pairs]
            writer.writerow([number, *map(repr, outcome), *settings, first, last])
        return out.getvalue()


def read_front(path: Path, result: RunResult, variables: Variables, outputs: Outputs) -> StoredFront:
    """Raises DamagedRunError, with the cause."""
    first_variable = 1 + len(outputs.names)
    width = first_variable + len(variables.items) + 2

    def fit(header: list[str]) -> tuple[bool, int]:
        return len(header) >= width and header[width - 1].lower().startswith("last_checkpoint"), len(header)

    try:
        table = read_text(path, path.read_bytes(), fit)
    except OSError as error:
        raise DamagedRunError(f"its front, {path.name}, cannot be read: {error.strerror}") from None
    except InputError:
        raise DamagedRunError(f"its front, {path.name}, is not CSV") from None
    names = [*outputs.names, *variables.names]
    is_moved = any(name in table.header and table.header[place] != name for place, name in enumerate(names, 1))
    if not fit(table.header)[0] or is_moved:
        raise DamagedRunError(f"its front, {path.name}, does not have its columns as they were written")

    lines = [(line, cells) for line, cells in table.rows if any(cells)]
    numbers = Numbers(lambda: [cell for _, cells in lines for cell in cells[1:first_variable]], ours=True)
    rows = []
    for line, cells in lines:
        try:
            pairs = zip(variables.items, cells[first_variable : width - 2], strict=True)
            design = [each.choose(cell) if each.choices else numbers.read(cell) for each, cell in pairs]
            outcome = [numbers.read(cell or "nan") for cell in cells[1:first_variable]]
            number, first, last = (int(numbers.read(cells[place])) for place in (0, width - 2, width - 1))
            rows.append(_Row(number, outcome, design, first, last))
        except (ValueError, IndexError, OverflowError):
            raise DamagedRunError(f"its front, {path.name}, is damaged at line {line}") from None
    if (final := sum(row.last_checkpoint == result.spent for row in rows)) != result.front_size:
        raise DamagedRunError(f"its front, {path.name}, has {final:,} designs, and not {result.front_size:,}")
    evaluations, outcomes, designs = ([row[place] for row in rows] for place in range(3))
    checkpoints = np.array([row[-2:] for row in rows], float).reshape(-1, 2)
    members = Members.of(evaluations, designs, outcomes, variables, outputs)
    is_sound = outputs.feasible(members.outcomes) & np.isfinite(members.designs).all(axis=1)
    if not is_sound.all():
        raise DamagedRunError(f"its front, {path.name}, has no feasible design at line {lines[is_sound.argmin()][0]}")
    return StoredFront(members, checkpoints)
