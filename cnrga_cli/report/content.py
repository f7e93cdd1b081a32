"""A report as data, for the renderers."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class ReportOptions:
    alpha: float = 0.05
    reference: str | None = None
    #: Whether to show the distance to the optimum in place of the fitness.
    error: bool = False
    #: Errors below this count as 0. None means 1e-8 on suites, and no tolerance on users' problems.
    tolerance: float | None = None
    #: Those of COCO's targets that tables and figures show, if the user has chosen any.
    targets: tuple[float, ...] = ()


class NoData(str):
    """A cell's text that only says why there is nothing to show, such as "no runs"."""


@dataclass(frozen=True, slots=True)
class Cell:
    text: str
    #: The unrounded number, if it is one.
    value: float | None = None
    #: Whether it is the best mean of all algorithms. No other cell stands out, so that the mark has one meaning.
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
    #: For looking things up: folded on the page, and in the terminal only with --all.
    detail: bool = False

    def full_note(self, mark: str = "Bold") -> str:
        """Return the note, and what the format's `mark` on a highlighted cell means."""
        has_bold = any(cell.bold for row in self.rows for cell in row)
        return f"{self.note} {mark} marks the best mean of all algorithms.".strip() if has_bold else self.note


@dataclass(frozen=True)
class Figure:
    #: For its files; unique within a section.
    name: str
    title: str
    note: str
    #: Gives a Matplotlib figure. Only the formats that show figures call it.
    draw: Callable[[], Any]
    #: What a page shows for each point that is pointed at. The figure's POINTABLE lines give their places.
    tips: list[str] = field(default_factory=list)
    #: Whether a page shows it before its section's tables. One with tips is shown there too.
    is_first: bool = False
    #: Whether it has panels side by side, and so needs a page's whole width.
    is_wide: bool = False

    @property
    def opens(self) -> bool:
        return self.is_first or bool(self.tips)


@dataclass(frozen=True)
class Picture:
    """A figure, once it is drawn."""

    #: By format.
    images: dict[str, bytes]
    #: For each of the figure's tips, its places: in percent from the left, and from the top.
    spots: list[list[tuple[float, float]]]


@dataclass(frozen=True)
class Passage:
    title: str
    text: str
    #: Lines to be copied, so they are never broken.
    code: str = ""
    #: As for a table.
    detail: bool = False


@dataclass
class Section:
    title: str
    #: For its files and its anchor. An experiment's answer and its detail share it.
    name: str
    tables: list[Table] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    #: What it shows, in a sentence or two.
    lead: str = ""
    #: They follow the tables.
    passages: list[Passage] = field(default_factory=list)

    def file_stem(self, figure: Figure) -> str:
        return f"{self.name}-{figure.name}"


@dataclass(frozen=True)
class Report:
    #: What the first screen shows, and the rest.
    answers: list[Section]
    sections: list[Section]
    warnings: list[str]
    #: Whether a terminal shows the answers first too, and not last.
    answers_first: bool = False

    @property
    def everything(self) -> list[Section]:
        return [*self.answers, *self.sections]

    def heading(self, section: Section) -> str:
        return f"{section.title}: detail" if section in self.sections else section.title


def keys(*names: str) -> list[Column]:
    return [Column(name, prose=True) for name in names]


def group(title: str, *names: str) -> list[Column]:
    return [Column(name, title) for name in names]


def words(*texts: object) -> list[Cell]:
    return [Cell(text if isinstance(text, str) else str(text)) for text in texts]


def without_empty_columns(table: Table) -> Table:
    """Leave out each column that holds only reasons why it has no number, and empty a table that has no other."""

    def is_empty(cell: Cell) -> bool:
        return not cell.text or isinstance(cell.text, NoData)

    places = range(len(table.columns))
    kept = [p for p in places if p < table.keys or not all(is_empty(row[p]) for row in table.rows)]
    rows = [[row[place] for place in kept] for row in table.rows] if len(kept) > table.keys else []
    return replace(table, columns=[table.columns[place] for place in kept], rows=rows)
