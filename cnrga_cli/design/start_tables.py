"""A table as `x0`: which column is which, and what each row says."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

from cnrga_cli.design.journal_file import JournalFile
from cnrga_cli.design.tables import MOST_ROWS, Numbers, Table, TwoReadingsError, read_limited, read_table, too_large
from cnrga_cli.design.variables import Variables
from cnrga_cli.errors import InputError, brief, located, warn

#: A design's numbers, and its value followed by its constraints.
Start = tuple[list[float], list[float] | None]

#: What stands for a result that there never was: failed, n/a, #DIV/0!, ***** or a dash.
_WORD = re.compile(r"[^\W\d]|[#*?]|[-–—]+$")
_UNIT = re.compile(r"\s*(\(.*\)|\[.*\]|\s/\s.*)$")


def of_file(path: Path, variables: Variables) -> Table:
    def fit(header: list[str]) -> tuple[bool, int]:
        found = _columns(header, variables)
        return all(name in found for name in variables.names), len(found)

    return read_table(path, fit)


def of_journal(journal: JournalFile) -> Table:
    read_limited(journal.path)
    layout, rows, standing = journal.variables, [], {row.line for row in journal.standing_rows()}
    for row in journal.whole_rows():
        values = (v.text(number) if v.choices else number for v, number in zip(layout.items, row.point, strict=True))
        rows += [(row.line, [*row.outcome, *values])] if row.has_value or row.line in standing else []
    return Table(str(journal.path), ["value", *layout.constraints, *layout.names], rows)


def of_frame(frame: Any) -> Table:
    """As its CSV would be, in which NaN is an empty cell; but choices stay the objects that they are."""
    if len(frame) > MOST_ROWS:
        raise too_large("the DataFrame")
    frame = frame.reset_index() if set(frame.index.names) - {None, *frame.columns} else frame
    cells = frame.astype(object).where(frame.notna(), "").itertuples(index=False)
    return Table("the DataFrame", [*map(str, frame.columns)], [(n, [*row]) for n, row in enumerate(cells, 1)])


def starts_in(table: Table, variables: Variables) -> Iterator[Start]:
    columns = _columns(table.header, variables)
    if missing := [name for name in variables.names if name not in columns]:
        needed = ", ".join(variables.names[:20])
        raise InputError(f"{table.name} has no column {missing[0]}. Its header must name {needed}.")
    if twice := [name for name, places in columns.items() if len(places) > 1]:
        raise InputError(f"{table.name} has two columns {twice[0]}.")
    rows = [*_named_cells(table, {name: places[0] for name, places in columns.items()}, variables)]
    numeric = set(columns) - {variable.name for variable in variables.items if variable.choices}
    numbers = Numbers(lambda: (cell for _, cells in rows for name, cell in cells.items() if name in numeric))
    left_out: dict[str, list[str]] = {"failed": [], "do not fit the variables": [], "break a rule": []}
    for line, cells in rows:
        with located(f"{table.name}:{line}"):
            outcome = _outcome(cells, variables, numbers)
            if outcome and variables.has_failed(outcome):
                left_out["failed"].append(f"line {line} has no number for a result.")
                with suppress(InputError):
                    yield obeying(variables.design(_given(cells, variables, numbers)), variables), outcome
                continue
            given = _given(cells, variables, numbers)
            reason = "do not fit the variables"
            try:
                design = variables.design(given)
                if outcome and variables.nearest(design) != design:
                    raise InputError("it has more digits than its template writes.")
                reason = "break a rule"
                yield obeying(design, variables), outcome
            except InputError as error:
                if outcome is None:
                    raise
                # An earlier search may have had wider bounds, or other rules.
                left_out[reason].append(f"line {line}: {error}")
    for reason, lines in left_out.items():
        if lines:
            warn(f"x0: designs that {reason} are left out. {table.name} has {len(lines):,}; {lines[0]}")
    if numbers.doubt and table.delimiter not in ", ":
        warn(f"x0: in {table.name}, {numbers.doubt}. The first is taken; for the second, save it without the points.")
    taken = {places[0] for places in columns.values()}
    if "value" not in columns and (others := [name for n, name in enumerate(table.header) if name and n not in taken]):
        warn(
            f"x0: {table.name} has no column `value`, so each of its designs will be evaluated. If their results are "
            f"in {' or '.join(map(brief, others[:5]))}, stop now and rename that column."
        )


def obeying(design: list[float], variables: Variables) -> list[float]:
    if rule := variables.broken_rule(variables.nearest(design)):
        raise InputError(f"{variables.describe(variables.nearest(design))} breaks the rule {brief(rule)}.")
    return design


def _columns(header: Sequence[str], variables: Variables) -> dict[str, list[int]]:
    """Where each name stands: as it is written; or else in any letter case; or else with a unit after it."""
    found: dict[str, list[int]] = {}
    free = dict(enumerate(header))
    for without_unit, spelt in product((False, True), (_composed, _bare)):
        places: dict[str, list[int]] = {}
        for place, cell in free.items():
            places.setdefault(spelt(_UNIT.sub("", cell) if without_unit else cell), []).append(place)
        for name in (*variables.names, *variables.constraints, "value"):
            if name not in found and spelt(name) in places:
                found[name] = places.pop(spelt(name))
                del free[found[name][0]]
    return found


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip(" '")


def _bare(name: str) -> str:
    return re.sub(r"[\s_]+", " ", _composed(name).lstrip("# ")).casefold()


def _named_cells(table: Table, columns: dict[str, int], variables: Variables) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each row's filled cells; but not comments, the header again, or units under it."""
    width, first = len(table.header), True
    starts_with_choice = any(variable.choices and columns[variable.name] == 0 for variable in variables.items)
    # pandas writes None as an empty cell.
    unwritten = {variable.name: None for variable in variables.items if any(c is None for c in variable.choices)}
    for line, row in table.rows:
        texts = [cell if isinstance(cell, str) else "?" for cell in row]
        cells = {name: row[n] for name, n in columns.items() if n < len(row) and texts[n]}
        if not cells or texts == table.header or (texts[0].startswith("# ") and not starts_with_choice):
            continue
        if any(row[width:]):
            raise InputError(f"{table.name}:{line}: there are more cells than columns. Look for a stray delimiter.")
        if table.delimiter == " " and len([*filter(None, row)]) < width:
            raise InputError(f"{table.name}:{line}: a cell is missing, and spaces do not show which. Use commas.")
        if not (first and _are_units(cells, variables)):
            yield line, unwritten | cells
        first = False


def _are_units(cells: dict[str, Any], variables: Variables) -> bool:
    """Whether the columns of numbers have only words, such as mm or 1/s."""
    choices = {variable.name for variable in variables.items if variable.choices}
    numeric = [str(cell) for name, cell in cells.items() if name not in choices]
    return bool(numeric) and not any(re.fullmatch(r"(?i)[-+−.,]*(\d[^/]*|inf)", cell) for cell in numeric)


def _given(cells: dict[str, Any], variables: Variables, numbers: Numbers) -> list[Any]:
    return [_cell(cells, variable.name, None if variable.choices else numbers) for variable in variables.items]


def _outcome(cells: dict[str, Any], variables: Variables, numbers: Numbers) -> list[float] | None:
    """None if the design is still to be evaluated, and NaN for each result that it lacks."""
    if "value" not in cells:
        return None
    outcome: list[float] = []
    for name, limit in zip(("value", *variables.constraints), (None, *variables.limits), strict=True):
        try:
            outcome.append(_cell(cells, name, numbers))
        except InputError:
            is_spare = name not in cells and limit and not limit.sides
            if not (_WORD.match(str(cells.get(name, ""))) or variables.has_failed(outcome) or is_spare):
                raise
            outcome.append(math.nan)
    return outcome


def _cell(cells: dict[str, Any], name: str, numbers: Numbers | None) -> Any:
    if name not in cells:
        raise InputError(f"{name} is missing.")
    try:
        return numbers.read(cells[name]) if numbers else cells[name]
    except TwoReadingsError as error:
        raise InputError(f"{error}.") from None
    except (ValueError, TypeError):
        raise InputError(f"{name} is {brief(cells[name])}, which is no number.") from None
