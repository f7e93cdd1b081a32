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
from cnrga_cli.errors import InputError
from cnrga_cli.escapes import spreadsheet_text
from cnrga_cli.problem.front import FrontMembers
from cnrga_cli.problem.problem import Problem
from cnrga_cli.storage.run_file import DamagedRunError, RunResult
from cnrga_cli.tables.delimited import read_delimited
from cnrga_cli.tables.header import HeaderTest
from cnrga_cli.tables.numbers import NumberReader

#: At a checkpoint that is no budget, the front is thinned to this many designs.
MOST_AT_A_CHECKPOINT = 200


def our_column(name: str, users_names: Container[str]) -> str:
    """Return the heading of one of our columns. If a variable or an output has that name, ours gives way."""
    return f"{name} {{cnrga}}" if name in users_names else name


class StoredFront(NamedTuple):
    #: All that was on the front at some checkpoint.
    members: FrontMembers
    #: Shape (n, 2): the first and the last such checkpoint of each.
    checkpoints: Floats

    def at(self, checkpoint: int) -> FrontMembers:
        first, last = self.checkpoints.T
        return self.members.take((first <= checkpoint) & (checkpoint <= last))


class _FrontRow(NamedTuple):
    number: int
    outcome: list[float]
    design: list[float]
    first_checkpoint: int
    last_checkpoint: int


class FrontHistory:
    def __init__(self, problem: Problem) -> None:
        self._variables = problem.variables
        self._outputs = problem.outputs
        #: By an evaluation's number and design.
        self._rows: dict[tuple[int, bytes], _FrontRow] = {}

    def note(self, checkpoint: int, front: FrontMembers, is_result: bool) -> None:
        kept = front if is_result else front.thinned(self._outputs, MOST_AT_A_CHECKPOINT)
        for number, design, outcome in zip(kept.numbers.tolist(), kept.designs, kept.outcomes, strict=True):
            key = number, design.tobytes()
            earlier = self._rows.pop(key, None)  # so that it moves to the end
            first = earlier.first_checkpoint if earlier else checkpoint
            self._rows[key] = _FrontRow(number, outcome.tolist(), design.tolist(), first, checkpoint)

    def text(self) -> str:
        names = [*self._outputs.names, *self._variables.names]
        out = io.StringIO()
        writer = csv.writer(out, lineterminator="\n")
        header = [
            our_column("evaluation", names),
            *names,
            *(our_column(name, names) for name in _FrontRow._fields[-2:]),
        ]
        writer.writerow(map(spreadsheet_text, header))
        for number, outcome, design, first, last in self._rows.values():
            pairs = zip(self._variables.items, design, strict=True)
            settings = [spreadsheet_text(each.text(x)) if each.choices else repr(x) for each, x in pairs]
            writer.writerow([number, *map(repr, outcome), *settings, first, last])
        return out.getvalue()


def read_front(path: Path, result: RunResult, problem: Problem) -> StoredFront:
    """Read the file of a run's front. Raises DamagedRunError, with the cause."""
    variables = problem.variables
    outputs = problem.outputs
    names = [*outputs.names, *variables.names]
    first_variable = 1 + len(outputs.names)
    width = first_variable + len(variables.items) + 2
    last_name = our_column("last_checkpoint", names)
    try:
        table = read_delimited(path.name, path.read_bytes(), HeaderTest([last_name]), is_limited=False)
        lines = [(line, cells) for line, cells in table.lines if any(cells)]
    except OSError as error:
        raise DamagedRunError(f"its front, {path.name}, cannot be read: {error.strerror}") from None
    except InputError:
        raise DamagedRunError(f"its front, {path.name}, is not CSV") from None
    is_moved = any(name in table.header and table.header[place] != name for place, name in enumerate(names, 1))
    if is_moved or not HeaderTest([last_name]).passes(table.header[width - 1 : width]):
        raise DamagedRunError(f"its front, {path.name}, does not have its columns as they were written")

    numbers = NumberReader.for_own_file(lambda: [cell for _, cells in lines for cell in cells[1:first_variable]])
    rows = []
    for line, cells in lines:
        try:
            pairs = zip(variables.items, cells[first_variable : width - 2], strict=True)
            design = [each.choose(cell) if each.choices else numbers.read(cell) for each, cell in pairs]
            outcome = [numbers.read(cell or "nan") for cell in cells[1:first_variable]]
            number, first, last = (int(numbers.read(cells[place])) for place in (0, width - 2, width - 1))
            rows.append(_FrontRow(number, outcome, design, first, last))
        except (ValueError, IndexError, OverflowError):
            raise DamagedRunError(f"its front, {path.name}, is damaged at line {line}") from None
    if (final := sum(row.last_checkpoint == result.spent for row in rows)) != result.front_size:
        raise DamagedRunError(f"its front, {path.name}, has {final:,} designs, and not {result.front_size:,}")
    evaluations, outcomes, designs = ([row[place] for row in rows] for place in range(3))
    checkpoints = np.array([row[-2:] for row in rows], float).reshape(-1, 2)
    members = FrontMembers.of(evaluations, designs, outcomes, problem)
    is_sound = outputs.feasible(members.outcomes) & np.isfinite(members.designs).all(axis=1)
    if not is_sound.all():
        raise DamagedRunError(f"its front, {path.name}, has no feasible design at line {lines[is_sound.argmin()][0]}")
    return StoredFront(members, checkpoints)
