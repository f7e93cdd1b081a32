"""The designs in a table, with whatever results it has for them."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

from cnrga_cli.design.journal_file import JournalFile
from cnrga_cli.design.outputs import VALUE, Outputs
from cnrga_cli.design.rules import half_of_last_digit
from cnrga_cli.design.tables import MOST_ROWS, Numbers, Table, TwoReadingsError, read_limited, read_text, too_large
from cnrga_cli.design.variables import Variables
from cnrga_cli.design.workbooks import UNCALCULATED, read_workbook
from cnrga_cli.errors import InputError, brief, located, warn

#: A design's numbers, and its outcome if that is known.
Start = tuple[list[float], list[float] | None]
#: One row's filled cells, by the names of variables and outputs.
_Cells = dict[str, Any]

#: What stands for a result that there never was: failed, n/a, #DIV/0!, ***** or a dash.
_WORD = re.compile(r"[^\W\d]|[#*?]|[-–—]+$")
_UNIT = re.compile(r"\s*(\(.*\)|\[.*\]|\s/\s.*)$")
#: The label of a row that sums up the others: in English, German, French or Spanish.
_SUMMARY = re.compile(
    r"(?i)((grand|column|overall) )?(min(imum)?|max(imum)?|mean|average|avg|median|sum|(sub)?totals?|count|range"
    r"|s\.?d|std\.?( ?dev(iation)?)?|st\.? ?dev|standard deviation|var(iance)?|\d\d%"
    r"|summe|gesamt|mittel(wert)?|moyenne|somme|media|promedio)( values?)?\.? ?:?"
)
_ZIP_START = b"PK\3\4"


def of_file(path: Path, variables: Variables, outputs: Outputs) -> Table:
    def fit(header: list[str]) -> tuple[bool, int]:
        found = _columns(header, variables, outputs)
        return all(name in found for name in variables.names), len(found)

    data = read_limited(path)
    return (read_workbook if data.startswith(_ZIP_START) else read_text)(path, data, fit)


def of_journal(journal: JournalFile, output_names: Sequence[str]) -> Table:
    """With its outputs under these names."""
    read_limited(journal.path)
    items = journal.variables.items
    rows = []
    for evaluation in journal.standing_evaluations():
        pairs = zip(items, evaluation.design, strict=True)
        design = [variable.text(number) if variable.choices else number for variable, number in pairs]
        rows.append((evaluation.line, [*evaluation.outcome, *design]))
    return Table(str(journal.path), [*output_names, *journal.variables.names], rows, is_exact=True)


def of_frame(frame: Any) -> Table:
    """As its CSV would be, in which NaN is an empty cell; but choices stay the objects that they are."""
    if len(frame) > MOST_ROWS:
        raise too_large("the DataFrame")
    if set(frame.index.names) - {None, *frame.columns}:
        frame = frame.reset_index()
    elif any(isinstance(label, str) for label in frame.index):
        frame = frame.rename_axis([None] * frame.index.nlevels).reset_index(allow_duplicates=True)
        frame = frame.set_axis(["", *frame.columns[1:]], axis=1)
    cells = frame.astype(object).where(frame.notna(), "").itertuples(index=False)
    return Table("the DataFrame", [*map(str, frame.columns)], [(line, [*row]) for line, row in enumerate(cells, 1)])


def obeying(design: list[float], variables: Variables, doubts: Sequence[float] = ()) -> list[float]:
    """The design, unless it breaks a rule by more than the `doubts` in its numbers."""
    if rule := variables.broken_rule(variables.nearest(design), doubts):
        raise InputError(f"{variables.describe(variables.nearest(design))} breaks the rule {brief(rule)}.")
    return design


def starts_in(table: Table, variables: Variables, outputs: Outputs) -> list[Start]:
    """Whatever is left out or assumed brings a warning."""
    return _Reader(table, variables, outputs).starts()


class _Reader:
    def __init__(self, table: Table, variables: Variables, outputs: Outputs) -> None:
        self._table = table
        self._variables = variables
        self._outputs = outputs
        self._choices = {variable.name for variable in variables.items if variable.choices}
        self._places = self._find_columns()
        #: By the reason, what is said of each row that is left out.
        self._left_out = defaultdict[str, list[str]](list)
        self._rows = [*self._named_cells()]
        numeric = [cell for _, cells in self._rows for name, cell in cells.items() if name not in self._choices]
        self._numbers = Numbers(lambda: numeric)

    def _find_columns(self) -> dict[str, int]:
        table = self._table
        columns = _columns(table.header, self._variables, self._outputs)
        if missing := [name for name in self._variables.names if name not in columns]:
            needed = ", ".join(self._variables.names[:20])
            raise InputError(f"{table.name} has no column {missing[0]}. Its header must name {needed}.")
        objective = self._outputs.objectives[0]
        if objective != VALUE and (values := columns.pop(VALUE, None)) and objective not in columns:
            warn(f"x0: {table.name} has no column {objective}, so its column `value` is taken for that.")
            columns[objective] = values
        if twice := [name for name, places in columns.items() if len(places) > 1]:
            raise InputError(f"{table.name} has two columns {twice[0]}.")
        return {name: places[0] for name, places in columns.items()}

    def starts(self) -> list[Start]:
        starts = []
        for line, cells in self._rows:
            with located(f"{self._table.name}:{line}"):
                if start := self._start(line, cells):
                    starts.append(start)
        self._warn()
        return starts

    def _start(self, line: int, cells: _Cells) -> Start | None:
        variables = self._variables
        outcome = self._outcome(cells)
        if outcome and self._outputs.has_failed(outcome):
            self._left_out["designs that failed"].append(f"line {line} has no number for a result.")
            # cNrBO still learns from it, if its design can be read.
            with suppress(InputError):
                return obeying(variables.design(self._given(cells)), variables, self._doubts(cells)), outcome
            return None
        given = self._given(cells)
        reason = "designs that do not fit the variables"
        try:
            design = variables.design(given)
            if outcome and variables.nearest(design) != design:
                raise InputError("it has more digits than its template writes.")
            reason = "designs that break a rule"
            return obeying(design, variables, self._doubts(cells) if outcome else ()), outcome
        except InputError as error:
            if not any(name in cells for name in self._outputs.names):
                raise
            # An earlier search may have had wider bounds, or other rules.
            self._left_out[reason].append(f"line {line}: {error}")
            return None

    def _warn(self) -> None:
        table = self._table
        for reason, lines in self._left_out.items():
            warn(f"x0: {reason} are left out. {table.name} has {len(lines):,}; {lines[0]}")
        if self._numbers.doubt and table.delimiter not in ", ":
            doubt = self._numbers.doubt
            warn(f"x0: in {table.name}, {doubt}. The first is taken; for the second, save it without the points.")
        needed = [self._outputs.names[place] for place in self._outputs.needed_places]
        missing = [name for name in needed if name not in self._places]
        others = [name for place, name in enumerate(table.header) if name and place not in self._places.values()]
        if missing and (others or missing != needed or table.is_exact):
            advice = f" If their results are in {' or '.join(map(brief, others[:5]))}, stop now and rename that column."
            warn(
                f"x0: {table.name} has no column `{missing[0]}`, so each of its designs will be evaluated."
                + (advice if others else "")
            )

    def _named_cells(self) -> Iterator[tuple[int, _Cells]]:
        """Each row's line and cells; but not comments, the header again, units under it, or summaries."""
        table = self._table
        width = len(table.header)
        starts_with_choice = any(self._places[name] == 0 for name in self._choices)
        # pandas writes None as an empty cell.
        unwritten = {each.name: None for each in self._variables.items if any(c is None for c in each.choices)}
        last_line = 0
        is_below_a_gap = False
        for line, row in table.rows:
            texts = [cell if isinstance(cell, str) else "?" for cell in row]
            cells = {name: row[place] for name, place in self._places.items() if place < len(row) and texts[place]}
            if not cells or texts == table.header or (texts[0].startswith("# ") and not starts_with_choice):
                continue
            is_first = not last_line
            is_below_a_gap |= not is_first and line > last_line + 1
            last_line = line
            if label := self._summary_label(texts, anywhere=is_below_a_gap):
                self._left_out["rows labelled as a summary"].append(f"line {line} is {brief(label)}.")
                continue
            if any(row[width:]):
                raise InputError(f"{table.name}:{line}: there are more cells than columns. Look for a stray delimiter.")
            if table.delimiter == " " and len([*filter(None, row)]) < width:
                raise InputError(f"{table.name}:{line}: a cell is missing, and spaces do not show which. Use commas.")
            if any(cell is UNCALCULATED for cell in cells.values()):
                raise InputError(
                    f"{table.name}:{line}: the workbook holds no result for a formula. Open it in a spreadsheet and "
                    "save it first."
                )
            if not (is_first and self._are_units(cells)):
                yield line, unwritten | cells

    def _summary_label(self, texts: list[str], anywhere: bool) -> str:
        """It is the row's first filled cell; or below a blank line, any. A variable's own choice is no label."""
        choices = {self._places[each.name]: each.labels for each in self._variables.items if each.choices}
        filled = [(place, text) for place, text in enumerate(texts) if text]
        for place, text in filled if anywhere else filled[:1]:
            is_a_choice = text.casefold() in (label.casefold() for label in choices.get(place, ()))
            if _SUMMARY.fullmatch(text) and not is_a_choice:
                return text
        return ""

    def _are_units(self, cells: _Cells) -> bool:
        """Whether the columns of numbers have only words, such as mm or 1/s."""
        numeric = [str(cell) for name, cell in cells.items() if name not in self._choices]
        return bool(numeric) and not any(re.fullmatch(r"(?i)[-+−.,]*(\d[^/]*|inf)", cell) for cell in numeric)

    def _given(self, cells: _Cells) -> list[Any]:
        if missing := [name for name in self._variables.names if name not in cells]:
            raise InputError(f"{missing[0]} is missing.")
        return [cells[name] if name in self._choices else self._number(cells, name) for name in self._variables.names]

    def _doubts(self, cells: _Cells) -> list[float]:
        """By how much each variable may differ from what was written for it."""
        if self._table.is_exact or not self._variables.rules:
            return []
        return [
            0.0 if variable.grid else half_of_last_digit(self._number(cells, variable.name), cells[variable.name])
            for variable in self._variables.items
        ]

    def _outcome(self, cells: _Cells) -> list[float] | None:
        """None if the design is still to be evaluated, since a cell is empty. A word for a result is NaN."""
        outputs = self._outputs
        if outputs.objectives[0] not in cells:
            return None
        outcome = [self._result(cells, outputs.objectives[0])]
        for name in outputs.names[1:]:
            try:
                outcome.append(self._result(cells, name) if name in cells else math.nan)
            except InputError:
                if not math.isnan(outcome[0]):
                    raise
                outcome.append(math.nan)
        needed = {outputs.names[place]: outcome[place] for place in outputs.needed_places}
        has_failed = any(math.isnan(result) for name, result in needed.items() if name in cells)
        return outcome if has_failed or needed.keys() <= cells.keys() else None

    def _result(self, cells: _Cells, name: str) -> float:
        """TRUE and FALSE are words too, though a workbook holds them as numbers."""
        if type(cells[name]).__name__ == "bool":
            return math.nan
        try:
            return self._number(cells, name)
        except InputError:
            if _WORD.match(str(cells[name])):
                return math.nan
            raise

    def _number(self, cells: _Cells, name: str) -> float:
        try:
            return self._numbers.read(cells[name])
        except TwoReadingsError as error:
            raise InputError(f"{error}.") from None
        except (ValueError, TypeError):
            raise InputError(f"{name} is {brief(cells[name])}, which is no number.") from None


def _columns(header: Sequence[str], variables: Variables, outputs: Outputs) -> dict[str, list[int]]:
    """Where each name stands: as it is written; or else in any letter case; or else with a unit after it."""
    found: dict[str, list[int]] = {}
    free = dict(enumerate(header))
    for without_unit, spelt in product((False, True), (_composed, _bare)):
        places: dict[str, list[int]] = {}
        for place, cell in free.items():
            places.setdefault(spelt(_UNIT.sub("", cell) if without_unit else cell), []).append(place)
        for name in (*variables.names, *outputs.others, *outputs.objectives, VALUE):
            if name not in found and spelt(name) in places:
                found[name] = places.pop(spelt(name))
                del free[found[name][0]]
    return found


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip(" '")


def _bare(name: str) -> str:
    return re.sub(r"[\s_]+", " ", _composed(name).lstrip("# ")).casefold()
