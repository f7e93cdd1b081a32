"""Which column of an earlier journal holds which of today's outputs, if a program's output is now read otherwise."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cnrga_cli.problem.outputs import VALUE, Outputs

#: A problem's setting `result`: the `file`, and the `patterns` by name. An output with keys of its own has a mapping
#: of them in place of its pattern. It is empty if the problem has none.
Readings = Mapping[str, Any]


class Matching(NamedTuple):
    #: For each of the journal's outputs, today's name; empty if it is now none of them.
    names: list[str]
    #: By today's name, the columns that were found under another name, because they were read as it is now.
    moved: dict[str, str]
    #: Today's outputs whose column has their name, but was read in another way.
    doubtful: list[str]


def match_columns(columns: Sequence[str], then: Readings, outputs: Outputs, now: Readings) -> Matching:
    """Match a journal's columns to today's outputs: first by how they were read from the program, and then by name."""

    def reading(readings: Readings, name: str) -> tuple[str | None, Any]:
        return readings.get("file"), readings.get("patterns", {}).get(name)

    taken: dict[str, str] = {}
    for name in outputs.names:
        if name in columns and reading(then, name) == reading(now, name):
            taken[name] = name
    moved = {}
    for name in (name for name in outputs.names if name not in taken.values() and name in now.get("patterns", ())):
        alike = (column for column in columns if column not in taken and reading(then, column) == reading(now, name))
        if (column := next(alike, None)) is not None:
            taken[column] = name
            moved[name] = column

    doubtful = []
    for name in (name for name in outputs.names if name not in taken.values()):
        column = VALUE if name == outputs.objectives[0] and name not in columns else name
        if column in columns and column not in taken:
            # Under its own name, so that the table's reader says if `value` serves as the objective.
            taken[column] = column
            if reading(then, column) != reading(now, name):
                doubtful.append(name)
    return Matching([taken.get(column, "") for column in columns], moved, doubtful)
