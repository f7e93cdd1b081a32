"""A report as data, for the renderers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Options:
    alpha: float = 0.05
    reference: str | None = None
    #: Whether to show the distance to the optimum in place of the fitness.
    error: bool = False
    #: Errors below this count as 0. None means 1e-8 on suites, and no tolerance on users' problems.
    tolerance: float | None = None


@dataclass(frozen=True, slots=True)
class Cell:
    text: str
    #: The unrounded number, if it is one.
    value: float | None = None
    #: The table's note says what stands out.
    bold: bool = False


@dataclass(frozen=True)
class Column:
    name: str
    #: A heading over neighbouring columns, which also stay together when a table is split.
    group: str = ""
    #: Words, set left and wrapped; otherwise numbers, set right.
    prose: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[Column]
    rows: list[list[Cell]]
    note: str = ""
    #: How many leading columns name a row.
    keys: int = 1
    #: For looking things up: folded on the page, and left out of the terminal.
    detail: bool = False


@dataclass(frozen=True)
class Figure:
    #: For its files; unique within a section.
    name: str
    title: str
    note: str
    #: Gives a Matplotlib figure. Only the formats that show figures call it.
    draw: Callable[[], Any]


@dataclass
class Section:
    title: str
    #: For its files and its anchor; unique within a report.
    name: str
    paragraphs: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)

    def file_stem(self, figure: Figure) -> str:
        return f"{self.name}-{figure.name}"


@dataclass(frozen=True)
class Report:
    summary: Section
    sections: list[Section]
    #: Whether the summary opens with a design, and so comes first in a terminal too.
    leads_with_design: bool = False


def keys(*names: str) -> list[Column]:
    return [Column(name, prose=True) for name in names]


def group(title: str, *names: str) -> list[Column]:
    return [Column(name, title) for name in names]


def words(*texts: object) -> list[Cell]:
    return [Cell(str(text)) for text in texts]
