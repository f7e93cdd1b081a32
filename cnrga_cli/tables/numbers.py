"""The one grammar of numbers, as people and programs write them."""

import math
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cached_property
from typing import Any

#: A number in any spelling, or what a program prints in place of one that it cannot write.
NUMERIC = re.compile(
    r"[-+−]?(?:[.,]?\d[\d.,'’\xa0\u202f]*(?:[eEdDqQ]?[-+−]\d{2,3}|[eEdDqQ][-+−]?\d+)?"
    r"|(?i:nan(?:[qs]|\(\w*\))?|inf(?:inity)?)|1\.#\w+)|\*{2,}"
)
BEGINS_AS_NUMBER = re.compile(r"[-+−]?[.,]?\d")
#: A number without groups, with either decimal mark, to be searched for in a text.
UNGROUPED = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_TWO_READINGS = re.compile(r"[+\-−]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+\-−]?[1-9]\d{0,2}([.,'’\s])\d{3}(?:\1\d{3})*(?!\1)(?:[.,]\d*)?")
_DECIMAL_MARK = re.compile(r"[+\-−]?[\d'’\s]*([.,])\d")


class TwoReadingsError(ValueError):
    """Nothing tells whether a mark parts decimals or thousands."""


def read_number(text: str) -> float:
    """Read a number that has a decimal point and no groups. Raises ValueError.

    Fortran writes its exponents with a D, and those of three digits with no letter at all.
    """
    try:
        return float(text)
    except ValueError:
        text = re.sub(r"(?<=[\d.])[dq]", "e", text.strip().lower().replace("−", "-"))
        return float(re.sub(r"(\.\d*)([+-]\d{3})$", r"\1e\2", text))


def without_groups(text: str, marks: str) -> str:
    """Remove the marks between a number's thousands, if they are among these."""
    grouped = _GROUPED.fullmatch(text)
    return text.replace(grouped[1], "") if grouped and grouped[1] in marks else text


def half_of_last_digit(number: float, written: Any = None) -> float:
    """Return by how much rounding may have changed a number: 0.005 for 33.33. Its text shows any last zeros."""
    if not math.isfinite(number):
        return 0.0
    decimals = -int(Decimal(repr(float(number))).normalize().as_tuple().exponent)
    fraction = re.search(r"[.,](\d+)$", written) if isinstance(written, str) else None
    if fraction:
        decimals = max(decimals, len(fraction[1]))
    return 0.5 * 10.0 ** -max(decimals, 0)


class NumberReader:
    """Reads a table's cells, with a decimal point or comma, and with their thousands grouped or not.

    A cell such as 1,500 or 1.500 has two readings, and the table's other cells decide.
    """

    def __init__(self, cells: Callable[[], Iterable[Any]], if_undecided: str = "", always: str = "") -> None:
        """Learn the decimal mark from the cells.

        Those in `if_undecided` count where the cells show none, and `always` in any case.
        """
        self._cells = cells
        self._if_undecided = if_undecided
        self._always = always

    @classmethod
    def for_own_file(cls, cells: Callable[[], Iterable[Any]]) -> "NumberReader":
        """Return a reader for a file of ours.

        It has no groups, so a mark is decimal unless a spreadsheet shows otherwise.
        """
        return cls(cells, if_undecided=".,")

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks of the cells that have one reading."""
        marks = set()
        for cell in self._cells():
            if not isinstance(cell, str) or _TWO_READINGS.fullmatch(cell):
                continue
            grouped = _GROUPED.fullmatch(cell)
            if grouped and grouped[1] in ".,":
                marks.add("." if grouped[1] == "," else ",")
            elif found := _DECIMAL_MARK.match(cell):
                marks.add(found[1])
        return marks

    def read(self, cell: Any) -> float:
        """Return the cell's number. Raises ValueError."""
        if not isinstance(cell, str):
            return float(cell)
        grouped = _GROUPED.fullmatch(cell)
        if grouped and not (_TWO_READINGS.fullmatch(cell) and self._is_decimal(grouped[1], cell)):
            cell = cell.replace(grouped[1], "")
        return read_number(cell.replace(",", "."))

    def _is_decimal(self, mark: str, cell: str) -> bool:
        if mark in self._always:
            return True
        if len(self.marks) == 1:
            return mark in self.marks
        if self.marks <= {*self._if_undecided} and mark in self._if_undecided:
            return True
        as_decimal = read_number(cell.replace(mark, "."))
        raise TwoReadingsError(
            f"its marks are ambiguous: {cell} has two readings, {as_decimal:g} and {cell.replace(mark, '')}. "
            f"Write {cell}0 or {cell.replace(mark, '')}"
        )
