"""`x0`: designs to start from, with their outcomes where those are known."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cnrga_cli.errors import InputError, JournalError, located, warn
from cnrga_cli.phrases import counted, listed
from cnrga_cli.problem.outputs import Outputs
from cnrga_cli.problem.problem import Problem
from cnrga_cli.problem.starts import Start, Starts
from cnrga_cli.run.x0 import design_rows
from cnrga_cli.run.x0.columns import Readings, match_columns
from cnrga_cli.run.x0.design_rows import obeying
from cnrga_cli.storage.journal_file import JournalFile, is_journal
from cnrga_cli.tables.header import RawTable
from cnrga_cli.tables.reader import file_source, frame_table, table_source

if TYPE_CHECKING:
    from cnrga_cli.run.x0.arrays import EarlierArrays


def read_starts(
    given: Any,
    problem: Problem,
    difference_from: Callable[[JournalFile], str] = lambda _: "",
    readings: Readings | None = None,
    earlier_readings: Readings | None = None,
) -> Starts:
    """Read `x0` from a design, several designs, a DataFrame or a file.

    `difference_from` says what tells a journal's model from today's, if anything does. `readings` is how a config's
    outputs are read, and `earlier_readings` how that journal's were, if a manifest tells.
    """
    variables = problem.variables
    outputs = problem.outputs
    stale = ""
    arrays: dict[int, EarlierArrays] = {}
    with located("x0"):
        journal = _journal_at(Path(given)) if isinstance(given, str | os.PathLike) else None
        if journal:
            from cnrga_cli.run.x0.arrays import with_arrays  # here, since it loads NumPy

            table, read_otherwise = _journals_table(journal, outputs, readings, earlier_readings)
            table, arrays = with_arrays(table, journal, problem)
            source = table_source(table)
            stale = difference_from(journal)
            if not stale and (journal.settings or {}).get("cases") != problem.settings.get("cases"):
                stale = "it was made with other `cases`"
            if read_otherwise and not stale:
                stale = f"`result` now reads {listed(read_otherwise)} in another way"
        elif isinstance(given, str | os.PathLike):
            source = file_source(Path(given))
            stale = "its journal's head was edited, and no longer tells the model" if is_journal(Path(given)) else ""
        elif hasattr(given, "itertuples"):
            source = table_source(frame_table(given))
        else:
            designs = map(variables.design, given if _are_several(given) else [given])
            return Starts(_distinct(((obeying(design, variables), None) for design in designs), problem))
        starts = design_rows.starts_in(source, problem, is_exact=journal is not None)
        failed = [start for start in starts.values() if start[1] and outputs.has_failed(start[1])]
        sound = [start for start in starts.values() if not (start[1] and outputs.has_failed(start[1]))]
        between = [(design, outcome) for design, outcome in sound if outcome and _is_between(design, outcome, problem)]
        in_stock = [start for start in sound if not _is_between(*start, problem)]
        return Starts(
            items=_distinct([*in_stock, *_rounded_best(between, in_stock, problem)], problem),
            between=(*between,),
            stale=stale,
            failed=(*failed,),
            stored={repr(start): arrays[line].read for line, start in starts.items() if line in arrays},
        )


def _is_between(design: list[float], outcome: list[float] | None, problem: Problem) -> bool:
    return outcome is not None and problem.variables.is_between_stock_values(design)


def _rounded_best(between: Sequence[Start], in_stock: list[Start], problem: Problem) -> list[Start]:
    """Return the stock design nearest to the best known design, to be evaluated unless it is known itself."""
    variables = problem.variables
    outputs = problem.outputs
    known = [start for start in (*in_stock, *between) if start[1]] if between else []
    order = outputs.order(outputs.table([outcome for _, outcome in known])).tolist() if known else []
    for row in order:
        nearest = variables.nearest(known[row][0])
        if not variables.broken_rule(nearest):
            return [(nearest, None)]
    return []


def _are_several(given: Any) -> bool:
    if isinstance(given, Mapping) or not hasattr(given, "__len__") or not len(given):
        return False
    return all(hasattr(item, "__len__") and not isinstance(item, str) for item in given)


def _journal_at(path: Path) -> JournalFile | None:
    try:
        return JournalFile(path) if is_journal(path) else None
    except JournalError:
        return None


def _journals_table(
    journal: JournalFile, outputs: Outputs, now: Readings | None, then: Readings | None
) -> tuple[RawTable, list[str]]:
    """Return a journal's table, and the outputs whose column was read in another way."""
    columns = journal.outputs.names
    then = (journal.settings or {}).get("result", then)
    if now is None or then is None:
        return design_rows.journal_table(journal, columns), []
    matching = match_columns(columns, then, outputs, now)
    for name, column in matching.moved.items():
        warn(f"x0: {name} is now read as {column} was in {journal.path}, so that column is taken for it.")
    return design_rows.journal_table(journal, matching.names), matching.doubtful


def _distinct(given: Iterable[Start], problem: Problem) -> tuple[Start, ...]:
    variables = problem.variables
    outcomes: dict[tuple[float, ...], list[list[float]]] = {}
    for design, outcome in given:
        outcomes.setdefault(tuple(variables.nearest(design)), []).extend([outcome] if outcome else [])
    if not outcomes:
        raise InputError("there is no design in it that can be used.")
    if problem.outputs.noisy:
        return tuple(([*design], row) for design, rows in outcomes.items() for row in rows or [None])  # type: ignore[list-item]
    if differing := [design for design, rows in outcomes.items() if len({*map(repr, rows)}) > 1]:
        count = counted(len(differing), "design")
        example = variables.describe(differing[0])
        warn(f"x0: there are replicates with different results for {count}, such as {example}. Their mean is used.")
        for key in differing:
            outcomes[key] = [[sum(each) / len(each) for each in zip(*outcomes[key], strict=True)]]
    return tuple(([*design], rows[0] if rows else None) for design, rows in outcomes.items())
