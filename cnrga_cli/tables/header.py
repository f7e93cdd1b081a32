"""Finding a table's header, and the named columns in it."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

#: A line's number, and its cells. Those of a workbook or a DataFrame need not be text.
Line = tuple[int, list[Any]]

_UNIT = re.compile(r"\s*(\(.*\)|\[.*\]|\s/\s.*)$")
#: A longer cell is no name with a unit.
_LONGEST_HEADING = 300
#: This many of the needed names are looked for in a line before it is split.
_NAMES_LOOKED_FOR = 3


@dataclass(frozen=True)
class RawTable:
    """A header and all the lines below it, whatever they hold."""

    #: What messages call it.
    name: str
    header: list[str]
    lines: Iterable[Line]
    #: Empty for a workbook.
    delimiter: str = ","


@dataclass(frozen=True)
class HeaderTest:
    """What a row must name to be the header."""

    needed: Sequence[str]
    #: If there are any, it must name one of these too.
    one_of: Sequence[str] = ()
    #: The further names that it may have.
    optional: Sequence[str] = ()

    def passes(self, cells: Sequence[str]) -> bool:
        found = find_columns(cells, [*self.needed, *self.one_of])
        return all(name in found for name in self.needed) and self._has_one(found)

    def _has_one(self, found: Iterable[str]) -> bool:
        return not self.one_of or not set(self.one_of).isdisjoint(found)

    def count(self, cells: Sequence[str]) -> int:
        return len(find_columns(cells, [*dict.fromkeys([*self.needed, *self.one_of, *self.optional])]))

    def quick_test(self) -> Callable[[str], bool]:
        """Return a test that rules out most lines of text without splitting them."""
        needed = [*map(_first_word, self.needed[:_NAMES_LOOKED_FOR])]
        others = [*map(_first_word, self.one_of)] or [""]

        def may_pass(line: str) -> bool:
            folded = line.casefold()
            return all(word in folded for word in needed) and any(word in folded for word in others)

        return may_pass


class HeaderRow(NamedTuple):
    line: int
    cells: list[str]
    #: Empty in a workbook.
    delimiter: str = ""


def first_header(rows: Iterable[HeaderRow | None], test: HeaderTest) -> HeaderRow | None:
    """Choose the header. Each row that is not empty is given if it passes the test, and else as None.

    It is the first that passes, unless a better one follows at once. A title may hold a column's name.
    """

    def merit(row: HeaderRow) -> tuple[int, bool, int]:
        return test.count(row.cells), len(row.cells) > 1, -len(row.cells) if row.delimiter == " " else 0

    header = None
    for row in rows:
        if header and row is None:
            break
        if row and (header is None or merit(row) > merit(header)):
            header = row
    return header


def find_columns(header: Sequence[str], names: Sequence[str]) -> dict[str, list[int]]:
    """Return where each name stands: as it is written; or else in any letter case; or else with a unit after it."""
    found: dict[str, list[int]] = {}
    free = dict(enumerate(header))
    for drops_unit, spelt in ((False, _composed), (False, _bare), (True, _composed), (True, _bare)):
        missing = [name for name in names if name not in found]
        if not missing:
            break
        places: dict[str, list[int]] = {}
        for place, cell in free.items():
            places.setdefault(spelt(without_unit(cell) if drops_unit else cell), []).append(place)
        for name in missing:
            if name not in found and spelt(name) in places:
                found[name] = places.pop(spelt(name))
                del free[found[name][0]]
    return found


def unit_in(heading: str, name: str) -> str:
    """Return the unit that follows the name in its column's heading, if there is one."""
    return "" if _bare(heading) == _bare(name) else bare_unit(_split_unit(heading)[1])


def without_unit(heading: str) -> str:
    return _split_unit(heading)[0]


def bare_unit(text: str) -> str:
    """Remove the brackets or the slash that mark a unit."""
    text = text.strip().removeprefix("/ ").strip()
    return text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]") else text


def is_same_unit(written: str, stated: str) -> bool:
    """Return whether two spellings are one unit, as mL and ml are, or °C and degC. Milli and mega are not."""
    first, second = _plain_unit(written), _plain_unit(stated)
    has_other_prefix = {first[:1], second[:1]} == {"m", "M"} and not (first.isupper() and len(first) > 1)
    return first.casefold() == second.casefold() and not has_other_prefix


def _plain_unit(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", re.sub("[°º˚]|deg(?=. ?[CF]?$)", "", unit)).replace("μ", "u")
    return re.sub(r"[\s^*·°]", "", unit)


def _split_unit(heading: str) -> tuple[str, str]:
    unit = _UNIT.search(heading) if len(heading) <= _LONGEST_HEADING else None
    return (heading[: unit.start()], unit[1]) if unit else (heading, "")


def _first_word(name: str) -> str:
    """Return a name's first word without accents, since a file may have them composed or not."""
    return next(iter(re.findall("[a-z0-9]+", unicodedata.normalize("NFC", name).casefold())), "")


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip(" '")


def _bare(name: str) -> str:
    return re.sub(r"[\s_]+", " ", _composed(name).lstrip("# ")).casefold()
